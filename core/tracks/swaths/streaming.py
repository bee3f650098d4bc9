"""Stacking swaths as they are read, so that memory grows with the area and not with the cycles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ...memory import release_memory
from ...messages import tr
from ...progress import Progress, advance
from ..editing.automatic import EditOptions, edit_tracks
from ..flags import count_flags
from ..joining import joined
from ..sources import numeric_attribute
from ..tracks import Tracks
from .lattice import swath_grids
from .stacking import Repeat, stack_repeats

# Rules of thumb that bound the memory.
_MOST_REPEATS = 4  # repeats are stacked when there are this many; three can find an outlier
_NADIR_POINTS = 1_500_000  # nadir passes are gathered into batches of this size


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
                self._add_swaths(tracks if pixels.all() else tracks.take(pixels), progress)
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
            is_stack = len(family) == 1 and "repeats" in family[0].pixels.attributes
            held.append((family[0] if is_stack else stack_repeats(family)).pixels)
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

    def _add_swaths(self, swaths: Tracks, progress: Progress) -> None:
        if self._edit is not None:
            swaths = edit_tracks(swaths, self._edit)
        self.flags += count_flags(swaths.flag)
        for points, grid in swath_grids(swaths, swaths.flag == 0):
            advance(progress, 0)
            repeat = Repeat(swaths.take(points), grid)
            self.passes += 1
            family = next((each for each in self._families if _belongs(repeat, each)), None)
            if family is None:
                self._families.append([repeat])
                continue
            family.append(repeat)
            if len(family) >= _MOST_REPEATS:
                family[:] = [stack_repeats(family)]


def with_swaths_stacked(
    batches: Iterable[Tracks], edit: EditOptions | None = None, progress: Progress = None
) -> Iterator[Tracks]:
    """`SwathStacker.stream`, except that batches whose swaths are all stacks come last, unchanged."""
    done: list[Tracks] = []

    def unstacked() -> Iterator[Tracks]:
        for tracks in batches:
            if tracks.swaths.any() and _all_stacked(tracks):
                done.append(tracks)
            else:
                yield tracks
            del tracks

    yield from SwathStacker(edit).stream(unstacked(), progress)
    while done:
        yield done.pop(0)


def _all_stacked(tracks: Tracks) -> bool:
    pixels = tracks.swaths[tracks.pass_index]
    return bool(np.isfinite(numeric_attribute(tracks, "repeats")[pixels]).all())


def _belongs(repeat: Repeat, family: list[Repeat]) -> bool:
    """Whether a swath repeats the family's longest. If it is longer, every member must repeat it."""
    longest = max(family, key=lambda each: each.grid.shape[0])
    if longest.shift_of(repeat) is None or longest.pixels.removed != repeat.pixels.removed:
        return False
    longer = repeat.grid.shape[0] > longest.grid.shape[0]
    return not longer or all(repeat.shift_of(each) is not None for each in family)
