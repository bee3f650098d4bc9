"""Where a grid lies: `Extent`, and `GridGeometry`, which places its cells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .frame import GLOBE, Frame, longitudes_near, norm
from .libraries import ndimage
from .memory import memory_limit, require_memory
from .messages import Advice, AltigridError, Message, tr

Extent = tuple[float, float, float, float]
"""West, east, south, north."""


@dataclass(frozen=True)
class GridGeometry:
    """Where the cells of a grid lie. Lengths are in the frame's units, by default degrees.

    Attributes:
        west: The outer edge of the first column.
        north: The outer edge of the first row.
        dx: The width of a cell, positive.
        dy: The height of a cell, positive.
        columns: The number of cells from west to east.
        rows: The number of cells from north to south.
        frame: The coordinate system.
    """

    west: float
    north: float
    dx: float
    dy: float
    columns: int
    rows: int
    frame: Frame = GLOBE

    @classmethod
    def covering(cls, extent: Extent, cell_size: float, frame: Frame = GLOBE) -> GridGeometry:
        """Square cells from the north-west corner of an extent, as many as cover it.

        Args:
            extent: West, east, south and north, in the frame's units.
            cell_size: The side of a cell, in the frame's units.
            frame: The coordinate system.

        Returns:
            The geometry. Its east and south edges may pass those of `extent`.

        Example:
            >>> from altigrid import core
            >>> core.GridGeometry.covering((50, 52, -36, -35), 0.25).shape
            (4, 8)
        """
        west, east, south, north = checked_extent(extent, frame)
        if not 0 < cell_size < np.inf:
            raise AltigridError(tr("CELL_SIZE must be a positive number."))
        # An excess of 1% of a cell is ignored, since an extent may be typed to a few decimals.
        counts = (min(span / cell_size, 1e15) for span in (east - west, north - south))
        columns, rows = (max(int(np.ceil(count - 0.01)), 1) for count in counts)
        return cls(west, north, cell_size, cell_size, columns, rows, frame)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.rows, self.columns

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.rows * self.columns

    @property
    def extent(self) -> Extent:
        """The outer edges: west, east, south and north."""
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
        """The centre of every cell.

        Returns:
            x and y in the frame's units, each with the grid's shape.
        """
        x, y = np.meshgrid(self.x, self.y)
        return x, y

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where points fall among the cells.

        Args:
            x: East coordinates, in the frame's units. Longitudes may follow any convention.
            y: North coordinates, in the frame's units.

        Returns:
            Fractional rows and columns; whole numbers are cell centres.
        """
        if self.frame.geographic:
            x = longitudes_near(x, self.west + self.columns * self.dx / 2)
        return (self.north - y) / self.dy - 0.5, (x - self.west) / self.dx - 0.5

    def cell_of(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell that holds each point or, for a point outside, the nearest on the edge.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.

        Returns:
            Rows and columns, as integers.
        """
        row, column = (np.rint(index) for index in self.locate(x, y))
        row, column = np.clip(row, 0, self.rows - 1), np.clip(column, 0, self.columns - 1)
        return row.astype(np.int64), column.astype(np.int64)

    def contains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which points lie within the outer edges.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.

        Returns:
            A boolean for each point.
        """
        row, column = self.locate(x, y)
        in_rows = np.abs(row - (self.rows - 1) / 2) <= self.rows / 2 + 1e-9
        return in_rows & (np.abs(column - (self.columns - 1) / 2) <= self.columns / 2 + 1e-9)

    def window(self, row: int, column: int, rows: int, columns: int) -> GridGeometry:
        """A block of the same cells, which may reach outside this geometry.

        Args:
            row: Its first row; may be negative.
            column: Its first column; may be negative.
            rows: Its number of rows.
            columns: Its number of columns.

        Returns:
            The block's geometry.
        """
        west, north = self.west + column * self.dx, self.north - row * self.dy
        return replace(self, west=west, north=north, columns=columns, rows=rows)

    def padded(self, rows: int, columns: int) -> GridGeometry:
        """This geometry with more cells on all four sides.

        Args:
            rows: How many to add to the north, and as many to the south.
            columns: How many to add to the west, and as many to the east.

        Returns:
            The larger geometry.
        """
        return self.window(-rows, -columns, self.rows + 2 * rows, self.columns + 2 * columns)

    def coarsened(self, factor: float) -> GridGeometry:
        """Larger cells over the same area.

        Args:
            factor: The new side of a cell over the old.

        Returns:
            A geometry with the same north-west corner.
        """
        rows, columns = (int(np.ceil(count / factor)) for count in self.shape)
        return replace(self, dx=self.dx * factor, dy=self.dy * factor, rows=rows, columns=columns)

    def ground_size(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size on the ground of cells centred on some points.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.

        Returns:
            Widths and heights, km.
        """
        at, step = self.frame.positions, 1e-3  # a central difference over this fraction of a cell
        width = norm(at(x + step * self.dx / 2, y) - at(x - step * self.dx / 2, y)) / step
        height = norm(at(x, y + step * self.dy / 2) - at(x, y - step * self.dy / 2)) / step
        return width, height

    @cached_property
    def row_size_km(self) -> tuple[np.ndarray, np.ndarray]:
        """Width and height in km of the cells of each row, taken on the central meridian."""
        middle = np.full(self.rows, self.west + self.columns * self.dx / 2)
        width, height = self.ground_size(middle, self.y)
        if not np.isfinite(width + height).all():
            problem = tr("The extent reaches outside the area where its CRS is defined.")
            raise AltigridError(Message(problem, Advice(tr("Reduce EXTENT."), "EXTENT")))
        return width, height

    @cached_property
    def spacing_km(self) -> tuple[float, float]:
        """The median distance between rows, and that between columns, km."""
        width, height = self.row_size_km
        return float(np.median(height)), float(np.median(width))

    def cell_size_km(self) -> tuple[np.ndarray, np.ndarray]:
        """The size on the ground of every cell.

        Returns:
            Widths and heights, km, as arrays that broadcast to the grid's shape.
        """
        if self.frame.to_lonlat is None:
            width, height = self.row_size_km
            return width[:, None], height[:, None]
        return self.smoothly(self.ground_size)

    def smoothly(
        self, pair: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A costly but smooth function at every cell, interpolated from 65 x 65 points.

        Args:
            pair: Takes x and y, in the frame's units, and returns two arrays.

        Returns:
            Those two quantities, each with the grid's shape.
        """
        knots = np.meshgrid(*(np.linspace(axis[0], axis[-1], 65) for axis in (self.x, self.y)))
        zoom = np.divide(self.shape, 65)
        one, other = (ndimage.zoom(each, zoom, order=1, mode="nearest") for each in pair(*knots))
        return one, other

    @property
    def circles_globe(self) -> bool:
        """Whether the columns span all 360° of longitude."""
        return self.frame.geographic and abs(self.columns * self.dx - 360) < self.dx / 10

    @property
    def period(self) -> int | None:
        """The columns in 360°, if the grid has them all. Any further ones repeat the first."""
        count = round(360 / self.dx)
        whole = self.frame.geographic and abs(count * self.dx - 360) < self.dx / 10
        return count if whole and self.columns >= count else None

    @property
    def cell_km(self) -> float:
        """The side, in km, of a square with the area of a typical cell."""
        width, height = self.row_size_km
        return float(np.sqrt(np.median(width * height)))

    def require_memory(self, bytes_per_cell: float) -> None:
        """Refuse a grid that is too large to work on, and name a cell size that fits.

        Args:
            bytes_per_cell: The memory that the work takes for each cell, bytes.
        """
        size = self.size * bytes_per_cell
        # The margin of 10% keeps the size large enough after it is rounded to two digits.
        fits = 1.1 * np.sqrt(self.dx * self.dy * size / memory_limit())
        what = tr("A grid of {columns:,} x {rows:,} cells").format(
            columns=self.columns, rows=self.rows
        )
        remedy = tr("Use a CELL_SIZE of {size:.2g} or more, or a smaller EXTENT.").format(size=fits)
        require_memory(size, what, Advice(remedy, "CELL_SIZE", "EXTENT"))


def checked_extent(extent: Extent, frame: Frame) -> Extent:
    """Refuse an extent that is empty or off the globe. One across 180° gets an east edge past 180."""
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
