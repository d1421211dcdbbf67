"""A measure's value on each instance, and its summary over a group of instances."""

import math
from dataclasses import dataclass

import pandas as pd
from scipy.special import stdtrit

from pmplan._reports.study.findings import Findings, percent_of
from pmplan._study.questions import COUNT, MEASURES, RUN, Kind, Measure

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Summary:
    kind: Kind
    value: float  # NaN when no instance has a value
    margin: float  # half the confidence interval of a mean; NaN when there is none
    counted: int  # the instances that have a value
    size: int  # the instances in the group

    def text(self, interval: bool = True) -> str:
        if not self.counted:
            return "-" if self.kind.unit == COUNT else f"- (0 of {self.size})"
        if self.kind.unit == COUNT:
            return f"{self.value:.0f} of {self.counted}"
        text = self.number(self.value)
        if interval and math.isfinite(self.margin):
            text += f" ± {self.number(self.margin)}"
        return text if self.counted == self.size else f"{text} ({self.counted} of {self.size})"

    def number(self, value: float) -> str:
        return f"{value:z,.{self.kind.decimals}f}"


def values_of(findings: Findings, measure: Measure, label: str | None = None) -> pd.DataFrame:
    """A row per instance, with its levels, its replicate and `value`, which may be NaN."""

    def of_run(run: str | None) -> pd.DataFrame:
        return findings.rows[findings.rows[RUN] == run].set_index("instance")

    rows, factors = of_run(measure.run or label), list(findings.design.factors)
    if measure.measure == "saving":
        saved = of_run(measure.over)["cost"] - rows["cost"]
        value = percent_of(saved, of_run(measure.base or measure.over)["cost"])
    elif measure.base:
        value = percent_of(rows["cost"] - rows["bound"], of_run(measure.base)["cost"])
    else:
        value = rows[measure.measure]
    values = rows[[*factors, "replicate"]].assign(value=value)
    for factor, level in measure.change_from.items():
        twins = [values[key] for key in (*factors, "replicate") if key != factor]
        at_level = values["value"].where(values[factor] == level)
        values["value"] -= at_level.groupby(twins).transform("first")
    return values


def summarise(values: pd.DataFrame, measure: Measure) -> Summary:
    kind, known = MEASURES[measure.measure], values.dropna(subset="value")
    statistic = "sum" if kind.unit == COUNT or measure.statistic == "total" else measure.statistic
    value = float(known["value"].agg(statistic)) if len(known) else math.nan
    margin = mean_margin(known["value"], known["replicate"]) if statistic == "mean" else math.nan
    return Summary(kind, value, margin, len(known), len(values))


def mean_margin(values: pd.Series, replicates: pd.Series) -> float:
    """Instances of one replicate share their draws, so only whole replicates are independent.

    With equally many values in each, this is Student's interval on the replicates' means.
    """
    residuals = (values - values.mean()).groupby(replicates).sum()
    if (count := len(residuals)) < 2:
        return math.nan
    error = math.sqrt(count / (count - 1) * (residuals**2).sum()) / len(values)
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error
