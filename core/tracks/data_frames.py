"""The columns of `Tracks` to and from a pandas DataFrame."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..column_names import find_column, named_column
from ..frame import Frame
from ..frame_attributes import axis_names, describe_frame, frame_from
from ..libraries import load
from ..messages import AltigridError, listing, tr
from . import record

_PLANE_AXES = {"x": ("x", "easting"), "y": ("y", "northing")}


def to_data_frame(
    xy: tuple[np.ndarray, np.ndarray],
    columns: dict[str, np.ndarray],
    attributes: Mapping[str, np.ndarray],
    row: np.ndarray,
    frame: Frame,
) -> Any:
    """A table of the positions, the record's `columns` and the attributes, sorted by `row`."""
    pandas, order, axes = load("pandas"), np.argsort(row, kind="stable"), axis_names(frame)
    renamed = record.set_aside(attributes, axes)
    columns = {**dict(zip(axes, xy)), **columns, **renamed}
    for name, values in columns.items():
        columns[name] = np.ma.getdata(values)[order]
        if np.ma.isMaskedArray(values):
            columns[name] = pandas.array(columns[name], copy=True)
            columns[name][np.ma.getmaskarray(values)[order]] = None
    table = pandas.DataFrame(columns, index=row[order], copy=True)
    table.attrs.update(describe_frame(frame), attributes=dict(zip(renamed, attributes)))
    return table


def read_data_frame(
    table: Any, given: dict[str, str | None], frame: Frame | None
) -> dict[str, Any]:
    """The arguments of `Tracks.from_arrays`. `given` has the column names that the caller chose."""
    pandas = load("pandas")
    if not isinstance(table, pandas.DataFrame) or table.empty or table.columns.has_duplicates:
        raise AltigridError(tr("Give a DataFrame that has rows, and no two columns of one name."))
    levels = [name for name in table.index.names if name is not None and name not in table]
    columns = {str(name): _array(table.index.get_level_values(name)) for name in levels}
    columns.update({str(name): _array(table[name]) for name in table})
    attribute_names = table.attrs.get("attributes", {})
    names = _roles([name for name in columns if name not in attribute_names])
    names.update({role: named_column(columns, name, role) for role, name in given.items() if name})
    if absent := [role for role in ("x", "y", "height") if role not in names]:
        message = tr("No column was found for {role}. Set it to one of: {names}.")
        raise AltigridError(message.format(role=absent[0], names=listing(columns, 30)))
    found = {role: _values_for_role(role, name, columns[name]) for role, name in names.items()}
    others = {name: values for name, values in columns.items() if name not in names.values()}
    notes: list[str] = []
    unit, found["quantity"] = record.take_measure(others, names["height"], None, [], notes)
    if names["height"].lower() == "height":
        found["height_raw"], found["corrections"] = record.take_corrections(
            others, found["height"], notes, record.as_floats
        )
    found["unit"] = unit
    if "sigma" in found:
        found["sigma"] = record.sigma_in_unit(found["sigma"], names["sigma"], found["height"], unit)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    attributes = {attribute_names.get(n, n): v for n, v in record.set_aside(others).items()}
    frame = frame or frame_from(table.attrs, names["x"], found["x"], found["y"])
    return {**found, "attributes": attributes, "frame": frame}


def _roles(names: list[str]) -> dict[str, str]:
    """The column for each argument of `Tracks.from_arrays`, found by its usual names."""
    roles = {role: find_column(names, role) for role in record.ROLES}
    for (axis, plain), angle in zip(_PLANE_AXES.items(), ("lon", "lat")):
        on_plane = next((name for name in names if name.lower() in plain), None)
        roles[axis] = find_column(names, angle) or on_plane
    return {role: name for role, name in roles.items() if name}


def _array(column: Any) -> np.ndarray:
    """A copy, with missing values as `Tracks` has them: NaN, NaT, None or a mask."""
    column = load("pandas").Series(column).infer_objects()
    if column.dtype.name == "category":
        column = load("pandas").Series(np.asarray(column))
    kind, missing = column.dtype.kind, column.isna().to_numpy()
    if kind == "M" and column.dt.tz is not None:
        column = column.dt.tz_convert(None)
    if kind in "iub":
        dtype = getattr(column.dtype, "numpy_dtype", None)
        whole = column.fillna(False if kind == "b" else 0).to_numpy(dtype, True)
        return np.ma.array(whole, mask=missing) if missing.any() else whole
    if kind in "mM":
        return column.to_numpy(copy=True)
    if kind == "f":
        return column.to_numpy(float, True, np.nan)
    return column.astype(object).to_numpy(object, True, None)


def _values_for_role(role: str, name: str, values: np.ndarray) -> Any:
    if role in ("track", "mission", "cycle"):
        return values
    if role == "time" and values.dtype.kind in "mM":
        since = values - np.datetime64("2000-01-01") if values.dtype.kind == "M" else values
        return since / np.timedelta64(1, "s")
    if values.dtype.kind not in "fiub" or " since " in name:
        message = tr(
            "The column '{name}' must hold numbers; a time must be in seconds, or datetimes."
        )
        raise AltigridError(message.format(name=name))
    numbers = record.as_floats(values)
    return record.flag_bits(numbers) if role == "flag" else numbers
