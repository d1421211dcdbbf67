"""The exact methods agree with a brute force, with one another and with known optima."""

import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_plants import brute_force, policies, random_instance, seeds

import pmplan

solvers = st.sampled_from(["highs", "cbc"])
SMALL_CASES = [
    *("model-plain", "model-one-product", "model-period-length"),
    *("plant-setup-times", "plant-backlog", "plant-ages", "plant-crews"),
    *("plant-calendar", "plant-everything"),
]
STUDY_CASES = [f"study-{load}-{letter}" for load in (75, 85, 95) for letter in "ab"]


def known(table, case, column):
    with table.open() as file:
        return next(float(row[column]) for row in csv.DictReader(file) if row["case"] == case)


def assert_optimum(result, optimum):
    assert result.status == "optimal", result.messages
    assert result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-3)
    assert result.bound <= optimum * (1 + 1e-7) + 1e-3


@settings(max_examples=14)
@given(seeds, policies, solvers, st.sampled_from([(1, 2, 3), (2, 1, 2), (1, 1, 4)]))
def test_a_brute_force_agrees(seed, policy, solver, size):
    instance = random_instance(seed, *size)
    optimum = brute_force(instance, policy)
    for method in ("search", "pgmp" if policy == "general" else "pcpm"):
        result = pmplan.solve(instance, method, policy=policy, solver=solver, gap=0)
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert_optimum(result, optimum)


@settings(max_examples=14)
@given(seeds, solvers, st.sampled_from(["actual", "full"]))
def test_general_beats_cyclic_beats_each_heuristic(seed, solver, last_cycle):
    instance = random_instance(seed)

    def cyclic(method):
        return pmplan.solve(
            instance, method, policy="cyclic", solver=solver, last_cycle=last_cycle, gap=0
        )

    best = cyclic("pcpm")
    for exact in map(cyclic, ("enumerate", "search")):
        assert exact.status == best.status
        assert exact.cost == pytest.approx(best.cost)
    for heuristic in map(cyclic, ("lagrangian", "lagrangian-literal", "sequential")):
        assert heuristic.status != "error", heuristic.messages
        if best.plan is None:
            assert heuristic.plan is None
        elif heuristic.plan:
            assert (heuristic.bound or 0) - 1e-4 <= best.cost <= heuristic.cost + 1e-4
        else:
            assert heuristic.status == "no_plan"
    if best.plan:
        general = pmplan.solve(instance, "pgmp", solver=solver, gap=0)
        assert general.cost <= best.cost + 1e-4
        assert_optimum(pmplan.solve(instance, "pgmp-plain", solver=solver, gap=0), general.cost)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("case", SMALL_CASES)
def test_small_known_optima(cases, case, solver):
    instance = pmplan.read(cases / f"{case}.yaml")
    runs = [("pgmp", "general"), ("pcpm", "cyclic"), ("search", "general"), ("search", "cyclic")]
    for method, policy in runs + [("enumerate", "cyclic")] * case.startswith("model"):
        result = pmplan.solve(instance, method, policy=policy, solver=solver, gap=1e-7)
        assert_optimum(result, known(cases / "optima.csv", case, policy))
    assert pmplan.check(instance, pmplan.solve(instance, "lagrangian", solver=solver)).feasible


@pytest.mark.slow
@pytest.mark.parametrize("case", STUDY_CASES)
@pytest.mark.parametrize(
    ("method", "policy"),
    [("pgmp", "general"), ("pcpm", "cyclic"), ("search", "general"), ("search", "cyclic")],
)
def test_study_optima(cases, case, method, policy):
    instance = pmplan.read(cases / f"{case}.yaml")
    result = pmplan.solve(instance, method, policy=policy, gap=1e-6, time_limit=600)
    assert_optimum(result, known(cases / "optima.csv", case, policy))


@pytest.mark.parametrize(
    "case",
    [
        "wagner-whitin",
        "pochet-wolsey-bikes",
        *(pytest.param(n, marks=pytest.mark.slow) for n in ("tr6-15", "f37-two-lines", "pp08a")),
    ],
)
def test_published_optima(cases, case):
    result = pmplan.solve(pmplan.read(cases / "public" / f"{case}.yaml"), "pgmp", time_limit=120)
    assert result.cost == pytest.approx(known(cases / "public" / "optima.csv", case, "optimum"))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_example(two_presses, solver):
    result = pmplan.solve(two_presses, solver=solver)
    assert_optimum(result, 6388.585)
    assert result.plan.maintenance == {"press-1": [1, 4], "press-2": [1, 4]}
