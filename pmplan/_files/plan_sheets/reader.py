"""Reads a plan's workbook back, with whatever a planner has changed in it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pmplan._errors import InputError
from pmplan._files.plan_sheets.summary import summary_cells, summary_values
from pmplan._files.results import result_from_dict
from pmplan._files.sheets.grid import (
    Cell,
    Faults,
    Names,
    Numbers,
    Sheet,
    find_table,
    keyword,
    open_sheets,
)
from pmplan._files.sheets.periods import ALIASES, is_total, period_columns, require_periods
from pmplan._problem.instance import Instance, period_labels
from pmplan._problem.plan import Lot, Plan
from pmplan._problem.result import Result
from pmplan._problem.validation import FieldPath

_PM = ("pm", "x", "1", "yes", "y", "true")
_NO_PM = ("0", "-", "no", "n", "false")


def read_plan_workbook(path: Path, instance: Instance) -> Result:
    """The plan as it now stands, with the cost and the rules that the summary records."""
    loaders = {keyword(name): load for name, load in open_sheets(path).items()}
    faults = Faults()
    cells = summary_cells(loaders["summary"](), faults) if "summary" in loaders else {}
    stored = summary_values(cells, faults)
    stored.update(production=[], maintenance={})

    def locate(field: FieldPath) -> str:
        return cells[str(field[0])].place

    try:
        result = result_from_dict(stored, path, locate)
    except InputError as error:
        faults.extend(error.problems)
    missing = [name for name in ("Production", "Maintenance") if name.lower() not in loaders]
    if missing:
        if not faults and result.plan is None:
            return result
        fix = "Give a workbook that `pmplan plan --xlsx` wrote."
        raise InputError(*faults, *(f"{path}: has no sheet '{name}'. {fix}" for name in missing))
    plan = Plan(
        _lots(loaders["production"](), instance, faults),
        _maintenance(loaders["maintenance"](), instance, faults),
    )
    if faults:
        raise InputError(*faults)
    return replace(result, plan=plan)


def _filled(
    sheet: Sheet, keys: tuple[str, ...], instance: Instance, faults: Faults
) -> Iterator[tuple[list[str], int, Cell]]:
    """Each filled cell under a period, with the names on its row and the period's number."""
    if not (table := find_table(sheet, keys, faults, aliases=ALIASES)):
        return
    labels, home = period_labels(instance), " of the instance"
    headers = period_columns(table, labels, faults, home)
    require_periods(table, labels, headers, faults)
    known = {
        "line": Names("line", instance.lines, faults, home),
        "product": Names("product", instance.products, faults, home),
    }
    for row in table:
        cells = [(t, row.under(header)) for t, header in enumerate(headers, 1) if header]
        cells = [(t, cell) for t, cell in cells if not cell.empty]
        if not cells or any(is_total(row, key, known[key]) for key in keys):
            continue
        names = [known[key].find(row[key]) or "" for key in keys]
        yield from ((names, period, cell) for period, cell in cells)


def _lots(sheet: Sheet, instance: Instance, faults: Faults) -> tuple[Lot, ...]:
    filled = list(_filled(sheet, ("line", "product"), instance, faults))
    numbers = Numbers((cell for _, _, cell in filled), faults)
    lots = []
    for (line, product), period, cell in filled:
        quantity = numbers.read(cell) or 0
        if quantity < 0:
            faults.add(cell, f"{cell.text} is too small. Use 0 or more.")
        elif quantity:
            lots.append(Lot(line, product, period, quantity))
    return tuple(lots)


def _maintenance(sheet: Sheet, instance: Instance, faults: Faults) -> dict[str, list[int]]:
    periods: dict[str, list[int]] = {line: [] for line in instance.lines}
    for (line,), period, cell in _filled(sheet, ("line",), instance, faults):
        mark = (faults.text(cell) or _NO_PM[0]).casefold()
        if mark not in _PM + _NO_PM:
            faults.add(cell, f"'{cell.text}' is not a PM mark. Type PM, or clear the cell.")
        elif mark in _PM and line:
            periods[line].append(period)
    return {line: sorted(dates) for line, dates in periods.items()}
