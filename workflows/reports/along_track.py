"""A map against measurements, by distance along their track."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.analysis.sections import Section
from ...core.messages import tr
from .plots import Panel, literal, thinning
from .sections import draw_sections

_ROW_KM = 1000.0
"""A plot this long still shows wavelengths of 10 km. Chosen by eye."""


class AlongTrack(NamedTuple):
    """At each of some points in order: its distance, the measured value, and the map's `section`.

    `joined` says whether each point but the last is joined to the next, with no gap between.
    """

    distance_km: np.ndarray
    joined: np.ndarray
    measured: np.ndarray
    section: Section


def along_track_panels(
    track: AlongTrack, title: str, names: tuple[str, str], quantity: str, most_rows: int
) -> list[Panel]:
    """Plots at one scale, to go one below the other. `names` are the map's and the points'.

    A long track takes several rows, and a long gap falls between two of them.
    """
    distance = track.distance_km
    length = max(min(np.ptp(distance), 2 * np.diff(distance)[track.joined].sum()), 1e-3)
    row_km = 1.001 * length / min(np.ceil(length / _ROW_KM), most_rows)
    while not (rows := _rows(distance, row_km, most_rows)):
        row_km *= 1.1
    draw = partial(_draw_row, track=track, row_km=row_km, names=names, quantity=quantity)
    return [partial(draw, row=row, title="" if row.start else title) for row in rows]


def _rows(distance: np.ndarray, row_km: float, most: int) -> list[slice]:
    """The points of each row; no rows if it would take more than `most`."""
    rows, start = [], 0
    for _ in range(most):
        rows.append(slice(start, int(np.searchsorted(distance, distance[start] + row_km, "right"))))
        if (start := rows[-1].stop) == len(distance):
            return rows
    return []


def _draw_row(
    axes: Any,
    track: AlongTrack,
    row: slice,
    row_km: float,
    title: str,
    names: tuple[str, str],
    quantity: str,
) -> None:
    shown = np.arange(row.start, row.stop)[thinning(row.stop - row.start)]
    gaps = 1 + np.flatnonzero(np.diff(np.r_[0, np.cumsum(~track.joined)][shown]))
    section, distance = track.section, track.distance_km[shown]

    def broken(values: np.ndarray) -> np.ndarray:
        return np.insert(values[shown].astype(float), gaps, np.nan)

    label = literal(names[1])
    axes.plot(distance, track.measured[shown], ".", color="#1c2833", markersize=1.5, label=label)
    errors = None if section.errors is None else broken(section.errors)
    drawn = Section(broken(section.values), errors, section.unit, section.seafloor)
    draw_sections(axes, broken(track.distance_km), {names[0]: drawn})
    axes.set(
        title=literal(title),
        xlim=(distance[0], distance[0] + row_km),
        xlabel=tr("Distance along the track (km)"),
        ylabel=literal(quantity),
    )
    axes.legend(fontsize=9, ncol=3, markerscale=4, loc="upper right").set_visible(not row.start)
