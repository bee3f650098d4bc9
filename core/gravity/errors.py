"""The standard error of a gravity map, and its resolution, from random errors of its geoid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..grid import Grid, GridGeometry, where_known
from ..gridding.coverage import distance_to_data
from ..gridding.least_squares.gridding import Gridding
from ..libraries import ndimage
from ..messages import tr
from ..numerics.local_means import local_mean
from ..numerics.spectral.field_spectrum import FieldSpectrum
from ..numerics.spectral.filters import Gain, low_pass
from ..numerics.spectral.periodogram import radial_spectrum
from ..numerics.statistics import group_means
from ..progress import Progress, advance, portion
from ..tracks.tracks import Tracks
from .edge_error import edge_error
from .reference import Conversion
from .transforms import gravity_from_geoid

DRAWS = 8
_DEEPEST_KM = 6.0
ERROR_NAME, REFERENCE_ERROR_NAME = "gravity error", "reference error"


@dataclass(frozen=True, eq=False)
class Resolution:
    """Where a map's error becomes as strong as the map itself.

    Attributes:
        wavelength_km: That wavelength, in km; twice the cell size if the map is stronger throughout.
        wavelengths_km: The wavelengths of the two spectra, in km.
        signal: The power of the map at each, in mGal².
        error: The power of its error, in mGal².
    """

    wavelength_km: float
    wavelengths_km: np.ndarray
    signal: np.ndarray
    error: np.ndarray

    def facts(self) -> dict[str, str]:
        """The resolution in words.

        Returns:
            Values by label, for the log and the report.
        """
        return {tr("Resolution (full wavelength)"): f"{self.wavelength_km:.3g} km"}


def gravity_errors(
    surface: Gridding, geoid: Grid, reference: np.ndarray | float = 0.0, progress: Progress = None
) -> tuple[Grid, Resolution]:
    """The error (mGal) that noise and gaps put in the gravity of `geoid`, and the resolution.

    The least-squares surface is the best estimate under the noise model, so another gridder's map
    has that surface's error and, beside it, its own difference from that surface. `reference` is
    the gravity that is to be restored, which counts towards the resolution.
    """
    geometry, known = geoid.geometry, geoid.known & surface.grid.known
    gravity = gravity_from_geoid(geoid, progress=portion(progress, 0, 0.1)).values
    # The map with one draw of its error added is what the true field might look like.
    spectrum = FieldSpectrum.of(geoid.with_values(geoid.values + surface.draws[0].values))
    convert = partial(gravity_from_geoid, progress=portion(progress, 0.1, 0.1), spectrum=spectrum)
    used = surface.tracks.take(np.isfinite(surface.tracks.attributes["residual"]))
    first, fields = [convert(draw).values for draw in surface.draws[:2]], []
    # Only where tracks are densest does the map show how the spectrum goes on.
    dense = _best_covered(used, known, geometry, surface.max_distance_km)
    gain = _fading(resolution_of(gravity, first, dense, geometry), surface)
    count = len(surface.draws)
    for done, draw in enumerate(surface.draws):
        stage = portion(portion(progress, 0.3, 0.9), done / count, (done + 1) / count)
        fields.append(convert(draw, gain, progress=stage).values)
    resolution = resolution_of(gravity, fields, known, geometry)

    advance(progress, 0.95)
    squares = np.mean(np.square(fields), axis=0)
    variance = _steadied(squares, known, used, surface, resolution.wavelength_km)
    if geoid is not surface.grid:
        apart = convert(
            geoid.with_values(geoid.values - surface.grid.values), progress=portion(progress, 1, 1)
        )
        variance = variance + local_mean(
            apart.values**2, known, geometry, resolution.wavelength_km / 3
        )
    return where_known(geoid, np.sqrt(variance), "mGal", ERROR_NAME), resolution_of(
        gravity + reference, fields, known, geometry
    )


def whole_error(
    error: Grid, made: Conversion, cutoff_km: float | None, edges: bool, progress: Progress = None
) -> Grid:
    """With what a low-pass filter took away and, if `edges`, what is unknown beyond edges and coasts."""
    residual, variance = made.residual, error.values**2
    if edges:
        variance += edge_error(residual, progress=progress).values ** 2
    if cutoff_km:
        lost = gravity_from_geoid(
            made.geoid, lambda k: 1 - low_pass(cutoff_km)(k), portion(progress, 1, 1)
        )
        variance += local_mean(lost.values**2, lost.known, lost.geometry, cutoff_km / 3)
    return where_known(made.gravity, np.sqrt(variance), "mGal", ERROR_NAME)


def _fading(found: Resolution, surface: Gridding) -> Gain:
    """How far the unresolved signal falls short of the spectrum that the smoothing assumes.

    The field of a seafloor at depth d fades as exp(-k d). That depth is fitted to the spectrum
    just above the resolution, and carried on to the wavelengths that the map lacks.
    """
    k, limit = 2 * np.pi / found.wavelengths_km, 2 * np.pi / found.wavelength_km
    seen, depth_km = (k > 0.25 * limit) & (k < 0.85 * limit), 0.0
    if seen.sum() >= 3:
        order, _, tension = surface.settings.smoothing
        assumed = ((1 - tension) * (k * surface.grid.geometry.cell_km) ** 2 + tension) ** (
            1 - order
        )
        flattened = np.log(((found.signal + found.error) / assumed)[seen] + 1e-300)
        depth_km = float(np.clip(-np.polyfit(k[seen], flattened, 1)[0] / 2, 0, _DEEPEST_KM))

    def gain(wavenumber: np.ndarray) -> np.ndarray:
        beyond = 1e3 * wavenumber / limit
        noise = 1 / (1 + beyond**6)
        return np.sqrt(
            noise + (1 - noise) * np.exp(-2 * depth_km * limit * np.maximum(beyond - 0.7, 0))
        )

    return gain


def _steadied(
    squares: np.ndarray, known: np.ndarray, used: Tracks, surface: Gridding, wavelength_km: float
) -> np.ndarray:
    """A few draws make a patchy variance. Its pattern is learnt from the whole map, as a function of
    the distance from data and of the local smoothing, and only its size is averaged locally.
    """
    geometry, eps = surface.grid.geometry, surface.settings.eps_map
    pattern = np.ones(geometry.shape)
    if eps is not None:
        top, left = np.subtract(eps.shape, geometry.shape) // 2
        pattern = 1 / eps[top : top + geometry.rows, left : left + geometry.columns]
    distance = distance_to_data(used, geometry, surface.max_distance_km) / geometry.cell_km
    ring = np.rint(3 * np.log2(1 + np.where(known, np.minimum(distance, 1e6), 0))).astype(int)
    shape = group_means(ring[known], (squares / pattern)[known], ring.max() + 1)
    pattern = pattern * (np.maximum.accumulate(shape)[ring] + 1e-300)
    return pattern * local_mean(squares / pattern, known, geometry, wavelength_km / 2)


def _best_covered(
    used: Tracks, known: np.ndarray, geometry: GridGeometry, gap_km: float
) -> np.ndarray:
    """The known cells, less any part of the map that has far fewer tracks than the best."""
    held = np.zeros(geometry.shape)
    held[geometry.cell_of(used.x, used.y)] = 1
    share = local_mean(held, known, geometry, gap_km / 2)
    return known & (share >= 0.5 * np.quantile(share[known], 0.8))


def resolution_of(
    gravity: np.ndarray, errors: list[np.ndarray], cells: np.ndarray, geometry: GridGeometry
) -> Resolution:
    """From the spectra of some cells, which are tapered so that their outline adds nothing."""
    taper = ndimage.gaussian_filter(ndimage.minimum_filter(cells, 9).astype(float), 2)
    taper = taper if taper.any() else cells
    spectra = [
        radial_spectrum(taper * np.nan_to_num(each - each[cells].mean()), geometry)
        for each in (gravity, *errors)
    ]
    k = spectra[0][0]
    signal, *powers = (power[k > 0] for _, power in spectra)
    wavelength_km, error = 2e-3 * np.pi / k[k > 0], np.mean(powers, axis=0)
    excess = np.log(signal + 1e-300) - np.log(error + 1e-300)
    lost = np.flatnonzero((excess < 0) & (np.arange(len(excess)) > np.argmax(excess)))
    limit = wavelength_km[-1] if len(wavelength_km) else np.nan
    if len(lost):
        pair = [lost[0], lost[0] - 1]
        limit = np.interp(0, excess[pair], wavelength_km[pair])
    return Resolution(float(limit), wavelength_km, signal, error)
