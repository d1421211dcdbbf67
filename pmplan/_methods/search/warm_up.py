"""Loads the compiled kernels in the background, while `search` gets on without them.

Loading takes about a second. The first run after an install compiles them, which takes several.
"""

import threading
from concurrent.futures import Future
from functools import cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from pmplan._methods.search.guide import Guide
from pmplan._methods.search.pm_network import PmNetwork
from pmplan._methods.search.prices import CapacityPricing
from pmplan._problem.instance import Instance
from pmplan._problem.plant import build_plant
from pmplan._solvers.solver import Solver

_SMALLEST = {
    "periods": 2,
    "products": {"a": {"demand": 1, "holding_cost": 1}, "b": {"demand": 1, "holding_cost": 1}},
    "lines": dict.fromkeys("ab", {"capacity": 9, "makes": dict.fromkeys("ab", {"unit_time": 1})}),  # noqa: RUF024
}


class Kernels(NamedTuple):
    annealing: Future[None]
    demand_prices: Future[None]


@cache
def load_kernels() -> Kernels:
    kernels = Kernels(Future(), Future())
    threading.Thread(target=_exercise, args=kernels, daemon=True).start()
    return kernels


def _exercise(annealing: Future[None], demand_prices: Future[None]) -> None:
    """Use each kernel once, on a tiny plant."""
    try:
        plant = build_plant(Instance.model_validate(_SMALLEST))
        pricing = CapacityPricing(plant, PmNetwork(plant, "general"))
        guide = Guide(plant, pricing, pricing.search(1, lambda bound: True))
        module = import_module("pmplan._methods.search.annealing")
        module.Annealer(guide, np.random.default_rng(0)).run(
            guide.uncapacitated_plan(), np.zeros((2, 2), bool), range(2), 1, 2, Solver("highs", 1e6)
        )
        annealing.set_result(None)
        module = import_module("pmplan._methods.search.demand_prices")
        module.DemandPricing(guide).climb(1, lambda bound: True)
        demand_prices.set_result(None)
    except Exception as error:
        for future in (annealing, demand_prices):
            if not future.done():
                future.set_exception(error)
