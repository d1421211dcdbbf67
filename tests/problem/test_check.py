import math
from dataclasses import replace

import pytest
from hypothesis import assume, given
from small_plants import random_instance, seeds

import pmplan
from pmplan import Instance, Lot, Plan

PLANT = Instance(
    periods=4,
    crews=[2, 1, 0, 1],
    products={
        "a": {"demand": [0, 10, 10, 0], "holding_cost": 1},
        "b": {"demand": [5, 0, 0, 5], "holding_cost": 1, "backlog_cost": 3, "opening_stock": 2},
        "unsold": {"demand": 0, "holding_cost": 1},
    },
    lines={
        "worn": {
            "capacity": 30,
            "failure": {"distribution": "weibull", "shape": 2, "scale": 2},
            **{"pm_cost": 7, "pm_time": 2, "repair_cost": 4, "repair_time": 4},
            "max_products": 1,
            "makes": {
                "a": {"unit_time": 1, "unit_cost": 2, "setup_cost": 11, "setup_time": 3},
                "b": {"unit_time": 1},
            },
        },
        "sound": {"capacity": 10, "makes": {"b": {"unit_time": 1, "setup_cost": 5}}},
    },
)
GOOD = Plan(
    [Lot("worn", "a", 2, 20), Lot("sound", "b", 2, 8), Lot("worn", "a", 1, 0)], {"worn": [1]}
)


def test_costs_worked_by_hand():
    checked = pmplan.check(PLANT, GOOD)
    assert checked.feasible
    assert checked.costs == pytest.approx(
        {"production": 40, "setup": 16, "holding": 20, "backlog": 9, "pm": 7, "repair": 16}
    )
    assert checked.cost == pytest.approx(108)


def test_a_full_last_cycle_charges_the_repairs_beyond_the_horizon():
    plan = replace(GOOD, maintenance={"worn": [1, 4]})
    assert pmplan.check(PLANT, plan).costs["repair"] == pytest.approx(4 * (2.25 + 0.25))
    assert pmplan.check(PLANT, plan, last_cycle="full").costs["repair"] == pytest.approx(4 * 4.5)


def test_reliability_reserves_more_time_at_the_same_cost():
    # 0.75 failures are expected in period 2, and 95% of such periods have at most 2.
    careful = pmplan.check(PLANT, GOOD, reliability=0.95)
    assert careful.cost == pmplan.check(PLANT, GOOD).cost
    assert careful.violations == (
        "worn is over capacity in period 2: it needs 23 time units and has 22 after maintenance.",
    )


@pytest.mark.parametrize(
    ("lots", "maintenance", "message"),
    [
        ([Lot("worn", "a", 2, 4.01)], {}, "over capacity in period 2"),
        ([Lot("sound", "a", 1, 1)], {}, "sound cannot make a"),
        ([Lot("worn", "b", 2, 1)], {}, "max_products is 1"),
        ([Lot("worn", "a", 5, 1)], {}, "no period 5"),
        ([Lot("worn", "a", 0, 1)], {}, "no period 0"),
        ([Lot("worn", "a", 3, -1)], {}, "0 or more"),
        ([Lot("worn", "a", 3, math.nan)], {}, "0 or more"),
        ([Lot("wron", "a", 3, 1)], {}, "Did you mean 'worn'"),
        ([Lot("worn", "c", 3, 1)], {}, "not a product"),
        ([], {"worn": [2]}, "needs a PM in period 1"),
        ([], {"worn": [1, 3]}, "crews for 0"),
        ([], {"worn": [1, 1]}, "two PMs"),
        ([], {"sound": [1]}, "never fails"),
    ],
)
def test_each_broken_rule_is_named(lots, maintenance, message):
    checked = pmplan.check(PLANT, Plan([*GOOD.production, *lots], GOOD.maintenance | maintenance))
    assert not checked.feasible
    assert [message in violation for violation in checked.violations] == [True]


@pytest.mark.parametrize("dates", [[1, 2, 4], [1, 2]])
def test_cyclic_gaps_are_equal_to_the_end(dates):
    plan = replace(GOOD, maintenance={"worn": dates})
    assert pmplan.check(PLANT, plan).feasible
    assert "not cyclic" in pmplan.check(PLANT, plan, policy="cyclic").violations[0]


@given(seeds)
def test_an_optimal_plan_cannot_lose_part_of_a_lot(seed):
    instance = random_instance(seed)
    plan = pmplan.solve(instance).plan
    assume(plan and plan.production)
    largest = max(plan.production, key=lambda lot: lot.quantity)
    lots = [replace(x, quantity=0.99 * x.quantity) if x is largest else x for x in plan.production]
    assert "short" in pmplan.check(instance, replace(plan, production=lots)).violations[0]
