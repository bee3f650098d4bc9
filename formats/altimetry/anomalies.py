"""Sea-level anomalies told from sea-surface heights by their size, whatever they are called."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.earth.egm import egm96
from ...core.earth.models import Quantity
from ...core.grid import Grid, GridGeometry
from ...core.messages import tr

LARGEST_ANOMALY_M = 3.0
_CLEAR_M = 5.0
"""The sea is within this of the geoid. Where the geoid is smaller, size does not tell the two apart."""
_PROBES = 200


def sized_as_anomalies(
    lon: np.ndarray, lat: np.ndarray, values: np.ndarray, surface: np.ndarray | None = None
) -> bool:
    """Whether values (m) stay near zero where the sea `surface`, by default the geoid, does not."""
    some = _probes(lon + lat + values + (0 if surface is None else surface))
    if not len(some) or np.mean(np.abs(values[some]) > LARGEST_ANOMALY_M) > 0.1:
        return False
    sea = _rough_geoid().sample(lon[some], lat[some]) if surface is None else surface[some]
    return bool(np.mean(np.abs(sea - values[some]) > _CLEAR_M) > 0.25)


def sized_as_heights(
    lon: np.ndarray, lat: np.ndarray, values: np.ndarray, surface: np.ndarray | None = None
) -> bool:
    """Whether values (m) are too large for anomalies, and follow the sea `surface` or the geoid."""
    some = _probes(lon + lat + values + (0 if surface is None else surface))
    if not len(some) or np.median(np.abs(values[some])) < _CLEAR_M:
        return False
    sea = _rough_geoid().sample(lon[some], lat[some]) if surface is None else surface[some]
    return bool(np.quantile(np.abs(sea - values[some]), 0.9) < _CLEAR_M)


def judged(
    lon: np.ndarray,
    lat: np.ndarray,
    values: np.ndarray,
    named: bool,
    surface: np.ndarray | None = None,
) -> tuple[bool, list[str]]:
    """Whether values (m) are anomalies, given whether they are `named` so; and why, if that differs."""
    if named and sized_as_heights(lon, lat, values, surface):
        text = tr("Its values are named as anomalies, but follow the geoid: they are heights.")
        return False, [text]
    if not named and sized_as_anomalies(lon, lat, values, surface):
        text = tr("Its heights stay near zero where the geoid does not: they are anomalies.")
        return True, [text]
    return named, []


def _probes(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    return known[:: 1 + len(known) // _PROBES]


@lru_cache(maxsize=1)
def _rough_geoid() -> Grid:
    """EGM96 on cells of half a degree, which is quick to read along every pass of a mission."""
    cells = GridGeometry.covering((-180, 180, -90, 90), 0.5)
    return Grid(egm96().on_lattice(cells.x, cells.y, Quantity.GEOID), cells)
