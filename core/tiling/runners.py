"""Runs jobs in threads. A job is only taken from its iterator when it can start, to limit memory."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from ..blas import single_threaded_blas
from ..memory import release_memory
from ..progress import Progress, advance, sharing_cores, thread_count

Job = Callable[[Progress], Any]
Poll = Callable[[], None]
"""Called often while jobs run, to report progress. It raises `Cancelled` to stop them."""

_DEFAULT_JOBS = 2
"""Each job holds a batch of tracks, so more at once would cost too much memory."""


class Runner:
    """Runs up to `max_jobs` at once. `fractions` has the progress of each running job, by label."""

    _poll_s = 0.02

    def __init__(self, max_jobs: int | None = None) -> None:
        self.max_jobs = max_jobs or min(thread_count(), _DEFAULT_JOBS)
        self.fractions: dict[Any, float] = {}

    def limit_jobs(self, max_jobs: int) -> None:
        """Set how many jobs fit in this machine's memory at once."""
        self.max_jobs = max_jobs

    def run(
        self, jobs: Iterable[tuple[Any, Job]], poll: Poll
    ) -> Generator[tuple[Any, Any], None, None]:
        """Each job's label and result, as they finish."""
        stop = threading.Event()

        def submit(label: Any, job: Job) -> Any:
            def progress(fraction: float) -> bool:
                self.fractions[label] = fraction
                return stop.is_set()

            return pool.submit(sharing_cores, job, progress)

        with single_threaded_blas(), ThreadPoolExecutor(self.max_jobs) as pool:
            try:
                yield from self._schedule(jobs, submit, poll)
            finally:
                stop.set()

    def run_in_order(self, jobs: Iterable[Job], poll: Poll) -> Generator[Any, None, None]:
        """The results in the order of the jobs."""
        early, due = dict[int, Any](), 0
        with closing(self.run(enumerate(jobs), poll)) as results:
            for entry in results:
                early.update([entry])
                del entry
                while due in early:
                    yield early.pop(due)
                    due += 1

    def run_one(self, job: Job, progress: Progress) -> Any:
        """The result of a job that all the others depend on."""
        return job(progress)

    def run_readers(
        self, jobs: Sequence[tuple[Sequence[Path], Job]], progress: Progress
    ) -> Iterator[Any]:
        """The results, in order, of jobs that each come with the files that they read."""
        done = 0

        def poll() -> None:
            advance(progress, (done + self.running_fraction()) / len(jobs))

        with closing(self.run_in_order((job for _, job in jobs), poll)) as results:
            for result in results:
                done += 1
                yield result
                del result

    def running_fraction(self) -> float:
        """The sum of the fractions done of the running jobs."""
        return sum(list(self.fractions.values()))

    def close(self) -> None:
        """Threads need no closing."""

    def _after_job(self) -> None:
        release_memory(cycles=False)

    def _schedule(
        self, jobs: Iterable[tuple[Any, Job]], submit: Callable[[Any, Job], Any], poll: Poll
    ) -> Iterator[tuple[Any, Any]]:
        queue = iter(jobs)
        running: dict[Any, Any] = {}
        while True:
            while len(running) < self.max_jobs and (entry := next(queue, None)):
                running[submit(*entry)] = entry[0]
                del entry
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                self.fractions.pop(running[future], None)
                yield running.pop(future), future.result()
                self._after_job()
            poll()
            time.sleep(0 if finished else self._poll_s)
