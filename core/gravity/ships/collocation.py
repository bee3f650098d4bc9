"""The base's error by collocation of the normal points: on the map, and on stretches held out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from ...frame import norm
from ...geometry import Extent, GridGeometry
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
_HELD_OUT_KM, _FOLDS, _PIECES, _MOST_PIECES = 100.0, 4, 4, 400  # a stretch is predicted in pieces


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


@dataclass(frozen=True, eq=False)
class Collocator:
    """Predicts the error of the `base` from the points of `local`."""

    local: LocalVariances
    covariance: FieldCovariance
    base: BaseField

    def on(self, cells: GridGeometry, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """The change to the base on some cells (mGal), and the variance of the error after it."""
        x, y = cells.centres()
        taper = cosine_taper(
            2 - 2 * np.nan_to_num(self._distance_km.sample(x, y), nan=REACH_KM) / REACH_KM
        )
        stated, found = self.base.variance_at(x, y), np.zeros((2, *cells.shape))
        if taper.any():
            predictor, positions = partial(_predictor, self.covariance), cells.frame.positions(x, y)
            found = np.array(
                krige_grid(self._neighbours, predictor, positions, True, taper > 0, progress)
            )
        values, explained = taper * np.nan_to_num(found)
        signal, before = self._variances(stated, x, y, taper)
        return np.sqrt(signal) * values, before - signal * explained

    def hold_out(self, extent: Extent, progress: Progress) -> HeldOut | None:
        """Predict a sample of the points inside an extent. None if there is too little line there.

        The levels and the variances, which are few, are those from all the points.
        """
        points, (west, east, south, north) = self.local.points, extent
        box = GridGeometry(west, north, east - west, north - south, 1, 1, points.frame)
        if (scored := box.contains(points.x, points.y)).sum() < 4 * _FOLDS:
            return None
        line_km = np.cumsum(points.length_km) - points.length_km
        stretch_km = min(_HELD_OUT_KM, line_km[-1] / (2 * _FOLDS))
        fold = (line_km // stretch_km).astype(int) % _FOLDS
        # A piece is predicted from the points round its middle.
        jumps = norm(np.diff(points.positions, axis=0)) > stretch_km / _PIECES
        new = jumps | (np.diff(line_km // (stretch_km / _PIECES)) != 0) | (np.diff(fold) != 0)
        pieces = np.split(np.arange(len(points)), 1 + np.flatnonzero(new))
        pieces = [each[scored[each]] for each in pieces if scored[each].any()]
        pieces = [
            pieces[n] for n in np.random.default_rng(0).permutation(len(pieces))[:_MOST_PIECES]
        ]
        others = [Neighbours(points.take(fold != each), _NEAREST) for each in range(_FOLDS)]

        def predict(own: np.ndarray) -> np.ndarray:
            around = others[fold[own[0]]].around(points.positions[own[len(own) // 2]])
            predictor = _predictor(self.covariance, around, points.height_km[own])
            return np.array(predictor(points.positions[own]))

        values, explained = np.hstack(in_threads(predict, pieces, progress))
        held = points.take(np.concatenate(pieces))
        # The map's error also allows for noise that may be signal. Here that counts once, as noise.
        signal, _ = self._variances(self.base.variance_at(held.x, held.y), held.x, held.y, 1.0)
        prior = self.covariance.at(0 * signal, 2 * held.height_km)
        variance = signal * (prior - explained) + held.variance + held.rough + held.slow
        return HeldOut(held.values, held.values - np.sqrt(signal) * values, np.sqrt(variance))

    def _variances(
        self, stated: np.ndarray, x: np.ndarray, y: np.ndarray, taper: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of the signal's short part, and of the base's whole error, which holds the signal."""
        factors = self.local.signal, self.local.error
        signal, whole = (stated * np.nan_to_num(each.sample(x, y), nan=1) for each in factors)
        return signal, whole + taper * np.maximum(signal * (1 + self.covariance.long) - whole, 0)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.local.points, _NEAREST)

    @cached_property
    def _distance_km(self) -> Grid:
        """To the nearest point, roughly."""
        cells, points = self.local.signal.geometry, self.local.points
        empty = np.ones(cells.shape, bool)
        empty[cells.cell_of(points.x, points.y)] = False
        return Grid(ndimage.distance_transform_edt(empty, cells.spacing_km) - cells.cell_km, cells)
