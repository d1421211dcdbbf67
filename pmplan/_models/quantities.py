"""The linear program that is left once the setups and PM dates are chosen."""

import numpy as np

from pmplan._problem.plant import Plant
from pmplan._problem.schedules import available_time
from pmplan._problem.types import Array
from pmplan._solvers.program import Builder
from pmplan._solvers.solver import Solver


def add_stock_flow(builder: Builder, plant: Plant) -> Array:
    """Rows [i, t] that balance net demand against stock and backlog. Callers add the supply."""
    balance = builder.rows(plant.net_demand, plant.net_demand)
    held = builder.columns(plant.holding_cost[:, :-1])
    builder.entries(balance[:, :-1], held, -1)
    builder.entries(balance[:, 1:], held, 1)
    late = builder.columns(plant.backlog_cost[plant.may_backlog, :-1])
    builder.entries(balance[plant.may_backlog, :-1], late, 1)
    builder.entries(balance[plant.may_backlog, 1:], late, -1)
    return balance


def best_quantities(
    plant: Plant, solver: Solver, set_up: Array, pm: Array, shortage_cost: float | None = None
) -> Array | None:
    """The cheapest lot sizes [j, i, t] on these setups, or None if they cannot meet demand."""
    builder = Builder()
    balance = add_stock_flow(builder, plant)
    room = available_time(plant, pm) - np.einsum("jit,ji->jt", set_up, plant.setup_time)
    capacity = builder.rows(upper=room)
    j, i, t = np.nonzero(set_up)
    lots = builder.columns(plant.unit_cost[j, i, t])
    builder.entries(balance[i, t], lots)
    builder.entries(capacity[j, t], lots, plant.unit_time[j, i])
    if shortage_cost is not None:
        builder.entries(balance, builder.columns(shortage_cost, upper=plant.net_demand))
    values = solver.solve(builder.build()).values
    if values is None:
        return None
    quantity = np.zeros(plant.shape)
    quantity[j, i, t] = values[lots]
    return quantity


def prohibitive_unit_cost(plant: Plant) -> float:
    """A price for unmet demand, far above what meeting it can ordinarily cost."""
    carrying = (plant.holding_cost + plant.backlog_cost).sum(axis=1).max()
    upkeep = max(line.pm_cost + line.repair_cost for line in plant.upkeep)
    demands = plant.net_demand[plant.net_demand > 0]
    small_lot = np.quantile(demands, 0.1) if demands.size else 1.0
    return float(
        100 * (plant.unit_cost.max() + carrying + (plant.setup_cost.max() + upkeep) / small_lot) + 1
    )
