"""`pgmp` and `pcpm`: production and maintenance in one MIP."""

from pmplan._methods.job import Job, NoPlanExists
from pmplan._models.maintenance import policy_menus
from pmplan._models.paper import PaperModel


def run(job: Job, as_printed: bool = False) -> None:
    model = PaperModel(job.plant, policy_menus(job.plant, job.policy), as_printed=as_printed)
    outcome = job.solver.solve(model.program, job.request_for(model, on_bound=job.prove))
    if outcome.stop == "infeasible":
        raise NoPlanExists
