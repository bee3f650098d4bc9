"""Long tables, which have a row for each variable at each point, as Copernicus Marine's do."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.column_names import bare_name, find_column, is_called
from ...core.messages import AltigridError, listing, tr
from ...core.quantities import TOPOGRAPHY, quantity_named
from ...core.tracks.flags import Flag
from ...core.tracks.missions import mission_called
from ...core.tracks.passes import label_codes
from ...core.tracks.record import is_recorded, measure_column
from ..columns.numbers import each_distinct, plain_numbers
from ..columns.positions import coordinate_named
from ..columns.time_parts import is_time_name
from ..reading import Reading
from . import wkb
from .features import Features

_NAMES = {
    "variable": "(variable|var|parameter|param)(name|id)?",
    "value": "values?|val",
    "quality": "valueqc",
    "platform": "(platform|entity)(id|name)?",
    "level": "depth|elevation",
}
_UNIX_1990 = 631_152_000
_BAD_QUALITY = (3, 4, 9)
"""Copernicus Marine's codes for probably bad, bad and missing."""


def widened(
    features: Features, wanted: str | None, parameter: str, reading: Reading
) -> tuple[Features, str | None]:
    """A long table as the rows of one variable, with a column for each; and the height's column.

    `wanted` is the variable or column that the user named in `parameter`. Any other table comes
    back as it is.
    """
    columns = features.columns
    found = {
        role: name
        for role, pattern in _NAMES.items()
        for name in reversed(columns)
        if re.fullmatch(pattern, bare_name(name))
    }
    if not {"variable", "value"} <= set(found) or is_recorded(columns):
        return features, wanted
    labels = columns[found["variable"]]
    if labels.dtype.kind not in ("Oi" if bare_name(found["variable"]) == "variable" else "O"):
        return features, wanted
    labels = each_distinct(lambda cell: "" if cell is None else str(cell).strip(), labels, object)
    variables = sorted(set(labels.tolist()) - {""})
    named = next((each for each in variables if wanted and is_called(each, wanted)), None)
    means_value = bool(wanted and is_called(found["value"], wanted))
    other_column = bool(wanted) and not (named or means_value)
    if other_column and any(is_called(name, wanted or "") for name in columns):
        return features, wanted
    chosen = None if other_column else named or _height_variable(variables, means_value)
    if chosen is None:
        text = tr("No height was found. Set {parameter} to one of its variables: {names}.")
        raise AltigridError(text.format(parameter=parameter, names=listing(variables, 30)))

    rows, values = np.flatnonzero(labels == chosen), plain_numbers(columns[found["value"]])
    unit = "".join(re.findall(r" ?[(\[].*", found["value"]))
    wide = _point_columns(columns, found, rows)
    wide[chosen + unit] = values[rows]
    points = _point_numbers(features, found) if len(variables) > 1 else rows
    for variable in (each for each in variables if each != chosen):
        at_points, own = np.full(points.max() + 1, np.nan), labels == variable
        at_points[points[own]] = values[own]
        wide.setdefault(variable + unit, at_points[points[rows]])
    text = tr("It is a long table of {names}. The rows of '{name}' are the points.")
    reading.notes.append(text.format(names=listing(variables, 30), name=chosen))
    return _with_rows(features, wide, rows), chosen + unit


def _height_variable(variables: list[str], any_kind: bool) -> str | None:
    """The best-named measurement, or else a dynamic topography, or if `any_kind` the only one."""
    named = [each for each in variables if each == measure_column(variables)]
    named += [each for each in variables if re.match(r"(?i)(ssha?|sla)_(?!.*(flag|qc|err))", each)]
    named += [each for each in variables if quantity_named(each, None) == TOPOGRAPHY]
    return next(iter(named + variables * (any_kind and len(variables) == 1)), None)


def _point_columns(
    columns: dict[str, np.ndarray], found: dict[str, str], rows: np.ndarray
) -> dict[str, np.ndarray]:
    """The other columns at some rows, with the platform as the mission and the quality as a flag."""
    wide = {n: v[rows] for n, v in columns.items() if n not in (found["variable"], found["value"])}
    if "level" in found and not np.nan_to_num(plain_numbers(wide[found["level"]])).any():
        del wide[found["level"]]
    if "platform" in found and not find_column(wide, "mission"):
        wide["mission"] = each_distinct(_mission, wide[found["platform"]], object)
    if "platform" in found and (plain_numbers(wide.get("time", rows)[:1]) > _UNIX_1990).any():
        wide["time (seconds since 1970-01-01)"] = wide.pop("time")  # as Copernicus Marine counts
    if "quality" in found and not find_column(wide, "flag"):
        bad = np.isin(plain_numbers(wide[found["quality"]]), _BAD_QUALITY)
        wide["flag"] = int(Flag.SOURCE) * bad
    return wide


def _mission(platform: object) -> str | None:
    return mission_called(str(platform)).name if platform and platform == platform else None


def _point_numbers(features: Features, found: dict[str, str]) -> np.ndarray:
    """A number for each row, which the rows of one platform, time and place share."""
    keys = [
        values
        for name, values in features.columns.items()
        if name == found.get("platform")
        or coordinate_named(name)
        or is_time_name(name)
        or any(find_column([name], role) for role in ("mission", "cycle", "track"))
    ]
    if features.xy is not None:
        keys += features.xy
    elif features.shapes is not None:
        vertices = wkb.decode(features.shapes)
        places = np.zeros((len(features), 2))
        places[vertices.feature] = vertices.coordinates[:, :2]
        keys += list(places.T)
    numbers = np.zeros(len(features), dtype=np.int64)
    for codes in map(label_codes, keys):
        numbers = np.unique(numbers * (codes.max() + 2) + codes, return_inverse=True)[1]
    return numbers


def _with_rows(features: Features, columns: dict[str, np.ndarray], rows: np.ndarray) -> Features:
    xy, shapes, ids = features.xy, features.shapes, features.ids
    return replace(
        features,
        columns=columns,
        xy=None if xy is None else (xy[0][rows], xy[1][rows]),
        shapes=None if shapes is None else [shapes[row] for row in rows],
        ids=None if ids is None else ids[rows],
    )
