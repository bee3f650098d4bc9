"""Features to `Tracks`, and `Tracks` to features that hold the whole processing record."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.column_names import find_column, named_column, unit_in
from ...core.frame import longitudes_near, norm
from ...core.messages import AltigridError, listing, tr
from ...core.tracks import record
from ...core.tracks.passes import label_text
from ...core.tracks.swaths.lattice import swaths_as_profiles
from ...core.tracks.tracks import Tracks, record_columns
from ..columns.numbers import as_numbers, plain_numbers, without_fills
from ..columns.positions import positions_in
from ..columns.time_parts import TimeContext, times_in
from ..reading import Reading
from . import wkb
from .coordinates import frame_for, table_positions
from .features import Features, python_values
from .geopackage import is_key
from .long_tables import widened
from .table_notes import column_roles, first_row, value_words

_SAMPLED_POINTS = 1000  # whose speed tells days from seconds; chosen by hand


def tracks_from_features(
    features: Features,
    height_field: str | None = None,
    track_field: str | None = None,
    time_field: str | None = None,
    reading: Reading | None = None,
    parameter: str = "HEIGHT_FIELD",
    expected: str = "height",
) -> Tracks:
    """Every vertex as a point, with every attribute. A field not named is found by its synonyms.

    `parameter` is what messages call the choice of the height field, and `expected` what the log
    calls values that do not say what they are: "height", "depth", "gravity" or "magnetic".
    """
    reading = reading or Reading()
    if not len(features):
        raise AltigridError(tr("It has no features. Check its filter and selection."))
    features, height_field = widened(features, height_field, parameter, reading)
    columns, positions = dict(features.columns), None
    if features.geometry_type is None:
        positions, frame = table_positions(columns, features.crs, reading)
        features = replace(features, xy=(positions.x, positions.y))
    vertices = vertices_of(features)
    x, y, z, m = vertices.coordinates.T
    if len(x) != len(features):
        columns = {name: values[vertices.feature] for name, values in columns.items()}
    if positions is None:
        frame = frame_for(features.crs, x, y, reading)

    settings = {"height": parameter, "track": "TRACK_FIELD", "time": "TIME_FIELD"}
    given = zip(settings, (height_field, track_field, time_field))
    chosen = {role: named_column(columns, name, settings[role]) for role, name in given if name}
    has_record = record.is_recorded(columns)
    taken = [*(positions.parts if positions else ()), chosen.get("height"), chosen.get("track")]
    if vertices.from_lines or has_record:  # a line's attributes describe the whole line
        taken += [name for name in columns if vertices.from_lines or name.lower() != "time"]
    first = frame.positions(x[:_SAMPLED_POINTS], y[:_SAMPLED_POINTS])
    step_km = None if has_record else norm(np.diff(first, axis=0)) * frame.on_earth
    context = TimeContext(reading.date_order, reading.warnings, step_km)
    times = times_in(columns, chosen.get("time"), context, taken)
    time, time_columns = times or (m, {})
    if time_field and not np.isfinite(time).any():
        message = tr("TIME_FIELD '{name}' holds no numbers or dates.")
        raise AltigridError(message.format(name=time_field))
    names = {**_fields_by_role(columns, time_columns, vertices), **chosen}
    found = {role: columns[name] for role, name in names.items() if name}

    height = _heights(columns, names["height"], z, parameter)
    if not has_record:
        height = without_fills(height, names["height"] or "Z", reading.warnings, bool(positions))
    unit, quantity = record.take_measure(
        columns, names["height"] or "z", reading.unit, reading.notes, reading.warnings
    )
    value_name, value_unit = value_words(names["height"] or "z", quantity, unit.base, expected)
    reading.notes[:0] = _field_notes({**names, "time": "', '".join(time_columns)}, value_name)
    track = found.get("track")
    if vertices.from_lines:
        track = _track_of_each_part(track, vertices)
        if names["track"] and track is not found["track"]:
            reading.notes.append(tr("Each part of a multi-part line is a pass."))
            columns["in_" + names["track"]] = columns.pop(names["track"])
            names["track"] = None
    if track is None:
        reading.notes.append(tr("No track field: passes are split at time gaps, jumps and turns."))
    absent = np.full(1, np.nan)
    sigma, flag = as_numbers(found.get("sigma", absent)), plain_numbers(found.get("flag", absent))
    parsed = {"time": time, "sigma": sigma, "flag": flag}
    for role, name in names.items():  # these are written back from `Tracks`, not as attributes
        if name and name.lower() == role and np.isfinite(parsed.get(role, 0)).any():
            del columns[name]
    height_raw = None
    corrections: dict[str, np.ndarray] = {}
    if (names["height"] or "").lower() == "height":
        height_raw, corrections = record.take_corrections(
            columns, height, reading.warnings, plain_numbers
        )
    has_sigma = np.isfinite(sigma).any()
    tracks = Tracks.from_arrays(
        x,
        y,
        height,
        track,
        time,
        mission=found.get("mission"),
        cycle=found.get("cycle"),
        sigma=record.sigma_in_unit(sigma, names["sigma"] or "", height, unit)
        if has_sigma
        else None,
        flag=record.flag_bits(flag) if np.isfinite(flag).any() else None,
        height_raw=height_raw,
        corrections=corrections,
        attributes=layer_attributes(columns),
        frame=frame,
        unit=unit,
        quantity=quantity,
    )
    if positions is not None:
        roles = {name: role for role, name in names.items() if name}  # for the log of a table
        roles.update({n: f"time ({part})" for n, part in time_columns.items() if part != "time"})
        name = names["height"] or ""
        roles[name] = f"{value_name} ({reading.unit or unit_in(name) or value_unit})"
        described = column_roles(features.columns, positions, roles, frame.geographic)
        reading.notes[:0] = [described, first_row(tracks, value_name, value_unit)]
    return tracks


def _fields_by_role(
    columns: Mapping[str, np.ndarray], time_columns: Mapping[str, str], vertices: wkb.Vertices
) -> dict[str, str | None]:
    """The field for each role, by its name. The height is None if it is the Z coordinate."""
    z, free = vertices.coordinates[:, 2], [name for name in columns if name not in time_columns]
    names = {role: find_column(free, role) for role in record.ROLES}
    if not names["height"] and "hour" in time_columns.values():  # a second `h` is named `h_9`
        names["height"] = next((name for name in free if re.fullmatch(r"(?i)h[_.]\d+", name)), None)
    named_time = [name for name in time_columns if name.lower() == "time"]
    names["time"] = next(iter(named_time or time_columns), None)
    if vertices.from_lines and np.isfinite(z).any():
        names["height"] = None
    if not (names["height"] or np.nan_to_num(z).any()):
        names["height"] = record.measure_column(free, record.MEASURES[1:])
    name = names["height"]
    if name and not record.is_recorded(columns) and not plain_numbers(columns[name]).any():
        # A level of 0 at every point says where the values of another column were measured.
        rest = [each for each in free if each != name]
        names["height"] = record.measure_column(rest) or name
    return names


def _field_notes(names: Mapping[str, str | None], value_name: str) -> list[str]:
    """Log lines that give the field of each role. `value_name` is what to call the height."""
    text = tr("{role}: field '{name}'")
    notes = [
        text.format(role=value_name if role == "height" else role, name=name)
        for role, name in names.items()
        if name
    ]
    if not names["height"]:
        notes.append(tr("{role}: the Z coordinate").format(role=value_name))
    return notes


def track_features(tracks: Tracks) -> Features:
    """The tracks and their processing record as points, in input order."""
    key = {name: values for name, values in tracks.attributes.items() if name.lower() == "fid"}
    return _points(tracks, {**key, **record_columns(tracks), **tracks.attributes})


def value_features(points: Tracks, **results: np.ndarray) -> Features:
    """Measurements that are not heights, with their attributes and `results`, in input order."""
    return _points(points, {**points.attributes, "point_value": points.height, **results})


def _points(tracks: Tracks, columns: dict[str, np.ndarray]) -> Features:
    order = slice(None) if (np.diff(tracks.row) > 0).all() else np.argsort(tracks.row)
    ordered = {name: values[order] for name, values in columns.items()}
    return Features(ordered, tracks.frame.crs, (tracks.x[order], tracks.y[order]))


def layer_attributes(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns, renamed where a name is reserved for the record, or is `fid` but no valid key."""
    false_keys = [n for n in columns if n.lower() == "fid" and not is_key(n, columns[n])]
    return record.set_aside(columns, false_keys)


def line_features(tracks: Tracks) -> Features:
    """A line for each pass, or each column of a swath, with height in Z and time in M."""
    good = swaths_as_profiles(tracks.good())[0]
    time = np.full(len(good), np.nan) if good.time is None else good.time
    index, starts, counts = np.unique(good.pass_index, return_index=True, return_counts=True)
    shapes = []
    for line in np.split(np.column_stack([good.x, good.y, good.height, time]), starts[1:]):
        if good.frame.geographic:  # carry on past 180° rather than jump across the map
            steps = np.diff(line[:, 0])
            line[1:, 0] += np.cumsum(longitudes_near(steps, 0.0) - steps)
        shapes.append(wkb.encode_line(line))
    return Features({**good.passes.columns(index), "points": counts}, good.frame.crs, shapes=shapes)


def vertices_of(features: Features) -> wkb.Vertices:
    """The geometries' vertices; for a plain table, its longitude and latitude columns."""
    if features.shapes is not None:
        return wkb.decode(features.shapes)
    coordinates = np.full((len(features), 4), np.nan)
    if features.xy is None:
        positions = positions_in(features.columns)
        coordinates[:, 0], coordinates[:, 1] = positions.x, positions.y
    else:
        coordinates[:, 0], coordinates[:, 1] = features.xy
    return wkb.Vertices(coordinates, np.arange(len(features)))


def _track_of_each_part(labels: np.ndarray | None, vertices: wkb.Vertices) -> np.ndarray:
    """The features' labels, or numbers, with "7:2" for the second part of the multi-part line 7."""
    feature, part = vertices.feature, vertices.part
    starts_part = np.r_[True, (np.diff(feature) != 0) | (np.diff(part) != 0)]
    if labels is None:
        return np.cumsum(starts_part)
    if not part.any():
        return labels
    first = np.flatnonzero(starts_part)
    several = (np.bincount(feature[first]) > 1)[feature[first]]
    names = [
        None if label is None else label_text(label) + f":{number + 1}" * split
        for label, number, split in zip(python_values(labels[first]), part[first], several.tolist())
    ]
    return np.repeat(np.array(names, dtype=object), np.diff(np.r_[first, len(feature)]))


def _heights(
    columns: dict[str, np.ndarray], name: str | None, z: np.ndarray, parameter: str
) -> np.ndarray:
    """The numbers in the field `name`, or without one the Z coordinates."""
    if name is None:
        if not np.nan_to_num(z).any():
            message = tr("No height was found. Set {parameter} to one of its fields: {fields}.")
            raise AltigridError(message.format(parameter=parameter, fields=listing(columns, 30)))
        return z
    height = plain_numbers(columns[name])
    if not np.isfinite(height).any():
        message = tr("Its field '{name}' holds no numbers. Set {parameter}.")
        raise AltigridError(message.format(name=name, parameter=parameter))
    return height
