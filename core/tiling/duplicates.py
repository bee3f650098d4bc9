"""Flags passes that are given twice, in one batch or in two, as the batches are read."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..frame import norm
from ..messages import tr
from ..tracks.editing.duplicates import (
    SAME_TIME_S,
    Versions,
    copied_points,
    flag_points,
    flag_within,
    simultaneous,
)
from ..tracks.sampling import ORBITAL_SPEED_KM_S
from ..tracks.sources import numeric_attribute
from ..tracks.tracks import CROSS_TRACK, Tracks, pass_edges
from .checkpoints import writing_to

_POINT_BYTES = 32
_SWATH_KM = 130.0
"""The width of SWOT's swath."""


@dataclass(frozen=True, eq=False)
class _StoredBatch:
    """The index of a batch's `Versions`, whose points begin `offset` bytes into the file."""

    offset: int
    edges: np.ndarray
    span: np.ndarray
    beams: np.ndarray


@dataclass(frozen=True, eq=False)
class _Swath:
    """The times and cross-track distances that a swath spans, and one pixel's time and position."""

    seconds: tuple[float, float]
    across_km: tuple[float, float]
    time: float
    position: np.ndarray


class DuplicateScreen:
    """Between batches, the version that came first is kept. `count` is of the points flagged.

    Earlier batches wait in a file with no name, in `folder` or the nearest one above it that exists.
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        start = Path(folder or tempfile.gettempdir()).absolute()
        self._folder = next((each for each in (start, *start.parents) if each.is_dir()), start)
        self._stored: list[_StoredBatch] = []
        self._swaths: list[_Swath] = []
        self.count = 0

    def stream(self, batches: Iterable[Tracks]) -> Iterator[Tracks]:
        """The same batches, with `Flag.DUPLICATE` added."""
        with ExitStack() as stack:
            file, last = None, None
            for tracks in batches:
                if last is not None:
                    with writing_to(self._folder):
                        if file is None:
                            file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                            stack.callback(_close, file)
                        self._store(file, last)
                good = np.count_nonzero(tracks.flag == 0)
                tracks, last = flag_within(self._flag_swaths(tracks))
                if file is not None and last is not None:
                    tracks = flag_points(tracks, last.tracks.row[self._seen_before(file, last)])
                self.count += good - np.count_nonzero(tracks.flag == 0)
                yield tracks
                del tracks

    def warnings(self) -> list[str]:
        text = tr(
            "{count:# point repeats|# points repeat} a pass that was given more than once. "
            "Each pass was used once."
        )
        return [text.format(count=self.count)] if self.count else []

    def _store(self, file: IO[bytes], versions: Versions) -> None:
        tracks, offset = versions.tracks, file.seek(0, 2)
        file.write(_columns(tracks).T.tobytes())
        file.flush()
        beams = tracks.passes.track
        self._stored.append(_StoredBatch(offset, pass_edges(tracks), versions.span, beams))

    def _seen_before(self, file: IO[bytes], new: Versions) -> np.ndarray:
        """Which points repeat an earlier batch. Only passes that the times leave in doubt are read."""
        tracks, seen = new.tracks, np.zeros(len(new.tracks), dtype=bool)
        for batch in self._stored:
            if not len(earlier := np.flatnonzero(simultaneous(batch.span, new.span))):
                continue
            later = np.flatnonzero(simultaneous(new.span, batch.span))
            points = np.isin(tracks.pass_index, later)
            sizes, pieces = np.diff(batch.edges)[earlier], []
            for first, size in zip(batch.edges[earlier].tolist(), sizes.tolist()):
                file.seek(batch.offset + first * _POINT_BYTES)
                pieces.append(np.frombuffer(file.read(size * _POINT_BYTES)).reshape(size, -1).T)
            columns = np.hstack([*pieces, _columns(tracks)[:, points]])
            counts = np.r_[sizes, np.diff(pass_edges(tracks))[later]]
            index = np.repeat(np.arange(len(counts)), counts)
            beams = np.concatenate([batch.beams[earlier], tracks.passes.track[later]])
            both = Versions.from_columns(columns, index, beams, np.arange(len(index)), tracks)
            seen[points] |= copied_points(both, np.arange(len(counts)) >= len(sizes))[sizes.sum() :]
        return seen

    def _flag_swaths(self, tracks: Tracks) -> Tracks:
        """Flag the pixels that an earlier swath measured at the same time and place."""
        if tracks.time is None or not (tracks.swaths.any() and tracks.frame.on_earth):
            return tracks
        edges, across = pass_edges(tracks), numeric_attribute(tracks, CROSS_TRACK)
        usable, copies = (tracks.flag == 0) & np.isfinite(tracks.time + across), [np.zeros(0, int)]
        for number in np.flatnonzero(tracks.swaths):
            own = edges[number] + np.flatnonzero(usable[edges[number] : edges[number + 1]])
            if not len(own) or not np.ptp(time := tracks.time[own]) > 0:
                continue
            aside, middle = across[own], own[len(own) // 2]
            position = tracks.frame.positions(tracks.x[middle], tracks.y[middle])
            swath = _Swath(_range(time), _range(aside), tracks.time[middle], position)
            for other in self._swaths:
                if _same_flight(swath, other):
                    inside = _between(time, other.seconds, 1.0) & _between(
                        aside, other.across_km, 1
                    )
                    copies.append(own[inside])
            self._swaths.append(swath)
        return flag_points(tracks, np.concatenate(copies))


def _same_flight(a: _Swath, b: _Swath) -> bool:
    """Whether two swaths overlap in time, and one satellite could have measured both."""
    if min(a.seconds[1], b.seconds[1]) - max(a.seconds[0], b.seconds[0]) <= 0:
        return False
    reach_km = _SWATH_KM + ORBITAL_SPEED_KM_S[1] * (abs(a.time - b.time) + SAME_TIME_S)
    return bool(norm(a.position - b.position) < reach_km)


def _range(values: np.ndarray) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _between(values: np.ndarray, limits: tuple[float, float], margin: float) -> np.ndarray:
    return (values > limits[0] - margin) & (values < limits[1] + margin)


def _columns(tracks: Tracks) -> np.ndarray:
    return np.array([tracks.x, tracks.y, tracks.height, tracks.time])


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # a write that failed has been reported already
        file.close()
