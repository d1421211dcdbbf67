"""A column of dates as people write them. Day and month are never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from dateutil import parser

from pmplan._files.sheets.grid import Cell, Faults

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_THREE_NUMBERS = re.compile(r"(?<![\d:])(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?![\d:])\.?")
_MONTH_NAME = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([T ]?\d{4,6}(Z|[+-].*)?)?")
_LONGEST = 80


def is_spelled_date(cell: Cell) -> bool:
    text = cell.written[:_LONGEST]
    return isinstance(cell.value, datetime) or any(
        spelling.search(text) for spelling in (_THREE_NUMBERS, _MONTH_NAME)
    )


def is_compact_date(cell: Cell) -> bool:
    """Such as 20270104, which could also be a number."""
    return bool(_COMPACT.fullmatch(cell.written))


def read_dates(cells: Sequence[Cell], order: str | None, faults: Faults) -> dict[Cell, datetime]:
    """The usable cells' dates, on the clock of the first time zone named. `order` is like 'dmy'."""
    numbers = {cell: found for cell in cells if (found := _year_last_numbers(cell))}
    _check_half_converted(cells, numbers, faults)
    if numbers and not (order := order or _settle_order(numbers, faults)):
        cells = [cell for cell in cells if cell not in numbers]
    dates = {}
    for cell in cells:
        if moment := _read(cell, order if cell in numbers else None):
            dates[cell] = moment
        else:
            how = f" with the {_ORDERS[order]}" if order and cell in numbers else ""
            faults.add(
                cell,
                f"'{cell.text[:40]}' is not a full date{how}. "
                "Write one such as 2027-01-31 or 2027-01-31 14:30.",
            )
    zone = next((moment.tzinfo for moment in dates.values() if moment.tzinfo), None)
    return {cell: moment.replace(tzinfo=moment.tzinfo or zone) for cell, moment in dates.items()}


def _year_last_numbers(cell: Cell) -> re.Match[str] | None:
    found = _THREE_NUMBERS.search(cell.written[:_LONGEST]) if isinstance(cell.value, str) else None
    return found if found and len(found[1]) < 4 else None


def _day(found: re.Match[str], order: str) -> datetime | None:
    parts = dict(zip(order, found.group(1, 3, 4), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) < 4:
        year += 1900 if year >= 70 else 2000
    with suppress(ValueError):
        return datetime(year, int(parts["m"]), int(parts["d"]))
    return None


def _settle_order(numbers: dict[Cell, re.Match[str]], faults: Faults) -> str | None:
    """The one order that fits the whole column, as a single 31/01/2027 shows."""
    readings = {
        order: {cell: day for cell, found in numbers.items() if (day := _day(found, order))}
        for order in _ORDERS
    }
    readable = {cell for days in readings.values() for cell in days}
    if not readable:
        return "dmy"
    fitting = {order: days for order, days in readings.items() if len(days) == len(readable)}
    if not fitting:
        one, other = sorted(readings, key=lambda order: -len(readings[order]))[:2]
        odd = next(cell for cell in numbers if cell in readable and cell not in readings[one])
        rest = (cell for cell in readings[one] if cell not in readings[other])
        usual = next(rest, next(iter(readings[one])))
        faults.add(
            odd,
            f"'{odd.text}' has its day and month in another order than '{usual.text}' in "
            f"{usual.address}. Write all dates in one order.",
        )
        return None
    # 15/03/24 could be in 2015, but a column read that way sprawls over decades.
    spans = {order: max(days.values()) - min(days.values()) for order, days in fitting.items()}
    if "ymd" in spans and spans["ymd"] > min(spans.values()):
        del fitting["ymd"]
    for cell in filter(readable.__contains__, numbers):
        if len({days[cell] for days in fitting.values()}) > 1:
            choices = ", or ".join(
                f"--date-order {order} for {days[cell].day} {days[cell]:%B %Y}"
                for order, days in fitting.items()
            )
            faults.add(
                cell,
                f"'{cell.text}' is ambiguous: no date in the column shows which number is the "
                f"day and which the month. Give {choices}.",
            )
            return None
    return next(iter(fitting))


def _check_half_converted(
    cells: Sequence[Cell], numbers: dict[Cell, re.Match[str]], faults: Faults
) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
    converted = [cell.value for cell in cells if isinstance(cell.value, datetime)]
    unswappable = (max(int(found[1]), int(found[3])) > 12 for found in numbers.values())
    if numbers and converted and all(unswappable) and all(date.day <= 12 for date in converted):
        first = next(iter(numbers))
        faults.add(
            first,
            f"'{first.text}' is text, and only dates up to the 12th are date cells, so the "
            "spreadsheet may have swapped their day and month. Use the original CSV file, or "
            "make all of them date cells.",
        )


def _read(cell: Cell, order: str | None) -> datetime | None:
    if isinstance(cell.value, datetime):
        return cell.value
    text = cell.written
    if len(text) > _LONGEST:
        return None
    if found := _THREE_NUMBERS.search(text):
        if not (day := _day(found, order or "ymd")):
            return None
        rest = f"{text[: found.start()]} {text[found.end() :].removeprefix('T')}"
        text = f"{day.date().isoformat()} {rest.strip()}".strip()
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    with suppress(ValueError, OverflowError):
        # The parser fills a missing day or year from its default; two defaults expose that.
        one, other = (
            parser.parse(text, default=default, tzinfos=lambda name, offset: offset)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
        return one if one == other else None
    return None
