"""A plan by name, and its translation to and from arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pmplan._errors import suggest
from pmplan._problem.instance import Instance
from pmplan._problem.types import Array


@dataclass(frozen=True)
class Lot:
    """A quantity of one product, made on one line in one period (counted from 1)."""

    line: str
    product: str
    period: int
    quantity: float


@dataclass(frozen=True)
class Plan:
    """The lots to make, and each line's PM periods (counted from 1)."""

    production: Sequence[Lot]
    maintenance: Mapping[str, Sequence[int]]


def plan_from_arrays(instance: Instance, quantity: Array, pm: Array) -> Plan:
    lines, products = list(instance.lines), list(instance.products)
    return Plan(
        production=tuple(
            Lot(lines[j], products[i], t + 1, float(quantity[j, i, t]))
            for j, t, i in np.argwhere(quantity.transpose(0, 2, 1) > 0).tolist()
        ),
        maintenance={name: (np.flatnonzero(pm[j]) + 1).tolist() for j, name in enumerate(lines)},
    )


def plan_to_arrays(instance: Instance, plan: Plan) -> tuple[Array, Array, list[str]]:
    """Quantities [j, i, t], PM flags [j, t], and why any entry has no place in them."""
    lines = {name: j for j, name in enumerate(instance.lines)}
    products = {name: i for i, name in enumerate(instance.products)}
    quantity = np.zeros((len(lines), len(products), instance.periods))
    pm = np.zeros((len(lines), instance.periods), dtype=bool)

    def misplaced(line: str, period: int) -> str | None:
        if line not in lines:
            return f"'{line}' is not a line. {suggest(line, lines)}"
        if period not in range(1, instance.periods + 1):
            return f"{line}: there is no period {period}; they run from 1 to {instance.periods}."
        return None

    faults = []
    for lot in plan.production:
        if fault := misplaced(lot.line, lot.period):
            faults.append(fault)
        elif lot.product not in products:
            faults.append(f"'{lot.product}' is not a product. {suggest(lot.product, products)}")
        elif not 0 <= lot.quantity < math.inf:
            faults.append(
                f"{lot.line} makes {lot.quantity} of {lot.product} in period {lot.period}; "
                "a quantity must be a number of 0 or more."
            )
        else:
            quantity[lines[lot.line], products[lot.product], int(lot.period) - 1] += lot.quantity
    for line, periods in plan.maintenance.items():
        for period in periods:
            if fault := misplaced(line, period):
                faults.append(fault)
            elif pm[lines[line], int(period) - 1]:
                faults.append(f"{line} has two PMs in period {period}.")
            else:
                pm[lines[line], int(period) - 1] = True
    return quantity, pm, list(dict.fromkeys(faults))
