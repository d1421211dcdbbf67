"""First PM dates, chosen a few lines at a time so that the others can answer with new prices."""

from collections.abc import Callable
from copy import copy

import numpy as np

from pmplan._methods.search.pm_network import FREE
from pmplan._methods.search.prices import CapacityPricing, Prices
from pmplan._problem.plant import Plant
from pmplan._problem.schedules import compulsory_pm
from pmplan._problem.types import Array

_BATCHES = 4


def crew_rules(plant: Plant, pm: Array) -> Array:
    """Rules for `PmNetwork.keeping` under which any one line may change its dates."""
    return np.where(pm.sum(axis=0) - pm >= plant.crews, 0, FREE)


def choose_pm_dates(
    plant: Plant,
    pricing: CapacityPricing,
    prices: Prices,
    steps: int,
    go_on: Callable[[float], bool],
) -> Array:
    lines = plant.shape[0]
    network, pricing = pricing.network, copy(pricing)
    pm = compulsory_pm(plant)
    settled = np.zeros((lines, 1), dtype=bool)
    for batch in np.array_split(np.arange(lines), min(lines, _BATCHES)):
        if settled.any():
            pricing.network = network.keeping(np.where(settled, pm, crew_rules(plant, pm)))
            prices = pricing.search(steps, go_on, prices)
        earned = network.time_value(prices.time)
        for j in batch:
            pm[j] = network.keeping(crew_rules(plant, pm)).best(earned, prices.crew)[1][j]
        settled[batch] = True
    return pm
