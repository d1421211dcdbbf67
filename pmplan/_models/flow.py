"""The whole problem in the paper's lot and stock variables, over given stretches of maintenance."""

import numpy as np

from pmplan._models.quantities import add_stock_flow
from pmplan._models.stretches import Stretches, add_stretches
from pmplan._problem.plant import Plant
from pmplan._problem.types import Array
from pmplan._solvers.program import Builder


class FlowModel:
    def __init__(self, plant: Plant, stretches: Stretches) -> None:
        self._plant, self._stretches = plant, stretches
        lines, _, periods = plant.shape
        builder = Builder()
        largest = plant.largest_lots(stretches.most_available(lines))
        self._lots = j, i, t = np.nonzero(largest > 0)
        balance = add_stock_flow(builder, plant)
        self._x = builder.columns(plant.unit_cost[self._lots], upper=largest[self._lots])
        self._y = builder.columns(plant.setup_cost[self._lots], upper=1, integer=True)
        builder.entries(balance[i, t], self._x)

        capacity = builder.rows(upper=np.zeros((lines, periods)))
        builder.entries(capacity[j, t], self._x, plant.unit_time[j, i])
        builder.entries(capacity[j, t], self._y, plant.setup_time[j, i])
        self._chosen = add_stretches(builder, plant, stretches, capacity)

        needs_setup = builder.rows(upper=np.zeros(len(j)))
        builder.entries(needs_setup, self._x)
        builder.entries(needs_setup, self._y, -largest[self._lots])

        for line in np.flatnonzero(np.isfinite(plant.max_products)):
            places = builder.rows(upper=np.full(periods, plant.max_products[line]))
            builder.entries(places[t[j == line]], self._y[j == line])
        self.program = builder.build(plant.opening_stock_cost)

    def quantity(self, values: Array) -> Array:
        quantity = np.zeros(self._plant.shape)
        quantity[self._lots] = values[self._x] * (values[self._y] > 0.5)
        return quantity

    def pm(self, values: Array) -> Array:
        return self._stretches.pm_dates(values[self._chosen], self._plant.shape[0])

    def values_of(self, quantity: Array, pm: Array) -> Array:
        plant = self._plant
        stock = (quantity.sum(axis=0) - plant.net_demand).cumsum(axis=1)[:, :-1]
        carried = np.maximum(np.append(stock, -stock[plant.may_backlog]), 0)
        lots = quantity[self._lots]
        return np.concatenate([carried, lots, lots > 0, self._stretches.of_plan(pm)])
