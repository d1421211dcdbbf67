"""`sequential`: maintenance on its own cost first, then production in the time that is left.

Production is planned by `search`, so that a comparison with it shows what integration is worth, and
not which method is faster.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pmplan._methods.job import Job, NoPlanExists
from pmplan._methods.search import run as search
from pmplan._methods.search.pm_dates import crew_rules
from pmplan._methods.search.pm_network import PmNetwork
from pmplan._models.stretches import Stretches, add_stretches
from pmplan._problem.schedules import compulsory_pm
from pmplan._problem.types import Array
from pmplan._solvers.program import Builder

_TIE_BREAK = 1e-5  # of a PM's cost, per period


def run(job: Job) -> None:
    def send(kind: str, content: Any) -> None:
        if kind != "bound":  # it holds for these PM dates only, and not for the policy
            job.send(kind, content)

    try:
        search.run(
            Job(job.plant, job.options, job.solver, send), fixed_pm=_cheapest_maintenance(job)
        )
    except NoPlanExists:
        job.say("The cheapest maintenance schedule leaves too little time to meet demand.")


def _cheapest_maintenance(job: Job) -> Array:
    """Among equally cheap schedules, the one that puts PM off longest, as a planner would."""
    plant, network = job.plant, PmNetwork(job.plant, job.policy)
    lines, _, periods = plant.shape
    scale = min((line.pm_cost for line in plant.upkeep if line.pm_cost), default=1.0)
    earliness = _TIE_BREAK * scale * np.arange(periods, 0, -1) / periods
    unpriced = np.zeros(1)
    least, pm, _ = network.best(unpriced, earliness)
    if np.all(pm.sum(axis=0) <= plant.crews):
        return pm

    def priced(options: Array) -> Stretches:
        stretches = network.stretches(options)
        return replace(stretches, cost=stretches.cost + stretches.pm @ earliness)

    # Letting the lines choose in turn fits the crews, and rules out every dearer option.
    pm = compulsory_pm(plant)
    for j in range(lines):
        pm[j] = network.keeping(crew_rules(plant, pm)).best(unpriced, earliness)[1][j]
    most = priced(network.options_of(pm)).cost.sum() * (1 + 1e-9)
    stretches = priced(network.regrets(unpriced, earliness) <= most - least + 1e-9)
    builder = Builder()
    chosen = add_stretches(
        builder, plant, stretches, builder.rows(upper=np.zeros((lines, periods)))
    )
    values = job.solver.within(job.solver.seconds_left / 2).solve(builder.build()).values
    return pm if values is None else stretches.pm_dates(values[chosen], lines)
