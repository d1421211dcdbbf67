"""When no plan exists: the least demand to give up so that one does."""

from dataclasses import replace

import numpy as np

from pmplan._methods.job import Job
from pmplan._models.maintenance import policy_menus
from pmplan._models.paper import PaperModel
from pmplan._problem.shortfall import Shortfall
from pmplan._solvers.program import Request


def least_shortage(job: Job) -> Shortfall | None:
    """None if time runs out, or if giving up demand cannot help."""
    model = PaperModel(job.plant, policy_menus(job.plant, job.policy), shortage_cost=1.0)
    cost = np.zeros_like(model.program.cost)
    # Among equal totals, give up the latest demand: that is when the plant really runs out.
    cost[model.shortage_columns] = 1 + np.linspace(1e-5, 0, job.plant.shape[2])
    outcome = job.solver.solve(replace(model.program, cost=cost, offset=0.0), Request(gap=1e-6))
    if outcome.values is None:
        return None
    return Shortfall(
        given_up=model.shortage(outcome.values),
        quantity=np.maximum(model.quantity(outcome.values), 0),
        pm=model.pm(outcome.values),
        is_least=outcome.stop == "finished",
    )
