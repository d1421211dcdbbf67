"""Plays a plan, as written, against random failures. docs/risk.md states the rule."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmplan._problem.ledger import TOLERANCE, Ledger
from pmplan._problem.plant import Plant
from pmplan._problem.types import Array

DEFAULT_RUNS = 10_000

# Runs are played in batches of about this many product-periods, which bounds the memory.
_BATCH_CELLS = 250_000
# Past this mean a Poisson count is its mean to six digits, and NumPy soon refuses to draw it.
_CERTAIN_COUNT = 1e12


@dataclass(frozen=True, eq=False)
class Risk:
    """What the runs showed. 'Short' and 'late' mean beyond any backlog that the plan intends."""

    seed: int
    cost: Array  # [run]
    maintenance_cost: Array  # [run]
    fill_rate: Array  # [run]
    planned_costs: Mapping[str, float]
    planned_fill_rate: float
    any_shortage_chance: float
    product_fill_rate: Array  # [i]
    shortage_chance: Array  # [i, t]
    mean_shortage: Array  # [i, t]
    cut_chance: Array  # [j, t]
    late_units: Array  # [j, t] mean late demand that this line-period's cuts caused

    @property
    def runs(self) -> int:
        return len(self.cost)


def simulate(plant: Plant, ledger: Ledger, runs: int = DEFAULT_RUNS, seed: int = 0) -> Risk:
    lines, products, periods = plant.shape
    random = np.random.default_rng(seed)
    expected = np.column_stack([ledger.failures, _overhang_failures(plant, ledger)])
    repair_cost = np.array([line.repair_cost for line in plant.upkeep])
    # Lost units must still be made some day, so a cut lot is not counted as a saving.
    committed = ledger.costs["production"] + ledger.costs["setup"]

    # Inside the loop the axes are [t, run, i or j], so that one matmul covers every period.
    lots = np.ascontiguousarray(ledger.quantity.transpose(2, 0, 1))
    demand, planned_stock = plant.demand.T[:, None, :], ledger.stock.T[:, None, :]
    noise = TOLERANCE * np.maximum(plant.demand.max(axis=1), 1)
    planned_stock = np.where(np.abs(planned_stock) > noise, planned_stock, 0)
    planned_short = np.maximum(-planned_stock, 0)
    planned_late = np.minimum(planned_short, demand)
    # An edited plan may fall short where the rules allow no backlog; that counts as a shortage.
    allowed_short = np.where(plant.may_backlog, planned_short, 0)
    allowed_short[-1] = 0

    cost, maintenance_cost, late_by_run = np.empty((3, runs))
    short_runs, short_sum = np.zeros((2, periods, products))
    cut_runs, blame = np.zeros((2, periods, lines))
    late_by_product, runs_with_shortage = np.zeros(products), 0
    size = max(_BATCH_CELLS // (periods * max(lines, products)), 1)
    for first in range(0, runs, size):
        batch = slice(first, min(first + size, runs))
        failures = _draw(random, expected, batch.stop - first)
        cut = _cut_shares(plant, ledger, failures[:, :, :periods]).transpose(2, 0, 1).copy()
        lost = (cut @ lots).cumsum(axis=0)
        stock = planned_stock - lost
        short = np.maximum(-stock, 0)
        # Older shortages are served first, so they make this period's demand late in turn.
        late = np.minimum(short, demand)

        maintenance_cost[batch] = ledger.costs["pm"] + failures.sum(axis=2) @ repair_cost
        cost[batch] = committed + maintenance_cost[batch]
        cost[batch] += np.einsum("tri,it->r", stock + short, plant.holding_cost)
        cost[batch] += np.einsum("tri,it->r", short, plant.backlog_cost)
        late_by_run[batch] = late.sum(axis=(0, 2))
        late_by_product += late.sum(axis=(0, 1))
        unplanned = short - allowed_short
        is_short = unplanned > noise
        short_runs += is_short.sum(axis=1)
        short_sum += unplanned.sum(axis=1)
        runs_with_shortage += int(is_short.any(axis=(0, 2)).sum())
        cut_runs += (cut > 0).sum(axis=1)
        blame += _blame(cut, lots, lost, late - planned_late)

    return Risk(
        seed=seed,
        cost=cost,
        maintenance_cost=maintenance_cost,
        fill_rate=_served(late_by_run, plant.demand.sum()),
        planned_costs=ledger.costs,
        planned_fill_rate=float(_served(planned_late.sum(), plant.demand.sum())),
        any_shortage_chance=runs_with_shortage / runs,
        product_fill_rate=_served(late_by_product / runs, plant.demand.sum(axis=1)),
        shortage_chance=short_runs.T / runs,
        mean_shortage=short_sum.T / runs,
        cut_chance=cut_runs.T / runs,
        late_units=blame.T / runs,
    )


def _overhang_failures(plant: Plant, ledger: Ledger) -> list[float]:
    """Expected failures after the horizon, which `last_cycle: full` charges to the plan."""
    return [
        line.overhang_cost(pm) / line.repair_cost
        if plant.last_cycle == "full" and line.repair_cost
        else 0.0
        for line, pm in zip(plant.upkeep, ledger.pm, strict=True)
    ]


def _draw(random: np.random.Generator, expected: Array, runs: int) -> Array:
    """Under minimal repair, each period's failures are an independent Poisson count."""
    certain = expected > _CERTAIN_COUNT
    counts = random.poisson(np.where(certain, 0, expected), size=(runs, *expected.shape))
    return np.where(certain, expected, counts)


def _cut_shares(plant: Plant, ledger: Ledger, failures: Array) -> Array:
    """[run, j, t]: the share that is cut from every lot of the line-period, to fit its time."""
    capacity = np.array([line.capacity for line in plant.upkeep])
    repair_time = np.array([[line.repair_time] for line in plant.upkeep])
    left = np.maximum(capacity - ledger.pm_time - failures * repair_time, 0)
    excess = ledger.production_time + ledger.setup_time - left
    share = np.ones_like(excess)
    np.divide(excess, ledger.production_time, out=share, where=ledger.production_time > 0)
    return np.where(excess > TOLERANCE * np.maximum(left, 1), np.minimum(share, 1), 0)


def _blame(cut: Array, lots: Array, lost: Array, late: Array) -> Array:
    """[t, j]: late demand, shared among the product's earlier cuts by the quantity each lost."""
    per_lost_unit = np.divide(late, lost, out=np.zeros_like(lost), where=lost > 0)
    from_then_on = np.ascontiguousarray(per_lost_unit[::-1].cumsum(axis=0)[::-1])
    return (cut * (from_then_on @ lots.transpose(0, 2, 1))).sum(axis=1)


def _served(late: Array, demand: Array) -> Array:
    return np.clip(1 - late / np.where(demand > 0, demand, 1), 0, 1)
