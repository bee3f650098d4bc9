"""The `Grid` type: values at pixel centres, north row first, with a geometry and a unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from .frame import Frame
from .frame_attributes import GridFields, from_data_array, to_data_array
from .geometry import GridGeometry
from .messages import AltigridError, tr
from .quantities import quantity_named, unit_of
from .units import unit_named


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster in memory. It is immutable.

    Attributes:
        values: The value at each cell's centre, north row first, with NaN for nodata. Read-only.
        geometry: Where the cells lie.
        unit: The unit of the values, such as "m" or "mGal".
        name: What the values are called, such as "height" or "gravity error".
        removed: The identity of the reference field that has been subtracted; empty if none has.
        unit_assumed: Whether the source named no unit, so that "m" is only a guess.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 52, -36, -35), 1.0)
        >>> grid = core.Grid([[10.0, 20.0]], cells)
        >>> grid.geometry.x.tolist(), grid.unit
        ([50.5, 51.5], 'm')
    """

    values: np.ndarray
    geometry: GridGeometry
    unit: str = "m"
    name: str = "height"
    removed: str = ""
    unit_assumed: bool = False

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
        """A grid from an evenly spaced `xarray.DataArray`, such as Verde, Harmonica or GMT give.

        The dimensions are lon and lat, longitude and latitude, x and y, or easting and northing, in
        either order, rising or falling. Coordinates are taken as cell centres.

        Args:
            array: A DataArray, or a Dataset with one variable.
            frame: The coordinate system. It is needed only where the array leaves doubt: for x and
                y with no `units`, for eastings with no `units` that could be degrees, and for a
                projection, unless `to_xarray` made the array in this Python process. Other eastings
                are taken as metres on a plane.
            unit: The unit of the values. By default the attribute `units`, or else "m". Lengths
                are converted to m, and gravity to mGal.

        Returns:
            The grid, with a copy of the values.

        Example:
            >>> import xarray
            >>> from altigrid import core
            >>> coordinates = {"lat": [-36.0, -35.0], "lon": [50.0, 51.0]}
            >>> grid = core.Grid.from_xarray(xarray.DataArray([[1, 2], [3, 4]], coordinates))
            >>> grid.values.tolist(), grid.geometry.extent
            ([[3.0, 4.0], [1.0, 2.0]], (49.5, 51.5, -36.5, -34.5))
        """
        grid = Grid(*from_data_array(array, frame))
        return in_base_unit(grid if unit is None else replace(grid, unit=unit))

    def to_xarray(self) -> Any:
        """This grid as an `xarray.DataArray`, from which `from_xarray` makes it again.

        Returns:
            A copy of the values on rising coordinates: latitude and longitude in degrees, or
            northing and easting in the frame's units. It has the grid's name, and the attributes
            `units` and `reference_removed`. The frame is in the attributes of the x coordinate.
        """
        fields = GridFields(self.values, self.geometry, self.declared_unit, self.name, self.removed)
        return to_data_array(fields)

    @property
    def quantity(self) -> str:
        """What is measured, by the unit and the name: such as "geoid", "gravity" or "depth"."""
        return quantity_named(self.name, self.unit)

    @property
    def declared_unit(self) -> str:
        """The unit, or nothing if it is only assumed."""
        return "" if self.unit_assumed else self.unit

    @property
    def known(self) -> np.ndarray:
        """Which cells have a value."""
        return np.isfinite(self.values)

    def with_values(self, values: np.ndarray) -> Grid:
        """This grid with other values.

        Args:
            values: An array of the grid's shape, in the grid's unit.

        Returns:
            A grid with the same geometry and labels.
        """
        return replace(self, values=values)

    def window(self, row: int, column: int, rows: int, columns: int) -> Grid:
        """A block of this grid, cut short where the grid ends.

        Args:
            row: Its first row.
            column: Its first column.
            rows: Its number of rows.
            columns: Its number of columns.

        Returns:
            The block, with the same labels.
        """
        values = self.values[row : row + rows, column : column + columns]
        geometry = self.geometry.window(row, column, *values.shape)
        return replace(self, values=values, geometry=geometry)

    def sample(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Bilinear values at points.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.

        Returns:
            Values in the grid's unit; NaN outside the grid and beside nodata.
        """
        # Unlike `numerics.resampling.sample_bilinear`, this wraps round the globe, and a nodata
        # cell spoils a point only if its weight is more than rounding.
        geometry = self.geometry
        row, column = np.nan_to_num(np.array(geometry.locate(x, y)))
        total, nodata_weight = np.zeros((2, *np.shape(row)))
        rows = _linear_weights(row, geometry.rows, None)
        columns = _linear_weights(column, geometry.columns, geometry.period)
        for (i, down), (j, across) in product(rows, columns):
            values, weight = self.values[i, j], down * across
            if not (known := np.isfinite(values)).all():
                values = np.where(known, values, 0.0)
                nodata_weight += weight * ~known
            total += weight * values
        return np.where(geometry.contains(x, y) & (nodata_weight < 1e-9), total, np.nan)


def _linear_weights(
    position: np.ndarray, count: int, period: int | None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The index and the weight of the row or column on each side of a fractional position."""
    position = position % period if period else np.clip(position, 0, count - 1)
    fraction = position - (first := position.astype(np.intp))
    if period:
        return [(first % period, 1 - fraction), ((first + 1) % period, fraction)]
    return [(first, 1 - fraction), (np.minimum(first + 1, count - 1), fraction)]


def in_base_unit(grid: Grid) -> Grid:
    """Convert a grid from the unit that its source gave to m, mGal, Eötvös, µrad or nT.

    With no unit, the grid's name decides, or else metres are assumed. An unknown unit is left alone.
    """
    if grid.unit.strip().lower() in ("", "1", "none", "unknown", "-"):
        unit = unit_of(quantity_named(grid.name, None))
        return replace(grid, unit=unit, unit_assumed=unit == "m")
    if (found := unit_named(grid.unit)) is None:
        return grid
    values = grid.values if found.size == 1 else grid.values * found.size
    return replace(grid, values=values, unit=found.base, unit_assumed=False)


def where_known(grid: Grid, values: np.ndarray, unit: str, name: str) -> Grid:
    """Another quantity on the cells of `grid`, with nodata wherever `grid` has it."""
    return Grid(np.where(grid.known, values, np.nan), grid.geometry, unit, name)
