"""A tighter bound, from pricing demand instead of capacity.

Each line-period is then a knapsack with whole setups, and each line a shortest path over its PM
dates. This is the direction that the paper names as its next step. Any prices give a valid bound.
"""

import time
from collections.abc import Callable

import numpy as np

from pmplan._methods.search.guide import Guide
from pmplan._methods.search.knapsacks import Market, Pieces, cut_pieces, profits
from pmplan._problem.plant import last_pm_periods
from pmplan._problem.types import Array

_REMEMBERED_STEPS = 100
_FRESH_SLOPE = 0.25


class DemandPricing:
    def __init__(self, guide: Guide) -> None:
        self._plant, self._network = plant, network = guide.plant, guide.network
        self._step = 0.25 * guide.setup_worth
        lines, _, periods = plant.shape
        self._market = Market(
            plant.net_demand,
            plant.holding_cost.cumsum(axis=1) - plant.holding_cost,
            plant.backlog_cost.cumsum(axis=1) - plant.backlog_cost,
            plant.may_backlog,
            np.where(guide.usable, plant.unit_cost, np.inf).transpose(0, 2, 1).copy(),
            plant.setup_cost.transpose(0, 2, 1).copy(),
            plant.unit_time,
            plant.setup_time,
            plant.max_products,
        )
        self._pieces = self._room_for(64 * lines * periods)
        self._due = plant.net_demand > 0
        self._crews = np.minimum(plant.crews, lines)
        self._steps = 0
        # Only states that a best path used lately are searched; the LP bounds the others.
        self._last_used = np.full(network.available.shape, -_REMEMBERED_STEPS)
        self._reachable = network.reachable()
        self._best_point = np.vstack(
            [np.maximum(guide.demand_values, 0) * self._due, guide.prices.crew]
        )
        self.bound = -np.inf

    def climb(self, steps: int, go_on: Callable[[float], bool], seconds: float = np.inf) -> None:
        """Shrinking subgradient steps with momentum, from the best prices so far.

        `go_on` hears the best bound after each. Unlike the volume algorithm, this moves on from
        worse points too, which suits thousands of prices that hardly affect one another.
        """
        point, direction = self._best_point, np.zeros_like(self._best_point)
        began, size = time.monotonic(), self._step
        self._step /= 3  # a later climb starts closer to the top
        for step in range(steps):
            value, slope = self._evaluate(point)
            if value > self.bound:
                self._best_point, self.bound = point, value
            progress = max(step / steps, (time.monotonic() - began) / (seconds + 1e-9))
            if not go_on(self.bound) or progress >= 1:
                return
            direction += _FRESH_SLOPE * (slope - direction)
            point = np.maximum(point + size * 30**-progress * direction, 0)

    def _room_for(self, size: int) -> Pieces:
        lines, products, periods = self._plant.shape
        return Pieces(
            first=np.zeros(lines * periods + 1, dtype=int),
            worth=np.empty((size, 3)),
            what=np.empty((size, 3), dtype=int),
            margins=np.empty(periods),
            dues=np.empty(periods, dtype=int),
            branches=np.zeros((3, products), dtype=int),
        )

    def _earnings(self, values: Array) -> Array:
        market, available = self._market, self._network.available
        price = np.divide(values, market.demand, out=np.zeros_like(values), where=self._due)
        held_peak = np.maximum.accumulate((price - market.holding)[:, ::-1], axis=1)[:, ::-1].copy()
        owed_peak = np.maximum.accumulate(price + market.backlog, axis=1)
        while not cut_pieces(market, price, held_peak, owed_peak, self._pieces):
            self._pieces = self._room_for(2 * len(self._pieces.worth))
        effort = np.where(self._reachable, self._steps - self._last_used < _REMEMBERED_STEPS, -1)
        earned = np.zeros_like(available)
        profits(market, self._pieces, available, effort, earned, price)
        return earned

    def _evaluate(self, point: Array) -> tuple[float, Array]:
        values, crew_price = point[:-1], point[-1]
        self._steps += 1
        upkeep, pm, available = self._network.best(self._earnings(values), crew_price)
        np.put_along_axis(self._last_used, last_pm_periods(pm)[:, None] + 1, self._steps, axis=1)
        on_path, served = available[:, None, :].copy(), np.zeros_like(values)
        profits(self._market, self._pieces, on_path, np.full(on_path.shape, 2), on_path * 0, served)
        bound = values.sum() + upkeep - crew_price @ self._crews + self._plant.opening_stock_cost
        return float(bound), np.vstack([self._due - served, pm.sum(axis=0) - self._crews])
