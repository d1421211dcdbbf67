"""`sequential`: maintenance on its own cost first, then production in the time that is left."""

import numpy as np

from pmplan._methods.job import Job, NoPlanExists
from pmplan._models.maintenance import add_maintenance, policy_menus
from pmplan._models.paper import PaperModel
from pmplan._problem.schedules import evaluate_schedules
from pmplan._solvers.pulp_model import PulpModel


def run(job: Job) -> None:
    model = PulpModel()
    lines = add_maintenance(model, job.plant, policy_menus(job.plant, job.policy))
    for line in lines:
        model.charge(line.cost)
    outcome = job.solver.solve(model.compile())
    if outcome.stop == "infeasible":
        raise NoPlanExists
    if outcome.values is None:
        return
    pm = np.array([line.pm(outcome.values) for line in lines])
    fixed = PaperModel(
        job.plant, [evaluate_schedules(job.plant, j, pm[[j]]) for j in range(len(pm))]
    )
    if job.solver.solve(fixed.program, job.request_for(fixed)).stop == "infeasible":
        job.say("The cheapest maintenance schedule leaves too little time to meet demand.")
