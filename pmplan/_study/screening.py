"""Whether a drawn instance has a plan, at any size."""

import numpy as np

from pmplan._methods.feasibility import has_plan
from pmplan._problem.instance import Instance
from pmplan._problem.ledger import build_ledger, is_feasible
from pmplan._problem.plant import Plant, build_plant
from pmplan._problem.schedules import cyclic_schedules
from pmplan._problem.types import Array, Policy

LARGEST_FOR_A_SOLVER = 1000  # lines x products x periods


def is_plannable(instance: Instance, policy: Policy) -> bool:
    """A solver can take minutes on a large, tight draw, so there a plan is built greedily.

    That may discard a draw which only just has a plan. It never keeps one that has none.
    """
    plant = build_plant(instance)
    is_large = np.prod(plant.shape) > LARGEST_FOR_A_SOLVER
    if is_large and has_greedy_plan(plant):
        return True
    # The greedy plan ignores these limits, so its failure says little.
    is_limited = np.isfinite(plant.max_products).any() or np.isfinite(plant.crews).any()
    return (is_limited or not is_large) and has_plan(instance, policy)


def has_greedy_plan(plant: Plant) -> bool:
    """Tries the cycles that leave the most time overall, then those that leave most early on."""
    lines, _, periods = plant.shape
    menus = [cyclic_schedules(plant, j) for j in range(lines)]
    for horizon in (periods, 8, 4, 2):
        picks = [(menu, menu.available[:, :horizon].sum(axis=1).argmax()) for menu in menus]
        available = np.array([menu.available[k] for menu, k in picks])
        pm = np.array([menu.pm[k] for menu, k in picks])
        if is_feasible(plant, build_ledger(plant, _latest_lots(plant, available), pm), "cyclic"):
            return True
    return False


def _latest_lots(plant: Plant, available: Array) -> Array:
    """From the last period back, each line makes what it is relatively fastest at, until full."""
    lines, products, periods = plant.shape
    quantity, wanted = np.zeros(plant.shape), np.zeros(products)
    unit_time = np.maximum(plant.unit_time, 1e-12)
    preference = np.argsort(unit_time / unit_time.mean(axis=0), axis=1, kind="stable")
    for t in reversed(range(periods)):
        wanted += plant.net_demand[:, t]
        for j in range(lines):
            order = preference[j][wanted[preference[j]] > 0]
            setups, pace = plant.setup_time[j, order], unit_time[j, order]
            needed = setups + pace * wanted[order]
            left = available[j, t] - (needed.cumsum() - needed) - setups
            quantity[j, order, t] = np.clip(left / pace, 0, wanted[order])
            wanted -= quantity[j, :, t]
    return quantity
