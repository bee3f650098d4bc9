"""Progress, cancellation and threads.

Long functions take one callback. It receives the fraction done, 0 to 1, and returns True to
cancel, upon which the function raises `Cancelled`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Optional, TypeVar

from .blas import single_threaded_blas
from .messages import Cancelled

Progress = Optional[Callable[[float], Optional[bool]]]
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_MAX_THREADS = 8
_MIN_THREADED_SIZE = 50_000
"""Work on arrays with fewer elements is not worth starting threads. Both are rules of thumb."""
_long_jobs: list[None] = []
"""An entry for each job in `sharing_cores`. It is a list because `append` and `pop` are atomic."""


def advance(progress: Progress, fraction: float) -> None:
    """Report the fraction done, and raise `Cancelled` if the caller has asked to stop."""
    if progress is not None and progress(min(max(fraction, 0.0), 1.0)):
        raise Cancelled


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for one stage, which covers the fractions `start` to `end` of the whole job."""
    if progress is None:
        return None
    return lambda fraction: progress(start + (end - start) * fraction)


def thread_count() -> int:
    """How many threads are worth starting. Jobs that run side by side share the cores."""
    allowed = getattr(os, "sched_getaffinity", None)
    cores = len(allowed(0)) if allowed else os.cpu_count() or 1
    return max(min(cores // max(len(_long_jobs), 1), _MAX_THREADS), 1)


def sharing_cores(job: Callable[[Progress], Outcome], progress: Progress) -> Outcome:
    """Run one of several concurrent jobs. While it runs, `thread_count` divides the cores among them."""
    _long_jobs.append(None)
    try:
        return job(progress)
    finally:
        _long_jobs.pop()


def in_threads(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], progress: Progress = None
) -> list[Outcome]:
    """`work` applied to every job, in order. Progress is reported from the calling thread."""
    outcomes = []
    with single_threaded_blas(), ThreadPoolExecutor(thread_count()) as pool:
        try:
            for outcome in pool.map(work, jobs):
                outcomes.append(outcome)
                advance(progress, len(outcomes) / len(jobs))
        finally:
            pool.shutdown(cancel_futures=True)
    return outcomes


def together(jobs: Sequence[Callable[[], Any]], size: int, progress: Progress = None) -> list[Any]:
    """The outcome of each of a few jobs on arrays of `size` elements, in threads if those are large.

    Unlike in `in_threads`, the calling thread works too: it runs the first job, and then any that
    have not started. That saves memory, since every other thread has a heap of its own.
    """
    if len(jobs) > 1 and size > _MIN_THREADED_SIZE and (spare := thread_count() - 1):
        with single_threaded_blas(), ThreadPoolExecutor(spare) as pool:
            futures = {n: pool.submit(jobs[n]) for n in range(1, len(jobs))}
            own = {0: jobs[0]()}
            own |= {n: jobs[n]() for n in reversed(futures) if futures[n].cancel()}
            outcomes = [own[n] if n in own else futures[n].result() for n in range(len(jobs))]
    else:
        outcomes = [job() for job in jobs]
    advance(progress, 1)
    return outcomes
