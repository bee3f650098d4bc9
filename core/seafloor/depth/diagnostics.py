"""How good a depth map is: the held-out errors, the coherence, and where to survey next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid, GridGeometry
from ...numerics.local_means import smoothed
from ...numerics.statistics import rms
from ...progress import Progress, advance
from .honouring import interpolator
from .learning import DepthMethod, Learnt
from .points import Points
from .trials import Trials

_SURVEY_KM = 15.0
_SITES = 10


@dataclass(frozen=True, eq=False)
class DepthValidation:
    """The errors at soundings that were held out in blocks.

    Attributes:
        block_km: The side of a block, km.
        count: How many cells were scored.
        rms: The rms error of each method that was tried, m.
        within_two_sigma: The share of those cells that lie within twice the stated error.
        distance_km: Typical distances to the nearest sounding, km, for classes of held-out cells.
            Smaller blocks supply the nearest classes.
        rms_by_distance: The rms error in each class, m, for each method.
        stated_by_distance: The rms of the stated error in each class, m.
        wavelength_km: The middles of bands an octave wide, km.
        coherence: The squared correlation of gravity and elevation at the soundings in each band,
            0 to 1. It is 0 where they are opposed.
    """

    block_km: float
    count: int
    rms: dict[DepthMethod, float]
    within_two_sigma: float
    distance_km: np.ndarray
    rms_by_distance: dict[DepthMethod, np.ndarray]
    stated_by_distance: np.ndarray
    wavelength_km: np.ndarray
    coherence: np.ndarray


def validation_of(
    trials: Trials, learnt: Learnt, method: DepthMethod, coherent: tuple[np.ndarray, np.ndarray]
) -> DepthValidation:
    whole, order = trials.whole, np.argsort(trials.distance_km, kind="stable")
    classes = np.array_split(order, int(np.clip(len(order) // 100, 1, 10)))

    def by_class(values: np.ndarray) -> np.ndarray:
        return np.array([rms(values[each]) for each in classes])

    return DepthValidation(
        trials.block_km,
        int(whole.sum()),
        {each: rms(miss[whole]) for each, miss in learnt.misses.items()},
        float(np.mean((np.abs(learnt.misses[method]) <= 2 * learnt.error)[whole])),
        by_class(trials.distance_km),
        {each: by_class(miss) for each, miss in learnt.misses.items()},
        by_class(learnt.error),
        *coherent,
    )


def coherence(
    points: Points, gravity: np.ndarray, geometry: GridGeometry, progress: Progress = None
) -> tuple[np.ndarray, np.ndarray]:
    """Wavelengths, km, and the coherence at each.

    Gravity is read at the soundings alone, so that the gaps between ships spoil both alike.
    """
    reading = interpolator(points.places, geometry.shape)
    pair = np.array([reading @ gravity.ravel(), -points.depth])
    spikes = [(reading.T @ each).reshape(geometry.shape) for each in (np.ones(len(points)), *pair)]
    sigmas = 0.7 * geometry.cell_km * 2.0 ** np.arange(12)
    sigmas = sigmas[
        : max(int(np.sum(sigmas < min(90, max(geometry.shape) * geometry.cell_km / 8))), 1)
    ]
    found = []
    for sigma_km in sigmas:
        weight, *sums = (reading @ smoothed(each, geometry, sigma_km).ravel() for each in spikes)
        smoother = np.array(sums) / weight
        (one, other), pair = pair - smoother, smoother
        found.append(max(np.mean(one * other) / (rms(one) * rms(other) + 1e-9), 0) ** 2)
        advance(progress, len(found) / len(sigmas))
    # The difference of Gaussians of sigma and of half that peaks at a wavelength of 3.3 sigma.
    return 3.3 * sigmas, np.array(found)


def survey_sites(error: Grid) -> np.ndarray:
    """x, y and the local rms error, m, of the places where a small survey would remove most."""
    cells = error.geometry
    window_km = max(min(_SURVEY_KM, min(cells.shape) * cells.cell_km / 15), cells.cell_km)
    local = smoothed(np.nan_to_num(error.values) ** 2, cells, window_km) * error.known
    stride = max(int(window_km / cells.cell_km / 2), 1)
    x, y = (each.ravel() for each in np.meshgrid(cells.x[::stride], cells.y[::stride]))
    local, positions = local[::stride, ::stride].ravel(), cells.frame.positions(x, y)
    sites: list[tuple[float, float, float]] = []
    while len(sites) < _SITES and local[best := int(np.argmax(local))] > 0:
        sites.append((x[best], y[best], np.sqrt(local[best])))
        local = local * ~(np.linalg.norm(positions - positions[best], axis=1) < 5 * window_km)
    return np.reshape(sites, (-1, 3))
