"""One solver and one deadline, for all the programs of a run."""

import threading
import time
from dataclasses import replace

import numpy as np

from pmplan._solvers import cbc, highs
from pmplan._solvers.program import Outcome, Program, Request

_AS_SHIPPED = Request()


class Solver:
    def __init__(self, name: str, seconds: float, stopping: threading.Event | None = None) -> None:
        self.name = name
        self.stopping = stopping or threading.Event()
        self._deadline = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.stopping.is_set() else max(self._deadline - time.monotonic(), 0.0)

    def within(self, seconds: float) -> "Solver":
        """The same solver for one phase of a method, with an earlier deadline."""
        return Solver(self.name, min(seconds, self.seconds_left), self.stopping)

    def solve(self, program: Program, request: Request = _AS_SHIPPED) -> Outcome:
        """Whatever solution and bound come back have also gone to the request's callbacks."""
        seconds = min(request.seconds, self.seconds_left)
        if seconds <= 0:
            return Outcome("limit")
        if program.matrix.nnz == 0:
            outcome = _without_entries(program)
        else:
            backend = cbc if self.name == "cbc" else highs
            outcome = backend.solve(program, replace(request, seconds=seconds), self.stopping)
        if request.on_bound and outcome.bound is not None:
            request.on_bound(outcome.bound)
        if request.on_solution and outcome.values is not None:
            request.on_solution(outcome.values)
        return outcome


def _without_entries(program: Program) -> Outcome:
    """Neither solver answers for an empty matrix. No cost is negative, so least is best."""
    if np.any(program.row_lower > 0) or np.any(program.row_upper < 0):
        return Outcome("infeasible")
    objective = float(program.cost @ program.lower) + program.offset
    return Outcome(
        "finished", program.lower, objective, objective, np.zeros(len(program.row_lower))
    )
