"""The `Grid` type: values at pixel centres, north row first, with a geometry and a unit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .frame import GLOBE, Frame, longitudes_near, norm
from .libraries import ndimage
from .memory import memory_limit, require_memory
from .messages import AltigridError, tr

Extent = tuple[float, float, float, float]
"""West, east, south, north."""


@dataclass(frozen=True)
class GridGeometry:
    """Where the cells lie. `west` and `north` are outer edges; `dx` and `dy` are positive."""

    west: float
    north: float
    dx: float
    dy: float
    columns: int
    rows: int
    frame: Frame = GLOBE

    @classmethod
    def covering(cls, extent: Extent, cell_size: float, frame: Frame = GLOBE) -> GridGeometry:
        """Square cells from the north-west corner of `extent`, as many as cover it."""
        west, east, south, north = checked_extent(extent, frame)
        if not 0 < cell_size < np.inf:
            raise AltigridError(tr("CELL_SIZE must be a positive number."))
        # An extent typed to a few decimals should not gain a row for its rounding.
        columns, rows = (
            max(int(np.ceil(min(span / cell_size, 1e15) - 0.01)), 1)
            for span in (east - west, north - south)
        )
        return cls(west, north, cell_size, cell_size, columns, rows, frame)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def extent(self) -> Extent:
        east, south = self.west + self.columns * self.dx, self.north - self.rows * self.dy
        return self.west, east, south, self.north

    @property
    def x(self) -> np.ndarray:
        """Cell centres, west to east."""
        return self.west + (np.arange(self.columns) + 0.5) * self.dx

    @property
    def y(self) -> np.ndarray:
        """Cell centres, north to south."""
        return self.north - (np.arange(self.rows) + 0.5) * self.dy

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """x and y of every cell."""
        x, y = np.meshgrid(self.x, self.y)
        return x, y

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column of points; whole numbers are cell centres."""
        if self.frame.geographic:
            x = longitudes_near(x, self.west + self.columns * self.dx / 2)
        return (self.north - y) / self.dy - 0.5, (x - self.west) / self.dx - 0.5

    def cell_of(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of the cell that holds each point, or of the nearest on the edge."""
        row, column = (
            np.clip(np.rint(index), 0, size - 1).astype(np.int64)
            for index, size in zip(self.locate(x, y), self.shape)
        )
        return row, column

    def contains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which points lie within the outer edges."""
        row, column = self.locate(x, y)
        return (np.abs(row - (self.rows - 1) / 2) <= self.rows / 2 + 1e-9) & (
            np.abs(column - (self.columns - 1) / 2) <= self.columns / 2 + 1e-9
        )

    def window(self, row: int, column: int, rows: int, columns: int) -> GridGeometry:
        """The block of cells that starts at (`row`, `column`); it may reach outside."""
        west, north = self.west + column * self.dx, self.north - row * self.dy
        return replace(self, west=west, north=north, columns=columns, rows=rows)

    def padded(self, rows: int, columns: int) -> GridGeometry:
        """This geometry with more cells on all four sides."""
        return self.window(-rows, -columns, self.rows + 2 * rows, self.columns + 2 * columns)

    def coarsened(self, factor: float) -> GridGeometry:
        """Cells `factor` times as large over the same area."""
        rows, columns = (int(np.ceil(count / factor)) for count in self.shape)
        return replace(self, dx=self.dx * factor, dy=self.dy * factor, rows=rows, columns=columns)

    def ground_size(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Width and height in km of cells centred on the given points."""
        at, step = self.frame.positions, 1e-3
        width = norm(at(x + step * self.dx / 2, y) - at(x - step * self.dx / 2, y)) / step
        height = norm(at(x, y + step * self.dy / 2) - at(x, y - step * self.dy / 2)) / step
        return width, height

    @cached_property
    def row_size_km(self) -> tuple[np.ndarray, np.ndarray]:
        """Width and height in km of the cells of each row, taken on the central meridian."""
        middle = np.full(self.rows, self.west + self.columns * self.dx / 2)
        width, height = self.ground_size(middle, self.y)
        if not np.isfinite(width + height).all():
            raise AltigridError(
                tr("The extent reaches outside the area where its CRS is defined. Reduce EXTENT.")
            )
        return width, height

    def cell_size_km(self) -> tuple[np.ndarray, np.ndarray]:
        """Width and height in km of every cell, as arrays that broadcast to the grid's shape."""
        if self.frame.to_lonlat is None:
            width, height = self.row_size_km
            return width[:, None], height[:, None]
        return self.smoothly(self.ground_size)

    def smoothly(
        self, pair: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A costly but smooth function of x and y at every cell, interpolated from a few."""
        knots = np.meshgrid(*(np.linspace(axis[0], axis[-1], 65) for axis in (self.x, self.y)))
        one, other = (
            ndimage.zoom(values, np.divide(self.shape, 65), order=1, mode="nearest")
            for values in pair(*knots)
        )
        return one, other

    @property
    def circles_globe(self) -> bool:
        return self.frame.geographic and abs(self.columns * self.dx - 360) < self.dx / 10

    @property
    def cell_km(self) -> float:
        """Side of a square with the area of a typical cell."""
        width, height = self.row_size_km
        return float(np.sqrt(np.median(width * height)))

    def require_memory(self, bytes_per_cell: float) -> None:
        """Refuse a grid that is too large to work on, and name a cell size that fits."""
        size = self.size * bytes_per_cell
        fits = 1.1 * np.sqrt(self.dx * self.dy * size / memory_limit())
        require_memory(
            size,
            tr("A grid of {columns:,} x {rows:,} cells").format(
                columns=self.columns, rows=self.rows
            ),
            tr("Use a CELL_SIZE of {size:.2g} or more, or a smaller EXTENT.").format(size=fits),
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster in memory. `values` is read-only, with NaN where there are no data.

    `removed` names the reference field that has been taken out of it, if one has.
    """

    values: np.ndarray
    geometry: GridGeometry
    unit: str = "m"
    name: str = "height"
    removed: str = ""

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=float).view()
        if values.shape != self.geometry.shape:
            raise AltigridError(
                tr("Values of shape {found} do not fit a grid of shape {wanted}.").format(
                    found=values.shape, wanted=self.geometry.shape
                )
            )
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    @classmethod
    def from_xarray(cls, array: Any, frame: Frame | None = None, unit: str | None = None) -> Grid:
        from .data_arrays import from_data_array

        return from_data_array(array, frame, unit)

    def to_xarray(self) -> Any:
        from .data_arrays import to_data_array

        return to_data_array(self)

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.values)

    def with_values(self, values: np.ndarray) -> Grid:
        return replace(self, values=values)

    def window(self, row: int, column: int, rows: int, columns: int) -> Grid:
        """The block of cells that starts at (`row`, `column`)."""
        values = self.values[row : row + rows, column : column + columns]
        geometry = self.geometry.window(row, column, *values.shape)
        return replace(self, values=values, geometry=geometry)

    def sample(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Bilinear values at points; NaN outside the grid and beside nodata."""
        where = np.nan_to_num(np.array(self.geometry.locate(x, y)))
        known = self.known
        values, cover = (
            ndimage.map_coordinates(layer, where, order=1, mode="nearest")
            for layer in (np.where(known, self.values, 0.0), known.astype(float))
        )
        return np.where(self.geometry.contains(x, y) & (cover > 1 - 1e-9), values, np.nan)


def checked_extent(extent: Extent, frame: Frame) -> Extent:
    """The extent with east beyond west, as a region across 180° needs; an error if it is empty."""
    west, east, south, north = (float(edge) for edge in extent)
    if frame.geographic and east < west:
        east += 360
    if not (west < east and south < north and np.isfinite([west, east, south, north]).all()):
        raise AltigridError(tr("EXTENT has no area. Give it as west, east, south, north."))
    if frame.geographic and (max(abs(south), abs(north)) > 90.001 or east - west > 360.001):
        raise AltigridError(
            tr(
                "EXTENT ({west:g}, {east:g}, {south:g}, {north:g}) is not on the globe. "
                "Give it in degrees as west, east, south, north, or name its CRS."
            ).format(west=west, east=east, south=south, north=north)
        )
    return west, east, south, north


def round_cell_size(size: float, frame: Frame) -> float:
    """The nearest customary cell size: round minutes of arc on the globe, 1-2-5 elsewhere."""
    if frame.geographic and size > 0.2 / 60:
        choices = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 10, 15, 20, 30, 60, 120]) / 60
    else:
        choices = np.array([1, 2, 2.5, 4, 5, 10]) * 10.0 ** np.floor(np.log10(size))
    return float(choices[np.argmin(np.abs(np.log(choices / size)))])
