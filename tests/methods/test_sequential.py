import pytest
from hypothesis import assume, given
from small_plants import policies, random_instance, seeds

import pmplan


@given(seeds, policies)
def test_maintenance_is_the_cheapest_that_the_crews_allow(seed, policy):
    data = random_instance(seed, 3, 1, 6).model_dump() | {"crews": 1}
    for line in data["lines"].values():
        line["age"] = 2
    baseline = pmplan.solve(pmplan.Instance(**data), "sequential", policy=policy)
    assume(baseline.plan)
    data["products"]["P0"] |= {"demand": 0, "opening_stock": 0}
    upkeep_alone = pmplan.solve(pmplan.Instance(**data), policy=policy, gap=0)
    assert baseline.costs["pm"] + baseline.costs["repair"] == pytest.approx(
        upkeep_alone.cost, rel=1e-4
    )
    assert baseline.bound is None
