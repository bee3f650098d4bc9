"""The same jobs on a Dask cluster, which does the scheduling and the retries."""

from __future__ import annotations

import os
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ... import __version__
from ..blas import single_threaded_blas
from ..libraries import load
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion, sharing_cores
from .runners import Job, Runner

_PATIENCE_S = 5
_RETRIES = 2
_ONE_READER = threading.Lock()
"""The netCDF library cannot be used from two threads."""


class ClusterRunner(Runner):
    read_here = 0
    """How many jobs of `reading` the workers could not do."""
    _poll_s = 0.1
    """Every worker has a job waiting behind its own, so none is idle meanwhile."""

    def __init__(self, address: str) -> None:
        self._dask, self._address = load("distributed"), address
        try:
            self._client = self._dask.Client(address, timeout=_PATIENCE_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise AltigridError(
                tr(
                    "No Dask scheduler answers at '{address}' ({error}). Start it, or clear "
                    "SCHEDULER to work on this machine."
                ).format(address=address, error=error)
            ) from None
        try:
            super().__init__(2 * self._checked_threads())
        except AltigridError:
            self.close()
            raise

    def run(
        self, jobs: Iterable[tuple[Any, Job]], waiting: Callable[[], None]
    ) -> Generator[tuple[Any, Any], None, None]:
        def submit(_: Any, job: Job) -> Any:
            with warnings.catch_warnings():  # points sent with a job outlive a worker's death
                warnings.filterwarnings("ignore", "Sending large graph|Large object")
                work = partial(_work, job, __version__)
                return self._client.submit(work, key=f"tile-{uuid.uuid4().hex}", retries=_RETRIES)

        def watching() -> None:
            waiting()
            if self._client.status == "closed":
                raise CancelledError

        try:
            yield from self._drive(jobs, submit, watching)
        except (self._dask.KilledWorker, CancelledError, OSError, ImportError) as error:
            raise AltigridError(
                tr(
                    "The cluster at '{address}' gave up ({error!r}). Run again: the finished tiles "
                    "are kept."
                ).format(address=self._address, error=error)
            ) from None

    def one(self, job: Job, progress: Progress) -> Any:
        (outcome,) = self.in_order([job], lambda: advance(progress, 0))
        return outcome

    def reading(
        self, jobs: Sequence[tuple[Sequence[Path], Job]], progress: Progress
    ) -> Iterator[Any]:
        """The outcomes, in order, of jobs that read some files.

        A job is done here instead if its worker does not see the same files, or gives None.
        """
        done = 0

        def waiting() -> None:
            advance(progress, done / len(jobs))

        sent = (partial(_if_seen, files, _stamps(files), job) for files, job in jobs)
        for outcome in self.in_order(sent, waiting):
            self.read_here += outcome is None
            stage = portion(progress, done / len(jobs), (done + 1) / len(jobs))
            yield jobs[done][1](stage) if outcome is None else outcome
            done += 1

    def close(self) -> None:
        self._client.close(timeout=_PATIENCE_S)

    def _after_job(self) -> None:
        """Its memory was a worker's. What is free here is needed for the next job, and slow to get again."""

    def _checked_threads(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE_S)
            versions = self._client.run(_version)
        except Exception as error:  # Dask passes on whatever a worker raises
            raise AltigridError(
                tr(
                    "The scheduler at '{address}' has no workers, or one cannot import altigrid "
                    "({error})."
                ).format(address=self._address, error=error)
            ) from None
        for version in versions.values():
            _require_version(version, __version__)
        return sum(self._client.nthreads().values())


def _version() -> str:
    return import_module(__name__.split(".")[0]).__version__


def _require_version(found: str, wanted: str) -> None:
    if found != wanted:
        raise AltigridError(
            tr(
                "A worker has version {found} of Altigrid, and this is {wanted}. Install the same "
                "on every machine."
            ).format(found=found, wanted=wanted)
        )


def _stamps(files: Sequence[Path]) -> list[tuple[int, int]] | None:
    try:
        return [(found.st_size, int(found.st_mtime)) for found in map(os.stat, files)]
    except OSError:
        return None


def _if_seen(files: Sequence[Path], stamps: object, job: Job, progress: Progress) -> Any:
    if stamps is None or _stamps(files) != stamps:
        return None
    with _ONE_READER:
        return job(progress)


def _work(job: Job, version: str) -> Any:
    _require_version(_version(), version)  # a worker may have joined since the start
    with single_threaded_blas():
        return sharing_cores(job, None)
