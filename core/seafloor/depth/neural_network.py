"""A small neural network, for what a linear blend leaves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_UNITS, _STEPS, _BATCH = 24, 700, 256
_RATE, _DECAY, _LARGEST_PULL = 0.01, 0.004, 3.0


@dataclass(frozen=True, eq=False)
class Network:
    """One layer of rectified units."""

    weights: np.ndarray
    biases: np.ndarray
    outputs: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        hidden = inputs @ self.weights
        hidden += self.biases
        return np.maximum(hidden, 0, out=hidden) @ self.outputs

    @classmethod
    def mean_of(cls, networks: list[Network]) -> Network:
        return cls(
            np.hstack([each.weights for each in networks]),
            np.hstack([each.biases for each in networks]),
            np.hstack([each.outputs for each in networks]) / len(networks),
        )


def train(inputs: np.ndarray, gain: np.ndarray, wanted: np.ndarray, seed: int) -> Network:
    """Fit `gain` times the output to `wanted`, by Adam under Huber's loss. All are of unit size."""
    random, count = np.random.default_rng(seed), inputs.shape[1]
    start = random.normal(0, count**-0.5, (count, _UNITS)), random.normal(0, 0.3, _UNITS)
    weights, biases, outputs = parts = [each.astype("f4") for each in (*start, np.zeros(_UNITS))]
    drift, power = ([np.zeros_like(each) for each in parts] for _ in range(2))
    gain, wanted = gain.astype("f4"), wanted.astype("f4")
    for step, rows in enumerate(random.integers(len(wanted), size=(_STEPS, _BATCH)), 1):
        batch, scale = inputs[rows], gain[rows]
        hidden = np.maximum(batch @ weights + biases, 0)
        miss = (scale * (hidden @ outputs) - wanted[rows]).clip(-_LARGEST_PULL, _LARGEST_PULL)
        pull = miss * scale / _BATCH
        back = pull[:, None] * outputs * (hidden > 0)
        slopes = batch.T @ back + _DECAY * weights, back.sum(0), pull @ hidden + _DECAY * outputs
        for part, mean, square, slope in zip(parts, drift, power, slopes):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            part -= _RATE * (1 - step / _STEPS) * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
    return Network(weights, biases, outputs)
