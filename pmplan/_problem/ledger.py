"""Everything that follows from a plan's lots and PM dates: stock, time used and cost."""

from dataclasses import dataclass

import numpy as np

from pmplan._problem.plant import Plant, last_pm_periods
from pmplan._problem.types import Array, Policy

# Solvers keep about eight digits, so limits are met to within one part in a million.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Ledger:
    quantity: Array  # [j, i, t]
    pm: Array  # [j, t]
    stock: Array  # [i, t] at the period's end; negative when short
    failures: Array  # [j, t] expected
    production_time: Array  # [j, t]
    setup_time: Array  # [j, t]
    pm_time: Array  # [j, t]
    repair_time: Array  # [j, t] set aside: the mean, or the reliability quantile
    available: Array  # [j, t] for production and setups
    costs: dict[str, float]  # production, setup, holding, backlog, pm, repair

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


def build_ledger(plant: Plant, quantity: Array, pm: Array) -> Ledger:
    periods = np.arange(plant.shape[2])
    set_up = quantity > 0
    stock = plant.opening_stock[:, None] + (quantity.sum(axis=0) - plant.demand).cumsum(axis=1)
    states = list(zip(plant.upkeep, last_pm_periods(pm), strict=True))
    failures = np.array([line.failures(last, periods) for line, last in states])
    repair_cost = failures.sum(axis=1) @ [line.repair_cost for line in plant.upkeep]
    if plant.last_cycle == "full":
        repair_cost += sum(line.overhang_cost(pm[j]) for j, line in enumerate(plant.upkeep))
    return Ledger(
        quantity=quantity,
        pm=pm,
        stock=stock,
        failures=failures,
        production_time=np.einsum("jit,ji->jt", quantity, plant.unit_time),
        setup_time=np.einsum("jit,ji->jt", set_up, plant.setup_time),
        pm_time=pm * np.array([[line.pm_time] for line in plant.upkeep]),
        repair_time=np.array([line.repair_reserve(last, periods) for line, last in states]),
        available=np.array([line.available(last, periods) for line, last in states]),
        costs={
            "production": float((plant.unit_cost * quantity).sum()),
            "setup": float(plant.setup_cost[set_up].sum()),
            "holding": float((plant.holding_cost * np.maximum(stock, 0)).sum()),
            "backlog": float((plant.backlog_cost * np.maximum(-stock, 0)).sum()),
            "pm": float(pm.sum(axis=1) @ [line.pm_cost for line in plant.upkeep]),
            "repair": float(repair_cost),
        },
    )


def broken_rules(
    plant: Plant, ledger: Ledger, policy: Policy, tolerance: float = TOLERANCE
) -> dict[str, Array]:
    """For each rule, a mask of where the plan breaks it."""
    set_up, pm = ledger.quantity > 0, ledger.pm
    short = ledger.stock < -tolerance * np.maximum(plant.demand.max(axis=1, keepdims=True), 1)
    short[plant.may_backlog, :-1] = False
    excess = ledger.production_time + ledger.setup_time - ledger.available
    needs_cycle = policy == "cyclic" or plant.last_cycle == "full"
    return {
        "route": set_up & ~plant.makes[:, :, None],
        "demand": short,
        "capacity": excess > tolerance * np.maximum(ledger.available, 1),
        "max_products": set_up.sum(axis=1) > plant.max_products[:, None],
        "crews": pm.sum(axis=0) > plant.crews,
        "first_pm": np.array([line.starts_with_pm for line in plant.upkeep]) & ~pm[:, 0],
        "never_fails": np.array([not line.fails for line in plant.upkeep]) & pm.any(axis=1),
        "cyclic": np.array([needs_cycle and not is_cyclic(flags) for flags in pm]),
    }


def is_feasible(plant: Plant, ledger: Ledger, policy: Policy, tolerance: float = TOLERANCE) -> bool:
    return not any(mask.any() for mask in broken_rules(plant, ledger, policy, tolerance).values())


def is_cyclic(pm: Array) -> bool:
    """Equal gaps between PMs, through to the end of the horizon."""
    dates = np.flatnonzero(pm).tolist()
    return len(dates) < 2 or dates == list(range(dates[0], len(pm), dates[1] - dates[0]))
