"""The track-layer convention: features to `Tracks`, and `Tracks` to the processing record."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.column_names import named_column
from ...core.frame import Frame, longitudes_near
from ...core.messages import AltigridError, listing, tr
from ...core.tracks import record
from ...core.tracks.passes import label_text
from ...core.tracks.tracks import Tracks
from ...core.tracks.wide.lattice import as_strands
from ..columns.names import find_column, unit_in
from ..columns.numbers import as_numbers
from ..columns.times import DateOrder, as_seconds, is_clock, seconds_in_units
from ..crs import assumed_frame, assumption, frame_of
from ..reading import Reading
from . import wkb
from .features import Features, python_values
from .geopackage import is_key

CORRECTION_PREFIX = record.CORRECTION_PREFIX


def tracks_from_features(
    features: Features,
    height_field: str | None = None,
    track_field: str | None = None,
    time_field: str | None = None,
    reading: Reading | None = None,
    parameter: str = "HEIGHT_FIELD",
) -> Tracks:
    """Every vertex as a point, with every attribute. A field not named is found by its synonyms.

    `parameter` is what messages call the choice of the height field.
    """
    reading = reading or Reading()
    if not len(features):
        raise AltigridError(tr("It has no features. Check its filter and selection."))
    vertices = vertices_of(features)
    x, y, z, m = vertices.coordinates.T
    columns = dict(features.columns)
    if len(x) != len(features):
        columns = {name: values[vertices.feature] for name, values in columns.items()}
    frame = frame_for(features.crs, x, y, reading)

    names = {role: find_column(columns, role) for role in record.ROLES}
    if vertices.from_lines:  # a line's attributes describe the whole line
        names["height"] = None if np.isfinite(z).any() else names["height"]
        names["time"] = None
    if not (names["height"] or np.nan_to_num(z).any()):
        names["height"] = find_column(columns, "gravity") or find_column(columns, "magnetic")
    for role, given in (("height", height_field), ("track", track_field), ("time", time_field)):
        if given:
            setting = parameter if role == "height" else f"{role.upper()}_FIELD"
            names[role] = named_column(columns, given, setting)
    found = {role: columns[name] for role, name in names.items() if name}
    note = tr("{role}: field '{name}'")
    reading.notes += [note.format(role=role, name=names[role]) for role in found]

    height = _heights(columns, names["height"], z, reading, parameter)
    unit, quantity = record.take_measure(
        columns, names["height"] or "z", reading.unit, reading.notes, reading.warnings
    )
    time = _times(columns, names["time"], reading.date_order) if names["time"] else m
    if time_field and not np.isfinite(time).any():
        raise AltigridError(
            tr("TIME_FIELD '{name}' holds no numbers or dates.").format(name=time_field)
        )
    steps = np.abs(np.diff(time[:1000]))
    if (steps > 0).any() and np.median(steps[steps > 0]) < 1e-3:
        reading.warnings.append(
            tr(
                "Its times look like days, but are taken as seconds. Name the field as in 'time "
                "(days since 1899-12-30)'."
            )
        )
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
    sigma, flag = (as_numbers(found.get(role, absent)) for role in ("sigma", "flag"))
    understood = {"time": time, "sigma": sigma, "flag": flag}
    for role, name in names.items():  # a field that is written back under its own name
        if name and name.lower() == role and np.isfinite(understood.get(role, 0)).any():
            del columns[name]
    height_raw = None
    corrections: dict[str, np.ndarray] = {}
    if (names["height"] or "").lower() == "height":
        height_raw, corrections = record.take_corrections(
            columns, height, reading.warnings, as_numbers
        )
    return Tracks.from_arrays(
        x,
        y,
        height,
        track,
        time,
        mission=found.get("mission"),
        cycle=found.get("cycle"),
        sigma=record.sigma_in_unit(sigma, names["sigma"] or "", height, unit)
        if np.isfinite(sigma).any()
        else None,
        flag=record.flag_bits(flag) if np.isfinite(flag).any() else None,
        height_raw=height_raw,
        corrections=corrections,
        attributes=layer_attributes(columns),
        frame=frame,
        unit=unit,
        quantity=quantity,
    )


def track_features(tracks: Tracks) -> Features:
    """The record as points, in the order in which they came."""
    key = {name: values for name, values in tracks.attributes.items() if name.lower() == "fid"}
    return _points(tracks, {**key, **record.columns_of(tracks), **tracks.attributes})


def value_features(points: Tracks, **results: np.ndarray) -> Features:
    """Measurements that are not heights, with their attributes and some results, in the order they came."""
    return _points(points, {**points.attributes, "point_value": points.height, **results})


def _points(tracks: Tracks, columns: dict[str, np.ndarray]) -> Features:
    order = record.input_order(tracks)
    ordered = {name: values[order] for name, values in columns.items()}
    return Features(ordered, tracks.frame.crs, (tracks.x[order], tracks.y[order]))


def layer_attributes(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns under names that pass neither for part of the record nor, wrongly, for the key."""
    false_keys = [n for n in columns if n.lower() == "fid" and not is_key(n, columns[n])]
    return record.set_aside(columns, false_keys)


def line_features(tracks: Tracks) -> Features:
    """A line for each pass, or each column of a swath, with height in Z and time in M."""
    good = as_strands(tracks.good())[0]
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
    if features.xy is not None:
        coordinates[:, 0], coordinates[:, 1] = features.xy
        return wkb.Vertices(coordinates, np.arange(len(features)))
    for axis, (role, letter) in enumerate((("lon", "x"), ("lat", "y"))):
        plain = next((name for name in features.columns if name.lower() == letter), None)
        name = find_column(features.columns, role) or plain
        if name is None:
            raise AltigridError(
                tr("It has no geometry, and no fields named lon and lat among {fields}.").format(
                    fields=listing(features.columns)
                )
            )
        coordinates[:, axis] = as_numbers(features.columns[name])
    return wkb.Vertices(coordinates, np.arange(len(features)))


def frame_for(crs: str, x: np.ndarray, y: np.ndarray, reading: Reading) -> Frame:
    """The CRS's frame, if the coordinates fit it; an assumed one if there is no CRS."""
    frame = frame_of(crs)
    if not frame.on_earth:
        frame, reading.placed = assumed_frame(x, y), False
        reading.warnings.append(assumption(frame))
    elif frame.geographic and np.count_nonzero(np.abs(y) > 90) > len(y) / 2:
        raise AltigridError(
            tr(
                "Its CRS is in degrees, but its y values go to {y:g}. If x and y are swapped, swap "
                "them back; otherwise assign the right CRS, or none."
            ).format(y=np.nanmax(np.abs(y)))
        )
    return frame


def _track_of_each_part(labels: np.ndarray | None, vertices: wkb.Vertices) -> np.ndarray:
    """The features' labels, or numbers, with "7:2" for the second part of the multi-part line 7."""
    feature, part = vertices.feature, vertices.part
    if labels is None:
        return np.cumsum(np.r_[True, (np.diff(feature) != 0) | (np.diff(part) != 0)])
    if not part.any():
        return labels
    heads = np.flatnonzero(np.r_[True, (np.diff(feature) != 0) | (np.diff(part) != 0)])
    several = (np.bincount(feature[heads]) > 1)[feature[heads]]
    names = [
        None if label is None else label_text(label) + f":{number + 1}" * split
        for label, number, split in zip(python_values(labels[heads]), part[heads], several.tolist())
    ]
    return np.repeat(np.array(names, dtype=object), np.diff(np.r_[heads, len(feature)]))


def _heights(
    columns: dict[str, np.ndarray],
    name: str | None,
    z: np.ndarray,
    reading: Reading,
    parameter: str,
) -> np.ndarray:
    if name is None:
        if not np.nan_to_num(z).any():
            raise AltigridError(
                tr("No height was found. Set {parameter} to one of its fields: {fields}.").format(
                    parameter=parameter, fields=listing(columns, 30)
                )
            )
        reading.notes.append(tr("height: the Z coordinate"))
        return z
    height = as_numbers(columns[name])
    if not np.isfinite(height).any():
        raise AltigridError(
            tr("Its field '{name}' holds no numbers. Set {parameter}.").format(
                name=name, parameter=parameter
            )
        )
    return height


def _times(columns: dict[str, np.ndarray], name: str, order: DateOrder) -> np.ndarray:
    """A time of day is joined to its date, and a name such as `time (days since 1950-01-01)` counts."""
    column, day = columns[name], find_column(columns, "date")
    if day and is_clock(column):
        dates = python_values(columns[day])
        column = np.array([f"{date} {clock}" for date, clock in zip(dates, column)], dtype=object)
    seconds = as_seconds(column, order)
    return seconds_in_units(seconds, unit_in(name)) if " since " in unit_in(name) else seconds
