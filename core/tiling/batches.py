"""Tracks that are read in batches of whole passes, and the steps that are applied to each batch."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ..progress import Progress, advance, portion
from ..tracks.editing.automatic import EditOptions
from ..tracks.swaths.streaming import with_swaths_stacked
from ..tracks.tracks import Tracks
from .duplicates import DuplicateScreen
from .runners import Runner

Step = Callable[[Any, Progress], tuple[Any, Any]]
"""Returns the processed batch and its diagnostics. It may run on another machine, so it must pickle
and have no side effects."""


class Batches:
    """Batches that can be read once. Steps wait until then, so that a batch takes all in one job.

    `first` has the first two batches before any step, or the only one. Duplicates are flagged as the
    batches come, and then `stack` stacks any swaths. `folder` may hold a temporary file. `notes` are
    called when all the batches have been read, and say what was done to them.
    """

    def __init__(
        self,
        batches: Iterable[Tracks],
        stack: Callable[[Iterable[Tracks]], Iterator[Tracks]] = iter,
        folder: str | Path | None = None,
    ) -> None:
        self.duplicates = DuplicateScreen(folder)
        self.notes: list[Callable[[], list[str]]] = []
        self._rest = stack(self.duplicates.stream(batches))
        self.first = list(islice(self._rest, 2))
        self.steps: list[Step] = []
        self._callbacks: list[Callable[[Any], None] | None] = []

    def add_step(self, step: Step, callback: Callable[[Any], None] | None = None) -> None:
        """The callback receives each batch's diagnostics, in order and in the calling thread."""
        self.steps.append(step)
        self._callbacks.append(callback)

    def process(self, runner: Runner, progress: Progress) -> Iterator[Any]:
        """Each batch after all the steps. Of several, the number is unknown, so progress stays at 0."""
        single = len(self.first) == 1
        batches = chain((self.first.pop(0) for _ in range(len(self.first))), self._rest)
        jobs = map(partial(partial, _apply_steps, self.steps), batches)
        if single:
            results: Iterable[Any] = map(partial(runner.run_one, progress=progress), jobs)
        else:
            results = runner.run_in_order(jobs, lambda: advance(progress, 0))
        return map(self._call_back, results)

    def __iter__(self) -> Iterator[Tracks]:
        return self.process(Runner(1), None)

    def _call_back(self, result: tuple[Any, list[Any]]) -> Any:
        batch, diagnostics = result
        for callback, each in zip(self._callbacks, diagnostics):
            if callback:
                callback(each)
        return batch


def stack_swaths(
    batches: Iterable[Tracks], editing: EditOptions | None, progress: Progress
) -> Batches:
    """Edit and stack any swaths as the batches are read. `Batches` have been through this already."""
    if isinstance(batches, Batches):
        return batches
    return Batches(
        batches, partial(with_swaths_stacked, edit=editing, progress=portion(progress, 0, 0))
    )


def _apply_steps(steps: Sequence[Step], batch: Any, progress: Progress) -> tuple[Any, list[Any]]:
    diagnostics = []
    for done, step in enumerate(steps):
        batch, found = step(batch, portion(progress, done / len(steps), (done + 1) / len(steps)))
        advance(progress, (done + 1) / len(steps))
        diagnostics.append(found)
    return batch, diagnostics
