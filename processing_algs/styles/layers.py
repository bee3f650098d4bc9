"""How outputs look when they land in the canvas."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from qgis import core as qgis
from qgis.PyQt.QtGui import QColor

from ...core.grid import Grid
from ...core.messages import tr
from ...core.statistics import robust_rms
from ...core.tracks.tracks import Tracks
from .palettes import MAGNITUDE, palette

Style = Callable[[qgis.QgsMapLayer], None]

_FLAGGED = 1e30


class _Styler(qgis.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: qgis.QgsMapLayer, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()


_alive: deque[_Styler] = deque(maxlen=5000)
"""QGIS keeps no reference to the Python side of a post-processor."""


def style_on_load(details: qgis.QgsProcessingContext.LayerDetails, style: Style) -> None:
    _alive.append(_Styler(style))
    details.setPostProcessor(_alive[-1])


def grid_style(grid: Grid) -> Style:
    """A continuous ramp for the grid's quantity, with its unit in the legend."""
    colours, low, high = palette(grid.name, grid.values)
    unit, decimals = grid.unit, _decimals(low, high)

    def style(layer: qgis.QgsRasterLayer) -> None:
        ramp = qgis.QgsColorRampShader(low, high)
        ramp.setColorRampItemList(
            [
                qgis.QgsColorRampShader.ColorRampItem(
                    value, QColor(colour), f"{value:.{decimals}f} {unit}"
                )
                for value, colour in zip(np.linspace(low, high, len(colours)).tolist(), colours)
            ]
        )
        ramp.setSourceColorRamp(ramp.createColorRamp())
        legend, number = qgis.QgsColorRampLegendNodeSettings(), qgis.QgsBasicNumericFormat()
        number.setNumberDecimalPlaces(decimals)
        number.setShowThousandsSeparator(False)
        legend.setNumericFormat(number)
        legend.setSuffix(f" {unit}")
        ramp.setLegendSettings(legend)
        shader = qgis.QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = qgis.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        layer.resampleFilter().setZoomedInResampler(qgis.QgsBilinearRasterResampler())

    return style


def track_style(tracks: Tracks) -> Style:
    """Small dots by height, with the flagged points as red crosses."""
    flagged = bool(tracks.flag.any())
    by_height = value_style(
        f'if("flag" = 0, "height", {_FLAGGED})' if flagged else "height",
        tracks.quantity,
        tracks.height[tracks.flag == 0],
        tracks.unit,
    )

    def style(layer: qgis.QgsVectorLayer) -> None:
        by_height(layer)
        if flagged:
            cross = qgis.QgsMarkerSymbol.createSimple(
                {"name": "cross2", "outline_color": "#d7301f", "size": "1.8"}
            )
            layer.renderer().addClassRange(
                qgis.QgsRendererRange(_FLAGGED / 2, 2 * _FLAGGED, cross, tr("flagged"))
            )

    return style


def value_style(
    expression: str, quantity: str, values: np.ndarray, unit: str = "m", size: float = 0.9
) -> Style:
    """Dots in the quantity's colours."""
    colours, low, high = palette(quantity, values)
    breaks = np.linspace(low, high, len(colours) + 1)[1:-1]
    return _graduated(expression, breaks, colours, [size] * len(colours), unit)


def crossover_style(field: str, differences: np.ndarray, unit: str) -> Style:
    """Dots that grow and darken with the size of the difference."""
    scale = float(f"{np.nan_to_num(robust_rms(differences)) or 0.01:.1g}")
    sizes = [1.2, 1.6, 2.2, 3.0, 4.0] if len(differences) < 5000 else [0.5, 0.7, 1.0, 1.5, 2.2]
    return _graduated(
        f'abs("{field}")', scale * np.array([0.5, 1, 2, 4]), MAGNITUDE[1:6], sizes, unit
    )


def detection_style(charted: bool) -> Style:
    """Triangles that grow with the height; with `charted` known, those that are not stand out."""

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

    return style


def outline_style(layer: qgis.QgsVectorLayer) -> None:
    layer.setRenderer(
        qgis.QgsSingleSymbolRenderer(
            qgis.QgsFillSymbol.createSimple({"style": "no", "outline_color": "black"})
        )
    )


def line_style(layer: qgis.QgsVectorLayer) -> None:
    symbol = qgis.QgsLineSymbol.createSimple({"color": "#21618c", "width": "0.15"})
    layer.setRenderer(qgis.QgsSingleSymbolRenderer(symbol))


def _graduated(
    expression: str, breaks: np.ndarray, colours: tuple[str, ...], sizes: list[float], unit: str
) -> Style:
    edges = [-_FLAGGED / 4, *breaks.tolist(), _FLAGGED / 4]
    decimals = _decimals(breaks[0], breaks[-1])
    text = [f"{round(value, decimals) + 0.0:.{decimals}f}" for value in breaks]
    labels = [f"< {text[0]}", *(f"{a} … {b}" for a, b in zip(text, text[1:])), f"> {text[-1]}"]

    def style(layer: qgis.QgsVectorLayer) -> None:
        ranges = []
        for low, high, colour, size, label in zip(edges, edges[1:], colours, sizes, labels):
            dot = qgis.QgsMarkerSymbol.createSimple(
                {"color": colour, "size": str(size), "outline_style": "no"}
            )
            ranges.append(qgis.QgsRendererRange(low, high, dot, f"{label} {unit}"))
        layer.setRenderer(qgis.QgsGraduatedSymbolRenderer(expression, ranges))

    return style


def _decimals(low: float, high: float) -> int:
    return int(np.clip(np.ceil(1.3 - np.log10(high - low)), 0, 9))
