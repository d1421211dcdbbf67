"""Both fits of a line, which one to use, and how far to trust it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pmplan._problem.limits import MAX_NUMBER
from pmplan._risk.history import History
from pmplan._risk.likelihood import CONFIDENCE, Estimate, fit_gamma, fit_weibull

FIT_FORMAT = 1

_FEWEST_FAILURES = 2
_ENOUGH_FAILURES = 10
# Both models have two parameters, so this lead in log-likelihood is the customary 2 in AIC.
_CLEAR_LEAD = 1.0


@dataclass(frozen=True)
class LineFit:
    history: History
    weibull: Estimate | None
    gamma: Estimate | None

    @property
    def estimates(self) -> list[Estimate]:
        return [estimate for estimate in (self.weibull, self.gamma) if estimate]

    @property
    def better(self) -> Estimate | None:
        return max(self.estimates, key=lambda estimate: estimate.log_likelihood, default=None)

    @property
    def is_close(self) -> bool:
        """Whether the log is too short to tell the two distributions apart."""
        if not (self.weibull and self.gamma):
            return False
        return abs(self.weibull.log_likelihood - self.gamma.log_likelihood) < _CLEAR_LEAD

    @property
    def chosen(self) -> Estimate | None:
        return self.weibull if self.is_close else self.better

    @property
    def failure(self) -> dict[str, Any] | None:
        """The `failure` field of an instance."""
        if (chosen := self.chosen) is None:
            return None
        return {"distribution": chosen.distribution, "shape": chosen.shape, "scale": chosen.scale}

    @property
    def warnings(self) -> list[str]:
        return [*self.history.warnings, *self._doubts()]

    def _doubts(self) -> Iterator[str]:
        count, chosen = len(self.history.failure_ages), self.chosen
        if count < _FEWEST_FAILURES:
            yield (
                f"Too few failures to fit: {count} usable, and a fit needs {_FEWEST_FAILURES}. "
                "Use a longer log, or the values of a similar line."
            )
            return
        if chosen is None:
            yield "No fit: the failures fall at too few different ages to show a trend."
            return
        if count < _ENOUGH_FAILURES:
            yield (
                f"Too few failures for a firm fit: {count}. Take it as a rough guess until there "
                f"are {_ENOUGH_FAILURES} or more."
            )
        if chosen.shape <= 1:
            yield (
                f"This line does not wear out (shape {chosen.shape:.3g}, not above 1): failures "
                "do not become more frequent with age, so PM cannot pay."
            )
        elif chosen.shape_interval[0] <= 1:
            yield "Wear is likely but not proven, as the shape's interval includes 1."
        if max(chosen.scale, self.history.age) > MAX_NUMBER:
            yield f"An instance takes numbers up to {MAX_NUMBER:g}. Use a longer time unit."


def fit_line(history: History) -> LineFit:
    if len(history.failure_ages) < _FEWEST_FAILURES:
        return LineFit(history, None, None)
    return LineFit(history, fit_weibull(history), fit_gamma(history))


def fits_to_dict(fits: Mapping[str, LineFit], time_unit: str | None) -> dict[str, Any]:
    return {
        "format": FIT_FORMAT,
        "time_unit": time_unit,
        "confidence": CONFIDENCE,
        "lines": {name: _line_to_dict(fit) for name, fit in fits.items()},
    }


def _line_to_dict(fit: LineFit) -> dict[str, Any]:
    no_fit = dict.fromkeys(Estimate.__annotations__) | {"distribution": "weibull"}
    return (asdict(fit.weibull) if fit.weibull else no_fit) | {
        "gamma": asdict(fit.gamma) if fit.gamma else None,
        "better": fit.better.distribution if fit.better else None,
        "failure": fit.failure,
        "age": fit.history.age,
        "failures": len(fit.history.failure_ages),
        "cycles": len(fit.history.cycle_lengths),
        "warnings": fit.warnings,
    }
