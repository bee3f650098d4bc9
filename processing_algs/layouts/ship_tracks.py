"""A layer of a ship's points, as lines in a sheet's projection."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qgis import core as qgis
from qgis.PyQt.QtGui import QColor

from ...core.analysis.underway import under_way
from ...core.earth.relief import RELIEF
from ...core.frame import norm
from ...core.numerics.statistics import group_means
from ...core.tracks.flags import Flag
from ...core.tracks.noise.model import is_orbital
from ...core.tracks.tracks import Tracks
from ...formats.crs import transform_points
from ...formats.layers import wkb
from ...formats.layers.features import Features
from ...formats.layers.tracks import tracks_from_features
from ..styles.vectors import single_symbol
from .sheet import Sheet

_COLOUR = "#6a0572"
"""Purple, to tell tracks from the coast and the contours."""
_FEWEST_POINTS = 20
"""Fewer points in a row are more likely sites than a track. A rule of thumb."""
_LEAST_SAILED = 0.1
"""A layer with a smaller share of its points on tracks keeps its own style. A rule of thumb."""
_MOST_STRETCH = 50.0
"""A step that the projection stretches this many times more than most steps crosses its seam."""


class ShipTracks(NamedTuple):
    """`stations` are the layer's good points that are on no track."""

    lines: Features
    stations: Features


def ship_tracks(features: Features, sheet: Sheet) -> ShipTracks | None:
    """The unflagged points, joined except at gaps. None if they are no ship's track."""
    points = _good_points(features)
    if len(points) < _FEWEST_POINTS or is_orbital(points):
        return None
    places = np.c_[transform_points(points.x, points.y, points.frame, sheet.frame)]
    sailed, step = under_way(points) & ~_on_a_road(points), norm(np.diff(places, axis=0))
    joined = points.links() & sailed[1:] & np.isfinite(step)
    moving = joined & (points.step_km > 0)
    if sailed.mean() < _LEAST_SAILED or not moving.any():
        return None
    scale = np.median(step[moving] / points.step_km[moving])
    joined &= step <= _MOST_STRETCH * scale * points.step_km
    first, last = np.flatnonzero(np.diff(np.r_[False, joined, False])).reshape(-1, 2).T
    shapes = [wkb.encode_line(places[a : b + 1]) for a, b in zip(first, last)]
    crs, (x, y) = sheet.frame.crs, places[~sailed].T
    return ShipTracks(
        Features(
            points.passes.columns(points.pass_index[first]), crs, shapes=shapes, shape_type=wkb.LINE
        ),
        Features({"station": np.arange(1, len(x) + 1)}, crs, (x, y)),
    )


def style_tracks(layer: qgis.QgsVectorLayer) -> None:
    """A pale edge keeps the line visible on the darkest colours."""
    symbol = qgis.QgsLineSymbol.createSimple({"color": "255,255,255,130", "width": "0.4"})
    symbol.appendSymbolLayer(qgis.QgsSimpleLineSymbolLayer(QColor(_COLOUR), 0.2))
    layer.setRenderer(qgis.QgsSingleSymbolRenderer(symbol))


def style_stations(layer: qgis.QgsVectorLayer) -> None:
    single_symbol(qgis.QgsMarkerSymbol, color=_COLOUR, outline_style="no", size="0.7")(layer)


def _on_a_road(points: Tracks) -> np.ndarray:
    """Whether each point's pass is mostly on land, with no times to show that it was flown."""
    rows = np.flatnonzero(np.ones(len(points)) if points.time is None else np.isnan(points.time))
    if not (len(rows) and points.frame.on_earth):
        return np.zeros(len(points), dtype=bool)
    on_land = RELIEF.at(*points.frame.lonlat(points.x[rows], points.y[rows])) > 0
    return (
        group_means(points.pass_index[rows], on_land, len(points.passes))[points.pass_index] > 0.5
    )


def _good_points(features: Features) -> Tracks:
    """Only the positions are drawn, so the layer needs no field of values."""
    features = replace(features, columns={**features.columns, "drawn": np.ones(len(features))})
    tracks = tracks_from_features(features, "drawn")
    return tracks.take((tracks.flag & ~int(Flag.ALONE)) == 0)
