"""Remove and restore: the reference field taken out of heights, and put back into the result."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..frame import Frame
from ..grid import Grid, GridGeometry
from ..gridding.resampling import resampled
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..quantities import HIGHEST_GEOID_M
from ..statistics import group_means, rms
from ..tracks.passes import one_label
from ..tracks.sources import numeric_attribute
from ..tracks.tracks import Tracks, require_sea_surface
from .models import LABELS, HarmonicModel, Quantity, ReferenceField, reference_name
from .raster_model import sample_smoothly
from .recognition import quantity_of, require_geoid
from .transforms import gravity_from_geoid, low_pass, wiener

_LARGEST_ANOMALY_M = 0.3
_TOPOGRAPHY_KM = 6.0


@dataclass(frozen=True, eq=False)
class Conversion:
    """The result of `geoid_to_gravity`.

    Attributes:
        gravity: The free-air anomaly, mGal.
        geoid: The whole geoid that it came from, m.
        residual: The geoid less the reference field, which is what was transformed, m.
        warnings: Doubts about the heights, such as that they are not in metres.
    """

    gravity: Grid
    geoid: Grid
    residual: Grid
    warnings: tuple[str, ...]


def reference_grid(
    model: ReferenceField, geometry: GridGeometry, quantity: Quantity, progress: Progress = None
) -> Grid:
    """A reference field on a grid.

    Args:
        model: A `HarmonicModel` or a `RasterModel`.
        geometry: The cells, which must have a place on the Earth.
        quantity: Geoid or gravity.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        Geoid height, m, or gravity anomaly, mGal.
    """
    geometry.require_memory(100)
    _require_earth(geometry.frame)
    frame, rows = geometry.frame, geometry.rows
    if isinstance(model, HarmonicModel) and frame.geographic and rows * model.degree < 2e6:
        values = model.on_lattice(geometry.x, geometry.y, quantity, progress)
    else:
        values = model.at(*geometry.frame.lonlat(*geometry.centres()), quantity, progress)
    return Grid(values, geometry, *LABELS[quantity])


def remove_reference(
    tracks: Tracks, model: ReferenceField, topography: Grid | None = None, progress: Progress = None
) -> Tracks:
    """Subtract a reference geoid from the heights of tracks.

    Args:
        tracks: Sea-surface heights above the ellipsoid, m.
        model: A `HarmonicModel` or a `RasterModel`.
        topography: A mean dynamic topography to subtract too, m, in longitude and latitude. By
            default that which swaths carry as the attribute `mdt`, if any do.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with the corrections "reference" and "mdt". The attribute `reference` holds the
        field's identity, so that the same field can be restored.
    """
    require_sea_surface(tracks)
    _require_earth(tracks.frame)
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    geoid = model.at(lon, lat, Quantity.GEOID, progress)
    geoid = _covering(geoid, tracks.flag == 0, "REFERENCE_GEOID")
    tracks = tracks.with_correction("reference", geoid).without_correction("mdt")
    tracks = remove_topography(tracks, topography)
    return tracks.with_attributes(reference=one_label(model.identity, len(tracks)))


def remove_topography(tracks: Tracks, topography: Grid | None) -> Tracks:
    """Subtract a mean dynamic topography (m). It is no part of the geoid, and is never restored.

    With None, that of any swaths is subtracted, and is carried over to the other passes.
    """
    if topography is None:
        values = numeric_attribute(tracks, "mdt") if tracks.swaths.any() else np.zeros(0)
        if not np.isfinite(values).any():
            return tracks
        if not np.isfinite(values[tracks.flag == 0]).all():
            values = np.where(np.isfinite(values), values, _carried_over(tracks, values))
        return tracks.with_correction("mdt", np.nan_to_num(values))
    _require_earth(tracks.frame)
    values = sample_smoothly(topography, *tracks.frame.lonlat(tracks.x, tracks.y))
    return tracks.with_correction("mdt", _covering(values, tracks.flag == 0, "MDT"))


def _carried_over(tracks: Tracks, values: np.ndarray) -> np.ndarray:
    """A smooth field that some points have, at them all."""
    (west, east, south, north), known = tracks.extent(), np.isfinite(values + tracks.x + tracks.y)
    size = max(
        np.sqrt((east - west) * (north - south) / 40_000), max(east - west, north - south) / 2000
    )
    probe = GridGeometry.covering((west, east + size, south, north + size), size, tracks.frame)
    cells = probe.coarsened(max(_TOPOGRAPHY_KM / probe.cell_km, 1)).padded(1, 1)
    cell = np.ravel_multi_index(cells.cell_of(tracks.x[known], tracks.y[known]), cells.shape)
    means = np.where(
        np.bincount(cell, None, cells.size) > 0,
        group_means(cell, values[known], cells.size),
        np.nan,
    )
    return resampled(Grid(means.reshape(cells.shape), cells), tracks.x, tracks.y, masked=False)


def restore_reference(
    grid: Grid, model: ReferenceField, quantity: Quantity | None = None, progress: Progress = None
) -> Grid:
    """Add a reference field back to a residual grid.

    Args:
        grid: A residual geoid, m, or gravity anomaly, mGal.
        model: The field that was removed. Another is refused.
        quantity: What the grid holds; by default its unit decides.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The whole geoid, m, or gravity anomaly, mGal.
    """
    require_same(grid.removed, model)
    quantity = quantity_of(grid, quantity)
    field = reference_grid(model, grid.geometry, quantity, progress)
    return field.with_values(grid.values + _covering(field.values, grid.known, "REFERENCE_GEOID"))


def geoid_to_gravity(
    geoid: Grid,
    model: ReferenceField | None,
    *,
    cutoff_km: float | None = None,
    wiener_filter: bool = False,
    progress: Progress = None,
) -> Conversion:
    """The free-air anomaly of a geoid, by remove and restore.

    Args:
        geoid: Geoid heights, m. If `model` has been removed from them already, it is only restored.
        model: The reference field to remove before the transform and restore after it, or None.
        cutoff_km: The wavelength that a low-pass filter halves, km; by default no filter.
        wiener_filter: Whether to damp the noise by a Wiener filter made from the grid's own
            spectrum.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The gravity, mGal, with the whole and the residual geoid.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 52, -36, -34), 0.05)
        >>> geoid = core.simulate_survey(cells.extent, days=30).geoid(cells)
        >>> gravity = core.geoid_to_gravity(geoid, None).gravity
        >>> gravity.values.shape, gravity.unit
        ((40, 40), 'mGal')
    """
    require_geoid(geoid)
    geoid = replace(geoid, unit_assumed=False)
    residual, reference = geoid, None
    if model is not None:
        require_same(geoid.removed, model)
        field = reference_grid(model, geoid.geometry, Quantity.GEOID, portion(progress, 0, 0.1))
        reference = _covering(field.values, geoid.known, "REFERENCE_GEOID")
        if geoid.removed:
            geoid = replace(geoid, values=geoid.values + reference, removed="")
        else:
            residual = replace(geoid, values=geoid.values - reference, removed=model.identity)
    some = np.flatnonzero(geoid.known)[:: 1 + geoid.geometry.size // 200_000]
    beside = None if reference is None else reference.flat[some]
    warnings = () if geoid.removed else height_warnings(geoid.values.flat[some], beside)
    gains = [low_pass(cutoff_km)] * bool(cutoff_km) + ([wiener(residual)] if wiener_filter else [])
    gain = (lambda k: np.prod([each(k) for each in gains], axis=0)) if gains else None
    gravity = gravity_from_geoid(residual, gain, portion(progress, 0.1, 0.9))
    if model is not None:
        gravity = restore_reference(gravity, model, Quantity.GRAVITY, portion(progress, 0.9, 1))
    return Conversion(gravity, replace(geoid, name="geoid"), residual, warnings)


def track_warnings(tracks: Tracks) -> tuple[str, ...]:
    """`height_warnings` for tracks, with or without their reference removed."""
    good = tracks.good()
    reference = good.corrections.get("reference")
    return height_warnings(good.height + (0 if reference is None else reference), reference)


def height_warnings(heights: np.ndarray, reference: np.ndarray | None) -> tuple[str, ...]:
    """A warning if `heights` do not look like sea-surface heights in metres.

    `reference` is the reference geoid (m) at the same places, if there is one.
    """
    size = float(np.quantile(np.abs(heights), 0.9))
    if size > HIGHEST_GEOID_M:
        return (
            tr(
                "The heights reach {size:,.0f}, but the geoid is within 110 m of the ellipsoid. They "
                "look like millimetres or centimetres: convert them to metres. Or set INPUT_UNIT."
            ).format(size=size),
        )
    if (
        size < _LARGEST_ANOMALY_M
        if reference is None
        else rms(heights - reference) > max(2 * rms(heights), 0.7 * rms(reference), 1)
    ):
        return (
            tr(
                "The heights look like anomalies, with no geoid in them. Gravity needs a mean sea "
                "surface added to sea-level anomalies; for residual or simulated heights, use no REFERENCE."
            ),
        )
    return ()


def require_same(removed: str, model: ReferenceField) -> None:
    """Refuse a model other than the one removed. Only digests count, as files get renamed."""
    if removed not in ("", "?") and (" + " in removed or removed[-8:] != model.identity[-8:]):
        before, now = reference_name(removed), reference_name(model.identity)
        if before == now:
            now = tr("{name}, with other values").format(name=now)
        raise AltigridError(
            tr(
                "The field that was removed is '{removed}', but this one is '{given}'. Give the same "
                "MODEL_FILE, MAX_DEGREE and TAPER as before."
            ).format(removed=before, given=now)
        )


def _require_earth(frame: Frame) -> None:
    if not frame.on_earth:
        raise AltigridError(
            tr(
                "The input has no CRS, so no reference field can be placed on it. Assign one, or "
                "use no REFERENCE."
            )
        )


def _covering(values: np.ndarray, needed: np.ndarray, parameter: str) -> np.ndarray:
    missing = np.count_nonzero(np.isnan(values) & needed)
    if missing:
        raise AltigridError(
            tr(
                "{count:# point or cell lies|# points or cells lie} outside {name}. Use a "
                "raster that covers them all."
            ).format(count=missing, name=parameter)
        )
    return np.nan_to_num(values)
