"""What was run, how it went, and with which settings and versions."""

from collections.abc import Iterator, Sequence

from pmplan._reports.study.findings import Findings
from pmplan._reports.study.sections import as_table, break_down
from pmplan._reports.study.tables import Table
from pmplan._study.questions import RUN, Measure, Section

_SETTINGS = ("method", "policy", "last_cycle", "solver", "time_limit", "gap", "threads")
_MOST_FAILURES = 20
_MEASURED = ("cost", "bound", "gap", "seconds", "own_bound", "own_gap", "unclosed")
_ALSO = ("peak_memory_mb", "read_seconds", "iterations", "pms", "redraws", "replicate")


def warnings(findings: Findings) -> list[str]:
    found = []
    done, total = len(findings.finished), len(findings.rows)
    if done < total:
        stale = f" Left out as out of date: {findings.stale}." if findings.stale else ""
        found.append(f"This report is partial: {done} of {total} runs have finished.{stale}")
    if findings.failures:
        found.append(f"Failed runs: {len(findings.failures)} of {done}. No mean includes them.")
    if findings.overridden:
        options = " and ".join(f"--{key}".replace("_", "-") for key in sorted(findings.overridden))
        found.append(f"Runs were solved with {options} in place of the design's settings.")
    if mixed := sorted(name for name, used in findings.versions.items() if len(used) > 1):
        found.append(f"Runs were solved with different versions of {', '.join(mixed)}.")
    return found


def gaps_rows(findings: Findings) -> Iterator[Sequence[object]]:
    columns = ["instance", RUN, "status", *_MEASURED, *_ALSO, *findings.design.factors]
    yield ["method" if column == RUN else column for column in columns]
    rows = findings.finished.round({"seconds": 3, "read_seconds": 3})
    yield from rows[columns].itertuples(index=False, name=None)


def runs_table(findings: Findings) -> Table:
    section = Section(
        title="Runs",
        by=(RUN,),
        measures={
            "With a plan": Measure(measure="planned"),
            "Proven optimal": Measure(measure="optimal"),
            "Failed": Measure(measure="failed"),
            "Mean time": Measure(measure="seconds"),
            "Longest time": Measure(measure="seconds", statistic="max"),
            "Total time": Measure(measure="seconds", statistic="total"),
        },
    )
    redraws = findings.rows.drop_duplicates("instance")["redraws"].dropna()
    note = (
        f"Draws discarded for having no plan: {redraws.sum():.0f}, "
        f"for {(redraws > 0).sum()} of the {len(redraws)} instances."
    )
    return as_table(break_down(findings, "runs", section), note)


def failures_table(findings: Findings) -> Table:
    rows = [[*key, message] for key, message in findings.failures.items()]
    more = [f"The first {_MOST_FAILURES} are shown."] if len(rows) > _MOST_FAILURES else []
    header = ["Instance", "Run", "Cause"]
    return Table("failures", "Failed runs", header, rows[:_MOST_FAILURES], 3, more)


def settings_table(findings: Findings) -> Table:
    labels, rows = findings.design.labels, []
    for (label, items), count in findings.settings.items():
        values = [dict(items)[key] for key in _SETTINGS]
        shown = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
        rows.append([label, *shown, str(count)])
    rows.sort(key=lambda row: labels.index(row[0]))
    header = ["Run", "Method", "Policy", "Last cycle", "Solver", "Limit (s)", "Gap", "Threads"]
    versions = "; ".join(
        f"{name} {' and '.join(sorted(v))}" for name, v in findings.versions.items()
    )
    notes = [f"Seed {findings.design.seed}. Versions: {versions or 'none recorded'}."]
    return Table("settings", "Settings and versions", [*header, "Runs"], rows, 5, notes)
