"""The options of least-squares gridding, and the settings that a grid was made with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...geometry import GridGeometry
from ...numerics.roughness import Roughener
from ...tracks.noise.model import NoiseModel
from ..weights.track_filter import TrackFilter
from ..weights.track_noise import SpikeWeighting

EPS_BOUNDS, MOST_TENSION = (0.01, 3000.0), 0.6
"""Limits on the estimates, chosen by hand. A value that the user gives may lie outside them."""


class Fit(IntEnum):
    """What least-squares gridding matches along the tracks.

    Attributes:
        DERIVATIVE: The change from point to point.
        HEIGHT: The heights themselves.
        LEARNT: The heights, weighted by the noise model. For tracks that have none, a derivative
            that is filtered so as not to magnify the noise.
    """

    DERIVATIVE = 0
    HEIGHT = 1
    LEARNT = 2


class EpsMethod(IntEnum):
    """How the smoothing weight is estimated.

    Attributes:
        CROSS_VALIDATION: By predicting passes that are held out.
        BALANCE: By Lomask's balance of the gradients of the misfit and the roughness.
        LIKELIHOOD: From place to place, as the most likely roughness of the signal there. It
            needs the noise model; without one, passes are held out instead.
    """

    CROSS_VALIDATION = 0
    BALANCE = 1
    LIKELIHOOD = 2


class Solver(IntEnum):
    """How the equations are solved.

    Attributes:
        MULTIGRID: Conjugate gradients with a multigrid preconditioner.
        PLAIN: Conjugate gradients alone, which need thousands of iterations.
    """

    MULTIGRID = 0
    PLAIN = 1


@dataclass(frozen=True)
class GriddingOptions:
    """The settings of least-squares gridding. Whatever is None is estimated from the data.

    Attributes:
        fit: Whether to fit the heights, their along-track derivative, or a learnt filter of them.
        spikes: How spikes lose their weight.
        spike_threshold: For threshold weighting, the largest step between neighbouring points, in m.
        roughener: The order of the derivatives that are kept small.
        tension: From 0 to 1. More stops the surface swinging across gaps.
        eps: The weight of the roughness; larger is smoother.
        eps_method: How to estimate `eps`.
        vary_eps: Whether cross-validation lets `eps` follow the density of the data.
        solver: Multigrid or plain conjugate gradients.
        iterations: Run exactly this many, from a flat grid, instead of iterating to convergence.
        max_gap_km: The longest step along a track that is not a gap, in km.
        max_distance_km: Cells further than this from any data are nodata, in km.
    """

    fit: Fit = Fit.LEARNT
    spikes: SpikeWeighting = SpikeWeighting.ROBUST
    spike_threshold: float | None = None
    roughener: Roughener = Roughener.AUTOMATIC
    tension: float | None = None
    eps: float | None = None
    eps_method: EpsMethod = EpsMethod.LIKELIHOOD
    vary_eps: bool = False
    solver: Solver = Solver.MULTIGRID
    iterations: int | None = None
    max_gap_km: float | None = None
    max_distance_km: float | None = None


class Smoothing(NamedTuple):
    """The order of the derivatives that are penalised, the penalty's weight, and the tension."""

    order: int
    eps: float
    tension: float


@dataclass(frozen=True, eq=False)
class Settings:
    """What a least-squares grid was made with.

    Attributes:
        track_filter: The filter along the tracks.
        smoothing: The order of the roughener, its weight eps, and its tension.
        eps_map: Eps at each cell of the padded grid, when it varies.
        trials: The error on held-out passes of each smoothing that was tried, in m.
        noise: The model by which the points were weighted.
        local: Whether eps follows the signal. `smoothing` then has its typical value.
    """

    track_filter: TrackFilter
    smoothing: Smoothing
    eps_map: np.ndarray | None
    trials: dict[Smoothing, float]
    noise: NoiseModel | None = None
    local: bool = False


def uses_noise_model(options: GriddingOptions, noise: NoiseModel, geometry: GridGeometry) -> bool:
    """Whether the fit is weighted by the noise model's slow errors too, and not by a learnt filter."""
    known = noise.orbital or (noise.measured and geometry.frame.on_earth)
    # Ecker and Berlioux's threshold is a weight on steps, so it needs a derivative filter.
    return options.fit == Fit.LEARNT and options.spikes != SpikeWeighting.THRESHOLD and known


def with_noise(settings: Settings, noise: NoiseModel) -> Settings:
    """The settings with another noise model, in the track filter too if that has one."""
    track_filter = replace(settings.track_filter, noise=settings.track_filter.noise and noise)
    return replace(settings, track_filter=track_filter, noise=noise)
