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

MAX_THREADS = 8
_WORTH_THREADS = 50_000
_sharing: list[None] = []


def advance(progress: Progress, fraction: float) -> None:
    """Report the fraction done, and raise `Cancelled` if the caller has asked to stop."""
    if progress is not None and progress(min(max(fraction, 0.0), 1.0)):
        raise Cancelled


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a stage that takes the whole from `start` to `end`."""
    if progress is None:
        return None
    return lambda fraction: progress(start + (end - start) * fraction)


def thread_count() -> int:
    """How many threads are worth starting. Jobs that run side by side share the cores."""
    allowed = getattr(os, "sched_getaffinity", None)
    cores = len(allowed(0)) if allowed else os.cpu_count() or 1
    return max(min(cores // max(len(_sharing), 1), MAX_THREADS), 1)


def sharing_cores(job: Callable[[Progress], Outcome], progress: Progress) -> Outcome:
    """Run one of several long jobs. More threads than cores only fight over the interpreter's lock."""
    _sharing.append(None)
    try:
        return job(progress)
    finally:
        _sharing.pop()


def in_threads(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], progress: Progress = None
) -> list[Outcome]:
    """`work` applied to every job, in order. Progress is reported from the calling thread."""
    outcomes = []
    with single_threaded_blas(), ThreadPoolExecutor(thread_count()) as pool:
        futures = [pool.submit(work, job) for job in jobs]
        try:
            for future in futures:
                outcomes.append(future.result())
                advance(progress, len(outcomes) / len(futures))
        finally:
            for future in futures:
                future.cancel()
    return outcomes


def together(jobs: Sequence[Callable[[], Any]], size: int, progress: Progress = None) -> list[Any]:
    """The outcome of each job. They run side by side if arrays of this `size` repay the threads."""
    if len(jobs) > 1 and size > _WORTH_THREADS and (spare := thread_count() - 1):
        # This thread takes the first and any that still wait, since each other one keeps a heap of its own.
        with single_threaded_blas(), ThreadPoolExecutor(spare) as pool:
            others = [pool.submit(job) for job in jobs[1:]]
            outcomes = [jobs[0]()]
            taken = {n: jobs[n]() for n in range(len(others), 0, -1) if others[n - 1].cancel()}
            outcomes += [
                taken[n] if n in taken else each.result() for n, each in enumerate(others, 1)
            ]
    else:
        outcomes = [job() for job in jobs]
    advance(progress, 1)
    return outcomes
