"""Runs tile jobs in threads, taking each from its iterator only when there is room for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..blas import single_threaded_blas
from ..memory import release_memory
from ..progress import Progress

Job = Callable[[Progress], Any]
_POLL_S = 0.02


class Runner:
    """`width` jobs are under way at once."""

    def __init__(self, width: int) -> None:
        self.width = width

    def run(
        self, jobs: Iterable[tuple[Any, Job]], waiting: Callable[[], None]
    ) -> Generator[tuple[Any, Any], None, None]:
        """Each job's label and outcome, as they finish. `waiting` is called often, and may raise."""
        stop = threading.Event()
        with single_threaded_blas(), ThreadPoolExecutor(self.width) as pool:
            try:
                yield from self._drive(
                    jobs, lambda job: pool.submit(job, lambda _: stop.is_set()), waiting
                )
            finally:
                stop.set()

    def close(self) -> None:
        """Threads need no closing."""

    def _drive(
        self,
        jobs: Iterable[tuple[Any, Job]],
        submit: Callable[[Job], Any],
        waiting: Callable[[], None],
    ) -> Iterator[tuple[Any, Any]]:
        queue = iter(jobs)
        running: dict[Any, Any] = {}
        while True:
            while len(running) < self.width and (entry := next(queue, None)):
                running[submit(entry[1])] = entry[0]
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                yield running.pop(future), future.result()
                release_memory()
            waiting()
            time.sleep(0 if finished else _POLL_S)
