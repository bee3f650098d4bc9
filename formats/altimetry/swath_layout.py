"""The lines and pixels of a swath file, which a subsetting service may have cut, joined or merged."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.frame import GLOBE, norm
from ...core.numerics.statistics import running_median
from ..netcdf import NetCdf

_PIXEL_KM, _INNER_KM, _OUTER_KM = 2.0, 10.0, 60.0  # KaRIn's pixel, and the edges of each side
_WHOLE_KM = 134.0  # an uncut line of 69 or 71 pixels is longer than this
_ACROSS = re.compile(r"(?i)pixel|across|cross")
# Rules of thumb.
_LONGEST_GAP_S = 1500.0  # half a pass
_LONGEST_GAP_KM = 50.0  # between lines that have no times
_FEWEST_LINES = 20  # that must run north or south to count as a pass


@dataclass(frozen=True)
class SwathLines:
    """Reads any variable as an array of lines by pixels, repeating it along the axes that it lacks.

    `axes` are the names and sizes of the heights' dimensions. The last two are the lines and the
    pixels. Any others count merged files or cycles, whose lines follow one another. Only the
    `lines` of each are read.
    """

    file: NetCdf
    axes: tuple[tuple[str, int], ...]
    lines: range

    @classmethod
    def of(cls, file: NetCdf, heights: str) -> SwathLines:
        """A list of pixels is taken for lines of one pixel."""
        axes = list(zip(file.dimensions(heights), file.shape(heights)))
        timed = file.dimensions("time") if "time" in file.names else []
        across = [name for name, _ in axes if _ACROSS.search(name)]
        across = across or [name for name, _ in axes if timed and name not in timed][-1:]
        axes.sort(key=lambda axis: (axis[0] in across, "line" in axis[0].lower()))
        axes += [("", 1)] * (len(axes) == 1)
        return cls(file, tuple(axes), range(axes[-2][1]))

    @property
    def parts(self) -> int:
        return math.prod(size for _, size in self.axes[:-2])

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts * len(self.lines), self.axes[-1][1]

    def around(self, wanted: np.ndarray) -> tuple[SwathLines, np.ndarray]:
        """Only the lines from the first to the last `wanted` one of any part, and a mask of them."""
        some = np.flatnonzero(wanted.reshape(self.parts, -1).any(axis=0))
        inside = np.zeros(len(self.lines), bool)
        inside[some[0] : some[-1] + 1] = True
        return replace(self, lines=self.lines[some[0] : some[-1] + 1]), np.tile(inside, self.parts)

    def read(self, *names: str) -> np.ndarray | None:
        """The first of the variables that the file has, and that has a value here."""
        for name in filter(self.file.names.__contains__, names):
            if (places := self._places(name)) is None or not self.file.is_numeric(name):
                continue
            along = len(self.axes) - 2
            cut = (places.index(along), self.lines) if along in places else None
            values = self._spread(self.file.values(name, cut), places)
            if np.isfinite(values).any():
                return values
        return None

    def seconds(self, name: str) -> np.ndarray | None:
        """A time variable, in seconds since 2000. It is read whole."""
        if name not in self.file.names or (places := self._places(name)) is None:
            return None
        return self._spread(self.file.seconds(name), places)

    def _places(self, name: str) -> list[int] | None:
        """Which of the `axes` each of a variable's dimensions is, by its name or else its size."""
        places: list[int] = []
        for axis in zip(self.file.dimensions(name), self.file.shape(name)):
            free = [n for n, own in enumerate(self.axes) if own[1] == axis[1] and n not in places]
            if not free:
                return None
            places.append(next((n for n in free if self.axes[n] == axis), free[0]))
        return places

    def _spread(self, values: np.ndarray, places: list[int]) -> np.ndarray:
        lacking = [n for n in range(len(self.axes)) if n not in places]
        values = np.expand_dims(values.transpose(np.argsort(places).astype(int)), lacking)
        sizes = [size for _, size in self.axes[:-2]]
        return np.broadcast_to(values, (*sizes, len(self.lines), self.shape[1])).reshape(self.shape)


def of_lines(values: np.ndarray) -> np.ndarray:
    """The largest value on each line. Some of its pixels may be masked."""
    return np.fmax.reduce(values, axis=1)


def pass_numbers(
    lon: np.ndarray, lat: np.ndarray, time: np.ndarray | None, part: np.ndarray
) -> np.ndarray:
    """Each line's pass, from 0. One ends with its `part`, at a gap, or where it turns north or south.

    Lines with no position belong to the pass before.
    """
    lines = np.flatnonzero(np.isfinite(lon + lat).any(axis=1))
    lon, lat, new = lon[lines], lat[lines], np.diff(part[lines]) != 0
    steps = np.full(len(new), np.nan) if time is None else np.diff(time[lines])
    new |= (steps < 0) | (steps > _LONGEST_GAP_S)
    if lon.shape[1] > 1:
        untimed = np.flatnonzero(np.isnan(steps))
        here, there = (GLOBE.positions(lon[each], lat[each]) for each in (untimed, untimed + 1))
        new[untimed] |= of_lines(norm(there - here)) > _LONGEST_GAP_KM
        northward = np.sign(np.nansum(np.diff(lat, axis=0), axis=1))
        for run in np.split(np.arange(len(new)), np.flatnonzero(new)):
            if len(run := run[~new[run]]) > 2 * _FEWEST_LINES:
                padded = np.pad(northward[run], _FEWEST_LINES, "reflect")
                way = running_median(padded, 2 * _FEWEST_LINES + 1) > 0
                new[run[1:]] = way[1:] != way[:-1]
    starts = np.zeros(len(part), bool)
    starts[lines[1:]] = new
    return np.cumsum(starts)


def filled_times(time: np.ndarray, passes: np.ndarray) -> np.ndarray:
    """Each line's time. Subsetting masks it on lines that only partly lie in the box."""
    time = time.copy()
    for number in np.unique(passes[np.isnan(time)]):
        lines = np.flatnonzero(passes == number)
        if len(known := lines[np.isfinite(time[lines])]) > 1:
            step = np.median(np.diff(time[known]) / np.diff(known))
            guess = np.interp(lines, known, time[known] - step * known) + step * lines
            time[lines] = np.where(np.isnan(time[lines]), guess, time[lines])
    return time


def pixel_km(lon: np.ndarray, lat: np.ndarray) -> float:
    """The distance between neighbouring columns."""
    some = np.flatnonzero(np.isfinite(lon + lat).any(axis=1))
    some = some[:: 1 + len(some) // 100]
    steps = norm(np.diff(GLOBE.positions(lon[some], lat[some]), axis=1))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else _PIXEL_KM


def columns_km(measured: np.ndarray, step_km: float) -> np.ndarray:
    """The cross-track distance of each column, from the pixels of one pass that are `measured`.

    Nadir is in the middle of an uncut line. In a cut one, it is where most heights then lie 10 to
    60 km from it, and fewest empty columns do. A lone side is taken for the right-hand one.
    """
    column, count = np.arange(measured.shape[1]), measured.sum(axis=0)
    nadir = (len(column) - 1) / 2
    if step_km * len(column) < _WHOLE_KM:
        reach = int(_OUTER_KM / step_km) + 1
        trials = np.arange(-reach, len(column) + reach)
        distance = step_km * np.abs(column - trials[:, None])
        inside = (distance > _INNER_KM - step_km / 2) & (distance < _OUTER_KM + step_km / 2)
        best = np.lexsort((np.abs(trials - nadir), inside @ (1 * (count == 0)), -(inside @ count)))
        nadir = trials[best[0]]
    return step_km * (column - nadir)
