"""The features of a table or a layer as the records of an import."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.column_names import find_column
from ...core.frame import GLOBE
from ...core.quantities import ANOMALY
from ...core.tracks.record import is_recorded
from ..altimetry.anomalies import anomaly_warning
from ..crs import assumed_frame, transform_points
from ..layers.features import Features
from ..layers.tracks import tracks_from_features, vertices_of
from ..reading import Reading
from ..records import ImportOptions, Records


def feature_records(features: Features, options: ImportOptions) -> Records:
    """The points in degrees, if they have a CRS. A track layer keeps its order and its record."""
    recorded = is_recorded(features.columns)
    if recorded and options.keep_record:
        in_degrees = assumed_frame(*vertices_of(features).coordinates.T[:2]).geographic
        options = replace(
            options, variable=None, unit=None, crs=None if in_degrees else options.crs
        )
    if options.crs and not (features.geometry_type and features.crs):
        features = replace(features, crs=options.crs)
    reading = Reading(date_order=options.date_order, unit=options.unit)
    tracks = tracks_from_features(features, options.variable, reading=reading, parameter="VARIABLE")
    records = replace(
        Records.from_tracks(tracks, without=reading.coordinates),
        local_pass_numbers=not find_column(features.columns, "track"),
        warnings=(*reading.warnings, *[anomaly_warning()] * (tracks.quantity == ANOMALY)),
        plane=None if tracks.frame.on_earth else tracks.frame,
        notes=tuple(reading.notes),
    )
    if tracks.frame.on_earth:
        lon, lat = transform_points(tracks.x, tracks.y, tracks.frame, GLOBE)
        records = replace(records, lon=lon, lat=lat)
    if recorded and (options.variable or "height").lower() == "height":
        return replace(records, height_raw=tracks.height_raw).take(np.argsort(tracks.row))
    return records
