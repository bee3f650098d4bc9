"""Which pass each point belongs to: from its labels, or from the geometry when there are none."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..frame import dot, norm
from ..libraries import ndimage
from ..messages import tr
from .sampling import steadied, sustained

GAP_FACTOR = 5.0
"""A step this many times the sample spacing is a gap."""

PASSES_A_CYCLE = 100_000
"""An imported track's label is its cycle times this, plus its pass number."""

_PAUSE_FACTOR = 20.0
_STRAIGHT = np.cos(np.radians(15))
_TURN = np.cos(np.radians(60))
_TURN_REACH = 5
_QUARTER_ORBIT_S = 1500.0
_ORBITAL_SPEED_KM_S = (5.0, 8.0)
_LONGER_THAN_A_LINE_KM = 8000.0


@dataclass(frozen=True, eq=False)
class Passes:
    """The labels of each pass. Two passes differ in mission, cycle or track."""

    track: np.ndarray
    mission: np.ndarray | None = None
    cycle: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.track)

    def columns(self, index: np.ndarray, suffix: str = "") -> dict[str, np.ndarray]:
        """The labels of the passes at `index`, as table columns."""
        labels = {"track": self.track, "mission": self.mission, "cycle": self.cycle}
        return {key + suffix: values[index] for key, values in labels.items() if values is not None}

    def names(self, index: Iterable[int]) -> list[str]:
        """Passes as people name them, such as "SARAL cycle 20 pass 72"."""
        return [pass_name(self.track[i], *self._survey(i)) for i in index]

    def _survey(self, index: int) -> list[object]:
        return [None if each is None else each[index] for each in (self.mission, self.cycle)]

    def keys(self, index: Iterable[int]) -> list[str]:
        """The stored labels of passes, joined as in "SARAL/20/2000072", in any language."""
        labels = [each for each in (self.mission, self.cycle, self.track) if each is not None]
        return ["/".join(label_text(each[i]) for each in labels) for i in index]


def pass_name(track: object, mission: object = None, cycle: object = None) -> str:
    """Such as "SARAL cycle 20 pass 72". A track with no mission and no cycle keeps its label."""
    number, craft, turn = (
        "" if each is None or each is np.ma.masked or each != each else label_text(each)
        for each in (track, mission, cycle)
    )
    if turn.isdecimal() and number.isdecimal() and int(number) // PASSES_A_CYCLE == int(turn):
        number = str(int(number) % PASSES_A_CYCLE)
    if turn:
        number = tr("cycle {cycle} pass {number}").format(cycle=turn, number=number)
    elif craft and number.isdecimal():
        number = tr("pass {number}").format(number=number)
    return f"{craft} {number}".strip()


def in_own_language(name: str) -> str:
    """A pass's English name as `pass_name` now gives it, so that a model runs in any language."""
    parts = re.fullmatch(r"(?:(.*?) )??(?:cycle (\S+) )?pass (\S+)", name)
    return pass_name(parts[3], parts[1], parts[2]) if parts else name


def label_text(label: object) -> str:
    """A label as people write it: 12, not 12.0."""
    if isinstance(label, (float, np.floating)) and float(label).is_integer():
        return str(int(label))
    return str(label)


def one_label(label: object, count: int) -> np.ndarray:
    """A column of one label. `np.full` would make a string of its own for every row."""
    return np.array([label], dtype=object).repeat(count)


def label_codes(labels: np.ndarray) -> np.ndarray:
    """Each label's rank among the distinct labels; -1 where it is missing."""
    values = np.asarray(np.ma.getdata(labels))
    missing = np.ma.getmaskarray(labels)
    # Labels come in long runs, and ranking only the head of each is far quicker for text.
    heads = np.flatnonzero(np.r_[True, values[1:] != values[:-1]][: len(values)])
    distinct = values[heads]
    if distinct.dtype.kind in "OUS":
        absent = np.array([label is None or label == "" for label in distinct], dtype=bool)
        distinct = distinct.astype(str)
    else:
        absent = distinct != distinct
    codes = np.where(absent, -1, np.unique(distinct, return_inverse=True)[1])
    return np.where(missing, -1, np.repeat(codes, np.diff(np.r_[heads, len(values)])))


def split_passes(
    positions: np.ndarray, time: np.ndarray | None, survey: np.ndarray, on_earth: bool
) -> np.ndarray:
    """A pass number from 1 for each point, found from time gaps, jumps and turns.

    Points of different `survey` codes never share a pass. A pass carries on over an island or a
    dropout when it comes out on the same line at the same speed.
    """
    order = _flying_order(positions, time, survey)
    cut = np.diff(survey[order]) != 0
    positions = steadied(positions[order], ~cut, on_earth)
    step = np.diff(positions, axis=0)
    length = norm(step)
    if (length > 0).any():
        seconds = None if time is None else np.diff(time[order])
        cut |= _interruptions(step, length, seconds)
        cut |= _turns(positions, cut, length)
        if on_earth:
            cut |= _orbit_apexes(positions, cut, length, seconds)
    number = np.empty(len(order), dtype=np.int64)
    number[order] = np.cumsum(np.r_[True, cut][: len(order)])
    return number


def _flying_order(positions: np.ndarray, time: np.ndarray | None, survey: np.ndarray) -> np.ndarray:
    """Time order, unless the given order is the smoother: two craft may be out at once."""
    given = np.argsort(survey, kind="stable")
    if time is None:
        return given
    by_time = np.lexsort((time, survey))
    travel = [norm(np.diff(positions[order], axis=0)).sum() for order in (given, by_time)]
    return given if 4 * travel[0] < travel[1] else by_time


def _interruptions(step: np.ndarray, length: np.ndarray, seconds: np.ndarray | None) -> np.ndarray:
    spacing = np.maximum(np.median(length[length > 0]), sustained(length))
    jump = length > GAP_FACTOR * spacing
    heading = step / np.maximum(length, 1e-12)[:, None]
    straight = dot(heading[1:], heading[:-1]) > _STRAIGHT
    in_line = np.r_[False, straight] & np.r_[straight, False]
    if seconds is None or not (seconds > 0).any():
        return jump & ~in_line
    interval = np.maximum(np.median(seconds[seconds > 0]), sustained(seconds))
    expected = seconds * spacing / interval
    brief = seconds < np.maximum(_QUARTER_ORBIT_S, _PAUSE_FACTOR * interval)
    on_time = brief & (np.abs(length - expected) < 0.3 * expected)
    return (seconds < 0) | (jump | (seconds > _PAUSE_FACTOR * interval)) & ~(in_line & on_time)


def _turns(positions: np.ndarray, cut: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Sharp corners, judged over several samples so that navigation jitter is not one."""
    reach, count = _TURN_REACH, len(positions)
    corner = np.zeros(len(cut), dtype=bool)
    if count <= 2 * reach:
        return corner
    piece = np.r_[0, np.cumsum(cut)]
    stride = positions[reach:] - positions[:-reach]
    size = norm(stride)
    before, after = slice(None, -reach), slice(reach, None)
    cosine = dot(stride[before], stride[after]) / np.maximum(size[before] * size[after], 1e-24)
    moving = np.minimum(size[before], size[after]) > np.median(length)
    cosine[~moving | (piece[: -2 * reach] != piece[2 * reach :])] = 1.0
    cosine = cosine + 1e-12 * np.arange(len(cosine)) / len(cosine)  # of equal corners, the first
    sharpest = cosine == ndimage.minimum_filter1d(cosine, 4 * reach + 1)
    corner[reach : count - reach] = sharpest & (cosine < _TURN)
    return corner


def _orbit_apexes(
    positions: np.ndarray, cut: np.ndarray, length: np.ndarray, seconds: np.ndarray | None
) -> np.ndarray:
    """Where a satellite turns from ascending to descending, or back."""
    piece = np.r_[0, np.cumsum(cut)]
    orbital = np.bincount(piece[1:], length * ~cut)[piece[1:]] > _LONGER_THAN_A_LINE_KM
    if seconds is not None and (seconds > 0).any():
        speed = np.median(length[seconds > 0] / seconds[seconds > 0])
        orbital |= _ORBITAL_SPEED_KM_S[0] < speed < _ORBITAL_SPEED_KM_S[1]
    rise = np.sign(np.diff(positions[:, 2]))
    moving = np.flatnonzero((rise != 0) & ~cut)
    earlier, later = moving[:-1], moving[1:]
    apex = np.zeros(len(cut), dtype=bool)
    apex[later] = (rise[earlier] != rise[later]) & (piece[earlier] == piece[later])
    return apex & orbital
