"""Writes a plan as a workbook: summary, production, maintenance, stock and line load."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pmplan._files.plan_sheets.summary import summary_page
from pmplan._files.sheets.periods import period_header
from pmplan._files.sheets.xlsx_writer import Entry, Page, Styled, write_workbook
from pmplan._problem.check import account
from pmplan._problem.instance import Instance, period_labels
from pmplan._problem.ledger import Ledger
from pmplan._problem.plant import Plant
from pmplan._problem.result import Result

_MOST_IDLE_ROUTES = 500  # in a larger plant, empty rows would bury the lots
_NOISE = 1e-6


def write_plan_workbook(path: Path, instance: Instance, result: Result) -> None:
    """Without a plan, the workbook has the summary and any shortages."""
    if result.plan is None:
        write_workbook(path, [summary_page(instance, result, {}), *_shortages(instance, result)])
        return
    plant, ledger = account(instance, result)
    periods = [period_header(label) for label in period_labels(instance)]
    pages = [
        summary_page(instance, result, ledger.costs),
        _production(instance, plant, ledger, periods),
        _maintenance(instance, ledger, periods),
        _stock(instance, ledger, periods),
        _load(instance, plant, ledger, periods),
    ]
    write_workbook(path, pages)


def _amount(value: float, style: str = "") -> Styled:
    """Shown rounded but stored in full, so that the plan reads back as it was."""
    if abs(value - round(value)) < _NOISE * abs(value) or value == 0:
        return Styled(value, style, "#,##0")
    return Styled(value, style, "#,##0.0" if abs(value) >= 10 else "0.00#")


def _production(instance: Instance, plant: Plant, ledger: Ledger, periods: list[str]) -> Page:
    lines, products = list(instance.lines), list(instance.products.items())
    listed = ledger.quantity.any(axis=2)
    if (plant.makes & ~listed).sum() <= _MOST_IDLE_ROUTES:
        listed |= plant.makes
    rows: list[list[Entry]] = []
    for j, i in np.argwhere(listed):
        name, product = products[i]
        lots = [
            _amount(lot, "mark" if pm else "") if lot else Styled(None, "mark" if pm else "")
            for lot, pm in zip(ledger.quantity[j, i].tolist(), ledger.pm[j], strict=True)
        ]
        rows.append([lines[j], name, product.unit, *lots])
    note = "Units to make; shaded periods start with a PM. You may change quantities and add rows."
    return _without_empty_units(
        Page("Production", note, ["line", "product", "unit", *periods], rows, 2)
    )


def _maintenance(instance: Instance, ledger: Ledger, periods: list[str]) -> Page:
    rows: list[list[Entry]] = [
        [line, *(Styled("PM", "mark") if pm else None for pm in flags)]
        for line, flags in zip(instance.lines, ledger.pm, strict=True)
    ]
    note = "A PM comes at the start of its period. Type PM to add one; clear a cell to drop one."
    return Page("Maintenance", note, ["line", *periods], rows)


def _stock(instance: Instance, ledger: Ledger, periods: list[str]) -> Page:
    rows: list[list[Entry]] = []
    for (name, product), stock in zip(instance.products.items(), ledger.stock, strict=True):
        levels = np.where(abs(stock) < _NOISE * max(1, np.max(product.demand)), 0, stock).tolist()
        amounts = [_amount(level, "alert" if level < 0 else "") for level in levels]
        rows.append([name, product.unit, _amount(product.opening_stock), *amounts])
    note = (
        "Units in stock at the end of each period. A red, negative number is demand that is late."
    )
    return _without_empty_units(Page("Stock", note, ["product", "unit", "opening", *periods], rows))


def _load(instance: Instance, plant: Plant, ledger: Ledger, periods: list[str]) -> Page:
    rows: list[list[Entry]] = []
    for j, line in enumerate(instance.lines):
        capacity = plant.upkeep[j].capacity
        work = ledger.production_time[j] + ledger.setup_time[j]
        idle = np.maximum(ledger.available[j] - work, 0)
        times = {
            "Capacity": capacity,
            "Production": ledger.production_time[j],
            "Setups": ledger.setup_time[j],
            "PM": ledger.pm_time[j],
            "Repairs": ledger.repair_time[j],
            "Idle": idle,
        }
        for use, time in times.items():
            rows.append([line, use, *(Styled(t, "", "#,##0.0") if t else None for t in time)])
        shares = [
            Styled(1 - free / total, "alert" if free < 0.005 * total else "sum", "0%")
            if total
            else Styled(None, "sum")
            for free, total in zip(idle, capacity, strict=True)
        ]
        rows += [[Styled(line, "strong"), Styled("Load", "strong"), *shares], []]
    note = (
        f"Where each line's time goes, in {instance.time_unit or 'the unit of capacity'}. "
        "Repairs is the time set aside for failures. A red load is a full line."
    )
    return Page("Line load", note, ["line", "use", *periods], rows, 2)


def _shortages(instance: Instance, result: Result) -> Iterator[Page]:
    labels = period_labels(instance)
    rows: list[list[Entry]] = [
        [short.product, labels[short.period - 1], _amount(short.quantity)]
        for short in result.shortages
    ]
    if rows:
        note = "The least demand to give up so that a plan exists."
        yield Page("Shortages", note, ["product", "period", "quantity"], rows)


def _without_empty_units(page: Page) -> Page:
    at = page.keys
    if any(row[at] for row in page.rows):
        return page
    header, rows = [*page.header[:at], *page.header[at + 1 :]], page.rows
    return Page(page.name, page.note, header, [[*r[:at], *r[at + 1 :]] for r in rows], at)
