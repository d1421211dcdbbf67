"""The paper's model in PuLP: PGMP or PCPM, depending on what PM dates the lines may choose.

Equation numbers are PCPM's, then PGMP's. The opening stock is netted out of the demand.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pulp import lpSum

from pmplan._models.maintenance import Menu, add_maintenance
from pmplan._problem.plant import Plant
from pmplan._problem.types import Array
from pmplan._solvers.program import Program
from pmplan._solvers.pulp_model import PulpModel, column, columns_of


class PaperModel:
    """`program` is the model; the arrays of column and row numbers lead back to the plant.

    With `as_printed`, the big-M of (3) is the remaining demand, and not also the line's capacity.
    With `shortage_cost`, demand may be given up at that price per unit.
    """

    def __init__(
        self,
        plant: Plant,
        menus: Sequence[Menu],
        *,
        as_printed: bool = False,
        shortage_cost: float | None = None,
    ) -> None:
        self._plant, self._model = plant, PulpModel()
        self._lines = add_maintenance(self._model, plant, menus)
        if as_printed:
            self._largest_lot = plant.makes[:, :, None] * plant.servable_demand
        else:
            most_available = np.array([line.most_available for line in self._lines])
            self._largest_lot = plant.largest_lots(most_available)
        lots = list(map(tuple, np.argwhere(self._largest_lot > 0).tolist()))
        self._x = {lot: self._model.continuous() for lot in lots}
        self._y = {lot: self._model.binary() for lot in lots}
        self._given_up: dict[Any, Any] = {}

        self._production_and_maintenance_costs()
        self.flow_rows = self._flow_conservation(shortage_cost)
        self._capacity()
        self._setups()
        self._products_per_period()

        self.program = self._model.compile()
        self.quantity_columns = columns_of(self._x, plant.shape)
        self.setup_columns = columns_of(self._y, plant.shape)
        self.shortage_columns = columns_of(self._given_up, plant.shape[1:])

    def quantity(self, values: Array) -> Array:
        """[j, i, t]. What a big-M lets through without its setup is no lot."""
        set_up = _pick(values, self.setup_columns) > 0.5
        return np.where(set_up, _pick(values, self.quantity_columns), 0)

    def pm(self, values: Array) -> Array:
        return np.array([line.pm(values) for line in self._lines])

    def keeping(self, set_up: Array, pm: Array) -> Program:
        """The program with these setups, and with no PM outside these dates."""
        exists = self.setup_columns >= 0
        unused = [
            column(variable)
            for line, dates in zip(self._lines, pm, strict=True)
            for t in np.flatnonzero(~dates)
            for variable in line.pm_variables[t]
        ]
        program = self.program.fixing(self.setup_columns[exists], set_up[exists])
        return program.fixing(np.array(unused, dtype=int), 0)

    def shortage(self, values: Array) -> Array:
        return _pick(values, self.shortage_columns)

    def _production_and_maintenance_costs(self) -> None:
        plant, model = self._plant, self._model
        for lot, x in self._x.items():
            model.charge(float(plant.unit_cost[lot]) * x)
            model.charge(float(plant.setup_cost[lot]) * self._y[lot])
        model.charge(lpSum(line.cost for line in self._lines) + plant.opening_stock_cost)

    def _flow_conservation(self, shortage_cost: float | None) -> Array:
        """(1) and (20), with the costs of stock and backlog."""
        plant, model = self._plant, self._model
        lines, products, periods = plant.shape
        rows = np.zeros((products, periods), dtype=int)
        for i in range(products):
            carried: Any = 0
            for t, demand in enumerate(plant.net_demand[i].tolist()):
                stock = model.continuous()
                model.charge(float(plant.holding_cost[i, t]) * stock)
                if plant.may_backlog[i] and t < periods - 1:
                    backlog = model.continuous()
                    model.charge(float(plant.backlog_cost[i, t]) * backlog)
                    stock = stock - backlog
                supply = [self._x[j, i, t] for j in range(lines) if (j, i, t) in self._x]
                if shortage_cost is not None:
                    self._given_up[i, t] = model.continuous(demand)
                    model.charge(shortage_cost * self._given_up[i, t])
                    supply.append(self._given_up[i, t])
                rows[i, t] = model.require(lpSum(supply) + carried - stock == demand)
                carried = stock
        return rows

    def _capacity(self) -> None:
        """(2) and (21), with setup times."""
        plant = self._plant
        for j, line in enumerate(self._lines):
            unit_time, setup_time = plant.unit_time[j].tolist(), plant.setup_time[j].tolist()
            for t, available in enumerate(line.available):
                used = lpSum(
                    unit_time[i] * self._x[j, i, t] + setup_time[i] * self._y[j, i, t]
                    for i in self._products_on(j, t)
                )
                self._model.require(used - available <= 0)

    def _setups(self) -> None:
        """(3) and (22)."""
        for lot, x in self._x.items():
            self._model.require(x - float(self._largest_lot[lot]) * self._y[lot] <= 0)

    def _products_per_period(self) -> None:
        """(4) and (23), for any limit."""
        for j in np.flatnonzero(np.isfinite(self._plant.max_products)).tolist():
            for t in range(self._plant.shape[2]):
                set_up = lpSum(self._y[j, i, t] for i in self._products_on(j, t))
                self._model.require(set_up <= float(self._plant.max_products[j]))

    def _products_on(self, j: int, t: int) -> list[int]:
        return np.flatnonzero(self._largest_lot[j, :, t] > 0).tolist()


def _pick(values: Array, columns: Array) -> Array:
    return np.where(columns >= 0, values[columns], 0.0)
