"""Where runs are solved: the interface, and this machine."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from pmplan._problem.instance import Instance
from pmplan._study.design import Settings
from pmplan._study.records import Outcome, execute


class Pool(Protocol):
    def room(self) -> int:
        """How many runs to have handed over at once."""

    def other_versions(self, solver: str) -> list[Mapping[str, str]]:
        """The versions on workers that are not this installation."""

    def submit(self, instance: Instance, settings: Settings) -> Future[Outcome]: ...

    def close(self) -> None:
        """Stop whatever still runs."""


class LocalPool:
    """Each thread only watches: `solve` gives it a worker process of its own."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._cancel = threading.Event()

    def room(self) -> int:
        return self._workers

    def other_versions(self, solver: str) -> list[Mapping[str, str]]:
        return []

    def submit(self, instance: Instance, settings: Settings) -> Future[Outcome]:
        return self._threads.submit(execute, instance, settings, self._cancel)

    def close(self) -> None:
        self._cancel.set()
        self._threads.shutdown(cancel_futures=True)
