"""Swaths stacked as they come, so that memory follows the area and not the number of cycles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...memory import release_memory
from ...messages import tr
from ...progress import Progress, advance
from ..editing.automatic import EditOptions, edit_tracks
from ..flags import count_flags
from ..joining import joined
from ..sources import numeric_attribute
from ..tracks import Tracks
from .lattice import lattices
from .stacking import Repeat, stacked

_HELD = 4
"""A swath's repeats are merged when there are this many. Three are needed to outvote a bad one."""
_NADIR_POINTS = 1_500_000


class SwathStacker:
    """Takes the swaths out of batches of tracks, and gives one stack for each ground track.

    Args:
        edit: The tests to run on each swath first; None for none.

    Attributes:
        passes: How many swaths have been taken in.
        stacks: How many stacks they have made.
        flags: How many of their pixels had each value of `flag`.

    Example:
        >>> from altigrid import core
        >>> twin = core.simulate_twin((50, 51, -36, -35), [core.Mission("swot", cycles=3)])
        >>> (stack,) = core.SwathStacker().stream([twin.tracks])
        >>> int(stack.attributes["repeats"].max()), len(twin.tracks) // len(stack)
        (3, 3)
    """

    def __init__(self, edit: EditOptions | None = None) -> None:
        self._edit = edit
        self._families: list[list[Repeat]] = []
        self.passes = self.stacks = 0
        self.flags: Counter[int] = Counter()

    def stream(self, batches: Iterable[Tracks], progress: Progress = None) -> Iterator[Tracks]:
        """The batches, with their swaths held back until the end.

        Args:
            batches: Tracks in batches of whole passes, all in one frame.
            progress: Called now and then with 0; returns True to cancel.

        Returns:
            Batches without swaths unchanged, until one has some. Other passes are then gathered into
            large batches, of which the last also has the stacks. Flagged pixels are left out.
        """
        held: list[Tracks] = []
        for tracks in batches:
            if tracks.swaths.any():
                pixels = tracks.swaths[tracks.pass_index]
                self._take(tracks if pixels.all() else tracks.take(pixels), progress)
                held += [] if pixels.all() else [tracks.take(~pixels)]
            elif self.passes:
                held.append(tracks)
            else:
                yield tracks
            del tracks
            if sum(map(len, held)) > _NADIR_POINTS:
                yield joined(held)
                held = []
        self.stacks = len(self._families)
        while self._families:
            advance(progress, 0)
            family = self._families.pop(0)
            held.append(
                (
                    stacked(family)
                    if family[1:] or "repeats" not in family[0].pixels.attributes
                    else family[0]
                ).pixels
            )
        if held:
            held = [joined(held)]
            release_memory()
            yield held.pop()

    def facts(self) -> dict[str, str]:
        """What was stacked, in words.

        Returns:
            Values by label, for the log and the report; none if there were no swaths.
        """
        total, words = sum(self.flags.values()), tr("{passes:,} into {stacks:,}")
        facts = {
            tr("Swaths stacked"): words.format(passes=self.passes, stacks=self.stacks),
            tr("Pixels flagged"): f"{total - self.flags[0]:,} / {total:,}",
        }
        return facts if total else {}

    def _take(self, swaths: Tracks, progress: Progress) -> None:
        if self._edit is not None:
            swaths = edit_tracks(swaths, self._edit)
        self.flags += count_flags(swaths.flag)
        for lattice in lattices(swaths, swaths.flag == 0):
            advance(progress, 0)
            repeat = Repeat(
                swaths.take(lattice.points), replace(lattice, points=np.arange(len(lattice.points)))
            )
            self.passes += 1
            family = next((each for each in self._families if _joins(repeat, each)), None)
            if family is None:
                self._families.append([repeat])
                continue
            family.append(repeat)
            if len(family) >= _HELD:
                family[:] = [stacked(family)]


def with_swaths_stacked(
    batches: Iterable[Tracks], edit: EditOptions | None = None, progress: Progress = None
) -> Iterator[Tracks]:
    """`SwathStacker.stream`, but a batch whose swaths have all been through it passes as it is."""
    done: list[Tracks] = []

    def unstacked() -> Iterator[Tracks]:
        for tracks in batches:
            if (
                tracks.swaths.any()
                and np.isfinite(
                    numeric_attribute(tracks, "repeats")[tracks.swaths[tracks.pass_index]]
                ).all()
            ):
                done.append(tracks)
            else:
                yield tracks
            del tracks

    yield from SwathStacker(edit).stream(unstacked(), progress)
    while done:
        yield done.pop(0)


def _joins(repeat: Repeat, family: list[Repeat]) -> bool:
    """Whether it repeats the longest of the family, and every one repeats it if it is longer still."""
    longest = max(family, key=lambda each: each.lattice.shape[0])
    if longest.shift_of(repeat) is None or longest.pixels.removed != repeat.pixels.removed:
        return False
    longer = repeat.lattice.shape[0] > longest.lattice.shape[0]
    return not longer or all(repeat.shift_of(each) is not None for each in family)
