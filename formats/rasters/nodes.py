"""The nodes of a raster file: selecting a window of them, and resampling uneven ones."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...core.column_names import unit_in
from ...core.frame import longitudes_near
from ...core.geometry import Extent
from ...core.memory import require_memory
from ...core.messages import Advice, AltigridError, Message, tr
from ...core.units import unit_named

# All of these are rules of thumb, chosen by hand.
_BYTES_PER_CELL = 100  # the memory to read and process a raster
_MOST_GROWTH = 2  # an uneven axis gets its finest spacing, but at most this many times its nodes
_GAP_STEPS = 20  # a jump of this many steps between columns is a gap in the raster
_EVEN_STEPS = 0.01  # how far, in steps, the nodes of an even axis may lie from their places
MISPLACED_STEPS = 0.3  # a node this far off is misplaced, however coarsely it was stored
_FLOAT32_ROUNDING = 2.5e-7  # relative; about two units in the last place


@dataclass(frozen=True, eq=False)
class Raster:
    """Values with the `transform` of GDAL, and with the labels of their file."""

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str
    unit: str
    name: str


def split_label(label: str) -> tuple[str, str]:
    """The unit in a label such as "gravity (mGal)", if it is a known one, and the name before it."""
    if not unit_named(unit := unit_in(label)):
        return "", label
    return unit, re.sub(r"\s*[(\[].*", "", label)


def missing_band(path: object, band: int) -> AltigridError:
    return AltigridError(tr("The raster '{path}' has no band {band}.").format(path=path, band=band))


def require_memory_for_cells(path: object, cells: float) -> None:
    remedy = tr("Cut a part out with Import a raster, or resample it to larger cells.")
    require_memory(cells * _BYTES_PER_CELL, tr("The raster '{path}'").format(path=path), remedy)


def nodes_within(
    x: np.ndarray, y: np.ndarray, extent: Extent | None, geographic: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns inside an extent, and those columns' x in its longitude convention."""
    if extent is None:
        return np.arange(len(y)), np.arange(len(x)), x
    west, east, south, north = extent
    x = longitudes_near(x, (west + east) / 2) if geographic else x
    columns = np.unique(np.round(x, 7), return_index=True)[1]
    columns = columns[(x[columns] >= west - 1e-9) & (x[columns] <= east + 1e-9)]
    rows = np.flatnonzero((y >= south - 1e-9) & (y <= north + 1e-9))
    if min(len(rows), len(columns)) < 2:
        advice = Advice(tr("Check EXTENT and its CRS."), "EXTENT")
        raise AltigridError(Message(tr("The window lies outside the raster."), advice))
    # A window may wrap round the globe to both ends of a regional raster. Keep the larger part.
    steps = np.diff(x[columns])
    runs = np.split(columns, np.flatnonzero(steps > _GAP_STEPS * np.median(steps)) + 1)
    columns = max(runs, key=len)
    return rows, columns, x[columns]


def is_even(nodes: np.ndarray) -> bool:
    """Whether nodes are evenly spaced, allowing for the rounding of 32-bit coordinates."""
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    step, rounding = abs(even[1] - even[0]), _FLOAT32_ROUNDING * np.abs(nodes).max()
    tolerance = min(_EVEN_STEPS * step + rounding, MISPLACED_STEPS * step)
    return bool(np.abs(nodes - even).max() <= tolerance)


def on_even_cells(
    values: np.ndarray, x: np.ndarray, y: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, tuple[float, ...]]:
    """The values on even cells, by cubics along any uneven axis, and their GDAL transform."""
    starts = []
    for axis, nodes in enumerate((y, x)):
        if not (np.diff(nodes) * np.sign(nodes[-1] - nodes[0]) > 0).all():
            raise AltigridError(tr("Its coordinates do not rise or fall steadily."))
        count = len(nodes)
        if not is_even(nodes):
            finest = np.round(np.ptp(nodes) / np.abs(np.diff(nodes)).min()) + 1
            count = int(min(finest, _MOST_GROWTH * count))
            values = _resample_rows(values.swapaxes(0, axis), nodes, count).swapaxes(0, axis)
            text = tr("Its {axis} values are unevenly spaced, and were resampled to {count:,}.")
            notes.append(text.format(axis="yx"[axis], count=count))
        step = float(nodes[-1] - nodes[0]) / (count - 1)
        starts.append((float(nodes[0]) - step / 2, step))
    (top, dy), (left, dx) = starts
    return values, (left, dx, 0.0, top, 0.0, dy)


def mercator_latitude(y: np.ndarray) -> np.ndarray:
    """The latitude of a spherical Mercator ordinate, both in degrees."""
    return np.degrees(np.arctan(np.sinh(np.radians(y))))


def _resample_rows(values: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
    """Resample the first axis by the cubic through the four nearest nodes, or linearly by NaN.

    Unlike scipy's splines this is local, so that nodata does not spread along the whole axis.
    """
    order = slice(None, None, 1 if nodes[-1] > nodes[0] else -1)
    nodes, values = nodes[order], values[order]
    wanted = np.linspace(nodes[0], nodes[-1], count)
    before = np.searchsorted(nodes, wanted, "right") - 1

    def lagrange(size: int) -> np.ndarray:
        first = np.clip(before - (size // 2 - 1), 0, len(nodes) - size)
        total = np.zeros((count, values.shape[1]))
        for one in range(size):
            others = [nodes[first + other] for other in range(size) if other != one]
            weight = np.prod([(wanted - at) / (nodes[first + one] - at) for at in others], axis=0)
            total += weight[:, None] * values[first + one]
        return total

    cubic = lagrange(min(4, len(nodes)))
    if np.isnan(cubic).any():
        cubic = np.where(np.isnan(cubic), lagrange(2), cubic)
    return cubic[order]
