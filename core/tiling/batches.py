"""Batches of tracks on their way to a map, with the steps that each is still to go through."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

from ..progress import Progress, advance, portion
from ..tracks.editing.automatic import EditOptions
from ..tracks.swaths.streaming import with_swaths_stacked
from ..tracks.tracks import Tracks
from .runners import Runner

Step = Callable[[Any, Progress], tuple[Any, Any]]
"""Gives the batch and a note on what it found. It may run on another machine, so it changes nothing."""


class Feed:
    """`head` has the first batch or two, before any step. Their swaths must be stacked already."""

    lean = False
    """Whether the points are only wanted for the map, and may lose all that it does not use."""
    reported = True
    """Whether anyone will see the diagnostics."""

    def __init__(self, batches: Iterable[Tracks]) -> None:
        self._rest = iter(batches)
        self.head = list(islice(self._rest, 2))
        self.steps: list[tuple[Step, Callable[[Any], None] | None]] = []

    @classmethod
    def of(
        cls, batches: Iterable[Tracks], edit: EditOptions | None = None, progress: Progress = None
    ) -> Feed:
        """Stacks any swaths, after the tests `edit`. A feed passes through."""
        if isinstance(batches, cls):
            return batches
        return cls(with_swaths_stacked(batches, edit, portion(progress, 0, 0)))

    def then(self, step: Step, hear: Callable[[Any], None] | None = None) -> Feed:
        """Add a step. `hear` gets its notes in this thread, in the order of the batches."""
        self.steps.append((step, hear))
        return self

    def __iter__(self) -> Iterator[Tracks]:
        return self.through(Runner(1), None)

    def through(self, runner: Runner, progress: Progress) -> Iterator[Any]:
        """Each batch after all the steps, once only. Of several, the share that is done is not known."""
        only, steps = len(self.head) == 1, [step for step, _ in self.steps]
        batches = chain((self.head.pop(0) for _ in range(len(self.head))), self._rest)
        jobs = map(partial(partial, _worked, steps), batches)
        if only:
            outcomes: Iterable[Any] = map(partial(runner.one, progress=progress), jobs)
        else:
            outcomes = runner.in_order(jobs, lambda: advance(progress, 0))
        return map(self._heard, outcomes)

    def _heard(self, outcome: tuple[Any, list[Any]]) -> Any:
        for (_, hear), note in zip(self.steps, outcome[1]):
            if hear:
                hear(note)
        return outcome[0]


def _worked(steps: Sequence[Step], batch: Any, progress: Progress) -> tuple[Any, list[Any]]:
    notes = []
    for done, step in enumerate(steps):
        batch, note = step(batch, portion(progress, done / len(steps), (done + 1) / len(steps)))
        advance(progress, (done + 1) / len(steps))
        notes.append(note)
    return batch, notes
