"""Whether a raster holds a geoid, gravity or a gradient: from its unit and name, or else from its values."""

from __future__ import annotations

import numpy as np

from .. import quantities
from ..earth.models import Quantity
from ..grid import Grid
from ..libraries import ndimage
from ..messages import AltigridError, tr

_STEEPEST_GEOID = 0.6
"""m/km. It would take an anomaly of 600 mGal."""
_GENTLE = 0.15
"""A geoid is mostly less steep, in m/km, and gravity is nearly always steeper, in mGal/km."""
_LEAST_GRAVITY, _MOST_GRAVITY, _MOST_MEAN_GRAVITY = 8.0, 1000.0, 300.0
_SLOPE_KM, _SPECTRUM_KM = 8.0, 50.0
_GRAVITY_GROWTH, _GEOID_GROWTH = 2.3, 2.8
"""Over four times the distance, gravity varies little more, and a geoid about four times as much."""
_GRADIENT_GROWTH, _CENTIMETRE_GROWTH = 1.7, 3.6
_MOST_LINES = 300
_LONG_SHARE = 0.25
"""Of a gradient's rms, the most that is left in its means over 100 km."""
_WHITE_GROWTH, _GRADIENT_SIDE_KM = 1.25, 300.0
"""A gradient has no long waves: beyond 16 km it varies no more with distance."""


def quantity_of(grid: Grid, given: Quantity | None = None) -> Quantity:
    """What a grid holds. It is an error if that is neither, is not what is `given`, or is in doubt."""
    if grid.unit_assumed and grid.quantity == quantities.HEIGHT:
        if given is not None:
            return given
        if (found := likely_quantity(grid)) is None:
            raise AltigridError(
                tr(
                    "The raster has no unit, and its values ({low:.4g} to {high:.4g}) do not show "
                    "whether it is a geoid in metres or gravity in mGal. Set INPUT_UNIT."
                ).format(low=np.nanmin(grid.values), high=np.nanmax(grid.values))
            )
        return found
    if grid.unit == "mGal":
        if given == Quantity.GEOID:
            raise _not_wanted(grid, tr("a geoid"))
        return Quantity.GRAVITY
    if grid.unit not in ("m", "") or is_seafloor(grid):
        raise _not_wanted(grid, tr("a geoid or gravity"))
    # Release 0.1.0 labelled every grid of tracks as heights in metres, gravity included.
    if given == Quantity.GRAVITY and grid.quantity != quantities.HEIGHT:
        raise _not_wanted(grid, tr("gravity"))
    return Quantity.GEOID if given is None else given


def is_gradient(grid: Grid) -> bool:
    """Whether a grid holds the vertical gradient of gravity: by its unit, or else by its values.

    The values decide only where they fit neither a geoid nor gravity.
    """
    if not (grid.unit_assumed and grid.quantity == quantities.HEIGHT):
        return grid.unit == "Eötvös" and "horizontal" not in grid.name.lower()
    geometry, some = grid.geometry, grid.values[grid.known][:: 1 + grid.values.size // 200_000]
    wide = min(geometry.shape) * geometry.cell_km > _GRADIENT_SIDE_KM
    if not (wide and geometry.cell_km < _SLOPE_KM) or likely_quantity(grid) is not None:
        return False
    if not (2 < some.std() < 100 and abs(some.mean()) < 0.1 * some.std()):
        return False
    # Noisy gravity is as level at short distances, but keeps its long waves.
    blurred = ndimage.uniform_filter(np.nan_to_num(grid.values), round(100 / geometry.cell_km))
    return _growth(grid, 2 * _SLOPE_KM) < _WHITE_GROWTH and blurred.std() < _LONG_SHARE * some.std()


def require_geoid(grid: Grid) -> None:
    """Refuse a grid that is not a geoid. One with no unit gets the benefit of any doubt."""
    doubted = grid.unit_assumed and grid.quantity == quantities.HEIGHT
    if doubted and likely_quantity(grid) == Quantity.GRAVITY:
        raise AltigridError(
            tr(
                "The raster has no unit, and is too rough for a geoid in metres: it looks like "
                "gravity in mGal. If it is a geoid, set INPUT_UNIT."
            )
        )
    quantity_of(grid, Quantity.GEOID)


def is_seafloor(grid: Grid) -> bool:
    """Whether a grid in metres is named as depths or elevations, and is too large for a geoid."""
    named = grid.unit == "m" and grid.quantity in quantities.SEAFLOOR
    return named and bool(np.nanmax(np.abs(grid.values)) > quantities.HIGHEST_GEOID_M)


def likely_quantity(grid: Grid) -> Quantity | None:
    """From the range and the spectrum of the values; None if they could be either, or neither."""
    some = grid.values[grid.known][:: 1 + grid.values.size // 200_000]
    size, spread = np.quantile(np.abs(some), 0.999), np.ptp(some)
    steep, growth = _steepness(grid), _growth(grid, _SPECTRUM_KM)
    if size < quantities.HIGHEST_GEOID_M and steep < _STEEPEST_GEOID:
        close = grid.geometry.cell_km < _SPECTRUM_KM
        if spread < _LEAST_GRAVITY or growth > _GEOID_GROWTH or (close and steep < _GENTLE):
            return Quantity.GEOID
        return Quantity.GRAVITY if growth < _GRAVITY_GROWTH else None
    if size > _MOST_GRAVITY or abs(np.median(some)) > _MOST_MEAN_GRAVITY or spread < _LEAST_GRAVITY:
        return None
    # A geoid in centimetres is too smooth for gravity, and a gradient is too rough.
    fine = grid.geometry.cell_km < _SLOPE_KM
    if growth > _CENTIMETRE_GROWTH or (fine and _growth(grid, _SLOPE_KM) < _GRADIENT_GROWTH):
        return None
    return Quantity.GRAVITY


def _not_wanted(grid: Grid, wanted: str) -> AltigridError:
    text = tr("The raster holds {found}, not {wanted}. If its label is wrong, set INPUT_UNIT.")
    return AltigridError(
        text.format(found=quantities.in_words(grid.quantity, grid.unit), wanted=wanted)
    )


def _lines(grid: Grid, lag_km: float) -> list[tuple[np.ndarray, int, float]]:
    """Some rows, and some columns, each with the cells and the km that are nearest to a lag."""
    found = []
    for values, sizes in zip((grid.values, grid.values.T), grid.geometry.row_size_km):
        step = max(round(lag_km / np.median(sizes)), 1)
        found.append((values[:: 1 + len(values) // _MOST_LINES], step, step * np.median(sizes)))
    return found


def _steepness(grid: Grid) -> float:
    """Nearly the greatest change per km."""
    slopes = [np.zeros(1)]
    for lines, step, km in _lines(grid, _SLOPE_KM):
        cells = min(step, max(lines.shape[1] // 3, 1))
        slopes.append(np.abs(lines[:, cells:] - lines[:, :-cells]).ravel() * step / cells / km)
    return float(np.nanquantile(np.concatenate(slopes), 0.999))


def _growth(grid: Grid, lag_km: float) -> float:
    """The rms second difference at four times a lag over that at the lag; NaN if the grid is small."""
    squares = np.zeros((2, 2))
    for lines, step, _ in _lines(grid, lag_km):
        for row, lag in enumerate((step, 4 * step) if lines.shape[1] >= 10 * step else ()):
            bend = lines[:, 2 * lag :] - 2 * lines[:, lag:-lag] + lines[:, : -2 * lag]
            squares[row] += np.nansum(bend**2), np.isfinite(bend).sum()
    if not squares.all():
        return np.nan
    near, far = squares[:, 0] / squares[:, 1]
    return float(np.sqrt(far / near))
