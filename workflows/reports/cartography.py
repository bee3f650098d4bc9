"""What makes a plot a map: the coastline, degree labels and numbered places."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ...core.frame import GLOBE, Frame, longitudes_near
from ...core.grid import Extent
from ...core.messages import AltigridError, tr
from ...formats.built_in import builtin_coastline
from ...formats.crs import transform_extent, transform_points

_INK = "#1c2833"


def longitude_text(lon: float, form: str = "g") -> str:
    """Such as 158.5°W, in any convention."""
    lon = round(float(longitudes_near(np.array(lon), 0.0)), 8)
    side = "" if lon in (0, 180, -180) else tr("W") if lon < 0 else "E"
    return f"{abs(lon):{form}}°{side}"


def latitude_text(lat: float, form: str = "g") -> str:
    lat = round(float(lat), 8)
    return f"{abs(lat):{form}}°{'S' if lat < 0 else 'N' if lat else ''}"


def place_columns(x: np.ndarray, y: np.ndarray, frame: Frame) -> dict[str, Any]:
    """The columns of a table that say where its rows are."""
    if not frame.on_earth:
        return {"x": [f"{each:.7g}" for each in x], "y": [f"{each:.7g}" for each in y]}
    lon, lat = frame.lonlat(x, y)
    return {
        tr("Longitude"): [longitude_text(each, ".3f") for each in lon],
        tr("Latitude"): [latitude_text(each, ".3f") for each in lat],
    }


def place_text(x: float, y: float, frame: Frame) -> str:
    columns = place_columns(np.array([x]), np.array([y]), frame)
    return ", ".join(column[0] for column in columns.values())


def draw_geography(axes: Any, frame: Frame) -> None:
    """The coast and the degrees, within the limits that the axes have and now keep."""
    axes.set_autoscale_on(False)
    axes.tick_params(labelsize=9)
    if not frame.on_earth:
        axes.locator_params(nbins=5)
        return
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    box = west, east, south, north
    try:
        if frame.geographic:
            _label_degrees(axes, box)
        else:
            box = transform_extent(box, frame, GLOBE)
            _draw_graticule(axes, box, frame)
        _draw_coast(axes, box, frame)
    except AltigridError:  # off the edge of its CRS, a map is still of use
        return


def draw_numbers(axes: Any, x: np.ndarray, y: np.ndarray, names: Iterable[object]) -> None:
    """Each name beside its place, with a halo that keeps it legible on any colour."""
    from matplotlib.patheffects import withStroke

    style = {
        "size": 9 if len(x) < 60 else 7,
        "color": "black",
        "path_effects": [withStroke(linewidth=2.2, foreground="white")],
        "xytext": (4, 3),
        "textcoords": "offset points",
    }
    for name, *place in zip(names, x, y):
        axes.annotate(str(name), place, **style).set_in_layout(False)


def _locator(span: float, most: int) -> Any:
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(most, steps=[1, 3, 6, 9, 10] if span > 20 * most else [1, 2, 5, 10])


def _tick_counts(axes: Any) -> tuple[int, int]:
    """How many meridians and parallels there is room to name."""
    width, height = axes.get_position().size * axes.figure.get_size_inches()
    return int(np.clip(1.4 * width, 4, 9)), int(np.clip(2.2 * height, 3, 8))


def _label_degrees(axes: Any, box: Extent) -> None:
    from matplotlib.ticker import FuncFormatter

    across, down = _tick_counts(axes)
    axes.xaxis.set_major_locator(_locator(box[1] - box[0], across))
    axes.yaxis.set_major_locator(_locator(box[3] - box[2], down))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: longitude_text(lon, ".9g")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: latitude_text(lat, ".9g")))


def _draw_graticule(axes: Any, box: Extent, frame: Frame) -> None:
    """Meridians are named where they cross the bottom edge, and parallels the left."""
    project = partial(transform_points, source=GLOBE, target=frame)
    limits, spans = (axes.get_xlim(), axes.get_ylim()), (box[:2], box[2:])
    for own, axis, text in ((0, axes.xaxis, longitude_text), (1, axes.yaxis, latitude_text)):
        (low, high), ticks = spans[own], {}
        angles = _locator(high - low, _tick_counts(axes)[own]).tick_values(low, high)
        for angle in angles[(angles >= low) & (angles <= high)]:
            start, stop = spans[1 - own]
            run = np.linspace(1.05 * start - 0.05 * stop, 1.05 * stop - 0.05 * start, 400)
            level = np.full(len(run), angle)
            line = project(run, level) if own else project(level, np.clip(run, -90, 90))
            axes.plot(*line, color=_INK, linewidth=0.4, alpha=0.35)
            over, along = line[1 - own] - limits[1 - own][0], line[own]
            for at in np.flatnonzero(over[:-1] * over[1:] < 0):
                place = along[at] + (along[at + 1] - along[at]) / (1 - over[at + 1] / over[at])
                if limits[own][0] <= place <= limits[own][1]:
                    ticks[place] = text(angle)
        axis.set_ticks(list(ticks))
        axis.set_ticklabels(list(ticks.values()))


def _draw_coast(axes: Any, box: Extent, frame: Frame) -> None:
    world = builtin_coastline()
    lon, lat = world.shore(box)
    if len(lon):
        x, y = (lon, lat) if frame.geographic else transform_points(lon, lat, GLOBE, frame)
        # A side that the projection cuts in two would be drawn right across the map.
        x = np.where(np.abs(np.diff(x, prepend=x[0])) > np.ptp(axes.get_xlim()) / 2, np.nan, x)
        axes.plot(x, y, color=_INK, linewidth=0.7, label="_coast")
