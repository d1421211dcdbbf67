import numpy as np
import pytest
from hypothesis import assume, given
from small_plants import make_job, random_instance, seeds

import pmplan
from pmplan._methods.lagrangian import run as lagrangian
from pmplan._methods.lagrangian.dual import Relaxation
from pmplan._models.maintenance import policy_menus
from pmplan._models.paper import PaperModel
from pmplan._solvers.solver import Solver


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@given(seed=seeds)
def test_the_dual_converges_to_the_joint_relaxation(solver, seed):
    job = make_job(random_instance(seed, 2, 3, 5), solver=solver)
    menus = policy_menus(job.plant, "cyclic")
    joint = job.solver.solve(PaperModel(job.plant, menus).program.relaxed()).objective
    assume(joint is not None)
    duals = []
    Relaxation(job.plant, menus, 1e5).solve(job.solver, lambda _, dual: duals.append(dual))
    assert max(duals) <= joint * (1 + 1e-7)
    assert duals[-1] == pytest.approx(joint, rel=1e-6)


def test_no_program_has_the_integers_of_two_lines(monkeypatch):
    instance = random_instance(5, 3, 3, 5, slack=(2, 3))
    job, free_integers, solve = make_job(instance, method="lagrangian"), [], Solver.solve

    def counting(self, program, *request):
        free_integers.append(np.sum(program.integer & (program.lower < program.upper)))
        return solve(self, program, *request)

    monkeypatch.setattr(Solver, "solve", counting)
    lagrangian.run(job)
    joint = PaperModel(job.plant, policy_menus(job.plant, "cyclic")).program
    assert job.best
    assert 0 < max(free_integers) < joint.integer.sum() / 2


@pytest.mark.parametrize("method", ["lagrangian", "lagrangian-literal"])
def test_iterations_are_recorded(two_presses, method):
    result = pmplan.solve(two_presses, method)
    numbers = [step["iteration"] for step in result.iterations]
    assert numbers == list(range(1, max(len(numbers), 2) + 1))
    assert result.iterations[-1]["assignment_cost"] > 0
