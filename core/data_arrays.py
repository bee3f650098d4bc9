"""`Grid` to and from xarray."""

from __future__ import annotations

from typing import Any

import numpy as np

from .frame import Frame, longitudes_near
from .frame_attributes import axis_names, describe_frame, frame_from
from .grid import Grid, GridGeometry, in_base_unit
from .libraries import load
from .messages import AltigridError, listing, tr

_AXES = (("lon", "lat"), ("longitude", "latitude"), ("x", "y"), ("easting", "northing"))


def to_data_array(grid: Grid) -> Any:
    """The frame goes on the x coordinate, whose attributes outlive arithmetic."""
    cells, (x, y) = grid.geometry, axis_names(grid.geometry.frame)
    east = {"edge": cells.west, "cell_size": cells.dx, **describe_frame(cells.frame)}
    north: dict[str, Any] = {"edge": cells.north, "cell_size": cells.dy}
    if cells.frame.geographic:
        east["units"], north["units"] = "degrees_east", "degrees_north"
    coordinates = {y: (y, cells.y[::-1], north), x: (x, cells.x, east)}
    labels = {"units": grid.declared_unit, "reference_removed": grid.removed}
    return load("xarray").DataArray(
        grid.values[::-1].copy(), coordinates, (y, x), grid.name, labels
    )


def from_data_array(array: Any, frame: Frame | None, unit: str | None) -> Grid:
    if len(getattr(array, "data_vars", ())) == 1:
        array = array[next(iter(array.data_vars))]
    if not isinstance(array, load("xarray").DataArray) or array.dtype.kind not in "fiub":
        raise AltigridError(tr("Give one DataArray of numbers, such as dataset['name']."))
    names = {str(name).lower(): name for name in array.dims if name in array.coords}
    x, y = next(((names[x], names[y]) for x, y in _AXES if {x, y} <= set(names)), (None, None))
    if x is None or not 0 < array.size == array.sizes[x] * array.sizes[y]:
        raise AltigridError(
            tr(
                "The array's dimensions are {found}. It needs just two, with coordinates: {pairs}."
            ).format(found=dict(array.sizes), pairs=listing(map("/".join, _AXES)))
        )
    for coordinate in (array[x], array[y]):
        if coordinate.dtype.kind not in "fiu":
            raise _uneven(coordinate)
    # CF files and rioxarray name a projection on the array, and not on its coordinates.
    mapped = "grid_mapping" in {**array.attrs, **array.encoding} or "spatial_ref" in array.coords
    frame = frame or frame_from(
        {"crs": mapped, **array[x].attrs}, x, array[x].values, array[y].values
    )
    west, dx, eastward = _axis(array[x], 1, frame.geographic)
    north, dy, southward = _axis(array[y], -1, False)
    values = array.transpose(y, x, ...).values.reshape(array.sizes[y], -1)[southward, eastward]
    return in_base_unit(
        Grid(
            values.astype(float),
            GridGeometry(west, north, dx, dy, array.sizes[x], array.sizes[y], frame),
            str(array.attrs.get("units", "")) if unit is None else unit,
            "height" if array.name is None else str(array.name),
            array.attrs.get("reference_removed", ""),
        )
    )


def _axis(coordinate: Any, way: int, longitude: bool) -> tuple[float, float, slice]:
    """The first edge, the cell size, and the slice that makes the centres rise (way 1) or fall."""
    centres, count = coordinate.values.astype(float), coordinate.size
    if longitude:  # carry on past 180° or 360°
        centres[1:] += np.cumsum(longitudes_near(np.diff(centres), 0.0) - np.diff(centres))
    order = slice(None, None, 1 if way * (centres[-1] - centres[0]) >= 0 else -1)
    centres, cells = centres[order], way * (np.arange(count) + 0.5)
    edge, size = (float(coordinate.attrs.get(key, np.nan)) for key in ("edge", "cell_size"))
    # The attributes that `to_data_array` wrote are exact, unless the cells have changed since.
    if not np.array_equal(centres, edge + cells * size):
        size = float(np.ptp(centres)) / (count - 1) if count > 1 else size
        edge = float(np.mean(centres - cells * size))
    rounding = 2 * np.spacing(np.abs(coordinate.values).max()) * (coordinate.dtype.kind == "f")
    if not np.abs(edge + cells * size - centres).max() < min(size / 1000 + rounding, size / 4):
        raise _uneven(coordinate)
    return edge, size, order


def _uneven(coordinate: Any) -> AltigridError:
    message = tr("The coordinate '{name}' does not have two or more evenly spaced values.")
    return AltigridError(message.format(name=coordinate.name))
