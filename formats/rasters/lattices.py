"""Grids as their files store them: on nodes that may be uneven, turned, or listed one by one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.frame import GLOBE, PLANE
from ...core.geometry import GridGeometry
from ...core.grid import Grid
from ...core.libraries import ndimage
from ...core.messages import AltigridError, tr
from ...core.numerics.hole_filling import smooth_fill
from ...core.numerics.resampling import resampled
from .nodes import MISPLACED_STEPS, mercator_latitude, require_memory_for_cells

_SENSES = {
    1: (False, 1, 1),
    -1: (True, 1, 1),
    2: (True, -1, 1),
    -2: (False, -1, 1),
    3: (False, -1, -1),
    -3: (True, -1, -1),
    4: (True, 1, -1),
    -4: (False, 1, -1),
}
"""By Geosoft's storage sense: whether the file holds columns, and the way that y and x run."""
# Rules of thumb.
_LEAST_FILLED = 0.1  # of the nodes of their lattice; fewer points are tracks or are scattered
_OFF_NODE_STEPS = 0.01  # how far a point may lie from its node, beyond the rounding of its digits


@dataclass(frozen=True, eq=False)
class Lattice:
    """`values` has a row for each `y` and a column for each `x`.

    `metres` is the length of their unit, if the file gives it. `rotation` turns the nodes
    anticlockwise about the first, in degrees.
    """

    values: np.ndarray
    x: np.ndarray
    y: np.ndarray
    crs: str = ""
    unit: str = ""
    name: str = "height"
    metres: float = 0.0
    rotation: float = 0.0


def from_vectors(
    vectors: np.ndarray,
    sense: float,
    spacings: tuple[float, float],
    origin: tuple[float, float],
    rotation: float,
) -> Lattice:
    """Geosoft's layout. `spacings` are along and between the vectors; `origin` is the lower left."""
    placed = np.isfinite([*spacings, *origin, rotation]).all() and min(spacings) > 1e-12 * max(
        map(abs, origin)
    )
    if sense not in _SENSES or min(vectors.shape) < 2 or not placed:
        raise AltigridError(tr("Its header does not describe a grid."))
    by_columns, north, east = _SENSES[int(sense)]
    values = (vectors.T if by_columns else vectors)[::north, ::east]
    dx, dy = spacings[::-1] if by_columns else spacings
    x, y = origin[0] + dx * np.arange(values.shape[1]), origin[1] + dy * np.arange(len(values))
    return Lattice(values, x, y, rotation=rotation % 360)


def north_up(lattice: Lattice) -> Lattice:
    """A turned lattice of rising, even nodes, resampled by splines to square cells round it."""
    x, y, angle = lattice.x, lattice.y, np.radians(lattice.rotation)
    dx, dy, turn = x[1] - x[0], y[1] - y[0], np.exp(1j * angle)
    corners, step = turn * np.add.outer([0, np.ptp(x)], [0, 1j * np.ptp(y)]), min(dx, dy)
    east, north = (
        step * np.arange(np.floor(ends.min() + 1e-6), np.ceil(ends.max() - 1e-6) + 1)
        for ends in (corners.real / step, corners.imag / step)
    )
    require_memory_for_cells(lattice.name, float(len(east)) * len(north))
    along = (east + 1j * north[:, None]) / turn
    own = Grid(lattice.values[::-1], _unit_cells(lattice.values))
    values = resampled(own, along.real / dx + 0.5, along.imag / dy + 0.5)
    return replace(lattice, values=values, x=x[0] + east, y=y[0] + north, rotation=0.0)


def from_points(x: np.ndarray, y: np.ndarray, values: np.ndarray, notes: list[str]) -> Lattice:
    """Points in any order, on even or Mercator rows. A node with no point is nodata.

    Points on every other node, as on a chessboard, have the nodes between them interpolated.
    """
    x, y, values = (each[np.isfinite(x + y)] for each in (x, y, values))
    in_degrees = bool(len(x)) and np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    if min(len(np.unique(each)) for each in (x, y)) < 2:
        raise _no_grid()
    across, column, _ = _axis(_unwrapped(x) if in_degrees else x, False)
    up, row, mercator = _axis(y, in_degrees)
    if len(values) < max(_LEAST_FILLED * len(across) * len(up), 1.5 * max(len(across), len(up))):
        raise _no_grid()
    grid = np.full((len(up), len(across)), np.nan)
    grid[row, column] = values
    if not np.array_equal(grid[row, column], values, equal_nan=True):
        raise _no_grid()
    if min(grid.shape) > 2 and not np.ptp((row + column) % 2):
        neighbours = ndimage.correlate(1 * np.isfinite(grid), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
        filled = smooth_fill(Grid(grid, _unit_cells(grid))).values
        grid = np.where(neighbours > 1, filled, grid)
        notes.append(tr("Its points lie on every other node. The rest were interpolated."))
    return Lattice(grid, across, up, GLOBE.crs if mercator else "")


def _unit_cells(values: np.ndarray) -> GridGeometry:
    return GridGeometry(0, len(values), 1, 1, values.shape[1], len(values), PLANE)


def _no_grid() -> AltigridError:
    return AltigridError(
        tr("Its points do not lie on a regular grid. Import them as tracks, and grid those.")
    )


def _unwrapped(lon: np.ndarray) -> np.ndarray:
    """Longitudes that run on across 180° or Greenwich, if the points stop at either."""
    nodes = np.unique(lon)
    steps = np.diff(nodes)
    across_seam, widest = 360 - np.ptp(nodes), steps.argmax()
    if steps[widest] > 2 * np.median(steps) > across_seam:
        return np.where(lon <= nodes[widest], lon + 360, lon) - 360 * (nodes[0] >= 0)
    return lon


def _axis(places: np.ndarray, may_be_mercator: bool) -> tuple[np.ndarray, np.ndarray, bool]:
    """The rising nodes of an axis, the index of each place, and whether they are Mercator rows.

    Coordinates that were rounded in the file are put back on their nodes.
    """
    # Arithmetic may spell one node in two ways, such as 0.3 and 0.30000000000000004.
    nodes, index = np.unique(np.round(places, 9), return_inverse=True)
    digits = next(n for n in range(10) if np.allclose(nodes, nodes.round(n), 0, 1e-10))
    # The file may have had the digits of 32-bit numbers.
    rounding = 10.0**-digits + np.spacing(np.float32(np.abs(nodes).max()))
    fits = [_even_nodes(nodes)]
    if may_be_mercator and np.abs(nodes).max() < 89:
        ordinates, number = _even_nodes(np.degrees(np.arcsinh(np.tan(np.radians(nodes)))))
        fits.append((mercator_latitude(ordinates), number))
    errors = [np.abs(fitted[number] - nodes).max() for fitted, number in fits]
    mercator = errors[-1] < errors[0] / 2 and errors[0] > rounding
    (fitted, number), step = fits[int(mercator)], np.diff(nodes).min()
    if errors[int(mercator)] <= min(_OFF_NODE_STEPS * step + rounding, MISPLACED_STEPS * step):
        return fitted, number[index], bool(mercator)
    if len(places) < 0.9 * len(nodes) * np.bincount(index).max():
        raise _no_grid()
    return nodes, index, False


def _even_nodes(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The even axis that best fits rising nodes, which may skip some; and their numbers on it."""
    steps = np.diff(nodes)
    step = steps[steps < 1.5 * np.quantile(steps, 0.25)].mean()
    number = np.r_[0, np.cumsum(np.round(steps / step))].astype(int)
    if number[-1] > len(nodes) / _LEAST_FILLED:
        raise _no_grid()
    line = np.polyfit(number, nodes - nodes[0], 1)
    return nodes[0] + np.round(np.polyval(line, np.arange(number[-1] + 1)), 11), number
