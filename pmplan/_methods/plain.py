"""`pgmp-plain`: PGMP as printed, on the solver's defaults. The benchmark's reference."""

from pmplan._methods import joint
from pmplan._methods.job import Job


def run(job: Job) -> None:
    joint.run(job, as_printed=True)
