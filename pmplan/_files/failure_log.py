"""Reads a failure log: a CSV file or a workbook with the columns line, time and event."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from pmplan._errors import InputError, suggest
from pmplan._files.dates import is_compact_date, is_spelled_date, read_dates
from pmplan._files.sheets.cells import fold
from pmplan._files.sheets.grid import Cell, Faults, Numbers, Table, find_table, keyword, read_sheet
from pmplan._risk.history import Event, History, Kind, build_history, in_order

TIME_UNITS = {
    "minutes": timedelta(minutes=1),
    "hours": timedelta(hours=1),
    "days": timedelta(days=1),
    "weeks": timedelta(weeks=1),
    "months": timedelta(days=365.25 / 12),
    "years": timedelta(days=365.25),
}

_COLUMNS = ("line", "time", "event")
_ALIASES = {
    **dict.fromkeys(("machine", "asset", "equipment"), "line"),
    **dict.fromkeys(("date", "datetime", "timestamp"), "time"),
    **dict.fromkeys(("type", "event type"), "event"),
}
_KINDS: dict[str, Kind] = {
    "pm": "pm",
    "preventive": "pm",
    "preventivemaintenance": "pm",
    "failure": "failure",
    "breakdown": "failure",
    "end": "end",
}
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?", re.I)
_LARGEST_TIME = 1e100


@dataclass(frozen=True)
class FailureLog:
    lines: dict[str, History]
    time_unit: str | None  # None for plain numbers whose unit was not named


def read_failure_log(
    path: Path, time_unit: str | None = None, date_order: str | None = None
) -> FailureLog:
    """Dates become `time_unit`s, by default days. Numbers stay as they are."""
    faults = Faults()
    sheet = read_sheet(path, [*_COLUMNS, *_ALIASES])
    table = find_table(sheet, _COLUMNS, faults, aliases=_ALIASES)
    if table is None:
        raise InputError(*faults)
    if not table.body:
        raise InputError(f"{sheet.place}: has no rows. Add one for each PM and each failure.")

    cells = _time_cells(table)
    filled = [cell for cell in cells if _required(cell, "time", faults)]
    dated = 2 * sum(is_spelled_date(cell) or is_compact_date(cell) for cell in filled) > len(filled)
    if dated and not any(map(is_spelled_date, filled)):
        dated = all(map(is_compact_date, filled))
    if dated:
        time_unit = time_unit or "days"
        times = _elapsed(filled, TIME_UNITS[time_unit], date_order, faults)
    else:
        times = _numbers(filled, faults)

    spellings: dict[str, str] = {}
    events: dict[str, list[Event]] = {}
    for row, cell in zip(table, cells, strict=True):
        name, kind = _required(row["line"], "line", faults), _kind(row["event"], faults)
        if name and kind and cell in times:
            name = spellings.setdefault(fold(name), name)
            events.setdefault(name, []).append(Event(times[cell], kind, cell.place))
    if not faults:
        for name, line_events in events.items():
            _check_ends(name, line_events, faults)
    if faults:
        raise InputError(*faults)
    return FailureLog({name: build_history(log, dated) for name, log in events.items()}, time_unit)


def _time_cells(table: Table) -> list[Cell]:
    """Many logs keep the day in a 'date' column, and only the clock in 'time'."""
    times = table.column("time")
    header = next((cell for cell in table.others if keyword(cell.written) == "date"), None)
    if header is None or not all(cell.empty or _CLOCK.fullmatch(cell.written) for cell in times):
        return times
    cells = []
    for row, clock in zip(table, times, strict=True):
        day = row.under(header)
        both = f"{day.written} {clock.written}"
        joins = is_spelled_date(day) or is_compact_date(day)
        cells.append(replace(day, value=both, written=both) if joins and clock.written else day)
    return cells


def _required(cell: Cell, column: str, faults: Faults) -> str | None:
    if cell.empty:
        faults.add(cell, f"is empty. Give the {column} on every row.")
    return faults.text(cell)


def _kind(cell: Cell, faults: Faults) -> Kind | None:
    text = _required(cell, "event", faults)
    kind = _KINDS.get(keyword(text or ""))
    if text and not kind:
        advice = suggest(text[:40], ("pm", "failure", "end"))
        faults.add(cell, f"'{text[:40]}' is not an event. {advice}")
    return kind


def _elapsed(
    cells: list[Cell], unit: timedelta, date_order: str | None, faults: Faults
) -> dict[Cell, float]:
    dates = read_dates(cells, date_order, faults)
    first = min(dates.values(), default=None)
    return {cell: (date - first) / unit for cell, date in dates.items()} if first else {}


def _numbers(cells: list[Cell], faults: Faults) -> dict[Cell, float]:
    numbers, times = Numbers(cells, faults), {}
    for cell in cells:
        if is_spelled_date(cell):
            faults.add(cell, f"'{cell.text[:40]}' is a date among numbers. Use one or the other.")
        elif (time := numbers.read(cell)) is not None:
            times[cell] = time
            if abs(time) > _LARGEST_TIME:
                faults.add(cell, f"'{cell.text[:40]}' is too large. Use a longer time unit.")
    return times


def _check_ends(line: str, events: list[Event], faults: Faults) -> None:
    for before, event in pairwise(in_order(events)):
        if before.kind == "end" and event.kind != "pm" and event.time > before.time:
            faults.append(
                f"{before.place}: observation of '{line}' ends here, but a later '{event.kind}' "
                "follows with no PM between. Move the 'end' after the line's last record."
            )
