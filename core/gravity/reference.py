"""Remove and restore: the reference field taken out of heights, and put back into the result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..earth.cells import on_cells, require_earth, too_coarse
from ..earth.egm import Egm2008
from ..earth.models import LABELS, HarmonicModel, Quantity, ReferenceField, reference_name
from ..grid import Grid, GridGeometry
from ..messages import AltigridError, tr
from ..numerics.resampling import covering
from ..numerics.statistics import rms
from ..progress import Progress, portion
from ..quantities import HIGHEST_GEOID_M
from ..tracks.passes import one_label
from ..tracks.tracks import Tracks, require_sea_surface
from .given_topography import remove_topography
from .recognition import quantity_of, require_geoid
from .transforms import filtered_by, gravity_from_geoid, low_pass, wiener

_LARGEST_ANOMALY_M = 0.3
_LAG_KM = 50.0
"""Over this distance the geoid changes more than an altimeter's noise and the eddies do."""
_ENOUGH_PAIRS = 20_000
_MARGIN_KM = 150.0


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
    """A reference field on a grid. Cells too coarse to hold it get its means, so that it is not aliased.

    Args:
        model: A built-in model, a `HarmonicModel` or a `RasterModel`.
        geometry: The cells, which must have a place on the Earth.
        quantity: Geoid or gravity.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        Geoid height, m, or gravity anomaly, mGal.
    """
    return _on_cells(model, geometry, quantity, model.shortest_km, progress)


def _on_cells(
    model: ReferenceField,
    geometry: GridGeometry,
    quantity: Quantity,
    shortest_km: float,
    progress: Progress,
) -> Grid:
    def at(lon: np.ndarray, lat: np.ndarray, stage: Progress) -> np.ndarray:
        return model.at(lon, lat, quantity, stage)

    def on_lattice(lon: np.ndarray, lat: np.ndarray, stage: Progress) -> np.ndarray:
        if isinstance(model, Egm2008) or (
            isinstance(model, HarmonicModel) and len(lat) * model.degree < 2e6
        ):
            return model.on_lattice(lon, lat, quantity, stage)
        x, y = np.meshgrid(lon, lat)
        return at(x, y, stage)

    values = on_cells(at, on_lattice, geometry, shortest_km, progress)
    return Grid(values, geometry, *LABELS[quantity])


def held_reference(
    grid: Grid, model: ReferenceField, quantity: Quantity, progress: Progress = None
) -> Grid | None:
    """The reference field as a grid holds it, or None if it does not, as a simulation may not.

    Coarse cells may hold either their means or the values at their centres.
    """
    cells, fields = grid.geometry, [reference_grid(model, grid.geometry, quantity, progress)]
    if too_coarse(cells, model.shortest_km):
        fields.append(_on_cells(model, cells, quantity, np.inf, portion(progress, 1, 1)))
    covering(fields[0].values, grid.known, "REFERENCE_GEOID")

    def changes(values: np.ndarray, lag: int) -> np.ndarray:
        return np.r_[
            (values[lag:] - values[:-lag]).ravel(), (values[:, lag:] - values[:, :-lag]).ravel()
        ]

    field = min(fields, key=lambda each: _size(changes(grid.values - each.values, 1)))
    lag = int(np.clip(_LAG_KM / cells.cell_km, 1, max(max(cells.shape) // 4, 1)))
    pair = grid.values, field.values
    return field if _holds(*pair, *(changes(each, lag) for each in pair)) else None


def tracks_hold(tracks: Tracks, model: ReferenceField) -> bool:
    """Whether the heights of some tracks, as they were before any removal, have this geoid in them."""
    good = tracks.without_correction("reference").good()
    require_earth(good.frame)
    steps = good.step_km[good.links()]
    lag = int(np.clip(_LAG_KM / max(np.median(steps), 1e-3), 1, 200)) if len(steps) else 1
    first = np.flatnonzero(good.pass_index[lag:] == good.pass_index[:-lag])
    pairs = first[:: 1 + len(first) // _ENOUGH_PAIRS] + np.array([[0], [lag]])
    heights = good.height[pairs]
    geoid = model.at(*good.frame.lonlat(good.x[pairs], good.y[pairs]), Quantity.GEOID)
    return _holds(heights, geoid, heights[1] - heights[0], geoid[1] - geoid[0])


def _holds(
    values: np.ndarray, field: np.ndarray, changes: np.ndarray, field_changes: np.ndarray
) -> bool:
    """Whether taking the field out halves the values or, as on a lake, lessens their slopes."""
    changes = np.where(np.isfinite(field_changes), changes, np.nan)
    halved = _size(values - field) < _size(values) / 2
    return halved or _size(changes - field_changes) <= _size(changes)


def _size(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.abs(known).mean()) if len(known) else 0.0


def not_held() -> str:
    return tr(
        "The heights look like anomalies or a simulation, with no geoid in them, so the reference "
        "was neither removed nor restored. If they are sea-level anomalies, the map is wrong: "
        "gravity needs a mean sea surface added to them."
    )


def transformed_reference(
    model: ReferenceField,
    geometry: GridGeometry,
    quantity: Quantity,
    transform: Callable[[Grid], Grid],
    reach_km: float = 0.0,
) -> np.ndarray:
    """A transform of the reference field, which is known beyond the cells and so has no edge effects."""
    rows = columns = int(np.clip(max(_MARGIN_KM, reach_km) / geometry.cell_km, 8, 200))
    top = rows
    if geometry.frame.geographic:
        _, _, south, north = geometry.extent
        top, rows = (int(np.clip(gap / geometry.dy, 0, rows)) for gap in (90 - north, south + 90))
        columns = int(np.clip((360 / geometry.dx - geometry.columns) / 2 - 1, 0, columns))
    wider = geometry.window(
        -top, -columns, top + geometry.rows + rows, geometry.columns + 2 * columns
    )
    made = transform(reference_grid(model, wider, quantity))
    return made.window(top, columns, *geometry.shape).values


def remove_reference(
    tracks: Tracks, model: ReferenceField, topography: Grid | None = None, progress: Progress = None
) -> Tracks:
    """Subtract a reference geoid from the heights of tracks.

    Args:
        tracks: Sea-surface heights above the ellipsoid, m.
        model: A `HarmonicModel` or a `RasterModel`.
        topography: A mean dynamic topography to subtract too, m, in longitude and latitude. By
            default that which the tracks carry as the attribute `mdt`, if most do, or swaths do.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with the corrections "reference" and "mdt". The attribute `reference` holds the
        field's identity, so that the same field can be restored.
    """
    require_sea_surface(tracks)
    require_earth(tracks.frame)
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    geoid = model.at(lon, lat, Quantity.GEOID, progress)
    geoid = covering(geoid, tracks.flag == 0, "REFERENCE_GEOID")
    tracks = tracks.with_correction("reference", geoid).without_correction("mdt")
    tracks = remove_topography(tracks, topography)
    return tracks.with_attributes(reference=one_label(model.identity, len(tracks)))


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
    return field.with_values(grid.values + covering(field.values, grid.known, "REFERENCE_GEOID"))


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
            It is left out, with a warning, if the heights do not hold it.
        cutoff_km: The wavelength that a low-pass filter halves, km; by default no filter. It
            filters the reference too.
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
    residual, warnings = geoid, tuple[str, ...]()
    if not geoid.removed:
        some = np.flatnonzero(geoid.known)[:: 1 + geoid.geometry.size // 200_000]
        warnings = height_warnings(geoid.values.flat[some], None)
    if model is not None and geoid.removed:
        geoid = restore_reference(geoid, model, Quantity.GEOID, portion(progress, 0, 0.1))
    elif model is not None:
        field = held_reference(geoid, model, Quantity.GEOID, portion(progress, 0, 0.1))
        if field is None:
            model, warnings = None, (not_held(),)
        else:
            residual = replace(geoid, values=geoid.values - field.values, removed=model.identity)
            warnings = height_warnings(geoid.values.flat[some], field.values.flat[some])
    gains = [low_pass(cutoff_km)] * bool(cutoff_km) + ([wiener(residual)] if wiener_filter else [])
    gain = (lambda k: np.prod([each(k) for each in gains], axis=0)) if gains else None
    gravity = gravity_from_geoid(residual, gain, portion(progress, 0.1, 0.9))
    if model is not None and cutoff_km:
        smooth = partial(filtered_by, gain=low_pass(cutoff_km))
        beside = transformed_reference(model, geoid.geometry, Quantity.GRAVITY, smooth, cutoff_km)
        gravity = replace(gravity, values=gravity.values + beside, removed="")
    elif model is not None:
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
