import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from pmplan._problem.check import account
from pmplan._problem.instance import Instance
from pmplan._problem.plan import Lot, Plan
from pmplan._problem.result import Result
from pmplan._risk import simulation
from pmplan._risk.summary import summarise

WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 2}
GAMMA = {"distribution": "gamma", "shape": 3, "rate": 1.5}
ONE_A_PERIOD = {"distribution": "weibull", "shape": 1, "scale": 1}


def play(demand, lots, pm=(1,), *, runs=20_000, seed=0, product=None, rules=None, **line):
    """One line of capacity 100 that makes one product, at one time unit apiece."""
    upkeep = {"pm_cost": 50, "pm_time": 0, "repair_cost": 30, "repair_time": 20}
    makes = {"a": {"unit_time": 1, "unit_cost": 2}}
    instance = Instance(
        periods=len(demand),
        period_length=line.pop("period_length", 1),
        products={"a": {"demand": demand, "holding_cost": 1} | (product or {})},
        lines={"L": {"capacity": 100, "failure": ONE_A_PERIOD, "makes": makes} | upkeep | line},
    )
    plan = Plan([Lot("L", "a", t, quantity) for t, quantity in enumerate(lots, 1)], {"L": pm})
    result = Result(method="given", policy="cyclic", status="feasible", plan=plan, **rules or {})
    return summarise(instance, simulation.simulate(*account(instance, result), runs, seed))


@pytest.mark.parametrize("failure", [WEIBULL, GAMMA], ids=["weibull", "gamma"])
@pytest.mark.parametrize(
    "case",
    [
        {"pm": [1, 4]},
        {"pm": [3], "age": 5},
        {"pm": [], "age": 2.5, "period_length": 0.5},
        {"pm": [1, 5], "rules": {"last_cycle": "full"}},
        {"pm": [1, 4], "rules": {"reliability": 0.95}},
    ],
    ids=["new", "aged", "never-maintained", "full-last-cycle", "reliability"],
)
def test_mean_maintenance_cost_agrees_with_the_expected_cost(failure, case):
    # A 95% interval misses 1 time in 20, so the claim is about many seeds.
    risks = [play([0] * 6, [], failure=failure, runs=1000, seed=s, **case) for s in range(40)]
    expected = risks[0]["expected_maintenance_cost"]
    low, high = np.array([risk["maintenance_cost_interval"] for risk in risks]).T
    assert np.mean((low < expected) & (expected < high)) >= 0.85
    assert np.mean([risk["mean_maintenance_cost"] for risk in risks]) == pytest.approx(
        expected, rel=0.005
    )


def test_one_period_matches_the_poisson_formula():
    route = {"a": {"unit_time": 1, "setup_time": 10}}
    risk = play([60], [60], pm_time=10, makes=route)
    counts = np.arange(30)
    made = np.clip(100 - 10 - 10 - 20 * counts, 0, 60)
    assert risk["fill_rate"] == pytest.approx(stats.poisson.pmf(counts, 1) @ made / 60, abs=0.004)
    assert risk["shortage_probability"] == pytest.approx(stats.poisson.sf(1, 1), abs=0.01)


def test_stock_delays_a_shortage_and_the_cut_that_caused_it_is_blamed():
    risk = play([0, 80, 0], [80, 0, 0])
    chance = risk["products"]["a"]["shortage_probability"]
    assert chance == pytest.approx([0, *[stats.poisson.sf(1, 1)] * 2], abs=0.01)
    (cause,) = risk["causes"]
    assert (cause["line"], cause["period"], cause["share"]) == ("L", 1, 1)
    assert cause["late_units"] == pytest.approx(80 * (1 - risk["fill_rate"]))


def test_planned_backlog_lowers_the_fill_rate_but_is_no_surprise():
    risk = play([50, 50], [20, 80], product={"backlog_cost": 3}, repair_time=0, repair_cost=0)
    assert risk["fill_rate"] == pytest.approx(0.7) == risk["planned_fill_rate"]
    assert (risk["shortage_probability"], risk["causes"]) == (0, [])
    assert risk["mean_cost"] == pytest.approx(200 + 50 + 3 * 30)


def test_a_plan_that_makes_too_little_is_always_short():
    assert play([50, 50], [20, 80], repair_time=0)["shortage_probability"] == 1


def test_a_line_that_never_fails_runs_as_planned_despite_solver_noise():
    risk = play([100, 100], [100.00001, 99.99998], pm=[], failure=None, runs=1)
    assert (risk["fill_rate"], risk["shortage_probability"], risk["cost_interval"]) == (1, 0, None)
    assert risk["mean_cost"] == pytest.approx(risk["expected_cost"])


def test_countless_failures_stop_the_line_and_stay_finite():
    worn = {"distribution": "weibull", "shape": 300, "scale": 1}
    risk = play([10, 10], [10, 10], pm=[], failure=worn, age=1000, runs=50)
    assert risk["fill_rate"] == 0
    assert json.loads(json.dumps(risk, allow_nan=False)) == risk


def test_only_the_seed_decides_the_runs(monkeypatch):
    first = play([80, 80], [80, 80], runs=100)
    assert play([80, 80], [80, 80], runs=100, seed=1)["mean_cost"] != first["mean_cost"]
    monkeypatch.setattr(simulation, "_BATCH_CELLS", 14)
    batched = play([80, 80], [80, 80], runs=100)
    for key in ("mean_cost", "fill_rate", "cost_percentiles", "shortage_probability"):
        assert batched[key] == pytest.approx(first[key])


def test_a_large_plan_needs_little_memory_and_all_late_demand_has_a_cause():
    products = {f"p{i}": {"demand": 10, "holding_cost": 1} for i in range(50)}
    line = {"capacity": 60, "failure": ONE_A_PERIOD, "age": 0, "pm_cost": 0, "pm_time": 0}
    line |= {"repair_cost": 1, "repair_time": 5, "makes": {p: {"unit_time": 1} for p in products}}
    instance = Instance(periods=52, products=products, lines={f"L{j}": line for j in range(10)})
    lots = [Lot(f"L{(i + t) % 10}", f"p{i}", t + 1, 10) for i in range(50) for t in range(52)]
    result = Result(method="given", policy="general", status="feasible", plan=Plan(lots, {}))
    tracemalloc.start()
    risk = simulation.simulate(*account(instance, result), runs=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * 2**20  # one array of all the runs would take 40 MB, and there are several
    assert risk.late_units.sum() == pytest.approx((1 - risk.fill_rate.mean()) * 50 * 52 * 10)
