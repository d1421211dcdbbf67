"""The maintenance side of the paper's models, in PuLP: one line's choice of PM dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pulp import lpSum

from pmplan._problem.plant import NO_PM_YET, Plant
from pmplan._problem.schedules import Schedules, crews_can_bind, cyclic_schedules
from pmplan._problem.types import Array, Policy
from pmplan._solvers.program import LARGEST_COST
from pmplan._solvers.pulp_model import PulpModel, column

Menu = Schedules | None
"""What a line may choose from: listed schedules, or (None) any PM dates."""


@dataclass(frozen=True, eq=False)
class LineMaintenance:
    cost: Any
    available: list[Any]  # [t] expressions
    most_available: Array  # [t]
    pm_variables: list[list[Any]]  # [t] those whose sum says whether there is a PM

    def pm(self, values: Array) -> list[bool]:
        return [sum(values[column(v)] for v in period) > 0.5 for period in self.pm_variables]


def policy_menus(plant: Plant, policy: Policy) -> list[Menu]:
    return [
        cyclic_schedules(plant, j) if policy == "cyclic" or not line.fails else None
        for j, line in enumerate(plant.upkeep)
    ]


def add_maintenance(model: PulpModel, plant: Plant, menus: Sequence[Menu]) -> list[LineMaintenance]:
    lines = [
        _any_dates(model, plant, j) if menu is None else _one_schedule(model, menu)
        for j, menu in enumerate(menus)
    ]
    for t in np.flatnonzero(crews_can_bind(plant)):
        model.require(lpSum(line.pm_variables[t] for line in lines) <= float(plant.crews[t]))
    return lines


def _any_dates(model: PulpModel, plant: Plant, j: int) -> LineMaintenance:
    """PGMP's z[s, t], which is 1 when the last PM at or before period t was in period s."""
    line = plant.upkeep[j]
    costs, available, most, pm_variables = [], [], [], []
    before: dict[int, Any] = {}
    for t in range(plant.shape[2]):
        last_pm = np.arange(0 if line.starts_with_pm else NO_PM_YET, t + 1)
        z = {s: model.binary() for s in last_pm.tolist()}
        model.require(lpSum(z.values()) == 1)  # (24)
        for s in before:
            model.require(z[s] - before[s] <= 0)  # (25)
        time_left = line.available(last_pm, t)
        costs.append(_weighted(line.cost(last_pm, t), list(z.values())))
        available.append(_weighted(time_left, list(z.values())))
        most.append(time_left.max())
        pm_variables.append([z[t]])
        before = z
    return LineMaintenance(lpSum(costs), available, np.array(most), pm_variables)


def _one_schedule(model: PulpModel, menu: Schedules) -> LineMaintenance:
    """PCPM's cycle length as a choice among schedules, which makes the model linear."""
    chosen = [model.binary() for _ in range(len(menu))]
    model.require(lpSum(chosen) == 1)
    return LineMaintenance(
        cost=_weighted(menu.cost, chosen),
        available=[_weighted(period, chosen) for period in menu.available.T],
        most_available=menu.available.max(axis=0, initial=0),
        pm_variables=[[chosen[k] for k in np.flatnonzero(period)] for period in menu.pm.T],
    )


def _weighted(weights: Array, variables: list[Any]) -> Any:
    capped = np.minimum(weights, LARGEST_COST).tolist()
    return lpSum(weight * variable for weight, variable in zip(capped, variables, strict=True))
