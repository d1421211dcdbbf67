"""A PuLP problem that compiles to a Program, under PuLP 3.3 and PuLP 4 alike."""

from typing import Any

import numpy as np
import pulp

from pmplan._problem.types import Array
from pmplan._solvers.program import Builder, Program


class PulpModel:
    """Variables are named by index, since PuLP collapses labels such as `x+` and `x-`."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("pmplan", pulp.LpMinimize)
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._constraints: list[Any] = []
        self._costs: list[Any] = []

    def continuous(self, upper: float = np.inf) -> Any:
        return self._variable(float(upper), pulp.LpContinuous)

    def binary(self) -> Any:
        return self._variable(1.0, pulp.LpInteger)

    def require(self, constraint: Any) -> int:
        """Add a constraint; returns its row, by which its dual value is found."""
        self._constraints.append(constraint)
        return len(self._constraints) - 1

    def charge(self, cost: Any) -> None:
        self._costs.append(cost)

    def compile(self) -> Program:
        objective = pulp.lpSum(self._costs)
        cost = np.zeros(len(self._upper))
        for variable, coefficient in objective.items():
            cost[column(variable)] = coefficient
        builder = Builder()
        builder.columns(cost, 0, self._upper, self._integer)
        limit = np.array([-row.constant for row in self._constraints])
        sense = np.array([row.sense for row in self._constraints])
        builder.rows(
            np.where(sense == pulp.LpConstraintLE, -np.inf, limit),
            np.where(sense == pulp.LpConstraintGE, np.inf, limit),
        )
        terms = [
            (index, column(variable), coefficient)
            for index, row in enumerate(self._constraints)
            for variable, coefficient in row.items()
        ]
        rows, columns, values = np.array(terms).reshape(-1, 3).T
        builder.entries(rows.astype(int), columns.astype(int), values)
        return builder.build(float(objective.constant))

    def _variable(self, upper: float, kind: str) -> Any:
        self._upper.append(upper)
        self._integer.append(kind == pulp.LpInteger)
        name = f"v{len(self._upper) - 1}"
        return self._problem.add_variable(name, 0, None if upper == np.inf else upper, kind)


def column(variable: Any) -> int:
    return int(variable.name[1:])


def columns_of(variables: dict[Any, Any], shape: tuple[int, ...]) -> Array:
    """Each variable's column at its key, and -1 where there is none."""
    found = np.full(shape, -1)
    for key, variable in variables.items():
        found[key] = column(variable)
    return found
