"""The depth with no soundings: the built-in relief, and from gravity what lies between its nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...earth.relief import SHORTEST_KM
from ...grid import Grid
from ...numerics.local_means import sampled, smoothed
from ...numerics.statistics import rms
from ..relief_error import relief_error
from ..uncharted import DEEP_M
from .learning import SHALLOWEST_M, DepthMethod, Learnt
from .trials import FOLDS, Trials

_NODE_KM = SHORTEST_KM / 2
_ROUNDING_KM = _NODE_KM / 4
"""The sigma of a Gaussian that removes the creases of linear interpolation."""
_BLUR_KM = float(np.hypot(_NODE_KM / np.sqrt(6), _ROUNDING_KM))
"""The sigma of that and of the interpolation together. Gravity supplies what they remove."""
_RATIO_KM, _LARGEST_RATIO = 20.0, 1.5
_FAINT_M = 30.0
"""Where gravity shows less relief than this, the ratio tends to 1 in the deep sea and 0 on a shelf."""
_TRUSTS = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0)


@dataclass(frozen=True, eq=False)
class Prior:
    """A depth and its standard error, m, at every cell.

    Beside a map from soundings, its weight is `trust` over its variance.
    """

    depth: np.ndarray
    error: np.ndarray
    trust: float = 0.0

    @classmethod
    def of(cls, relief: Grid, parker: np.ndarray) -> Prior:
        """`parker` is the relief that gravity implies, m.

        Its ratio to the built-in relief is fitted locally, at the wavelengths that both have. So
        structures under a shelf or under thick sediment do not become seafloor.
        """

        def blurred(values: np.ndarray, sigma_km: float) -> np.ndarray:
            return smoothed(values, relief.geometry, sigma_km)

        depth = blurred(np.maximum(-relief.values, 0), _ROUNDING_KM).clip(0)
        coarse = blurred(parker.astype(float), _BLUR_KM)
        measured, implied = (each - blurred(each, _RATIO_KM) for each in (-depth, coarse))
        usual = np.minimum(depth / DEEP_M, 1)
        ratio = (blurred(measured * implied, _RATIO_KM) + _FAINT_M**2 * usual) / (
            blurred(implied**2, _RATIO_KM) + _FAINT_M**2
        )
        # A peak approaches the sea surface and never passes it.
        detail = depth * np.tanh(ratio.clip(0, _LARGEST_RATIO) * (parker - coarse) / (depth + 1))
        variance = relief_error(relief) ** 2 + blurred(detail**2, _NODE_KM).clip(0) / 4
        return cls(np.maximum(depth - detail, SHALLOWEST_M), np.sqrt(variance))

    def merged(self, depth: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted mean with another depth. The two may share soundings, so the errors are
        averaged as if they were fully correlated.
        """
        share = self.trust * error**2 / (self.trust * error**2 + self.error**2)
        return depth + share * (self.depth - depth), error + share * (self.error - error)


def weighed(prior: Prior, trials: Trials, learnt: Learnt) -> tuple[Prior, Learnt]:
    """The prior with the trust that held-out soundings give it, and the blend's scores with it.

    Each fold is scored with the trust that the other folds chose.
    """
    places, blend = trials.points.places[:, trials.point], DepthMethod.BLEND
    there = Prior(sampled(prior.depth, places), sampled(prior.error, places))
    held_out = trials.depth + learnt.misses[blend], learnt.error
    tried = np.array([replace(there, trust=each).merged(*held_out) for each in _TRUSTS])
    misses, errors = tried[:, 0] - trials.depth, tried[:, 1]

    def best(rows: np.ndarray) -> int:
        return int(np.argmin([rms(each[rows]) for each in misses]))

    by_fold = np.array([best(trials.fold != each) for each in range(FOLDS)])
    chosen = by_fold[trials.fold], np.arange(len(trials.fold))
    scored = replace(learnt, error=errors[chosen], misses={**learnt.misses, blend: misses[chosen]})
    return replace(prior, trust=_TRUSTS[best(chosen[1])]), scored
