"""The standard error of an update's gravity: the posterior's, allowing for doubt in the variances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...earth.reference_error import LOG_VARIANCE
from ...progress import Progress
from .fit import Fit, simulate
from .prior import GEOID
from .variances import LOCAL_KM

_DRAWS, _DRAW_SMOOTHING_KM = 4, 6.0
"""The least number of simulated surveys, and the sigma of the window that averages their errors."""
_NOISE_ERROR = 0.2
"""The relative error of the noise model's spectrum, by rule of thumb."""
_LONG_WAVELENGTHS_MGAL = 0.45
"""EGM2008's error at the wavelengths that go to the topography, by its difference from XGM2019."""


class ErrorVariances(NamedTuple):
    """Of the gravity on the lattice (mGal²), `after` the tracks and `before`; and two random errors."""

    after: np.ndarray
    before: np.ndarray
    draws: list[np.ndarray]


def error_variances(fit: Fit, progress: Progress = None) -> ErrorVariances:
    """The variance of the residual geoid, less the share that simulated surveys recover."""
    variances, prior, fields = fit.variances, fit.variances.prior, fit.variances.fields
    lattice, rng = prior.lattice, np.random.default_rng(1)
    (whole, missed), draws = np.zeros((2, *lattice.geometry.shape), np.float32), list[np.ndarray]()
    for each in simulate(fields, fit.fields, fit.observations, _DRAWS, rng, progress):
        truth = fields.gravity(each.terms)[GEOID]
        miss = truth - fit.fields.gravity(each.estimate)[GEOID]
        whole += truth**2
        missed += miss**2
        draws += [miss] * (len(draws) < 2)
    whole, missed = (lattice.blurred(each, _DRAW_SMOOTHING_KM) for each in (whole, missed))
    explained = np.maximum(1 - missed / whole, 0)

    resolved = float(np.mean(fields.power[GEOID] * lattice.mgal_per_m**2))
    total = resolved + prior.unresolved * float(variances.bands[-1])
    # The bands' factors are one for the whole map, but hold only in regions that have tracks.
    factor = variances.field_maps[GEOID] * total ** -np.expm1(-variances.count)
    # Where its size is in doubt, the error has the mean variance that ships find, and not the median.
    doubt = _doubt(variances.count, lattice.blurred(explained, LOCAL_KM))
    before = (
        prior.variance * factor * (prior.usual / prior.variance * np.exp(LOG_VARIANCE / 2)) ** doubt
    )
    after = before * (1 - explained * resolved / total)
    after += _LONG_WAVELENGTHS_MGAL**2 * explained
    return ErrorVariances(after, np.maximum(before, after), draws)


def _doubt(count: np.ndarray, explained: np.ndarray) -> np.ndarray:
    """The share of the prior's variance, in the logarithm of the geoid's variance, that remains.

    The tracks give that logarithm with a sampling variance of 2 / count. Where they explain little, their
    heights are mostly noise, and a small error in the noise model is a large one in the signal.
    """
    measured = 2 / (count + 1e-9) + (_NOISE_ERROR * (1 - explained) / (explained + 1e-9)) ** 2
    return measured / (measured + LOG_VARIANCE)
