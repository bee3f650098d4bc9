"""Remove and restore: a reference field subtracted from heights, and added back to the result."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..earth.cells import on_cells, require_earth
from ..earth.egm import Egm2008
from ..earth.models import LABELS, HarmonicModel, Quantity, ReferenceField, reference_name
from ..geometry import GridGeometry
from ..grid import Grid
from ..messages import AltigridError, tr
from ..numerics.resampling import require_covered
from ..progress import Progress
from ..tracks.passes import one_label
from ..tracks.tracks import Tracks, require_sea_surface
from .given_topography import remove_topography
from .recognition import quantity_of

# Rules of thumb, chosen by hand.
_MARGIN_KM, _MARGIN_CELLS = 150.0, (8, 200)
"""The least margin round a transform of the reference, and the limits on any margin in cells."""
_MOST_LATTICE_TERMS = 2e6
"""Harmonics are summed row by row while the rows times the degree are fewer than this."""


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
    return reference_on_cells(model, geometry, quantity, model.shortest_km, progress)


def reference_on_cells(
    model: ReferenceField,
    geometry: GridGeometry,
    quantity: Quantity,
    shortest_km: float,
    progress: Progress,
) -> Grid:
    """`reference_grid` for a field with no wavelength under `shortest_km`. Infinity gives point values."""

    def at(lon: np.ndarray, lat: np.ndarray, stage: Progress) -> np.ndarray:
        return model.at(lon, lat, quantity, stage)

    def on_lattice(lon: np.ndarray, lat: np.ndarray, stage: Progress) -> np.ndarray:
        if isinstance(model, Egm2008) or (
            isinstance(model, HarmonicModel) and len(lat) * model.degree < _MOST_LATTICE_TERMS
        ):
            return model.on_lattice(lon, lat, quantity, stage)
        x, y = np.meshgrid(lon, lat)
        return at(x, y, stage)

    values = on_cells(at, on_lattice, geometry, shortest_km, progress)
    return Grid(values, geometry, *LABELS[quantity])


def transformed_reference(
    model: ReferenceField,
    geometry: GridGeometry,
    quantity: Quantity,
    transform: Callable[[Grid], Grid],
    reach_km: float = 0.0,
) -> np.ndarray:
    """A transform of the reference field, done on a wider window so that it has no edge effects."""
    rows = columns = int(np.clip(max(_MARGIN_KM, reach_km) / geometry.cell_km, *_MARGIN_CELLS))
    top = rows
    if geometry.frame.geographic:
        _, _, south, north = geometry.extent
        top, rows = (int(np.clip(gap / geometry.dy, 0, rows)) for gap in (90 - north, south + 90))
        columns = int(np.clip((360 / geometry.dx - geometry.columns) / 2 - 1, 0, columns))
    shape = top + geometry.rows + rows, geometry.columns + 2 * columns
    wider = geometry.window(-top, -columns, *shape)
    transformed = transform(reference_grid(model, wider, quantity))
    return transformed.window(top, columns, *geometry.shape).values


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
    geoid = require_covered(geoid, tracks.flag == 0, "REFERENCE_GEOID")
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
    _require_same_model(grid.removed, model)
    quantity = quantity_of(grid, quantity)
    field = reference_grid(model, grid.geometry, quantity, progress)
    return field.with_values(
        grid.values + require_covered(field.values, grid.known, "REFERENCE_GEOID")
    )


def _require_same_model(removed: str, model: ReferenceField) -> None:
    """Refuse a model other than the one removed. Only the digests are compared: files get renamed."""
    if removed not in ("", "?") and (" + " in removed or removed[-8:] != model.identity[-8:]):
        old_name, new_name = reference_name(removed), reference_name(model.identity)
        if old_name == new_name:
            new_name = tr("{name}, with other values").format(name=new_name)
        text = tr(
            "The field that was removed is '{removed}', but this one is '{given}'. Give the same "
            "MODEL_FILE, MAX_DEGREE and TAPER as before."
        )
        raise AltigridError(text.format(removed=old_name, given=new_name))
