"""Tests that tell sea-level anomalies from sea-surface heights by their size, not their name.

They run on import, against EGM96 or a mean surface. The checks in `core.gravity` are different:
they test each pass, or the slopes, against the reference field that the user chose.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.earth.egm import egm96
from ...core.earth.models import Quantity
from ...core.geometry import GridGeometry
from ...core.gravity.height_checks import LARGEST_ANOMALY_M, NEAR_GEOID_M
from ...core.grid import Grid
from ...core.messages import tr

# All of these are rules of thumb, chosen by hand.
_OUTLIER_SHARE = 0.1  # of the values, which may break either limit
_FAR_SHARE = 0.25  # of anomalies, which must lie far from the geoid
_SAMPLED_POINTS = 200


def sized_as_anomalies(
    lon: np.ndarray, lat: np.ndarray, values: np.ndarray, surface: np.ndarray | None = None
) -> bool:
    """Whether values (m) stay near zero where the sea `surface`, by default the geoid, does not."""
    sample = _sample_indices(lon + lat + values + (0 if surface is None else surface))
    if not len(sample) or np.mean(np.abs(values[sample]) > LARGEST_ANOMALY_M) > _OUTLIER_SHARE:
        return False
    sea = _coarse_geoid().sample(lon[sample], lat[sample]) if surface is None else surface[sample]
    return bool(np.mean(np.abs(sea - values[sample]) > NEAR_GEOID_M) > _FAR_SHARE)


def sized_as_heights(
    lon: np.ndarray, lat: np.ndarray, values: np.ndarray, surface: np.ndarray | None = None
) -> bool:
    """Whether values (m) are too large for anomalies, and follow the sea `surface` or the geoid."""
    sample = _sample_indices(lon + lat + values + (0 if surface is None else surface))
    if not len(sample) or np.median(np.abs(values[sample])) < NEAR_GEOID_M:
        return False
    sea = _coarse_geoid().sample(lon[sample], lat[sample]) if surface is None else surface[sample]
    return bool(np.quantile(np.abs(sea - values[sample]), 1 - _OUTLIER_SHARE) < NEAR_GEOID_M)


def classify_anomalies(
    lon: np.ndarray,
    lat: np.ndarray,
    values: np.ndarray,
    named: bool,
    surface: np.ndarray | None = None,
) -> tuple[bool, list[str]]:
    """Whether values (m) are anomalies, and a warning if that is not how they are `named`."""
    if named and sized_as_heights(lon, lat, values, surface):
        text = tr("Its values are named as anomalies, but follow the geoid: they are heights.")
        return False, [text]
    if not named and sized_as_anomalies(lon, lat, values, surface):
        text = tr("Its heights stay near zero where the geoid does not: they are anomalies.")
        return True, [text]
    return named, []


def anomaly_warning() -> str:
    return tr(
        "Its heights are anomalies, with no geoid in them. Gravity needs a mean sea surface added."
    )


def _sample_indices(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    return known[:: 1 + len(known) // _SAMPLED_POINTS]


@lru_cache(maxsize=1)
def _coarse_geoid() -> Grid:
    """EGM96 on cells of half a degree, which is quick to read along every pass of a mission."""
    cells = GridGeometry.covering((-180, 180, -90, 90), 0.5)
    return Grid(egm96().on_lattice(cells.x, cells.y, Quantity.GEOID), cells)
