"""A study's current records, as one row per instance and run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pmplan._errors import InputError
from pmplan._problem.result import OPTIMALITY_GAP
from pmplan._problem.types import Array
from pmplan._study.design import Design, Settings
from pmplan._study.folder import Folder, content_digest, generated
from pmplan._study.questions import RUN
from pmplan._study.records import Record, read_record

NOT_RUN = "not_run"
_HEURISTICS = ("lagrangian", "lagrangian-literal", "sequential")
_MOST_POINTS = 60
_NUMBERS = ("cost", "own_bound", "seconds", "read_seconds", "peak_memory_mb", "iterations", "pms")

RunKey = tuple[str, str]  # instance and label


@dataclass
class Findings:
    design: Design
    # Every run of the design has a row, so that what is missing is counted and not overlooked.
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    settings: Counter[tuple[str, tuple[tuple[str, Any], ...]]] = field(default_factory=Counter)
    versions: dict[str, set[str]] = field(default_factory=dict)
    overridden: set[str] = field(default_factory=set)
    stale: int = 0
    failures: dict[RunKey, str] = field(default_factory=dict)
    iterations: dict[RunKey, Array] = field(default_factory=dict)  # assignment cost, dual value
    histories: dict[RunKey, Array] = field(default_factory=dict)  # seconds, own gap in percent

    @property
    def finished(self) -> pd.DataFrame:
        return self.rows[self.rows["status"] != NOT_RUN]


def gather(design: Design, folder: Folder) -> Findings:
    entries, findings, rows = generated(design, folder), Findings(design), []
    for case in design.cases:
        entry = entries.get(case.name)
        digest = content_digest(folder.instance(case.name)) if entry else None
        for label, settings in case.cell.runs.items():
            row = {"instance": case.name, **case.cell.levels, "replicate": case.replicate}
            row |= {RUN: label, "status": NOT_RUN, "policy": settings["policy"]}
            row["redraws"] = entry.redraws if entry else np.nan
            record = read_record(folder.record(case.name, label))
            if record and _is_current(record, digest, settings):
                row |= _take(findings, (case.name, label), record)
            elif record:
                findings.stale += 1
            rows.append(row)
    if not findings.settings:
        raise InputError(
            f"{folder.runs}: has no run of the design as it stands now, so nothing was written. "
            "Run `pmplan solve` first."
        )
    findings.rows = _with_measures(pd.DataFrame(rows))
    return findings


def _is_current(record: Record, digest: str | None, settings: Settings) -> bool:
    """Settings that `solve` was told to override may differ from the design's."""
    return record.instance_sha256 == digest and record.settings == {**settings, **record.overrides}


def _take(findings: Findings, key: RunKey, record: Record) -> dict[str, Any]:
    findings.settings[key[1], tuple(record.settings.items())] += 1
    findings.overridden |= record.overrides.keys()
    for package, version in record.versions.items():
        findings.versions.setdefault(package, set()).add(version)
    if record.status == "error":
        findings.failures[key] = " ".join(record.messages)
        return {"status": record.status}
    if record.iterations:
        findings.iterations[key] = _columns(record.iterations, "assignment_cost", "dual_value")
    if len(history := _gap_history(record)):
        findings.histories[key] = history
    has_plan = record.cost is not None
    return {
        **record.model_dump(include={"status", *_NUMBERS}),
        "own_bound": record.bound,
        "iterations": len(record.iterations) or None,
        "pms": sum(map(len, record.maintenance.values())) if has_plan else None,
        # The own gap at which the run stops by itself. A heuristic stops at any.
        "stops_at": np.inf
        if record.settings["method"] in _HEURISTICS
        else 100 * max(record.settings["gap"], OPTIMALITY_GAP),
    }


def _columns(entries: Sequence[Mapping[str, float | None]], *keys: str) -> Array:
    return np.array([[entry.get(key) for key in keys] for entry in entries], dtype=float)


def _gap_history(record: Record) -> Array:
    last = {"seconds": record.seconds, "cost": record.cost, "bound": record.bound}
    seconds, cost, bound = _columns([*record.history, last], "seconds", "cost", "bound").T
    known = (cost > 0) & np.isfinite(bound)
    points = np.column_stack([seconds[known], 100 * (1 - bound[known] / cost[known])])
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int)
    return points[kept]


def percent_of(amount: pd.Series, base: pd.Series) -> pd.Series:
    """Differences within the solvers' precision are zero, and so is nothing out of nothing."""
    return (100 * amount / base).mask(amount.abs() <= 1e-7 * base.abs(), 0.0)


def _with_measures(rows: pd.DataFrame) -> pd.DataFrame:
    for column in (*_NUMBERS, "stops_at"):
        rows[column] = rows[column].astype(float) if column in rows else np.nan
    cost, status, instance = rows["cost"], rows["status"], rows["instance"]
    # A cyclic run's bound says nothing of general plans, but its plan is one of them.
    bound = rows["own_bound"].where(rows["policy"] == "general").groupby(instance).transform("max")
    best = cost.groupby(instance).transform("min")
    rows["bound"] = bound
    rows["gap"] = percent_of(cost - bound, cost)
    rows["unclosed"] = percent_of(best - bound, cost)
    rows["own_gap"] = percent_of(cost - rows["own_bound"], cost)
    counts = {
        "planned": cost.notna(),
        "no_plan": status.isin(["infeasible", "no_plan"]),
        "infeasible": status == "infeasible",
        "optimal": status == "optimal",
        "closed": best - bound <= OPTIMALITY_GAP * best,
        "failed": status == "error",
    }
    for name, is_so in counts.items():
        rows[name] = is_so.astype(float).where(status != NOT_RUN)
    return rows
