"""Brown's model of an ocean echo, fitted to many echoes at once by weighted Gauss-Newton steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..libraries import special

# Rules of thumb, chosen by hand.
WIDTH_LIMITS = (0.3, 12.0)  # of the leading edge, in gates
_AMPLITUDE_LIMITS = (1e-3, 1e3)  # for echoes that are scaled to about 1
_LARGEST_ONSET_STEP = 2  # gates in one iteration
_PEDESTAL = 0.02  # of the amplitude; limits the weight of the foot, where the model is poor
_EARLY_FACTOR = 15  # the largest relative residual before the edge, over this, is a misfit too
_DAMPING = 1e-6
_JOINT_STEPS = 4


@dataclass(frozen=True, eq=False)
class BrownParameters:
    """For each echo: the gate of half power, the edge's sigma (gates), the amplitude and noise floor."""

    onset: np.ndarray
    width: np.ndarray
    amplitude: np.ndarray
    floor: np.ndarray

    def take(self, rows: np.ndarray | slice) -> BrownParameters:
        return BrownParameters(*(column[rows] for column in vars(self).values()))

    def put(self, rows: np.ndarray, new: BrownParameters) -> None:
        """Overwrite the parameters of some echoes, in place."""
        for name, column in vars(self).items():
            column[rows] = getattr(new, name)


def brown(
    gates: np.ndarray, at: BrownParameters, decay: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The model, and its derivatives by onset, amplitude and width. `decay` is per gate."""
    width, amplitude = at.width[:, None], at.amplitude[:, None]
    delay = gates - at.onset[:, None]
    u = delay / width - decay * width
    trailing = np.exp(-decay * (delay - decay * width**2 / 2))
    shape = special.ndtr(u) * trailing
    peak = np.exp(np.maximum(-u * u / 2, -40)) * trailing * (amplitude / np.sqrt(2 * np.pi))
    echo = amplitude * shape
    by_width = decay**2 * width * echo - peak * (delay / width**2 + decay)
    return echo + at.floor[:, None], [decay * echo - peak / width, shape, by_width]


def fit_each(
    power: np.ndarray,
    fit: BrownParameters,
    last: np.ndarray,
    decay: float,
    free_width: bool,
    steps: int,
) -> tuple[BrownParameters, np.ndarray]:
    """Improve the `fit` of each echo by itself, on its gates up to `last`. Also returns the misfits."""
    terms = 3 if free_width else 2
    for _ in range(steps):
        normal, right, misfit = _normal_equations(power, fit, last, decay, terms)
        step = np.linalg.solve(normal + _DAMPING * np.eye(terms), right[..., None])[..., 0]
        fit = _limited_step(fit, step, power.shape[1])
    return fit, misfit


def fit_jointly(
    power: np.ndarray,
    fit: BrownParameters,
    last: np.ndarray,
    decay: float,
    window: np.ndarray,
    scale: np.ndarray,
) -> tuple[BrownParameters, np.ndarray]:
    """GETECH's fit: the echoes of a `window` share an amplitude and a width, and each has its onset.

    `scale` is what each row of `power` was divided by. The normal matrix is an arrowhead, so the
    onsets are eliminated and a 2 x 2 system is left for each window.
    """
    _, starts, member, size = np.unique(window, True, True, True)

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts)

    common, width = ((total(each) / size)[member] for each in (fit.amplitude * scale, fit.width))
    power = power * (scale / common)[:, None]
    fit = BrownParameters(fit.onset, width, np.ones(len(window)), fit.floor * scale / common)
    for _ in range(_JOINT_STEPS):
        normal, right, misfit = _normal_equations(power, fit, last, decay, 3)
        diagonal = normal[:, 0, 0] + _DAMPING
        coupling = normal[:, 0, 1:] / diagonal[:, None]
        reduced = total(normal[:, 1:, 1:] - coupling[:, :, None] * normal[:, None, 0, 1:])
        reduced_right = total(right[:, 1:] - coupling * right[:, :1])[..., None]
        shared = np.linalg.solve(reduced + _DAMPING * np.eye(2), reduced_right)[member, :, 0]
        onset_step = right[:, 0] / diagonal - np.sum(coupling * shared, axis=1)
        fit = _limited_step(fit, np.column_stack([onset_step, shared]), power.shape[1])
    return replace(fit, amplitude=fit.amplitude * common / scale), misfit


def _normal_equations(
    power: np.ndarray, fit: BrownParameters, last: np.ndarray, decay: float, terms: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """J'WJ, J'Wr and the rms relative misfit, over the gates up to `last`.

    Speckle is proportional to power, so each gate is weighted by the model's inverse square.
    """
    gates = np.arange(power.shape[1], dtype=float)
    model, derivatives = brown(gates, fit, decay)
    used = gates <= last[:, None]
    weight = used / (model + _PEDESTAL * fit.amplitude[:, None])
    jacobian = np.stack(derivatives[:terms], axis=1) * weight[:, None]
    residual = (power - model) * weight
    in_echo = used & (gates > (fit.onset - 2 * fit.width)[:, None])
    early = np.abs(residual * ~in_echo).max(axis=1)  # a return from above the sea surface
    freedom = np.maximum(in_echo.sum(axis=1) - terms, 1)
    misfit = np.sqrt(np.sum(residual**2 * in_echo, axis=1) / freedom)
    misfit = np.maximum(misfit, early / _EARLY_FACTOR)
    return jacobian @ jacobian.transpose(0, 2, 1), (jacobian @ residual[..., None])[..., 0], misfit


def _limited_step(fit: BrownParameters, step: np.ndarray, gates: int) -> BrownParameters:
    """Apply a Gauss-Newton step. The amplitude and the width change by a factor of two at most."""
    width, amplitude = fit.width, fit.amplitude
    if step.shape[1] > 2:
        width = np.clip(width + np.clip(step[:, 2], -width / 2, width), *WIDTH_LIMITS)
    amplitude = (amplitude + step[:, 1].clip(-amplitude / 2, amplitude)).clip(*_AMPLITUDE_LIMITS)
    onset = fit.onset + np.clip(step[:, 0], -_LARGEST_ONSET_STEP, _LARGEST_ONSET_STEP)
    return BrownParameters(np.clip(onset, 0, gates - 1), width, amplitude, fit.floor)
