"""The Summary sheet: what the plan costs, and the rules that it was made under."""

from collections.abc import Iterator, Mapping
from typing import Any

from pmplan._files.results import RESULT_FORMAT
from pmplan._files.sheets.grid import Cell, Faults, Numbers, Sheet, find_table, keyword
from pmplan._files.sheets.xlsx_writer import Entry, Page, Styled
from pmplan._problem.instance import Instance
from pmplan._problem.result import Result

_MONEY = "#,##0.00"
_COSTS = {
    "production": "Production cost",
    "setup": "Setup cost",
    "holding": "Holding cost",
    "backlog": "Backlog cost",
    "pm": "PM cost",
    "repair": "Expected repair cost",
}
_STATUS = {
    "optimal": "Proven to be within 0.01% of the least cost.",
    "feasible": "The plan keeps every rule; a cheaper one may exist.",
    "infeasible": "No plan can meet the demand.",
    "no_plan": "No plan was found.",
    "error": "The solver failed.",
}
_POLICY = {
    "general": "A PM may fall in any period.",
    "cyclic": "Each line's PMs come at equal gaps.",
}
_LAST_CYCLE = {
    "actual": "Only the repairs within the horizon are charged.",
    "full": "The last PM cycle is charged in full.",
}
# The rows that are read back, by the result's field.
_WORDS = {"status": "Status", "method": "Method", "policy": "Policy", "last_cycle": "Last cycle"}
_NUMBERS = {"cost": "Total cost", "reliability": "Reliability", "format": "Format"}


def summary_page(instance: Instance, result: Result, costs: Mapping[str, float]) -> Page:
    note = (
        "To try a change, edit Production or Maintenance, save, and run:  pmplan check INSTANCE "
        "THIS-FILE.xlsx. It says what the change costs or breaks. The other sheets keep showing "
        "the plan as it was made."
    )
    rows = list(_rows(instance, result, costs))
    return Page(
        "Summary", note if result.plan else "There is no plan.", ["item", "value", "notes"], rows
    )


def _rows(instance: Instance, result: Result, costs: Mapping[str, float]) -> Iterator[list[Entry]]:
    def word(field: str, note: str | None = None) -> list[Entry]:
        return [_WORDS[field], Styled(getattr(result, field), "word"), note]

    yield ["Plant", Styled(instance.name, "word")]
    yield word("status", _STATUS[result.status])
    for message in result.messages:
        yield ["Message", None, Styled(message, "prose")]
    if result.plan:
        total = sum(costs.values()) if result.cost is None else result.cost
        yield []
        yield [Styled(_NUMBERS["cost"], "strong"), Styled(total, "sum", _MONEY), instance.currency]
        for kind, cost in costs.items():
            share = f"{cost / total:.1%} of the total" if total else None
            yield [_COSTS[kind], Styled(cost, "", _MONEY), share]
    if result.bound is not None and result.gap is not None:
        yield []
        yield [
            "Lower bound",
            Styled(result.bound, "", _MONEY),
            "No plan of this policy costs less.",
        ]
        yield ["Proven gap", Styled(result.gap, "", "0.00%"), "The most that another could save."]
    yield []
    yield word(
        "method", "Interrupted; this is its best plan so far." if result.interrupted else None
    )
    yield word("policy", _POLICY[result.policy])
    yield word("last_cycle", _LAST_CYCLE[result.last_cycle])
    reserve = "The chance that a period's repairs fit in the time set aside."
    mean = "Not set: the mean repair time is set aside."
    yield [_NUMBERS["reliability"], result.reliability, reserve if result.reliability else mean]
    yield [_NUMBERS["format"], RESULT_FORMAT, "The version of this layout."]


def summary_cells(sheet: Sheet, faults: Faults) -> dict[str, Cell]:
    """The filled cells that are read back, by the result's field."""
    fields = {keyword(label): field for field, label in (_WORDS | _NUMBERS).items()}
    rows = find_table(sheet, ("item", "value"), faults) or ()
    found = {fields.get(keyword(row["item"].written)): row["value"] for row in rows}
    return {field: cell for field, cell in found.items() if field and not cell.empty}


def summary_values(cells: Mapping[str, Cell], faults: Faults) -> dict[str, Any]:
    numbers = Numbers((cell for field, cell in cells.items() if field in _NUMBERS), faults)
    values = {
        field: numbers.read(cell)
        if field in _NUMBERS
        else (faults.text(cell) or "").lower() or None
        for field, cell in cells.items()
    }
    return {field: value for field, value in values.items() if value is not None}
