"""Solves the runs of a design that have no current record."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass
from functools import cache, lru_cache

from tqdm import tqdm

from pmplan._errors import InputError
from pmplan._files.instances import read
from pmplan._files.results import write_json
from pmplan._problem.instance import Instance
from pmplan._study.design import Design, Settings
from pmplan._study.folder import Folder, content_digest, generated, locked
from pmplan._study.pools import Pool
from pmplan._study.records import Outcome, Task, own_versions, read_record, record_values

Versions = Callable[[str], Sequence[Mapping[str, str]]]


@dataclass(frozen=True)
class Tally:
    solved: int
    kept: int
    failed: int


def solve_design(
    design: Design, folder: Folder, open_pool: Callable[[], Pool], overrides: Settings
) -> Tally:
    """Each record is written as its run ends, so an interrupted study resumes from there."""
    generated(design, folder)  # before the lock, which would create the folder
    with locked(folder):
        tasks = list(_tasks(design, folder, overrides))
        with closing(open_pool()) as pool:
            pending = _stale(tasks, folder, lambda solver: [own_versions(solver)])
            pending = _stale(pending, folder, cache(pool.other_versions))
            failed = _work(pending, len(tasks), folder, pool) if pending else 0
    return Tally(len(pending) - failed, len(tasks) - len(pending), failed)


def _tasks(design: Design, folder: Folder, overrides: Settings) -> Iterator[Task]:
    entries = generated(design, folder)
    if missing := [case.name for case in design.cases if case.name not in entries]:
        raise InputError(
            f"{folder.instance(missing[0])}: is missing, or the design has changed since "
            f"({len(missing)} of {len(design.cases)} instances). Run `pmplan generate` first."
        )
    for case in design.cases:
        digest = content_digest(folder.instance(case.name))
        if digest != entries[case.name].content:
            read(folder.instance(case.name))  # edited by hand: refuse a bad edit before any work
        for label, settings in case.cell.runs.items():
            yield Task(case.name, label, digest, {**settings, **overrides}, overrides)


def _stale(tasks: Sequence[Task], folder: Folder, versions: Versions) -> list[Task]:
    def is_current(task: Task) -> bool:
        accepted = versions(task.settings["solver"])
        record = read_record(folder.record(task.instance, task.label)) if accepted else None
        return (
            record is not None
            and record.status != "error"
            and (record.instance_sha256, record.settings) == (task.digest, task.settings)
            and record.versions in accepted
        )

    return [task for task in tasks if not is_current(task)]


def _work(pending: Sequence[Task], total: int, folder: Folder, pool: Pool) -> int:
    """Only the runs in flight are in memory. Returns how many failed."""

    @lru_cache(maxsize=1)
    def load(name: str) -> tuple[Instance, float]:
        began = time.perf_counter()
        return read(folder.instance(name)), time.perf_counter() - began

    waiting, failed = deque(pending), 0
    flying: dict[Future[Outcome], tuple[Task, float]] = {}
    # Runs differ widely in length, so the time left comes from their overall mean.
    bar = tqdm(
        desc="Solving",
        total=total,
        initial=total - len(pending),
        unit="run",
        smoothing=0,
        mininterval=0.1 if sys.stderr.isatty() else 10,
    )
    with bar:
        while waiting or flying:
            room = pool.room()
            while waiting and len(flying) < room:
                task = waiting.popleft()
                instance, seconds = load(task.instance)
                flying[pool.submit(instance, task.settings)] = task, seconds
            if not flying:
                time.sleep(0.2)  # a cluster without workers
            for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
                (task, seconds), outcome = flying.pop(future), future.result()
                if outcome["interrupted"]:
                    raise KeyboardInterrupt
                record = record_values(task, outcome, seconds)
                write_json(folder.record(task.instance, task.label), record)
                if outcome["status"] == "error":
                    failed += 1
                    reason = " ".join(outcome["messages"])
                    bar.write(f"{task.instance}, {task.label}: failed. {reason}", file=sys.stderr)
                bar.update()
    return failed
