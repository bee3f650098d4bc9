"""The base's error by collocation of the normal points: on the map, and on stretches held out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import ndimage
from ...numerics.blending import cosine_taper
from ...numerics.kriging.models import Observations
from ...numerics.kriging.neighbours import Neighbours
from ...numerics.kriging.system import Estimate, KrigingSystem
from ...numerics.kriging.tiling import Predictor, krige_grid
from ...numerics.statistics import rms
from ...progress import Progress, in_threads
from .base import BaseField
from .covariance import FieldCovariance, NormalPoints
from .variances import LocalVariances

REACH_KM = 50.0
"""Beyond this distance from every cruise the map is the base. It is tapered over the outer half."""
# Rules of thumb.
_NEAREST = (110, 40, 20)  # as `Neighbours` counts them
_HELD_OUT_KM, _FOLDS, _PIECE_KM, _MOST_PIECES = 100.0, 4, 25.0, 400


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A test in which every fourth 100 km of line is held out in turn. All values are in mGal.

    Attributes:
        before: The cruises less the base field, after levelling, in means over a km or two.
        after: The same less the map that was made without them.
        sigma: The standard error of `after`: the map's, and the cruise's noise.
    """

    before: np.ndarray
    after: np.ndarray
    sigma: np.ndarray

    @property
    def rms_before(self) -> float:
        """The rms of `before`."""
        return rms(self.before)

    @property
    def rms(self) -> float:
        """The rms of `after`."""
        return rms(self.after)

    @property
    def within_two_sigma(self) -> float:
        """The share of `after` that lies within twice `sigma`."""
        return float(np.mean(np.abs(self.after) < 2 * self.sigma))


def _predictor(
    covariance: FieldCovariance, given: Observations, km: np.ndarray | float = 0.0
) -> Predictor:
    """It gives the signal over its own size, and the variance of that which the points explain."""
    points = cast(NormalPoints, given)
    system = KrigingSystem(covariance.observed(points), points.values / np.sqrt(points.signal))

    def predict(positions: np.ndarray) -> Estimate:
        most = 1 + covariance.long
        found = system.estimate(covariance.between(points, positions, km), most)
        return Estimate(found.values, most - found.variance)

    return predict


def collocate_residuals(
    local: LocalVariances,
    covariance: FieldCovariance,
    base: BaseField,
    cells: GridGeometry,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On the cells: the change to the base (mGal), and the variance of the error before and after it."""
    coarse, points, (x, y) = local.signal.geometry, local.points, cells.centres()
    empty = np.ones(coarse.shape, bool)
    empty[coarse.cell_of(points.x, points.y)] = False
    distance_km = ndimage.distance_transform_edt(empty, coarse.spacing_km) - coarse.cell_km
    taper = cosine_taper(2 - 2 * Grid(distance_km, coarse).sample(x, y) / REACH_KM)
    stated, wanted = base.variance_at(x, y), taper > 0
    positions, neighbours = cells.frame.positions(x, y), Neighbours(points, _NEAREST)
    found = krige_grid(
        neighbours, partial(_predictor, covariance), positions, True, wanted, progress
    )
    signal, before = (stated * each.sample(x, y) for each in (local.signal, local.error))
    values, explained = (taper * np.nan_to_num(each) for each in found)
    before = before + taper * np.maximum(signal * (1 + covariance.long) - before, 0)
    return np.sqrt(signal) * values, before, before - signal * explained


def hold_out(
    local: LocalVariances,
    covariance: FieldCovariance,
    stated: np.ndarray,
    scored: np.ndarray,
    progress: Progress,
) -> HeldOut | None:
    """Predict a sample of the points that may be `scored`. None if there is too little line.

    The levels and the variances, which are few, are those from all the points.
    """
    points = local.points
    line_km = np.cumsum(points.length_km) - points.length_km
    stretch_km = min(_HELD_OUT_KM, line_km[-1] / (2 * _FOLDS))
    if len(points) < 4 * _FOLDS or not scored.any():
        return None
    fold = (line_km // stretch_km).astype(int) % _FOLDS
    # A piece is predicted from the points round its middle.
    jumps = np.abs(np.diff(points.along_km)) > _PIECE_KM
    new = (
        (np.diff(line_km // (stretch_km * _PIECE_KM / _HELD_OUT_KM)) != 0)
        | jumps
        | (np.diff(fold) != 0)
    )
    pieces = [
        own
        for each in np.split(np.arange(len(points)), 1 + np.flatnonzero(new))
        if len(own := each[scored[each]])
    ]
    pieces = [pieces[n] for n in np.random.default_rng(0).permutation(len(pieces))[:_MOST_PIECES]]
    others = [Neighbours(points.take(fold != each), _NEAREST) for each in range(_FOLDS)]

    def predict(own: np.ndarray) -> np.ndarray:
        around = others[fold[own[0]]].around(points.positions[own[len(own) // 2]])
        return np.array(
            _predictor(covariance, around, points.height_km[own])(points.positions[own])
        )

    values, explained = np.hstack(in_threads(predict, pieces, progress))
    held = np.concatenate(pieces)
    some, before = (
        points.take(held),
        stated[held] * local.error.sample(points.x[held], points.y[held]),
    )
    fading = covariance.at(0 * before, 2 * some.height_km) / (1 + covariance.long)
    variance = (
        np.maximum(before, some.signal * (1 + covariance.long)) * fading - some.signal * explained
    )
    sigma = np.sqrt(variance + some.variance + some.rough + some.slow / 2)
    return HeldOut(some.values, some.values - np.sqrt(some.signal) * values, sigma)
