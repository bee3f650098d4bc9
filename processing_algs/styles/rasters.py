"""How rasters look: colours with an honest legend, shading, and depths marked as elevation."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from qgis import core as qgis
from qgis.PyQt.QtGui import QColor

from ...core.grid import Grid
from ...core.messages import tr
from ...formats.gdal_calls import gdal
from ...workflows.reports.palettes import measured, palette
from .looks import Level, Look, Style, number_texts
from .plain_text import legend_text

_UPWARDS = {"bathymetry": 1, "elevation": 1, "depth": -1}
_SHADED = ("gravity", *_UPWARDS)
_SIDECARS = "GDAL_PAM_ENABLED"
_USUAL_SLOPE = 0.4
"""The relief is scaled until one cell in ten is steeper than this."""


def grid_style(grid: Grid) -> Look:
    """A ramp for the grid's quantity."""
    colours, low, high = palette(grid.name, grid.values)
    stops = np.linspace(low, high, len(colours))
    labels = stop_labels(stops, extremes_of(grid), grid.unit)
    kind, unit = measured(grid.name), grid.unit

    def style(layer: qgis.QgsRasterLayer) -> None:
        paint(layer, stops, [QColor(colour) for colour in colours], labels, unit)
        elevation = layer.elevationProperties()
        if kind in _UPWARDS and hasattr(elevation, "setEnabled"):  # from QGIS 3.26
            elevation.setEnabled(True)
            elevation.setZScale(_UPWARDS[kind])

    level = Level.ERROR if kind == "error" else Level.MAP
    return Look({tr("Colours"): style}, level, shading_style(grid) if kind in _SHADED else None)


def value_name(grid: Grid) -> str:
    """What a colour bar is headed with. A unit that is only a guess is not printed."""
    names = {
        "gravity": tr("Gravity"),
        "gravity gradient": tr("Gravity gradient"),
        "geoid": tr("Geoid"),
        "height": tr("Height"),
        "depth": tr("Depth"),
        "elevation": tr("Elevation"),
        "error": tr("Error"),
        "difference": tr("Difference"),
    }
    name = names.get(measured(grid.name)) or names.get(grid.quantity, tr("Value"))
    if grid.unit_assumed:
        return tr("Value")
    return f"{name} ({grid.unit})" if grid.unit else name


def extremes_of(grid: Grid) -> tuple[float, float]:
    return float(np.nanmin(grid.values)), float(np.nanmax(grid.values))


def stop_labels(stops: np.ndarray, extremes: tuple[float, float], unit: str) -> list[str]:
    """A label for each colour. An end that the map runs past says so, and how far."""
    *texts, least, most = number_texts(np.r_[stops, extremes], stops[-1] - stops[0])
    labels = [f"{text} {unit}".strip() for text in texts]
    if float(least) < float(texts[0]):
        labels[0] = tr("≤ {limit} (down to {least})").format(limit=labels[0], least=least)
    if float(most) > float(texts[-1]):
        labels[-1] = tr("≥ {limit} (up to {most})").format(limit=labels[-1], most=most)
    return labels


def paint(
    layer: qgis.QgsRasterLayer,
    stops: np.ndarray,
    colours: Sequence[QColor],
    labels: Sequence[str],
    unit: str,
    band: int = 1,
) -> None:
    """The legend lists the stops, since QGIS renews their labels when a user moves the limits."""
    low, high = float(stops[0]), float(stops[-1])
    labels, unit = list(map(legend_text, labels)), legend_text(unit)
    ramp = qgis.QgsColorRampShader(low, high)
    ramp.setColorRampItemList(list(map(ramp.ColorRampItem, stops.tolist(), colours, labels)))
    ramp.setSourceColorRamp(ramp.createColorRamp())
    ramp.setClassificationMode(ramp.ClassificationMode.EqualInterval)
    legend = qgis.QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    legend.setSuffix(f" {unit}")
    ramp.setLegendSettings(legend)
    shader = qgis.QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = qgis.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)
    _smooth(layer)


def shading_style(grid: Grid, band: int = 1) -> Style:
    """Light from the north-west. Level ground is nearly white, so colours laid on it keep."""
    geometry, rows = grid.geometry, slice(None, None, 1 + grid.geometry.size // 500_000)
    across = np.diff(grid.values[rows], axis=1) / geometry.dx
    down = np.diff(grid.values[:, rows], axis=0) / geometry.dy
    slopes = np.abs(np.r_[across.ravel(), down.ravel()])
    slopes = slopes[slopes > 0]
    factor = _USUAL_SLOPE / np.quantile(slopes, 0.9) if len(slopes) else 1.0
    azimuth = 135 if measured(grid.name) == "depth" else 315

    def style(layer: qgis.QgsRasterLayer) -> None:
        renderer = qgis.QgsHillshadeRenderer(layer.dataProvider(), band, azimuth, 45)
        renderer.setZFactor(float(factor))
        layer.setRenderer(renderer)
        layer.brightnessFilter().setBrightness(55)
        _smooth(layer)

    return style


def _smooth(layer: qgis.QgsRasterLayer) -> None:
    """Values are interpolated before they are drawn, or shading in another CRS would be striped."""
    provider = layer.dataProvider()
    provider.setZoomedInResamplingMethod(provider.ResamplingMethod.Cubic)
    layer.setResamplingStage(qgis.Qgis.RasterResamplingStage.Provider)


def empty_raster() -> qgis.QgsRasterLayer:
    """It has a place and statistics, or GDAL would complain that it can find neither."""
    source = (
        '<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0,1,0,1,0,-1</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"><NoDataValue>nan</NoDataValue><Metadata>'
        + "".join(
            f'<MDI key="STATISTICS_{name}">0</MDI>'
            for name in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")
        )
        + "</Metadata></VRTRasterBand></VRTDataset>"
    )
    return open_raster(source, "")


def open_raster(source: str, name: str, provider: str = "gdal") -> qgis.QgsRasterLayer:
    """With no style yet. QGIS neither asks for a CRS, nor leaves statistics beside the file."""
    options = qgis.QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    before = gdal.GetThreadLocalConfigOption(_SIDECARS, None)
    if not os.path.exists(f"{source}.aux.xml"):
        gdal.SetThreadLocalConfigOption(_SIDECARS, "NO")
    try:
        return qgis.QgsRasterLayer(source, name, provider, options)
    finally:
        gdal.SetThreadLocalConfigOption(_SIDECARS, before)
