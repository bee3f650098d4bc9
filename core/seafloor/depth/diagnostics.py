"""How good a depth map is: the held-out errors, the coherence, and where to survey next."""

from __future__ import annotations

import numpy as np

from ...frame import norm
from ...geometry import GridGeometry
from ...grid import Grid
from ...numerics.local_means import smoothed
from ...numerics.resampling import bilinear_matrix
from ...numerics.spectral.periodogram import Coherence
from ...numerics.statistics import rms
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
_SITES, _SURVEY_KM, _SITE_SPACING = 10, 15.0, 5  # how many; each one's sigma; sigmas between them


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


def survey_sites(error: Grid) -> np.ndarray:
    """x, y and the local rms error (m) of the places where a small survey would remove most error."""
    cells = error.geometry
    window_km = max(min(_SURVEY_KM, min(cells.shape) * cells.cell_km / 15), cells.cell_km)
    variance = smoothed(np.nan_to_num(error.values) ** 2, cells, window_km) * error.known
    stride = max(int(window_km / cells.cell_km / 2), 1)
    x, y = (each.ravel() for each in np.meshgrid(cells.x[::stride], cells.y[::stride]))
    variance, positions = variance[::stride, ::stride].ravel(), cells.frame.positions(x, y)
    sites: list[tuple[float, float, float]] = []
    while len(sites) < _SITES and variance[best := int(np.argmax(variance))] > 0:
        sites.append((x[best], y[best], np.sqrt(variance[best])))
        variance[norm(positions - positions[best]) < _SITE_SPACING * window_km] = 0
    return np.reshape(sites, (-1, 3))
