"""Brown's model of an ocean echo, fitted to many echoes at once by weighted Gauss-Newton steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..libraries import special

_PEDESTAL = 0.02
"""Of the amplitude, added to the model in the weights: the foot of a real edge is not quite Brown's."""
_WIDTHS = (0.3, 12.0)


@dataclass(frozen=True, eq=False)
class Edges:
    """For each echo: the gate of half power, the edge's sigma in gates, the amplitude and the noise floor."""

    onset: np.ndarray
    width: np.ndarray
    amplitude: np.ndarray
    floor: np.ndarray

    def take(self, rows: np.ndarray | slice) -> Edges:
        return Edges(self.onset[rows], self.width[rows], self.amplitude[rows], self.floor[rows])


def brown(gates: np.ndarray, edges: Edges, decay: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """The model, and its derivatives by onset, amplitude and width."""
    width, amplitude = edges.width[:, None], edges.amplitude[:, None]
    since = gates - edges.onset[:, None]
    u = since / width - decay * width
    fading = np.exp(-decay * (since - decay * width**2 / 2))
    shape = special.ndtr(u) * fading
    peak = np.exp(np.maximum(-u * u / 2, -40)) * fading * (amplitude / np.sqrt(2 * np.pi))
    echo = amplitude * shape
    by_width = decay**2 * width * echo - peak * (since / width**2 + decay)
    return echo + edges.floor[:, None], [decay * echo - peak / width, shape, by_width]


def _normal_equations(
    power: np.ndarray, gates: np.ndarray, edges: Edges, last: np.ndarray, decay: float, terms: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """J'WJ, J'Wr and the rms relative misfit, over the gates up to `last`.

    Speckle is proportional to power, so each gate is weighted by the model's inverse square.
    """
    model, slopes = brown(gates, edges, decay)
    used = gates <= last[:, None]
    weight = used / (model + _PEDESTAL * edges.amplitude[:, None])
    jacobian = np.stack(slopes[:terms], axis=1) * weight[:, None]
    residual = (power - model) * weight
    lit = used & (gates > (edges.onset - 2 * edges.width)[:, None])
    early = np.abs(residual * ~lit).max(axis=1)  # a return from above the sea
    misfit = np.sqrt(np.sum(residual**2 * lit, axis=1) / np.maximum(lit.sum(axis=1) - terms, 1))
    normal = jacobian @ jacobian.transpose(0, 2, 1)
    return normal, (jacobian @ residual[..., None])[..., 0], np.maximum(misfit, early / 15)


def _stepped(edges: Edges, step: np.ndarray, gates: np.ndarray) -> Edges:
    width, amplitude = edges.width, edges.amplitude
    if step.shape[1] > 2:
        width = np.clip(width + np.clip(step[:, 2], -width / 2, width), *_WIDTHS)
    onset = np.clip(edges.onset + np.clip(step[:, 0], -2, 2), gates[0], gates[-1])
    amplitude = np.clip(amplitude + np.clip(step[:, 1], -amplitude / 2, amplitude), 1e-3, 1e3)
    return Edges(onset, width, amplitude, edges.floor)


def fit_each(
    power: np.ndarray,
    gates: np.ndarray,
    edges: Edges,
    last: np.ndarray,
    decay: float,
    free_width: bool,
    steps: int,
) -> tuple[Edges, np.ndarray]:
    """Each echo by itself, with its width free or held. Returns the misfits too."""
    terms = 3 if free_width else 2
    for _ in range(steps):
        normal, right, misfit = _normal_equations(power, gates, edges, last, decay, terms)
        step = np.linalg.solve(normal + 1e-6 * np.eye(terms), right[..., None])[..., 0]
        edges = _stepped(edges, step, gates)
    return edges, misfit


def fit_jointly(
    power: np.ndarray,
    gates: np.ndarray,
    edges: Edges,
    last: np.ndarray,
    decay: float,
    window: np.ndarray,
    scale: np.ndarray,
) -> tuple[Edges, np.ndarray]:
    """GETECH's fit: the echoes of a `window` share an amplitude and a width, and each has its onset.

    `scale` is what each row of `power` was divided by. The normal matrix is an arrowhead, so the
    onsets are eliminated and a 2 x 2 system is left for each window.
    """
    starts = np.flatnonzero(np.diff(window, prepend=-1))
    member = np.cumsum(np.diff(window, prepend=-1) != 0) - 1

    def summed(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts)

    size = summed(np.ones(len(window)))
    common = (summed(edges.amplitude * scale) / size)[member]
    power = power * (scale / common)[:, None]
    width = (summed(edges.width) / size)[member]
    edges = Edges(edges.onset, width, np.ones(len(window)), edges.floor * scale / common)
    for _ in range(4):
        normal, right, misfit = _normal_equations(power, gates, edges, last, decay, 3)
        own = normal[:, 0, 0] + 1e-6
        coupling = normal[:, 0, 1:] / own[:, None]
        reduced = summed(normal[:, 1:, 1:] - coupling[:, :, None] * normal[:, None, 0, 1:])
        pull = summed(right[:, 1:] - coupling * right[:, :1])[..., None]
        shared = np.linalg.solve(reduced + 1e-6 * np.eye(2), pull)[member, :, 0]
        onset_step = right[:, 0] / own - np.sum(coupling * shared, axis=1)
        edges = _stepped(edges, np.column_stack([onset_step, shared]), gates)
    return replace(edges, amplitude=edges.amplitude * common / scale), misfit
