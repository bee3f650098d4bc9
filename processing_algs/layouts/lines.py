"""A sheet's contours, coast and graticule, as layers in its own projection."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis import core as qgis

from ...core.frame import Frame, norm
from ...core.grid import Grid
from ...core.numerics.statistics import round_step
from ...formats.crs import transform_points
from ...formats.layers import wkb
from ...formats.layers.features import Features
from ...formats.rasters.contours import contour_lines
from ...workflows.reports.cartography import (
    coast_lines,
    graticule_line,
    latitude_text,
    longitude_text,
)
from ..styles.vectors import haloed_labels, single_symbol
from .sheet import Sheet

_SHORTEST_CONTOUR = 0.015
"""As a fraction of the sheet's width. Shorter contours print as specks. Chosen by eye."""
_LINES_ACROSS = 150
"""Contours look crowded if there would be about this many across the map. Chosen by eye."""


def default_interval(grid: Grid, low: float, high: float) -> float:
    """An interval that gives about ten contours from `low` to `high`, or fewer on a rough grid."""
    values, stride = grid.values, 1 + max(grid.geometry.shape) // _LINES_ACROSS
    steps = np.abs(np.diff(values[::stride, ::stride], axis=1))
    steps = steps[np.isfinite(steps)] * values[0, ::stride].size / _LINES_ACROSS
    crowded = 2 * np.quantile(steps, 0.75) if len(steps) else 0
    span = np.nanmax(values) - np.nanmin(values)
    return round_step(max((high - low) / 10, min(crowded, (high - low) / 2), span / 100))


def contour_features(grid: Grid, interval: float, sheet: Sheet) -> Features:
    levels, lines = contour_lines(grid, interval)
    lines = _projected(lines, grid.geometry.frame, sheet)
    lengths = np.array([norm(np.diff(line, axis=0)).sum() for line in lines])
    long = np.flatnonzero(lengths > _SHORTEST_CONTOUR * sheet.size[0])
    return _features({"level": np.round(levels[long], 10)}, [lines[each] for each in long], sheet)


def coast_features(sheet: Sheet) -> Features:
    lines = coast_lines(sheet.degrees, sheet.frame, sheet.size[0])
    return _features({"part": np.arange(1, len(lines) + 1)}, lines, sheet)


def graticule_features(sheet: Sheet) -> Features:
    west, east, south, north = sheet.degrees
    across, down = sheet.intervals(12 if east - west > 180 else 7, 6)
    meridians = across * np.arange(np.ceil(west / across + 1e-9), 1e-9 + east / across)
    parallels = down * np.arange(np.ceil(south / down), north / down)
    parallels = parallels[np.abs(parallels) < 90]
    along = np.linspace(max(south, down - 90), min(north, 90 - down), 50)
    around = np.linspace(west + 1e-6, east - 1e-6, 361)
    lines = [graticule_line(lon, along, sheet.frame) for lon in meridians]
    lines += [graticule_line(around, lat, sheet.frame) for lat in parallels]
    names = np.array([*map(longitude_text, meridians), *map(latitude_text, parallels)], object)
    return _features({"name": names}, lines, sheet)


def style_graticule(layer: qgis.QgsVectorLayer) -> None:
    single_symbol(qgis.QgsLineSymbol, color="0,0,0,110", width="0.1")(layer)
    labels = haloed_labels("name", 8)
    labels.priority = 10
    _label_lines(layer, labels)


def style_contours(layer: qgis.QgsVectorLayer, interval: float) -> None:
    """Every other contour is heavier, and has its value."""
    heavy = f'round("level" / {interval!r}) % 2 = 0'
    symbol = qgis.QgsLineSymbol.createSimple({"color": "30,30,30,170", "width": "0.08"})
    symbol.setDataDefinedWidth(qgis.QgsProperty.fromExpression(f"if({heavy}, 0.16, 0.07)"))
    layer.setRenderer(qgis.QgsSingleSymbolRenderer(symbol))
    labels = haloed_labels(f'if({heavy}, "level", NULL)', 6)
    labels.isExpression, labels.minFeatureSize, labels.repeatDistance = True, 30, 120
    _label_lines(layer, labels)


def _label_lines(layer: qgis.QgsVectorLayer, labels: qgis.QgsPalLayerSettings) -> None:
    labels.placement = qgis.QgsPalLayerSettings.Placement.Line
    labels.lineSettings().setPlacementFlags(qgis.QgsLabeling.LinePlacementFlag.OnLine)
    labels.obstacleSettings().setIsObstacle(False)
    layer.setLabeling(qgis.QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def style_coast(layer: qgis.QgsVectorLayer) -> None:
    single_symbol(qgis.QgsLineSymbol, color="black", width="0.22", joinstyle="round")(layer)


def _projected(lines: list[np.ndarray], frame: Frame, sheet: Sheet) -> list[np.ndarray]:
    if not lines or not frame.geographic:
        return lines
    x, y = np.concatenate(lines).T
    places = np.c_[transform_points(x, y, frame, sheet.frame)]
    return np.split(places, np.cumsum([len(line) for line in lines])[:-1])


def _features(
    columns: dict[str, np.ndarray], lines: Sequence[np.ndarray], sheet: Sheet
) -> Features:
    shapes = [wkb.encode_line(line) for line in lines]
    return Features(columns, sheet.frame.crs, shapes=shapes, shape_type=wkb.LINE)
