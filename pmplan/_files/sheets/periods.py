"""Tables with one column per period."""

from collections.abc import Sequence

from pmplan._files.sheets.cells import Cell, Faults, Verbatim, keyword
from pmplan._files.sheets.table import REMARKS, Names, Row, Table

# Planners add such columns beside the periods, and such rows below the products.
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "average", "avg"})
_NO_PERIODS = REMARKS | _TOTALS | {"unit", "units", "uom"}
ALIASES = {
    **dict.fromkeys(("products", "product name", "product code", "item", "sku"), "product"),
    **dict.fromkeys(("lines", "line name", "machine"), "line"),
}
_RESERVED = _NO_PERIODS | {"product", "line", *map(keyword, ALIASES)}


def period_header(label: str) -> str:
    """A label as a header; one such as 'Total' is spelt so that it still reads as a period."""
    return Verbatim(label) if keyword(label) in _RESERVED else label


def period_headers(table: Table) -> list[Cell]:
    return [header for header in table.others if keyword(header.written) not in _NO_PERIODS]


def period_columns(
    table: Table, labels: Sequence[str], faults: Faults, home: str = ""
) -> list[Cell | None]:
    """The header of each period, in the order of `labels`; None where the table has none."""
    names = Names("period", labels, faults, home)
    found: dict[str, Cell] = {}
    for header in period_headers(table):
        if (label := names.find(header)) in found:
            faults.add(header, f"repeats the period of {found[label].address}. Keep one of them.")
        elif label:
            found[label] = header
    return [found.get(label) for label in labels]


def require_periods(
    table: Table, labels: Sequence[str], columns: Sequence[Cell | None], faults: Faults
) -> None:
    missing = [f"'{label}'" for label, header in zip(labels, columns, strict=True) if not header]
    # A misspelt header has its own message.
    if missing and len(period_headers(table)) < len(labels):
        listed = ", ".join(missing[:5]) + (", ..." if len(missing) > 5 else "")
        faults.add(table.sheet, f"has no column for period {listed}. Add one for each period.")


def is_total(row: Row, key: str, names: Names) -> bool:
    return keyword(row[key].written) in _TOTALS and not names.get(row[key].text)
