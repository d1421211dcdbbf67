"""A lower bound from pricing line time, max_products and crews instead of limiting them.

Any prices give a valid bound, computed without a solver. The best prices give the value of the
facility-location LP over all its columns.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmplan._methods.search.lot_sizing import LotSizing
from pmplan._methods.search.pm_network import PmNetwork
from pmplan._problem.plant import Plant
from pmplan._problem.types import Array

_CREW_SCALE = 2.0


@dataclass(frozen=True, eq=False)
class Prices:
    time: Array  # [j, t]
    place: Array  # [j, t] per product made, under max_products
    crew: Array  # [t]
    bound: float


class CapacityPricing:
    def __init__(self, plant: Plant, network: PmNetwork) -> None:
        self._plant, self.network = plant, network
        most_available = network.most_available()
        self.usable = plant.largest_lots(most_available) > 0
        self.lot_sizing = LotSizing(plant, self.usable)
        self._places = np.minimum(plant.max_products, plant.shape[1])[:, None]
        self._crews = np.minimum(plant.crews, plant.shape[0])
        # Prices are searched per whole line-period, so that all constraints weigh alike. A line
        # with time to burn counts as one that could make a period's demand a few times over.
        workload = plant.unit_time @ plant.net_demand.mean(axis=1) + plant.setup_time.sum(axis=1)
        self._time_scale = np.minimum(most_available.mean(axis=1), 3 * workload)[:, None] + 1e-9
        self._place_scale = np.maximum(self._places, 1)

    def search(
        self, steps: int, go_on: Callable[[float], bool], start: Prices | None = None
    ) -> Prices:
        """Barahona and Anbil's volume algorithm. `go_on` hears the best bound after each step."""
        lines, _, periods = self._plant.shape
        best = np.zeros((2 * lines + 1, periods)) if start is None else self._pack(start)
        bound, direction = self._evaluate(best)
        # The step is the share of the bound that a move is expected to gain.
        step, failures = 0.005 if start is None else 0.0005, 0
        for weight in np.geomspace(0.1, 0.02, steps):
            uphill = np.where((best <= 0) & (direction < 0), 0, direction)
            length = float((uphill * uphill).sum())
            if not np.isfinite(bound) or not go_on(bound) or length < 1e-12:
                break
            trial = np.maximum(best + step * (abs(bound) + 1) / length * uphill, 0)
            value, slope = self._evaluate(trial)
            direction += weight * (slope - direction)
            if value > bound:
                best, bound, failures = trial, value, 0
                step *= 1.1 if (slope * uphill).sum() >= 0 else 1
            elif (failures := failures + 1) == 5:
                step, failures = step * 0.66, 0
        return Prices(*self._unpack(best), bound)

    def _pack(self, prices: Prices) -> Array:
        time, place = prices.time * self._time_scale, prices.place * self._place_scale
        return np.vstack([time, place, prices.crew * _CREW_SCALE])

    def _unpack(self, point: Array) -> tuple[Array, Array, Array]:
        lines = len(point) // 2
        time, place, crew = point[:lines], point[lines:-1], point[-1]
        return time / self._time_scale, place / self._place_scale, crew / _CREW_SCALE

    def _evaluate(self, point: Array) -> tuple[float, Array]:
        plant, (time, place, crew) = self._plant, self._unpack(point)
        production, (j, i, t, quantity) = self.lot_sizing.best(time, place)
        upkeep, pm, available = self.network.best(self.network.time_value(time), crew)
        load, setups = np.zeros((2, *time.shape))
        np.add.at(load, (j, t), plant.unit_time[j, i] * quantity + plant.setup_time[j, i])
        np.add.at(setups, (j, t), 1)
        excess = [
            (load - available) / self._time_scale,
            (setups - self._places) / self._place_scale,
            (pm.sum(axis=0) - self._crews) / _CREW_SCALE,
        ]
        limits = (place * self._places).sum() + crew @ self._crews
        return production + upkeep - limits + plant.opening_stock_cost, np.vstack(excess)
