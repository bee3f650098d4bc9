"""How good a depth map is: the held-out errors, the coherence, and where to survey next."""

from __future__ import annotations

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import distances, spatial
from ...numerics.local_means import smoothed
from ...numerics.resampling import bilinear_matrix
from ...numerics.spectral.periodogram import Coherence
from ...numerics.statistics import group_means, rms
from ...progress import Progress, advance
from ..depth_points import DepthPoints
from .holdout import Holdout
from .learning import Training
from .predictors import GRAVITY
from .results import DepthValidation

_WAVELENGTH_PER_SIGMA = 3.3  # where the difference of Gaussians of sigma and of half that peaks
# Rules of thumb. They affect only the report.
_TRIALS_PER_CLASS, _MOST_CLASSES = 100, 10  # of distance to a sounding
_FINEST_SIGMA_CELLS, _WIDEST_SIGMA_KM = 0.7, 90  # of the bands of the coherence
_SITES, _CANDIDATES = 10, 1500  # how many sites are chosen, and from about how many
_SURVEY_KM, _FARTHEST_HELP_KM = 15.0, 80.0  # a survey's radius, and how far beyond that it may help


def validation_scores(training: Training, holdout: Holdout, progress: Progress) -> DepthValidation:
    scored, kriging, misfits = holdout.scored, holdout.kriging, training.misfits
    order = np.argsort(holdout.distance_km, kind="stable")
    classes = np.array_split(order, int(np.clip(len(order) // _TRIALS_PER_CLASS, 1, _MOST_CLASSES)))

    def by_distance(values: np.ndarray) -> np.ndarray:
        return np.array([rms(values[each]) for each in classes])

    gravity = kriging.predictors.layers[GRAVITY]
    bands = coherence(kriging.soundings, gravity, kriging.geometry, progress)
    within = np.abs(misfits[training.method]) <= 2 * training.error
    return DepthValidation(
        block_km=holdout.block_km,
        count=int(scored.sum()),
        rms={method: rms(misfit[scored]) for method, misfit in misfits.items()},
        within_two_sigma=float(within[scored].mean()),
        distance_km=by_distance(holdout.distance_km),
        rms_by_distance={method: by_distance(misfit) for method, misfit in misfits.items()},
        stated_by_distance=by_distance(training.error),
        wavelength_km=bands.wavelength_km,
        coherence=bands.coherence,
    )


def coherence(
    points: DepthPoints, gravity: np.ndarray, geometry: GridGeometry, progress: Progress = None
) -> Coherence:
    """The coherence of gravity and elevation in octave bands, here with the shortest first.

    Scattered soundings allow no Fourier transform, so the bands are differences of local means.
    Gravity is sampled only at the soundings, so that the gaps between ships affect both alike.
    """
    sampling = bilinear_matrix(points.places[0], points.places[1], geometry.shape)
    pair = np.array([sampling @ gravity.ravel(), -points.depth])
    spikes = [(sampling.T @ each).reshape(geometry.shape) for each in (np.ones(len(points)), *pair)]
    sigmas = _FINEST_SIGMA_CELLS * geometry.cell_km * 2.0 ** np.arange(12)
    widest_km = min(_WIDEST_SIGMA_KM, max(geometry.shape) * geometry.cell_km / 8)
    sigmas, found = sigmas[: max(int(np.sum(sigmas < widest_km)), 1)], []
    for sigma_km in sigmas:
        weight, *sums = (sampling @ smoothed(each, geometry, sigma_km).ravel() for each in spikes)
        smoother = np.array(sums) / weight
        (one, other), pair = pair - smoother, smoother
        found.append(max(np.mean(one * other) / (rms(one) * rms(other) + 1e-9), 0) ** 2)
        advance(progress, len(found) / len(sigmas))
    return Coherence(_WAVELENGTH_PER_SIGMA * sigmas, np.array(found))


def survey_sites(error: Grid, sounded: np.ndarray) -> np.ndarray:
    """x, y and the local rms error (m) of the places where a small survey would remove most variance.

    A survey helps each cell that is nearer to it than to the `sounded` positions (km), since the
    variance grows in proportion to the distance from a sounding. Only cells of the map count, so a
    site on its rim gains half as much. Each site is chosen as if the ones before were surveyed.
    """
    cells, (row, column) = error.geometry, np.nonzero(error.known)
    side_km = max(np.sqrt(len(row) / _CANDIDATES), 1) * cells.cell_km
    down, across = (np.maximum(np.rint(side_km / each), 1) for each in cells.spacing_km)
    block = np.unique(row // down * cells.columns + column // across, return_inverse=True)[1]
    off_centre = np.hypot(*(each - group_means(block, each)[block] for each in (row, column)))
    area = np.bincount(block)
    central = np.lexsort((off_centre, block))[area.cumsum() - area]
    x, y = cells.x[column[central]], cells.y[row[central]]
    mean_square = group_means(block, error.values[row, column] ** 2)

    positions = cells.frame.positions(x, y)
    apart_km, gap_km = distances.cdist(positions, positions), np.full(len(x), np.inf)
    if len(sounded):
        gap_km = spatial.cKDTree(sounded, balanced_tree=False).query(positions, eps=0.1)[0]
    reach_km = np.maximum(np.minimum(gap_km, _FARTHEST_HELP_KM) + _SURVEY_KM, 2 * side_km)
    helped, variance = np.maximum(1 - apart_km / reach_km, 0), area * mean_square
    sites: list[int] = []
    free = np.ones(len(x), bool)
    while len(sites) < _SITES and free.any():
        sites.append(best := int(np.argmax(np.where(free, helped @ variance, -1))))
        free &= apart_km[best] > min(2 * _SURVEY_KM, apart_km.max() / _SITES)
        variance = variance * (1 - helped[best]) ** 2
    return np.column_stack([x, y, np.sqrt(mean_square)])[sites]
