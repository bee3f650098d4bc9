"""The plots that reports share. Each draws on matplotlib axes that it is given."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.frame import PLANE, Frame, longitude_range, longitudes_near
from ...core.grid import Grid, GridGeometry
from ...core.messages import tr
from .cartography import draw_geography
from .palettes import palette

BLUE, ORANGE = "#2f79b5", "#e08214"
_MOST_DOTS = 40_000
_MOST_PIXELS = 1200


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def map_height(geometry: GridGeometry, width: float) -> float:
    """How high a map of this width is."""
    west, east, south, north = geometry.extent
    return width * (north - south) / (east - west) * _aspect(geometry.frame, (north + south) / 2)


def draw_grid(axes: Any, grid: Grid, title: str, colours_of: Grid | None = None) -> None:
    reference, geometry = colours_of or grid, grid.geometry
    stride = 1 + max(geometry.shape) // _MOST_PIXELS
    image = axes.imshow(
        grid.values[::stride, ::stride],
        extent=geometry.extent,
        interpolation="nearest",
        **_colours(reference.name, reference.values),
    )
    _finish_map(axes, image, geometry.frame, title, grid.unit)


def draw_image(
    axes: Any, values: np.ndarray, title: str, quantity: str, unit: str = "", **placing: Any
) -> None:
    """An array that is no map."""
    _finish_map(
        axes, axes.imshow(values, **_colours(quantity, values), **placing), PLANE, title, unit
    )


def draw_points(
    axes: Any,
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    frame: Frame,
    title: str,
    quantity: str = "difference",
    unit: str = "m",
    scale_of: np.ndarray | None = None,
) -> None:
    shown = np.flatnonzero(np.isfinite(values) & np.isfinite(x + y))
    if len(shown) > _MOST_DOTS:
        shown = np.random.default_rng(0).choice(shown, _MOST_DOTS, replace=False)
    x = x[shown]
    if frame.geographic and len(x):
        x = longitudes_near(x, sum(longitude_range(x)) / 2)
    size = np.clip(15_000 / max(len(shown), 1), 1.5, 30)
    dots = axes.scatter(
        x,
        y[shown],
        size,
        values[shown],
        linewidths=0,
        **_colours(quantity, values if scale_of is None else scale_of),
    )
    _finish_map(axes, dots, frame, title, unit)


def draw_histograms(
    axes: Any, series: Mapping[str, np.ndarray], title: str, unit: str = "m"
) -> None:
    """Outlines on common bins, which leave out the widest half per cent."""
    finite = {label: values[np.isfinite(values)] for label, values in series.items()}
    pooled = np.concatenate(list(finite.values()))
    low, high = np.quantile(pooled, [0.0025, 0.9975]) if len(pooled) else (0, 0)
    bins = np.linspace(low - 1e-9, high + 1e-9, int(np.clip(2 * np.sqrt(len(pooled)), 10, 90)))
    for (label, values), colour in zip(finite.items(), (BLUE, ORANGE)):
        axes.hist(values, bins, histtype="stepfilled", alpha=0.6, color=colour, label=label)
    axes.set(title=title, xlabel=literal(unit), ylabel=tr("count"))
    if len(series) > 1:
        axes.legend(frameon=False)


def _colours(quantity: str, values: np.ndarray) -> dict[str, Any]:
    from matplotlib.colors import LinearSegmentedColormap

    colours, low, high = palette(quantity, values)
    return {"cmap": LinearSegmentedColormap.from_list(quantity, colours), "vmin": low, "vmax": high}


def _aspect(frame: Frame, latitude: float) -> float:
    return 1 / max(np.cos(np.radians(latitude)), 0.2) if frame.geographic else 1.0


def as_map(axes: Any, frame: Frame, title: str) -> None:
    """True shapes, the coast and degrees. A strip of dots is widened until it has room."""
    aspect = _aspect(frame, float(np.mean(axes.get_ylim())))
    if not axes.images:
        width, height = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()) * aspect
        sides = np.array([-0.5, 0.5])
        axes.set_xlim(np.mean(axes.get_xlim()) + sides * max(width, height / 2))
        axes.set_ylim(np.mean(axes.get_ylim()) + sides * max(height, width / 3) / aspect)
        if frame.geographic:
            axes.set_ylim(np.clip(axes.get_ylim(), -90, 90))
    axes.set(title=literal(title), aspect=aspect)
    draw_geography(axes, frame)


def _finish_map(axes: Any, drawn: Any, frame: Frame, title: str, unit: str) -> None:
    """The colour bar has a point at each end that the values run past."""
    axes.set_facecolor("#dfe3e6")
    as_map(axes, frame, title)
    values, (low, high) = np.ma.masked_invalid(drawn.get_array()).compressed(), drawn.get_clim()
    ends = ("neither", "min", "max", "both")[(values < low).any() + 2 * (values > high).any()]
    bar = axes.inset_axes([1.02, 0, 0.025, 1])
    axes.figure.colorbar(drawn, cax=bar, label=literal(unit), extend=ends)
