"""Conversion to and from labelled arrays: a grid as an xarray `DataArray`, and a `Frame` as the
plain attributes that xarray and pandas carry along and can save to files.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .column_names import find_column
from .frame import GLOBE, PLANE, Frame, longitudes_near
from .geometry import GridGeometry
from .libraries import load
from .messages import AltigridError, listing, tr
from .units import Unit, unit_named

_AXES = (("lon", "lat"), ("longitude", "latitude"), ("x", "y"), ("easting", "northing"))
_projections: dict[Frame, Frame] = {}
"""The projected frames exported by this process, since an attribute cannot hold their `to_lonlat`."""


class GridFields(NamedTuple):
    """The first arguments of `Grid`, with the unit as the array spells it."""

    values: np.ndarray
    geometry: GridGeometry
    unit: str
    name: str
    removed: str


def axis_names(frame: Frame) -> tuple[str, str]:
    """The names that Verde and Harmonica give to x and y."""
    return ("longitude", "latitude") if frame.geographic else ("easting", "northing")


def describe_frame(frame: Frame) -> dict[str, Any]:
    """The attributes from which `frame_from` makes this frame again."""
    kind = "geographic" if frame.geographic else "projected" if frame.on_earth else "plane"
    if kind == "projected":
        _projections[frame] = frame
    return {"frame": kind, "crs": frame.crs, "km_per_unit": frame.km_per_unit}


def frame_from(attributes: Mapping[Any, Any], name: str, x: np.ndarray, y: np.ndarray) -> Frame:
    """The frame, from the attributes and the name of the x coordinate; an error if it is unclear."""
    unit, name = str(attributes.get("units", "")).lower(), name.lower()
    could_be_degrees = not (np.abs(x) > 720).any() and np.mean(np.abs(y) > 90.001) < 0.5
    if "km_per_unit" in attributes:
        kind, scale = attributes.get("frame"), float(attributes["km_per_unit"])
        frame = Frame(kind == "geographic", attributes.get("crs", ""), km_per_unit=scale)
        if kind != "projected":
            return frame
        if frame in _projections:
            return _projections[frame]
    elif unit.startswith("degree") or find_column([name], "lon"):
        if could_be_degrees:
            return GLOBE
    elif not attributes.get("crs"):
        if unit == "km":
            return PLANE
        bare_eastings = name == "easting" and not unit and not could_be_degrees
        if bare_eastings or unit_named(unit) == Unit("m"):
            return replace(PLANE, km_per_unit=1e-3)
    raise AltigridError(
        tr(
            "The coordinate system of '{name}' is not clear. Give `frame`: GLOBE for degrees, "
            "PLANE for km, or formats.frame_of(crs) for a projection."
        ).format(name=name)
    )


def to_data_array(grid: GridFields) -> Any:
    """The frame is stored on the x coordinate, because xarray's arithmetic keeps those attributes."""
    cells, (x, y) = grid.geometry, axis_names(grid.geometry.frame)
    east = {"edge": cells.west, "cell_size": cells.dx, **describe_frame(cells.frame)}
    north: dict[str, Any] = {"edge": cells.north, "cell_size": cells.dy}
    if cells.frame.geographic:
        east["units"], north["units"] = "degrees_east", "degrees_north"
    coordinates = {y: (y, cells.y[::-1], north), x: (x, cells.x, east)}
    labels = {"units": grid.unit, "reference_removed": grid.removed}
    values = grid.values[::-1].copy()
    return load("xarray").DataArray(values, coordinates, (y, x), grid.name, labels)


def from_data_array(array: Any, frame: Frame | None) -> GridFields:
    """See `Grid.from_xarray`."""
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
            raise _uneven_error(coordinate)
    # CF files and rioxarray name a projection on the array, and not on its coordinates.
    mapped = "grid_mapping" in {**array.attrs, **array.encoding} or "spatial_ref" in array.coords
    attributes = {"crs": mapped, **array[x].attrs}
    frame = frame or frame_from(attributes, x, array[x].values, array[y].values)
    west, dx, eastward = _regular_axis(array[x], 1, frame.geographic)
    north, dy, southward = _regular_axis(array[y], -1, False)
    values = array.transpose(y, x, ...).values.reshape(array.sizes[y], -1)[southward, eastward]
    return GridFields(
        values.astype(float),
        GridGeometry(west, north, dx, dy, array.sizes[x], array.sizes[y], frame),
        unit=str(array.attrs.get("units", "")),
        name="height" if array.name is None else str(array.name),
        removed=array.attrs.get("reference_removed", ""),
    )


def _regular_axis(coordinate: Any, sign: int, longitude: bool) -> tuple[float, float, slice]:
    """The first edge, the cell size, and the slice that makes the centres rise (`sign` 1) or fall."""
    centres, count = coordinate.values.astype(float), coordinate.size
    if longitude:  # carry on past 180° or 360°
        centres[1:] += np.cumsum(longitudes_near(np.diff(centres), 0.0) - np.diff(centres))
    order = slice(None, None, 1 if sign * (centres[-1] - centres[0]) >= 0 else -1)
    centres, cells = centres[order], sign * (np.arange(count) + 0.5)
    edge, size = (float(coordinate.attrs.get(key, np.nan)) for key in ("edge", "cell_size"))
    # The attributes that `to_data_array` wrote are exact, unless the cells have changed since.
    if not np.array_equal(centres, edge + cells * size):
        size = float(np.ptp(centres)) / (count - 1) if count > 1 else size
        edge = float(np.mean(centres - cells * size))
    rounding = 2 * np.spacing(np.abs(coordinate.values).max()) * (coordinate.dtype.kind == "f")
    if not np.abs(edge + cells * size - centres).max() < min(size / 1000 + rounding, size / 4):
        raise _uneven_error(coordinate)
    return edge, size, order


def _uneven_error(coordinate: Any) -> AltigridError:
    message = tr("The coordinate '{name}' does not have two or more evenly spaced values.")
    return AltigridError(message.format(name=coordinate.name))
