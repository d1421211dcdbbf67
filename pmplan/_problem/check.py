"""Checks and costs a plan without a solver."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pmplan._errors import InputError
from pmplan._problem.instance import Instance, period_name
from pmplan._problem.ledger import Ledger, broken_rules, build_ledger
from pmplan._problem.plan import Plan, plan_to_arrays
from pmplan._problem.plant import Plant, build_plant
from pmplan._problem.result import Result
from pmplan._problem.rules import Rules
from pmplan._problem.types import LastCycle, Policy
from pmplan._problem.validation import dotted, validate


@dataclass(frozen=True, kw_only=True)
class Check:
    """A plan's expected cost, its split, and one sentence for each rule that the plan breaks."""

    cost: float
    costs: Mapping[str, float]
    violations: Sequence[str]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible


def check(
    instance: Instance,
    plan: Plan | Result,
    *,
    policy: Policy | None = None,
    last_cycle: LastCycle | None = None,
    reliability: float | None = None,
) -> Check:
    """Check and cost a plan. Given a Result, the rules default to those it was solved under."""
    if isinstance(plan, Result):
        if plan.plan is None:
            raise InputError(f"The result has no plan to check; its status is '{plan.status}'.")
        policy, last_cycle = policy or plan.policy, last_cycle or plan.last_cycle
        reliability = plan.reliability if reliability is None else reliability
        plan = plan.plan
    if not isinstance(plan, Plan):
        raise InputError(f"check needs a Plan or a Result, not {type(plan).__name__}.")
    asked = {"policy": policy, "last_cycle": last_cycle or "actual", "reliability": reliability}
    rules = validate(Rules, asked, dotted)
    plant = build_plant(instance, rules.last_cycle, rules.reliability)
    quantity, pm, faults = plan_to_arrays(instance, plan)
    ledger = build_ledger(plant, quantity, pm)
    violations = (*faults, *_violations(instance, plant, ledger, rules.policy or "general"))
    return Check(cost=ledger.cost, costs=ledger.costs, violations=violations)


def account(instance: Instance, result: Result) -> tuple[Plant, Ledger]:
    """The arrays behind a result's plan, under the rules that it was solved with."""
    if result.plan is None:
        raise InputError(f"The result has no plan; its status is '{result.status}'.")
    quantity, pm, faults = plan_to_arrays(instance, result.plan)
    if faults:
        raise InputError(*faults)
    plant = build_plant(instance, result.last_cycle, result.reliability)
    return plant, build_ledger(plant, quantity, pm)


def _violations(instance: Instance, plant: Plant, ledger: Ledger, policy: Policy) -> Iterator[str]:
    lines, products = list(instance.lines), list(instance.products)
    when = [period_name(instance, t + 1) for t in range(instance.periods)]
    broken = {rule: np.argwhere(at) for rule, at in broken_rules(plant, ledger, policy).items()}
    for j, i, t in broken["route"]:
        yield f"{lines[j]} cannot make {products[i]}, but does in {when[t]}."
    for i, t in broken["demand"]:
        yield f"{products[i]} is short by {-ledger.stock[i, t]:,.7g} at the end of {when[t]}."
    for j, t in broken["capacity"]:
        needed, available = (
            (ledger.production_time + ledger.setup_time)[j, t],
            ledger.available[j, t],
        )
        yield (
            f"{lines[j]} is over capacity in {when[t]}: it needs {needed:,.7g} "
            f"{instance.time_unit or 'time units'} and has {available:,.7g} after maintenance."
        )
    for j, t in broken["max_products"]:
        made = np.count_nonzero(ledger.quantity[j, :, t])
        yield (
            f"{lines[j]} makes {made} products in {when[t]}; "
            f"its max_products is {plant.max_products[j]:g}."
        )
    for (t,) in broken["crews"]:
        yield f"{when[t]} has {ledger.pm[:, t].sum()} PM(s), and crews for {plant.crews[t]:g}."
    for (j,) in broken["first_pm"]:
        yield f"{lines[j]} has no age, so it needs a PM in {when[0]}."
    for (j,) in broken["never_fails"]:
        yield f"{lines[j]} never fails, so it takes no PM."
    for (j,) in broken["cyclic"]:
        yield f"{lines[j]}'s PMs are not cyclic: the gaps must be equal, to the horizon's end."
