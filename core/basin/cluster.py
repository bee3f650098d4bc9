"""The same tile jobs on a Dask cluster, which does the scheduling and the retries."""

from __future__ import annotations

import uuid
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from functools import partial
from importlib import import_module
from typing import Any

from ... import __version__
from ..blas import single_threaded_blas
from ..libraries import load
from ..messages import AltigridError, tr
from .runners import Job, Runner

_PATIENCE_S = 5
_RETRIES = 2


class ClusterRunner(Runner):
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
        def submit(job: Job) -> Any:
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

    def close(self) -> None:
        self._client.close(timeout=_PATIENCE_S)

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


def _work(job: Job, version: str) -> Any:
    _require_version(_version(), version)  # a worker may have joined since the start
    with single_threaded_blas():
        return job(None)
