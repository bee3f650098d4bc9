"""Errors along a track: correlated noise, and the error model of `simulate_survey`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...libraries import ndimage
from ...numerics.spectral.filters import gaussian
from ...numerics.statistics import group_means
from .orbits import GroundTrack


@dataclass(frozen=True)
class ErrorModel:
    """The errors of a simulated survey. Sizes are standard deviations.

    Attributes:
        bias: The offset of each pass, m.
        tilt: The drift of each pass, m/s.
        currents: Smooth noise along the track, m.
        current_scale_s: The sigma of the Gaussian that smooths it, s.
        noise: White noise, m.
        spike_fraction: The share of the points that get a spike, 0 to 1.
        spike_size: The size of the spikes, m.
    """

    bias: float = 0.5
    tilt: float = 0.002
    currents: float = 0.08
    current_scale_s: float = 7.5
    noise: float = 0.04
    spike_fraction: float = 0.0
    spike_size: float = 3.0

    def draw(self, ground: GroundTrack, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        """Draw the errors. Changing one part of the model leaves the others as they were drawn.

        Args:
            ground: The samples, with their times, s, and pass numbers.
            rate_hz: The sample rate, Hz.
            rng: The source of random numbers.

        Returns:
            The error of each sample, m.
        """
        count = len(ground.time)
        index = np.unique(ground.number, return_inverse=True)[1]
        bias, tilt = rng.normal(size=(2, index.max() + 1))
        white, unfiltered_currents, spike = rng.normal(size=(3, count))
        spiked = rng.random(count) < self.spike_fraction

        sigma = max(self.current_scale_s * rate_hz, 1e-3)
        kernel = gaussian_kernel(sigma, int(4 * sigma + 0.5))
        currents = correlated_noise(index, kernel, rng, unfiltered_currents)

        from_middle = ground.time - group_means(index, ground.time)[index]
        return (
            self.bias * bias[index]
            + self.tilt * tilt[index] * from_middle
            + self.currents * currents
            + self.noise * white
            + self.spike_size * spike * spiked
        )


def gaussian_kernel(sigma: float, half_width: int) -> np.ndarray:
    """Filter weights that keep the variance of white noise. Both sizes are in samples."""
    kernel = gaussian(np.arange(-half_width, half_width + 1) / sigma)
    return kernel / np.linalg.norm(kernel)


def correlated_noise(
    pass_number: np.ndarray,
    kernel: np.ndarray,
    rng: np.random.Generator,
    white: np.ndarray | None = None,
) -> np.ndarray:
    """White noise at each sample, drawn here unless it is given, filtered along each pass.

    The passes are laid end to end with padding between, so that they share no noise.
    """
    padding = len(kernel) // 2
    position = np.arange(len(pass_number)) + padding * (2 * pass_number + 1)
    series = rng.normal(size=position[-1] + padding + 1)
    if white is not None:
        series[position] = white
    return ndimage.correlate1d(series, kernel)[position]
