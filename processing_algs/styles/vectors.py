"""How tracks, crossovers, detections and other vector outputs look."""

from __future__ import annotations

import numpy as np
from qgis import core as qgis
from qgis.PyQt.QtGui import QColor

from ...core.messages import tr
from ...core.numerics.statistics import robust_rms
from ...core.tracks.record import CORRECTION_PREFIX
from ...core.tracks.tracks import Tracks
from ...workflows.reports.palettes import CATEGORIES, MAGNITUDE, palette
from .dots import Crowd, categorized, graduated
from .looks import Look, Style
from .plain_text import column

_SURFACES = ("mss", "geoid")
_MOST_TIMED = 200_000
"""QGIS reads every time of an active layer as it loads, which for more would stall it."""
_INSTANT = (
    "to_datetime(format_date(to_datetime('2000-01-01T00:00:00Z')"
    " + make_interval(0, 0, 0, 0, 0, 0, \"time\"), 'yyyy-MM-dd HH:mm:ss'))"
)
"""The UTC clock as a local time, which is how the temporal controller states its range."""


def track_style(tracks: Tracks, residual_first: bool = False) -> Look:
    """Dots by height, by residual and by mission, with the flagged points as red crosses."""
    crowd = Crowd.of(tracks.x, tracks.y, tracks.frame, np.count_nonzero(tracks.flag))
    good, unit = tracks.flag == 0, tracks.unit
    styles = {
        tr("By height"): _by_value('"height"', tracks.quantity, tracks.height[good], unit, crowd)
    }
    if residual := _residual(tracks):
        name, expression, values = residual
        by_residual = {name: _by_value(expression, "difference", values[good], unit, crowd)}
        styles = {**by_residual, **styles} if residual_first else {**styles, **by_residual}
    if tracks.passes.mission is not None:
        missions = sorted({str(each) for each in tracks.passes.mission.tolist() if each})
        styles[tr("By mission")] = categorized("mission", missions, CATEGORIES, crowd)
    if tracks.time is not None and np.isfinite(tracks.time).any():
        styles = {name: _timed(style, len(tracks) <= _MOST_TIMED) for name, style in styles.items()}
    return Look(styles)


def value_style(field: str, values: np.ndarray, unit: str, size: float = 0.9) -> Look:
    """Dots in the colours of a difference."""
    style = _by_value(column(field), "difference", values, unit, None, size)
    return Look({tr("By residual"): style})


def crossover_style(field: str, differences: np.ndarray, unit: str) -> Look:
    """Dots that grow and darken with the size of the difference."""
    scale = float(f"{np.nan_to_num(robust_rms(differences)) or 0.01:.1g}")
    sizes = [1.2, 1.6, 2.2, 3.0, 4.0] if len(differences) < 5000 else [0.5, 0.7, 1.0, 1.5, 2.2]
    breaks = scale * np.array([0.5, 1, 2, 4])
    style = graduated(f"abs({column(field)})", breaks, MAGNITUDE[1:6], sizes, unit)
    return Look({tr("By residual"): style})


def detection_style(charted: bool) -> Look:
    """Numbered triangles that grow with the height. With `charted` known, the others stand out."""

    def style(layer: qgis.QgsVectorLayer) -> None:
        def triangle(colour: str) -> qgis.QgsMarkerSymbol:
            symbol = qgis.QgsMarkerSymbol.createSimple(
                {"name": "triangle", "color": colour, "outline_color": "black"}
            )
            symbol.setDataDefinedSize(qgis.QgsProperty.fromExpression('2 + "height" / 1000'))
            return symbol

        kinds = [(0, "#ffffff", tr("charted")), (1, "#fde725", tr("uncharted"))]
        categories = [
            qgis.QgsRendererCategory(value, triangle(colour), label)
            for value, colour, label in kinds
        ]
        layer.setRenderer(
            qgis.QgsCategorizedSymbolRenderer("uncharted", categories)
            if charted
            else qgis.QgsSingleSymbolRenderer(triangle("#fde725"))
        )
        labels = haloed_labels("seamount", 9)
        labels.dist = 2
        layer.setLabeling(qgis.QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)

    return Look({tr("Seamounts"): style})


def outline_style() -> Look:
    def style(layer: qgis.QgsVectorLayer) -> None:
        symbol = qgis.QgsFillSymbol.createSimple({"style": "no", "outline_color": "black"})
        layer.setRenderer(qgis.QgsSingleSymbolRenderer(symbol))

    return Look({tr("Outlines"): style})


def line_style() -> Look:
    def style(layer: qgis.QgsVectorLayer) -> None:
        symbol = qgis.QgsLineSymbol.createSimple({"color": "#21618c", "width": "0.15"})
        layer.setRenderer(qgis.QgsSingleSymbolRenderer(symbol))

    return Look({tr("Lines"): style})


def station_style() -> Look:
    def style(layer: qgis.QgsVectorLayer) -> None:
        dot = {"color": "black", "outline_style": "no", "size": "0.8"}
        layer.setRenderer(qgis.QgsSingleSymbolRenderer(qgis.QgsMarkerSymbol.createSimple(dot)))

    return Look({tr("Stations"): style})


def haloed_labels(field: str, points: float) -> qgis.QgsPalLayerSettings:
    """Black on a white halo, which is legible on any map."""
    halo, text, labels = (
        qgis.QgsTextBufferSettings(),
        qgis.QgsTextFormat(),
        qgis.QgsPalLayerSettings(),
    )
    halo.setEnabled(True)
    halo.setSize(points / 15)
    halo.setColor(QColor("white"))
    text.setSize(points)
    text.setBuffer(halo)
    labels.setFormat(text)
    labels.fieldName = field
    return labels


def _by_value(
    expression: str,
    quantity: str,
    values: np.ndarray,
    unit: str,
    crowd: Crowd | None,
    size: float = 0.9,
) -> Style:
    colours, low, high = palette(quantity, values)
    breaks = np.linspace(low, high, len(colours) + 1)[1:-1]
    return graduated(expression, breaks, colours, [size] * len(colours), unit, crowd)


def _residual(tracks: Tracks) -> tuple[str, str, np.ndarray] | None:
    """The name, expression and values of what is left of the heights once the geoid is out."""
    numbers = {name: each for name, each in tracks.attributes.items() if each.dtype.kind == "f"}
    if "residual" in numbers:
        return tr("By residual"), '"residual"', numbers["residual"]
    for name in filter(numbers.__contains__, _SURFACES):
        left = tracks.height - numbers[name]
        if np.isfinite(left).any() and robust_rms(left) < robust_rms(tracks.height):
            title = tr("By residual from {field}").format(field=name)
            return title, f'"height" - {column(name)}', left
    for step, values in reversed(list(tracks.corrections.items())):
        field = CORRECTION_PREFIX + step
        return tr("By correction {field}").format(field=field), column(field), values
    return None


def _timed(style: Style, active: bool) -> Style:
    def timed(layer: qgis.QgsVectorLayer) -> None:
        style(layer)
        times = layer.temporalProperties()
        times.setMode(type(times).ModeFeatureDateTimeStartAndEndFromExpressions)
        times.setStartExpression(_INSTANT)
        times.setEndExpression(_INSTANT)
        times.setIsActive(active)

    return timed
