"""Remove and restore: the reference field taken out of heights, and put back into the result."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..frame import Frame
from ..grid import Grid, GridGeometry
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..statistics import rms
from ..tracks.tracks import Tracks
from .models import HarmonicModel, Quantity, ReferenceField
from .raster_model import sample_smoothly
from .transforms import gravity_from_geoid, low_pass, quantity_of, wiener

_HIGHEST_GEOID_M = 150.0
_LARGEST_ANOMALY_M = 0.3


@dataclass(frozen=True, eq=False)
class Conversion:
    """The gravity anomaly, the whole geoid that it came from, and the residual geoid that was transformed."""

    gravity: Grid
    geoid: Grid
    residual: Grid
    warnings: tuple[str, ...]


def reference_grid(
    model: ReferenceField, geometry: GridGeometry, quantity: Quantity, progress: Progress = None
) -> Grid:
    """The field on a grid."""
    geometry.require_memory(100)
    _require_earth(geometry.frame)
    if (
        isinstance(model, HarmonicModel)
        and geometry.frame.geographic
        and geometry.rows * model.degree < 2e6
    ):
        values = model.on_lattice(geometry.x, geometry.y, quantity, progress)
    else:
        values = model.at(*geometry.frame.lonlat(*geometry.centres()), quantity, progress)
    return Grid(values, geometry, *(("m", "geoid"), ("mGal", "gravity"))[quantity])


def remove_reference(
    tracks: Tracks, model: ReferenceField, topography: Grid | None = None, progress: Progress = None
) -> Tracks:
    """Subtract the reference geoid and, if given, a mean dynamic topography (m).

    They are recorded as the corrections `reference` and `mdt`, and the field's identity as the
    attribute `reference`, so that the same field can be restored.
    """
    _require_earth(tracks.frame)
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    geoid = _covering(
        model.at(lon, lat, Quantity.GEOID, progress), tracks.flag == 0, "REFERENCE_GEOID"
    )
    tracks = tracks.with_correction("reference", geoid).without_correction("mdt")
    if topography is not None:
        tracks = remove_topography(tracks, topography)
    return tracks.with_attributes(reference=np.full(len(tracks), model.identity, dtype=object))


def remove_topography(tracks: Tracks, topography: Grid) -> Tracks:
    """Subtract a mean dynamic topography (m). It is no part of the geoid, and is never restored."""
    _require_earth(tracks.frame)
    values = sample_smoothly(topography, *tracks.frame.lonlat(tracks.x, tracks.y))
    return tracks.with_correction("mdt", _covering(values, tracks.flag == 0, "MDT"))


def restore_reference(
    grid: Grid, model: ReferenceField, quantity: Quantity | None = None, progress: Progress = None
) -> Grid:
    """Add the field to a residual geoid or gravity anomaly. It must be the one that was removed."""
    require_same(grid.removed, model)
    quantity = quantity_of(grid) if quantity is None else quantity
    if quantity == Quantity.GEOID and quantity_of(grid) == Quantity.GRAVITY:
        raise AltigridError(
            tr("The raster is in mGal, so a geoid cannot be added to it. Change QUANTITY.")
        )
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
    """The free-air anomaly, with `model` removed before the transform and restored after it.

    A grid from which the model has been removed already only has it restored.
    """
    if quantity_of(geoid) == Quantity.GRAVITY:
        raise AltigridError(tr("The raster is in mGal already. INPUT must be heights in metres."))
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
    warnings = (
        ()
        if geoid.removed
        else height_warnings(
            geoid.values.flat[some], None if reference is None else reference.flat[some]
        )
    )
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
    """Whether these can be sea-surface heights in metres, beside the reference geoid at the same places."""
    size = float(np.quantile(np.abs(heights), 0.9))
    if size > _HIGHEST_GEOID_M:
        return (
            tr(
                "The heights reach {size:,.0f}, but the geoid is within 110 m of the ellipsoid. They "
                "look like millimetres or centimetres: convert them to metres."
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
    """Names may differ, since files get renamed; the digests may not."""
    if removed not in ("", "?") and (" + " in removed or removed[-8:] != model.identity[-8:]):
        raise AltigridError(
            tr(
                "The field that was removed is '{removed}', but this one is '{given}'. Give the same "
                "MODEL_FILE, MAX_DEGREE and TAPER as before."
            ).format(removed=removed, given=model.identity)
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
                "{count:,} points or cells lie outside {name}. Use a raster that covers them all."
            ).format(count=missing, name=parameter)
        )
    return np.nan_to_num(values)
