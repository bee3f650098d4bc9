"""Runs jobs in threads, taking each from its iterator only when there is room for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

from ..blas import single_threaded_blas
from ..memory import release_memory
from ..progress import Progress, sharing_cores

Job = Callable[[Progress], Any]


class Runner:
    """`width` jobs are under way at once. `fractions` has how far they have got, by label, if known."""

    _poll_s = 0.02

    def __init__(self, width: int) -> None:
        self.width, self.fractions = width, dict[Any, float]()

    def run(
        self, jobs: Iterable[tuple[Any, Job]], waiting: Callable[[], None]
    ) -> Generator[tuple[Any, Any], None, None]:
        """Each job's label and outcome, as they finish. `waiting` is called often, and may raise."""
        stop = threading.Event()

        def submit(label: Any, job: Job) -> Any:
            def progress(fraction: float) -> bool:
                self.fractions[label] = fraction
                return stop.is_set()

            return pool.submit(sharing_cores, job, progress)

        with single_threaded_blas(), ThreadPoolExecutor(self.width) as pool:
            try:
                yield from self._drive(jobs, submit, waiting)
            finally:
                stop.set()

    def in_order(
        self, jobs: Iterable[Job], waiting: Callable[[], None]
    ) -> Generator[Any, None, None]:
        """The outcomes in the order of the jobs."""
        early, due = dict[int, Any](), 0
        with closing(self.run(enumerate(jobs), waiting)) as outcomes:
            for entry in outcomes:
                early.update([entry])
                del entry
                while due in early:
                    yield early.pop(due)
                    due += 1

    def one(self, job: Job, progress: Progress) -> Any:
        """The outcome of a job that the rest must wait for."""
        return job(progress)

    def close(self) -> None:
        """Threads need no closing."""

    def _after_job(self) -> None:
        release_memory(cycles=False)

    def _drive(
        self,
        jobs: Iterable[tuple[Any, Job]],
        submit: Callable[[Any, Job], Any],
        waiting: Callable[[], None],
    ) -> Iterator[tuple[Any, Any]]:
        queue = iter(jobs)
        running: dict[Any, Any] = {}
        while True:
            while len(running) < self.width and (entry := next(queue, None)):
                running[submit(*entry)] = entry[0]
                del entry
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                self.fractions.pop(running[future], None)
                yield running.pop(future), future.result()
                self._after_job()
            waiting()
            time.sleep(0 if finished else self._poll_s)
