"""A depth and its error from one neighbourhood, once the weights have been learnt.

The soundings are interpolated, and so is the depth that each of four experts reads from gravity.
What that misses of an expert at a place is its advice: the relief that no sounding saw.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .kriging import Kernel, Kriged
from .neural_network import Network

EXPERTS = 4
"""Smith and Sandwell's relief; the anomaly itself; its bands; and those with non-linear terms."""
LOOSENESS = (0.0, 0.3, 2.0)
"""How far an expert's ratio is expected to stray from place to place. Each gives a term."""
DEPTH, OPINIONS, BANDS = 0, slice(1, 1 + EXPERTS), slice(1 + EXPERTS, None)
"""The columns that are kriged."""

_LARGEST_RATIO = 3.0
_REFUTED = 3.0
"""An expert that multiplies the misfit of the nearby soundings by this is half ignored."""
_UNSEEN_SIGMAS = 5.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known at some places, one a row.

    `alone` is the depth from the soundings, m, and `terms` are the experts' changes to it. `trust`,
    0 to 1, is whether gravity tells of depth here, and `variance` is that of the kriging. `clues`
    are for the network, and `signs` are the logarithms of what the error grows with.
    """

    alone: np.ndarray
    terms: np.ndarray
    trust: np.ndarray
    variance: np.ndarray
    clues: np.ndarray
    signs: np.ndarray


def evidence_of(
    kriged: Kriged,
    own: np.ndarray,
    base: np.ndarray,
    roughness: np.ndarray,
    depths: np.ndarray,
    local: bool,
) -> Evidence:
    """`own` has the columns but the depth, by group and place; `depths` are the neighbours'.

    `base` is the depth that was taken from the soundings before kriging. Only if `local` does a
    place ignore the experts that its soundings refute.
    """
    surprise = (own - kriged.estimates[..., 1:]).astype("f4")
    advice, variance = surprise[..., :EXPERTS], kriged.variance.astype("f4")
    products = kriged.products[:, None]
    unaided = products[..., DEPTH, :1].clip(0) + 1.0
    shared = products[..., DEPTH, OPINIONS]
    power = np.diagonal(products, axis1=-2, axis2=-1)[..., OPINIONS].clip(0) + 1e-3
    left = np.maximum(unaided - shared**2 / power, 1.0)
    misfit = np.maximum(unaided - 2 * shared + power, 1.0)
    trust = 1 / (1 + local * (misfit / (_REFUTED * unaided)) ** 4)
    # Soundings on a plain say nothing of a seamount far higher than any anomaly under them.
    seen = _UNSEEN_SIGMAS * np.sqrt(power.astype("f4") * variance[..., None])
    unseen = np.minimum(advice + seen, 0)
    terms, prior = [], left / depths.shape[1]
    for looseness in LOOSENESS:
        ratio = (shared * looseness**2 + prior) / (power * looseness**2 + prior)
        ratio = ratio.clip(0, _LARGEST_RATIO)
        gain = ratio if looseness == LOOSENESS[-1] else ratio * trust
        terms.append(gain.astype("f4") * (advice - unseen) + unseen)

    alone = base + kriged.estimates[..., DEPTH]
    change = terms[1].mean(axis=-1)
    rough = np.maximum(alone + change, 0)
    low, middle, high = np.quantile(depths, [0, 0.5, 1], axis=1)[..., None]
    signs = [
        variance,
        np.minimum(left, misfit).mean(axis=-1),
        kriged.spread + 10,
        roughness + 5,
        np.abs(change) + 20,
        advice.std(axis=-1) * trust.max(axis=-1) + 10,
        rough + 100,
    ]
    lengths = [change, *(rough - each for each in (kriged.mean, low, middle, high))]
    bands = np.concatenate([surprise[..., EXPERTS:], own[..., EXPERTS:].astype("f4")], axis=-1)

    def columns(parts: list[np.ndarray]) -> np.ndarray:
        return np.stack([np.broadcast_to(each, alone.shape).astype("f4") for each in parts], -1)

    logarithms = np.log(columns(signs))
    clues = [
        logarithms[..., :4],
        columns([rough / 1e3, np.exp(-rough / 400), ratio[..., 0]]),
        _softened(columns(lengths) / 200),
        _softened(bands / 3),
    ]
    return Evidence(
        alone.ravel(),
        np.concatenate(terms, axis=-1).reshape(alone.size, -1),
        np.broadcast_to(trust.max(axis=-1), alone.shape).ravel(),
        variance.ravel(),
        np.concatenate(clues, axis=-1).reshape(alone.size, -1),
        logarithms.reshape(alone.size, -1),
    )


def _softened(values: np.ndarray) -> np.ndarray:
    """The same when small, and growing as the square root when large."""
    return values / np.sqrt(1 + np.abs(values))


@dataclass(frozen=True, eq=False)
class Correction:
    """A network, with the scales of its clues and of its answer."""

    network: Network | None
    centre: np.ndarray
    spread: np.ndarray
    variance: float
    size_m: float

    def inputs(self, evidence: Evidence) -> np.ndarray:
        return ((evidence.clues - self.centre) / self.spread).clip(-4, 4)

    def gain(self, evidence: Evidence) -> np.ndarray:
        """It fades out at the soundings, and where gravity is not trusted."""
        return np.sqrt(np.minimum(evidence.variance / self.variance, 1.5)) * evidence.trust

    def __call__(self, evidence: Evidence) -> np.ndarray | float:
        if self.network is None:
            return 0.0
        return self.size_m * self.gain(evidence) * self.network(self.inputs(evidence))


@dataclass(frozen=True, eq=False)
class Blend:
    """`experts` weighs the layers for each expert, and `weights` the terms.

    The logarithm of the error is `error_law` applied to the signs, and then a constant.
    """

    kernel: Kernel
    local: bool
    experts: np.ndarray
    weights: np.ndarray
    correction: Correction | None
    error_law: np.ndarray

    def depth(self, evidence: Evidence) -> np.ndarray:
        learnt = self.correction(evidence) if self.correction else 0.0
        return evidence.alone + evidence.terms @ self.weights.astype("f4") + learnt

    def error(self, evidence: Evidence) -> np.ndarray:
        return np.exp(evidence.signs @ self.error_law[:-1] + self.error_law[-1])
