"""Every product's best lots when capacity has a price but no limit.

This is Wagner and Whitin's recursion, with parallel lines and backlog, for all products at once. A
lot serves a run of consecutive demands. Arrays here are [t, j, i], so that a range of periods is
contiguous.
"""

from typing import NamedTuple

import numpy as np

from pmplan._problem.plant import Plant
from pmplan._problem.types import Array


class Lots(NamedTuple):
    j: Array
    i: Array
    t: Array
    quantity: Array


def _before(amounts: Array) -> Array:
    """[t + 1, i]: the sum of [i, t] amounts over the periods before t."""
    return np.vstack([np.zeros(len(amounts)), amounts.T.cumsum(axis=0)])


class LotSizing:
    def __init__(self, plant: Plant, usable: Array) -> None:
        self._plant = plant
        self._unit_cost = np.ascontiguousarray(plant.unit_cost.transpose(2, 0, 1))
        self._setup_cost = np.where(usable, plant.setup_cost, np.inf).transpose(2, 0, 1).copy()
        self._late = np.flatnonzero(plant.may_backlog)
        self._no_demand = plant.net_demand.T == 0
        self._demand = _before(plant.net_demand)
        self._holding, self._backlog = _before(plant.holding_cost), _before(plant.backlog_cost)
        self._held = _before(plant.net_demand * self._holding[:-1].T)
        self._owed = _before(plant.net_demand * self._backlog[:-1].T)

    def best(self, time_price: Array, place_price: Array) -> tuple[float, Lots]:
        """The least priced cost and its lots; infinite if some demand has no lot to come from."""
        forward = _Forward(self, time_price, place_price)
        lines, products, periods = self._plant.shape
        value = float(forward.served[-1].sum())
        i, end = np.arange(products), np.full(products, periods)
        found = [(i[:0],) * 4]
        while len(i) and np.isfinite(value):
            t, j = np.divmod(forward.last_lot[end, i], lines)
            first = np.where(t >= 0, forward.first_demand[t, j, i], end - 1)
            found.append((j, i, t, self._demand[end, i] - self._demand[first, i]))
            i, end = i[first > 0], first[first > 0]
        fields = [np.concatenate(field) for field in zip(*found, strict=True)]
        return value, Lots(*(field[fields[2] >= 0] for field in fields))

    def regrets(self, time_price: Array, place_price: Array) -> tuple[Array, Array]:
        """[j, i, t]: how much a product's least priced cost rises if it must use the lot.

        Also [i, t]: what each demand adds to that cost, averaged over both directions in time.
        """
        forward = _Forward(self, time_price, place_price)
        demand, held, late = self._demand, self._held, self._late
        periods = len(demand) - 1
        rest = np.zeros_like(demand)  # the cost of all demand from t on
        onward = np.zeros_like(forward.unit)  # the same, starting with this lot
        for t in range(periods - 1, -1, -1):
            tails = forward.slope[t] * (demand[t + 1 :] - demand[t])[:, None]
            tails += (held[t + 1 :] - held[t] + rest[t + 1 :])[:, None]
            onward[t] = forward.fixed[t] + tails.min(axis=0)
            rest[t] = onward[t].min(axis=0)
            if len(late):
                per_unit = forward.unit[t:, :, late] + self._backlog[t:-1, None, late]
                owing = per_unit * (demand[t:-1, late] - demand[t, late])[:, None]
                owing -= (self._owed[t:-1, late] - self._owed[t, late])[:, None]
                rest[t, late] = (onward[t:, :, late] + owing).min(axis=(0, 1))
            rest[t] = np.where(self._no_demand[t], np.minimum(rest[t], rest[t + 1]), rest[t])
        regret = (forward.entry + onward - forward.served[-1]).transpose(1, 2, 0)
        # Either direction is infinite around a period in which no lot can be made.
        with np.errstate(invalid="ignore"):
            added = np.ma.masked_invalid(np.diff([forward.served, -rest], axis=1))
        return regret, added.mean(axis=0).filled(0).T


class _Forward:
    """The recursion from the first period on, at one set of prices."""

    def __init__(self, data: LotSizing, time_price: Array, place_price: Array) -> None:
        plant, demand, held = data._plant, data._demand, data._held
        lines, products, periods = plant.shape
        price = time_price.T[:, :, None]
        self.unit = data._unit_cost + price * plant.unit_time
        self.fixed = data._setup_cost + price * plant.setup_time + place_price.T[:, :, None]
        self.slope = self.unit - data._holding[:-1, None]
        self.served = np.zeros_like(demand)  # the cost of all demand before t
        self.entry = np.empty_like(self.unit)  # the same, when this lot takes any backlog
        self.first_demand = np.zeros(self.unit.shape, dtype=int) + np.arange(periods)[:, None, None]
        self.last_lot = np.zeros(demand.shape, dtype=int)  # t * lines + j; negative for none

        # A lot's cost is linear in the cumulative demand up to which it serves.
        intercept = self.fixed - self.slope * demand[:-1, None] - held[:-1, None]
        every, oldest = np.arange(products), 0
        for t in range(periods):
            self.entry[t] = self.served[t]
            if len(data._late):
                self._allow_backlog(data, t)
            intercept[t] += self.entry[t]
            slopes = self.slope[oldest : t + 1].reshape(-1, products)
            costs = slopes * demand[t + 1]
            costs += intercept[oldest : t + 1].reshape(-1, products)
            best = costs.argmin(axis=0)
            cost = costs[best, every] + held[t + 1]
            idle = data._no_demand[t] & (self.served[t] <= cost)
            self.served[t + 1] = np.where(idle, self.served[t], cost)
            self.last_lot[t + 1] = np.where(idle, -1, best + oldest * lines)
            # Lots that cost more than the best, and more per further unit, can never win again.
            if t % 2:
                alive = (slopes <= slopes[best, every]) & (costs < np.inf)
                oldest += int(alive.any(axis=1).argmax()) // lines

    def _allow_backlog(self, data: LotSizing, t: int) -> None:
        late = data._late
        owed_units = data._demand[t, late] - data._demand[: t + 1, late]
        base = self.served[: t + 1, late] - (data._owed[t, late] - data._owed[: t + 1, late])
        costs = (
            base[:, None] + (self.unit[t][:, late] + data._backlog[t, late]) * owed_units[:, None]
        )
        self.entry[t][:, late] = costs.min(axis=0)
        self.first_demand[t][:, late] = costs.argmin(axis=0)
