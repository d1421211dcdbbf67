"""A plan in the making: within capacity, but perhaps with some demand unmet."""

from dataclasses import dataclass

import numpy as np

from pmplan._problem.plant import Plant
from pmplan._problem.schedules import available_time
from pmplan._problem.types import Array


@dataclass(frozen=True, eq=False)
class Draft:
    quantity: Array  # [j, i, t]
    pm: Array  # [j, t]
    unmet: Array  # [i, t] of the net demand

    @property
    def complete(self) -> bool:
        return not self.unmet.any()


def trim_to_fit(plant: Plant, quantity: Array, pm: Array) -> Draft:
    """Cut the smallest lots of each overfull line-period, and give up what they served."""
    quantity, available = quantity.copy(), available_time(plant, pm)
    time = quantity * plant.unit_time[:, :, None] + (quantity > 0) * plant.setup_time[:, :, None]
    excess = time.sum(axis=1) - available * (1 + 1e-9)
    crowd = (quantity > 0).sum(axis=1) - plant.max_products[:, None]
    for j, t in np.argwhere((excess > 0) | (crowd > 0)):
        made = np.flatnonzero(quantity[j, :, t])
        for i in made[time[j, made, t].argsort()]:
            if crowd[j, t] <= 0 and excess[j, t] <= 0:
                break
            if crowd[j, t] <= 0 and excess[j, t] < quantity[j, i, t] * plant.unit_time[j, i]:
                quantity[j, i, t] -= excess[j, t] / plant.unit_time[j, i]
                break
            quantity[j, i, t] = 0
            excess[j, t] -= time[j, i, t]
            crowd[j, t] -= 1

    due, made = plant.net_demand.cumsum(axis=1), quantity.sum(axis=0).cumsum(axis=1)
    made[plant.may_backlog] = made[plant.may_backlog, -1:]
    unmet = np.diff(np.maximum.accumulate(np.maximum(due - made, 0), axis=1), prepend=0)
    return Draft(quantity, pm, np.where(unmet > 1e-8 * due[:, -1:], unmet, 0))
