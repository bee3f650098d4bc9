"""A small neural network, which corrects what the linear terms of the depth model leave."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.algebra import matmul

# Rules of thumb.
_UNITS, _STEPS, _BATCH = 24, 700, 256  # hidden units, training steps, and trials in each step
_LEARNING_RATE, _WEIGHT_DECAY = 0.01, 0.004
_BETA_1, _BETA_2 = 0.9, 0.99  # the memory of Adam's running means of the gradient and its square
_HUBER_LIMIT = 3.0  # a larger residual pulls no harder; unlike in `outlier_weights`, no less either


@dataclass(frozen=True, eq=False)
class Network:
    """One hidden layer of rectified linear units."""

    weights: np.ndarray
    biases: np.ndarray
    outputs: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        hidden = matmul(inputs, self.weights)
        hidden += self.biases
        return matmul(np.maximum(hidden, 0, out=hidden), self.outputs)

    @classmethod
    def mean_of(cls, networks: list[Network]) -> Network:
        return cls(
            np.hstack([each.weights for each in networks]),
            np.hstack([each.biases for each in networks]),
            np.hstack([each.outputs for each in networks]) / len(networks),
        )


def train_network(inputs: np.ndarray, gain: np.ndarray, target: np.ndarray, seed: int) -> Network:
    """Fit `gain` times the output to `target`, by Adam under Huber's loss. All are of order one."""
    random, count = np.random.default_rng(seed), inputs.shape[1]
    start = random.normal(0, count**-0.5, (count, _UNITS)), random.normal(0, 0.3, _UNITS)
    weights, biases, outputs = arrays = [each.astype("f4") for each in (*start, np.zeros(_UNITS))]
    means, squares = ([np.zeros_like(each) for each in arrays] for _ in range(2))
    gain, target = gain.astype("f4"), target.astype("f4")
    for step, rows in enumerate(random.integers(len(target), size=(_STEPS, _BATCH)), 1):
        batch, scale, rate = inputs[rows], gain[rows], _LEARNING_RATE * (1 - step / _STEPS)
        hidden = np.maximum(matmul(batch, weights) + biases, 0)
        residual = (scale * (hidden @ outputs) - target[rows]).clip(-_HUBER_LIMIT, _HUBER_LIMIT)
        by_output = residual * scale / _BATCH
        by_hidden = by_output[:, None] * outputs * (hidden > 0)
        gradients = (
            matmul(batch.T, by_hidden) + _WEIGHT_DECAY * weights,
            by_hidden.sum(0),
            by_output @ hidden + _WEIGHT_DECAY * outputs,
        )
        for array, mean, square, gradient in zip(arrays, means, squares, gradients):
            mean += (1 - _BETA_1) * (gradient - mean)
            square += (1 - _BETA_2) * (gradient**2 - square)
            array -= rate * mean / (np.sqrt(square / (1 - _BETA_2**step)) + 1e-8)
    return Network(weights, biases, outputs)
