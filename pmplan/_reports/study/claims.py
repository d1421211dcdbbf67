"""Tests the claims of a design, each that a measure rises along a factor's levels."""

import math
from dataclasses import dataclass

import pandas as pd

from pmplan._reports.study.findings import Findings
from pmplan._reports.study.measures import CONFIDENCE, Summary, mean_margin, values_of
from pmplan._reports.study.tables import Table
from pmplan._study.questions import MEASURES, Claim, Kind

_NOTE = (
    "Instances that differ only in the factor are matched, and each replicate counts once. Two "
    "levels take Wilcoxon's signed-rank test; more take Page's trend test. p is two-sided, and a "
    "verdict needs p < 0.05, without correction for testing several claims. 'Rise' is from the "
    "first level to the last, in the measure's unit, with its 95% confidence interval."
)


@dataclass(frozen=True)
class Verdict:
    verdict: str
    test: str
    p: float
    rise: Summary


def judge(findings: Findings, claim: Claim) -> Verdict:
    blocks = _matched_by_replicate(findings, claim)
    rises, count = blocks.iloc[:, -1] - blocks.iloc[:, 0], len(blocks)
    kind = Kind("Rise", "", max(MEASURES[claim.of.measure].decimals, 2))
    rise = Summary(kind, rises.mean(), mean_margin(rises, rises.index.to_series()), count, count)
    test = "Wilcoxon" if len(claim.rises) == 2 else "Page"
    # Even if every replicate agreed, chance would give that too often.
    if count * math.lgamma(len(claim.rises) + 1) <= math.log(2 / (1 - CONFIDENCE)) or count < 2:
        return Verdict("too few replicates", test, math.nan, rise)
    up, down = _p_of_rise(blocks), _p_of_rise(-blocks)
    p = min(1.0, 2 * min(up, down))
    if p >= 1 - CONFIDENCE:
        return Verdict("not shown", test, p, rise)
    return Verdict("holds" if up < down else "the opposite holds", test, p, rise)


def _matched_by_replicate(findings: Findings, claim: Claim) -> pd.DataFrame:
    """A row per replicate and a column per level, from the matches that have every level."""
    others = [factor for factor in findings.design.factors if factor != claim.factor]
    values = values_of(findings, claim.of)
    matched = values.pivot(index=["replicate", *others], columns=claim.factor, values="value")
    return matched[list(claim.rises)].dropna().groupby("replicate").mean()


def _p_of_rise(blocks: pd.DataFrame) -> float:
    from scipy import stats  # slow to import, and most designs make no claim

    values = blocks.to_numpy()
    if (values == values[:, :1]).all():
        return 1.0
    if values.shape[1] == 2:
        return float(stats.wilcoxon(values[:, 1], values[:, 0], alternative="greater").pvalue)
    return float(stats.page_trend_test(values).pvalue)


def claims_table(findings: Findings) -> Table:
    rows: list[list[str]] = []
    data: list[list[object]] = [
        ["claim", "verdict", "test", "p", "rise", "low", "high", "replicates"]
    ]
    for text, claim in findings.design.report.claims.items():
        found = judge(findings, claim)
        rise, words = found.rise, [text, found.verdict, found.test]
        p = "-" if math.isnan(found.p) else "< 0.001" if found.p < 0.001 else f"{found.p:.3f}"
        rows.append([*words, p, rise.text() if rise.counted else "-", str(rise.counted)])
        ends = rise.value - rise.margin, rise.value + rise.margin
        data.append([*words, found.p, rise.value, *ends, rise.counted])
    header = ["Claim", "Verdict", "Test", "p", "Rise", "Replicates"]
    return Table("claims", "Claims", header, rows, 3, [_NOTE], data)
