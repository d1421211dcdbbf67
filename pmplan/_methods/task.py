"""One run of a method, inside the supervised process."""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from pmplan._errors import InputError
from pmplan._methods.catalog import METHODS
from pmplan._methods.job import Job, NoPlanExists
from pmplan._methods.options import Options
from pmplan._methods.shortage import least_shortage
from pmplan._problem.plant import Plant
from pmplan._solvers.solver import Solver


def run_method(
    send: Callable[[str, Any], None], stopping: threading.Event, plant: Plant, options: Options
) -> None:
    job = Job(plant, options, Solver(options.solver, options.time_limit, stopping), send)
    try:
        import_module(f"pmplan._methods.{METHODS[options.method].module}").run(job)
    except InputError as error:
        send("refused", error.problems)
    except NoPlanExists:
        send("infeasible", None)
        send("shortfall", least_shortage(job))
