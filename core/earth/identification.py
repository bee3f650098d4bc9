"""What a raster holds, in which unit and with which sign, by comparison with the built-in Earth.

A simulation, or a raster with no CRS, matches nothing. Its labels and its own values then decide.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..constants import MEAN_GRAVITY
from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import ndimage
from ..messages import AltigridError, tr
from ..numerics.hole_filling import fit_plane
from ..numerics.local_means import normalised_convolution
from ..numerics.statistics import rms
from ..quantities import (
    DEPTH,
    ELEVATION,
    GEOID,
    GRADIENT,
    GRAVITY,
    HEIGHT,
    in_words,
    unit_of,
)
from .cells import on_cells
from .egm import GRIDS
from .models import Quantity
from .relief import RELIEF

_UNITS = {
    GEOID: (1, 0.01, 0.001, 0.3048),
    GRAVITY: (1, 0.1, 0.01, 0.001, 1e3, 1e5),
    GRADIENT: (1, 0.1, 0.05, 0.02, 0.01, 10, 1e4, 1e9),
    ELEVATION: (1, 1e3, 0.1, 0.01, 0.3048, 1.8288),
}
"""The sizes, in m, mGal or Eötvös, of the units that each quantity is distributed in."""
_GEBCO_CODES = np.r_[0, 10:18, 40:49, 70:73]  # of its type identifier (TID) grid
_NAMED_AS_CODES = re.compile(r"(?i)(\b|_)([ts]id|identifiers?|codes?|flags?|mask)(\b|_)")
# Rules of thumb. benchmarks/identification.py counts the right and the wrong matches that they give.
_CELL_KM, _WINDOW_KM, _FEWEST_CELLS = 4.0, 600.0, 40  # of the window that is compared
_GRADIENT_CELL_KM = 10.0  # larger cells do not resolve a gradient
_SIGMAS_KM = (6.0, 18.0, 54.0)  # each band lies between Gaussians of this sigma and twice it
_FEWEST_PATCHES = 12  # squares of four sigmas; on fewer, two fields could agree by chance
_GREATEST_MISFIT = 0.5  # at the right scale, this is a correlation of 0.875
_SAMPLED_CELLS, _FEWEST_SAMPLES = 5000, 20  # for the coast, and on each side of it
_COAST_CONTRAST = 0.5  # by how much more of the sea than of the land has the sign of the sea
_SHELF_M = 200.0
_ISLAND_SHARE = 0.1  # of a raster of depths; more negative values than this may be the sea


@dataclass(frozen=True)
class Match:
    """A raster's values times `factor` are the Earth's `quantity`, in its base unit."""

    quantity: str
    factor: float


def earth_match(grid: Grid, quantities: Iterable[str] = tuple(_UNITS)) -> Match | None:
    """The field and the unit that fit a raster, both in its level and in one band of wavelengths.

    `quantities` are among the geoid, gravity, its vertical gradient and elevation.
    """
    with suppress(AltigridError):  # a CRS that cannot be transformed has no place on the Earth
        window = None if grid.removed else _compared_window(grid)
        return None if window is None else _best_match(window, quantities)
    return None


def _best_match(window: Grid, quantities: Iterable[str]) -> Match | None:
    cells, least, best = window.geometry, _GREATEST_MISFIT, None
    area = window.known.sum() * cells.cell_km**2
    sigmas = {max(km, 0.7 * cells.cell_km) for km in _SIGMAS_KM}
    sigmas = {km for km in sigmas if area > _FEWEST_PATCHES * (4 * km) ** 2}
    own = {km: _level_and_band(window, km) for km in sigmas}
    for quantity, field in _earth_fields(cells, quantities) if sigmas else ():
        earth = window.with_values(np.where(window.known, np.nan_to_num(field), np.nan))
        for km in sigmas:
            pairs = list(zip(own[km], _level_and_band(earth, km)))
            for factor in np.outer(_UNITS[quantity], (1, -1)).ravel():
                if (misfit := max(_misfit(factor * a, b) for a, b in pairs)) < least:
                    least, best = misfit, Match(quantity, float(factor))
    return best


def identified(grid: Grid) -> tuple[Grid, list[str], list[str]]:
    """The raster with the labels and the scale that the Earth shows; then notes, and warnings.

    Depths stay positive. A raster of errors, anomalies or any other quantity is left alone.
    """
    comparable = grid.quantity in (HEIGHT, DEPTH, *_UNITS) and grid.unit == unit_of(grid.quantity)
    if not comparable or (match := earth_match(grid)) is None:
        return grid, [], []
    quantity, factor, unit = match.quantity, match.factor, unit_of(match.quantity)
    if quantity == ELEVATION and factor < 0:
        quantity, factor = DEPTH, -factor
    if factor < 0 and not grid.unit_assumed:  # such as a correction, which is a field's negative
        return grid, [], []
    # The name of a sea surface is kept, since it may give the ellipsoid.
    renamed = quantity != grid.quantity and not (quantity == GEOID and grid.unit == unit)
    values = grid.values if factor == 1 else factor * grid.values
    result = Grid(values, grid.geometry, unit, quantity if renamed else grid.name)
    words = {"found": in_words(quantity, unit), "factor": factor, "unit": grid.unit}
    if factor == 1 and grid.unit_assumed:
        text = tr("It has no unit, and matches the Earth's {found}.")
        return result, [text.format(**words)], []
    if factor == 1 and unit == grid.unit:
        return result, [], []
    if grid.unit_assumed:
        text = tr(
            "It has no unit. Times {factor:g} it matches the Earth's {found}, and is read so."
        )
    else:
        text = tr(
            "It is labelled {unit}, but times {factor:g} it matches the Earth's {found}, and is "
            "read so."
        )
    return result, [], [text.format(**words)]


def upward_sign(seafloor: Grid, at_sea: np.ndarray | None = None) -> int:
    """1 for a raster of elevations, and -1 for one of depths. One of source codes is refused.

    Where the Earth does not show the sign, the values `at_sea` do. Without those, a raster holds
    depths only if it is named so.
    """
    if not (seafloor.values > 0).any():
        return 1
    refuse_codes(seafloor)
    if sign := sign_by_coast(seafloor):
        return sign
    if match := earth_match(seafloor, [ELEVATION]):
        return int(np.sign(match.factor))
    if at_sea is None and seafloor.quantity != DEPTH:
        return 1
    values = seafloor.values if at_sea is None else at_sea
    return _sign_by_values(values[np.isfinite(values)], seafloor)


def as_elevation(seafloor: Grid) -> Grid:
    """Turn a grid of depths into elevations. Any other grid is returned unchanged."""
    if upward_sign(seafloor) > 0:
        return seafloor
    return replace(seafloor, values=-seafloor.values, name="bathymetry")


def sign_by_coast(seafloor: Grid) -> int:
    """1 for elevations and -1 for depths, if the sign changes or stops at the Earth's coast; else 0."""
    values, relief = _beside_relief(seafloor)
    sea, land = values[relief < 0], values[relief >= 0]
    for sign in (1, -1) if min(len(sea), len(land)) >= _FEWEST_SAMPLES else ():
        if np.mean(sign * sea < 0) - np.mean(sign * land < 0) > _COAST_CONTRAST:
            return sign
    return 0


def _sign_by_values(values: np.ndarray, seafloor: Grid) -> int:
    """Mostly positive values are depths or else land, which only the name may tell apart."""
    below, rises_most = np.mean(values < 0), values.max(initial=0) > -values.min(initial=0)
    if below >= np.mean(values > 0):
        return -1 if seafloor.quantity == DEPTH and rises_most else 1
    if seafloor.quantity == DEPTH or (rises_most and below < _ISLAND_SHARE):
        return -1
    if seafloor.quantity == ELEVATION and "bath" not in seafloor.name.lower():
        return 1
    text = tr(
        "It runs from {low:,.0f} to {high:,.0f} m, and nothing shows which sign is the sea. "
        "Assign its CRS, or set its land to nodata."
    )
    raise AltigridError(text.format(low=values.min(), high=values.max()))


def refuse_codes(seafloor: Grid) -> None:
    """Refuse whole numbers that are named as codes, or that are GEBCO's and no shelf's depths."""
    values = seafloor.values.ravel()[:: 1 + seafloor.values.size // 1_000_000]
    found = np.unique(values[np.isfinite(values)])
    if not found.any() or (found % 1).any():
        return
    like_gebco = np.isin(found, _GEBCO_CODES).all()
    if like_gebco and len(np.unique(found // 10)) == 1:
        relief = _beside_relief(seafloor)[1]
        like_gebco = np.sum(relief < -_SHELF_M) > len(relief) / 2
    if like_gebco or _NAMED_AS_CODES.search(seafloor.name):
        raise AltigridError(
            tr(
                "It holds source codes, as GEBCO's TID grid does, and not depths. Give the grid of "
                "elevations."
            )
        )


def _beside_relief(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The values of some random cells, and the built-in relief there. None lie off the Earth."""
    cells = grid.geometry
    if not cells.frame.on_earth:
        return np.zeros(0), np.zeros(0)
    row, column = np.random.default_rng(0).integers(cells.shape, size=(_SAMPLED_CELLS, 2)).T
    return grid.values[row, column], RELIEF.at(*cells.frame.lonlat(cells.x[column], cells.y[row]))


def _compared_window(grid: Grid) -> Grid | None:
    """A window among the raster's values, with small cells averaged. Zero counts as nodata."""
    cells, step = grid.geometry, 1 + max(grid.geometry.shape) // 500
    places = np.argwhere(np.nan_to_num(grid.values[::step, ::step])) * step
    if not (cells.frame.on_earth and len(places)):
        return None
    middle = places[np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()]
    width, height = cells.ground_size(cells.x[middle[1:]], cells.y[middle[:1]])
    size_km = np.r_[height, width]
    if not (size_km > 0).all():
        return None
    block = np.maximum(np.round(_CELL_KM / size_km), 1).astype(int)
    count = np.maximum(_WINDOW_KM / (block * size_km), _FEWEST_CELLS).astype(int)
    count = np.minimum(count, cells.shape // block)
    if count.min() < 3:
        return None
    first = np.clip(middle - count * block // 2, 0, cells.shape - count * block)
    part = grid.window(*first.tolist(), *(count * block).tolist())
    blocks = part.values.reshape(count[0], block[0], count[1], block[1])
    known = (np.isfinite(blocks) & (blocks != 0)).sum(axis=(1, 3))
    means = np.nansum(blocks, axis=(1, 3)) / np.where(2 * known > block.prod(), known, np.nan)
    dy, dx = block * (cells.dy, cells.dx)
    coarse = replace(part.geometry, dx=dx, dy=dy, rows=len(means), columns=means.shape[1])
    return Grid(means, coarse)


def _earth_fields(
    cells: GridGeometry, quantities: Iterable[str]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each quantity on the cells. Large cells get the mean of a few samples."""
    sample = partial(on_cells, geometry=cells, shortest_km=max(20.0, 1.5 * cells.cell_km))
    geoid, gravity = GRIDS[Quantity.GEOID], GRIDS[Quantity.GRAVITY]
    for quantity in quantities:
        if quantity != GRADIENT:
            source = {GEOID: geoid, GRAVITY: gravity, ELEVATION: RELIEF}[quantity]
            yield quantity, sample(source.at, source.on_lattice)
        elif max(cells.spacing_km) < _GRADIENT_CELL_KM:
            # By Laplace's equation, and positive over a seamount.
            heights = np.pad(sample(geoid.at, geoid.on_lattice), 1, "reflect", reflect_type="odd")
            curvature = sum(
                ndimage.correlate1d(heights, [1, -2, 1], axis)[1:-1, 1:-1] / (1e3 * km) ** 2
                for axis, km in enumerate(cells.spacing_km)
            )
            yield quantity, -1e9 * MEAN_GRAVITY * np.asarray(curvature)


def _level_and_band(grid: Grid, sigma_km: float) -> tuple[np.ndarray, np.ndarray]:
    """At the known cells: the values under a Gaussian, and what one twice as wide takes from that."""
    known, plane = grid.known, fit_plane(grid.values)
    sigma = sigma_km / np.array(grid.geometry.spacing_km)
    narrow, wide = (
        normalised_convolution(np.nan_to_num(grid.values - plane), 1.0 * known, each, 1e-9)[known]
        for each in (sigma, 2 * sigma)
    )
    return narrow + plane[known], narrow - wide


def _misfit(one: np.ndarray, other: np.ndarray) -> float:
    """The rms difference over the mean size. It is least where the two are of one size."""
    return rms(one - other) / (np.sqrt(rms(one) * rms(other)) + 1e-30)
