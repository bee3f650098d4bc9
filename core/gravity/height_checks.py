"""Whether heights contain the geoid, and are in metres.

Sea-level anomalies and simulated heights lack the geoid, so a reference field must not be removed
from them. The tests here judge a whole data set against the chosen reference, and accept a lake,
which follows the geoid at another level. Two other tests answer other questions: the gravity chain
screens single passes in a mixed survey, and `formats.altimetry.anomalies` labels a file on import.
"""

from __future__ import annotations

import numpy as np

from ..earth.cells import require_earth, too_coarse
from ..earth.models import Quantity, ReferenceField
from ..grid import Grid
from ..messages import Advice, Message, tr
from ..numerics.resampling import require_covered
from ..numerics.statistics import rms, robust_spread
from ..progress import Progress, portion
from ..quantities import HIGHEST_GEOID_M, LARGEST_TOPOGRAPHY_M
from ..tracks.missions import RADS_LIMITS
from ..tracks.tracks import Tracks
from .remove_restore import reference_grid, reference_on_cells

# Rules of thumb, chosen by hand.
LARGEST_ANOMALY_M, NEAR_GEOID_M = RADS_LIMITS["anomaly"][1], 5.0
"""The sea is within the first of its mean, and within the second of the geoid."""
_LAG_KM = 50.0
"""Over this distance the geoid differences more than an altimeter's noise and the eddies do."""
_MOST_LAG_SAMPLES, _ENOUGH_PAIRS = 200, 20_000
_USUAL_ANOMALY_M = 0.3
"""With no reference, heights look like anomalies if nine in ten are smaller than this."""
_GROWTH, _REFERENCE_SHARE, _LEAST_RESIDUAL_M = 2.0, 0.7, 1.0
"""With one, they do if the rms residual exceeds these: times their rms, times its rms, and in m."""


def held_reference(
    grid: Grid, model: ReferenceField, quantity: Quantity, progress: Progress = None
) -> Grid | None:
    """The reference field on the cells of a grid; None if the grid does not contain that field.

    Coarse cells may hold either means or the values at their centres. The better match is returned.
    """
    cells, fields = grid.geometry, [reference_grid(model, grid.geometry, quantity, progress)]
    if too_coarse(cells, model.shortest_km):
        fields.append(reference_on_cells(model, cells, quantity, np.inf, portion(progress, 1, 1)))
    require_covered(fields[0].values, grid.known, "REFERENCE_GEOID")

    def differences(values: np.ndarray, lag: int) -> np.ndarray:
        down, across = values[lag:] - values[:-lag], values[:, lag:] - values[:, :-lag]
        return np.r_[down.ravel(), across.ravel()]

    field = min(fields, key=lambda each: _mean_abs(differences(grid.values - each.values, 1)))
    lag = int(np.clip(_LAG_KM / cells.cell_km, 1, max(max(cells.shape) // 4, 1)))
    pair = grid.values, field.values
    return field if _contains_field(*pair, *(differences(each, lag) for each in pair)) else None


def heights_contain_geoid(tracks: Tracks, model: ReferenceField) -> bool:
    """Whether the heights of tracks contained this geoid, before any reference was removed."""
    good = tracks.without_correction("reference").good()
    require_earth(good.frame)
    steps = good.step_km[good.links()]
    step_km = max(np.median(steps), 1e-3) if len(steps) else _LAG_KM
    lag = int(np.clip(_LAG_KM / step_km, 1, _MOST_LAG_SAMPLES))
    first = np.flatnonzero(good.pass_index[lag:] == good.pass_index[:-lag])
    pairs = first[:: 1 + len(first) // _ENOUGH_PAIRS] + np.array([[0], [lag]])
    heights = good.height[pairs]
    geoid = model.at(*good.frame.lonlat(good.x[pairs], good.y[pairs]), Quantity.GEOID)
    return _contains_field(heights, geoid, heights[1] - heights[0], geoid[1] - geoid[0])


def _contains_field(
    values: np.ndarray, field: np.ndarray, differences: np.ndarray, field_differences: np.ndarray
) -> bool:
    """Whether removing the field halves the values or, as on a lake, reduces their slopes."""
    differences = np.where(np.isfinite(field_differences), differences, np.nan)
    halved = _mean_abs(values - field) < _mean_abs(values) / 2
    return halved or _mean_abs(differences - field_differences) <= _mean_abs(differences)


def _mean_abs(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.abs(known).mean()) if len(known) else 0.0


def _is_level(heights: np.ndarray, reference: np.ndarray) -> bool:
    """Whether heights follow the geoid at some level, as those of the sea and of a lake do."""
    residual, heights = (
        each[:: 1 + len(each) // _ENOUGH_PAIRS] for each in (heights - reference, heights)
    )
    return robust_spread(residual) < min(robust_spread(heights) / 2, LARGEST_TOPOGRAPHY_M)


def no_geoid_warning() -> str:
    """The warning that the reference was left out."""
    return tr(
        "The heights look like anomalies or a simulation, with no geoid in them, so the reference "
        "was neither removed nor restored. If they are sea-level anomalies, the map is wrong: "
        "gravity needs a mean sea surface added to them."
    )


def track_warnings(tracks: Tracks) -> tuple[str, ...]:
    """`height_warnings` for tracks, with or without their reference removed."""
    good = tracks.good()
    reference = good.corrections.get("reference")
    return height_warnings(good.height + (0 if reference is None else reference), reference)


def height_warnings(heights: np.ndarray, reference: np.ndarray | None) -> tuple[str, ...]:
    """A warning if `heights` do not look like sea-surface heights in metres.

    `reference` is the reference geoid (m) at the same places, if there is one.
    """
    if reference is not None and _is_level(heights, reference):
        return ()
    size = float(np.quantile(np.abs(heights), 0.9))
    if size > HIGHEST_GEOID_M:
        text = tr(
            "The heights reach {size:,.0f}, but the geoid is within 110 m of the ellipsoid. They "
            "look like millimetres or centimetres: convert them to metres. Or set INPUT_UNIT."
        )
        return (text.format(size=size),)
    if reference is None:
        anomalies = size < _USUAL_ANOMALY_M
    else:
        limit = max(_GROWTH * rms(heights), _REFERENCE_SHARE * rms(reference), _LEAST_RESIDUAL_M)
        anomalies = rms(heights - reference) > limit
    text = tr("The heights look like anomalies, with no geoid in them.")
    advice = tr(
        "Gravity needs a mean sea surface added to sea-level anomalies; for residual or simulated "
        "heights, use no REFERENCE."
    )
    return (Message(text, Advice(advice, "REFERENCE")),) if anomalies else ()
