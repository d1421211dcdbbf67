"""Maximum likelihood for a minimal-repair process that each PM renews.

Within a cycle, failures are a Poisson process with the hazard h as its intensity, so
ln L = sum of ln h(age) over the failures - sum of H(length) over the cycles.
Ages are divided by the longest cycle, which makes the fit the same in any time unit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special

from pmplan._problem.failures import gamma_hazard
from pmplan._problem.types import Array
from pmplan._risk.history import History

Distribution = Literal["weibull", "gamma"]

CONFIDENCE = 0.95

# A shape outside this range is no estimate, but a likelihood that has no maximum.
_LOG_SHAPES = np.log([0.01, 1000.0])


@dataclass(frozen=True)
class Estimate:
    distribution: Distribution
    shape: float
    scale: float
    shape_interval: tuple[float, float]
    scale_interval: tuple[float, float]
    log_likelihood: float


def fit_weibull(history: History) -> Estimate | None:
    unit = history.cycle_lengths.max()
    log_ages = np.log(history.failure_ages / unit)
    log_lengths = np.log(history.cycle_lengths / unit)
    count = len(log_ages)

    def weights(shape: float) -> Array:
        return special.softmax(shape * log_lengths)

    def score(log_shape: float) -> float:
        """The slope of ln L in the shape, with the scale at its best. It only falls."""
        shape = np.exp(log_shape)
        return 1 / shape + log_ages.mean() - weights(shape) @ log_lengths

    if not score(_LOG_SHAPES[0]) > 0 > score(_LOG_SHAPES[1]):
        return None
    shape = np.exp(optimize.brentq(score, *_LOG_SHAPES, xtol=1e-13))
    log_scale = (special.logsumexp(shape * log_lengths) - np.log(count)) / shape
    log_hazards = shape * (log_lengths - log_scale)
    cross = -shape * weights(shape) @ log_hazards
    information = count * np.array(
        [[1 + weights(shape) @ log_hazards**2, cross], [cross, shape**2]]
    )
    peak = (np.log(shape) + (shape - 1) * log_ages - shape * log_scale - 1).sum()
    best = np.array([np.log(shape), log_scale])
    return _estimate("weibull", best, information, peak, history)


def fit_gamma(history: History) -> Estimate | None:
    unit = history.cycle_lengths.max()
    ages, lengths = history.failure_ages / unit, history.cycle_lengths / unit

    def loss(logs: Array) -> float:
        shape, scale = np.exp(logs)
        x = ages / scale
        log_density = (shape - 1) * np.log(x) - x - special.gammaln(shape) - logs[1]
        log_hazard = log_density + gamma_hazard(shape, x)
        return gamma_hazard(shape, lengths / scale).sum() - log_hazard.sum()

    # Starts from the constant failure rate, where the best scale is known.
    constant = np.log(lengths.sum() / len(ages))
    found = optimize.minimize(
        lambda logs: loss(logs) / len(ages),
        x0=[0, constant],
        method="Nelder-Mead",
        bounds=[tuple(_LOG_SHAPES), (constant - 20, constant + 60)],
        options={
            "initial_simplex": [[0, constant], [0.5, constant - 0.5], [0, constant - 0.5]],
            "xatol": 1e-7,
            "fatol": 1e-10,
            "maxfev": 2000,
        },
    )
    if not found.success or np.isclose(found.x[0], _LOG_SHAPES, atol=1e-3).any():
        return None
    return _estimate("gamma", found.x, _curvature(loss, found.x), -loss(found.x), history)


def _curvature(loss: Callable[[Array], float], at: Array, step: float = 1e-3) -> Array:
    steps = step * np.eye(len(at))
    differences = [
        [loss(at + a + b) - loss(at + a - b) - loss(at - a + b) + loss(at - a - b) for b in steps]
        for a in steps
    ]
    return np.array(differences) / (2 * step) ** 2


def _estimate(
    distribution: Distribution, logs: Array, information: Array, peak: float, history: History
) -> Estimate | None:
    """Back in the log's unit. Wald intervals are taken on logarithms, so they stay positive."""
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
        return None
    log_unit = np.log(history.cycle_lengths.max())
    margin = special.ndtri((1 + CONFIDENCE) / 2) * np.sqrt(np.diag(np.linalg.inv(information)))
    bounds = logs + np.array([0, log_unit]) + np.outer([-1, 0, 1], margin)
    low, best, high = np.exp(np.clip(bounds, -700, 700)).tolist()
    return Estimate(
        distribution=distribution,
        shape=best[0],
        scale=best[1],
        shape_interval=(low[0], high[0]),
        scale_interval=(low[1], high[1]),
        log_likelihood=float(peak - len(history.failure_ages) * log_unit),
    )
