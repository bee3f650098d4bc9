"""What a nadir altimeter measures: 20 Hz samples with errors, then their means."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...geometry import Extent
from ..oceans.ocean import LAND_CONTAMINATION_KM, Ocean
from ..oceans.sea_state import SeaState
from .missions import LAND_FLAG, Mission, random_streams, samples_averaged
from .noise import correlated_noise, gaussian_kernel
from .passes import RegionalPasses, Samples

# All of these were chosen by hand.
_SAMPLES_AT_ONCE = 200_000
_SEA_STATE_STEP = 8
"""The sea state is computed at every eighth sample, under 3 km apart, and interpolated."""
_SHORE_BIAS_M, _SHORE_NOISE_M = 0.3, 0.4
"""The error at the shore, 0.5 m rms in all. It falls to zero at `LAND_CONTAMINATION_KM`."""
_LAND_NOISE_M = 10.0


class NadirAltimeter:
    """A nadir mission over a region.

    Each source of error has its own random stream, drawn in time order at 20 Hz. So it does not
    depend on the rate, on the duration or on the other errors.
    """

    def __init__(self, mission: Mission, extent: Extent, seed: list[int]) -> None:
        self.mission, streams = mission, random_streams(mission, seed, 7)
        node_rng, self._orbit_rng, self._white_rng, self._correlated_rng = streams[:4]
        self._land_rng, self._shore_rng, self.spike_rng = streams[4:]
        self._passes = RegionalPasses(mission, extent, node_rng)
        self.samples_per_point = samples_averaged(mission)
        self.point_count = self._passes.count.sum() / self.samples_per_point
        self.has_points = bool((self._passes.count >= 2 * self.samples_per_point).any())
        # A Gaussian of this sigma gives the correlation exp(-(distance / correlation_km)²).
        sigma = mission.correlation_km / 2 / self._passes.spacing_km
        self._kernel = gaussian_kernel(sigma, int(4 * sigma) + 1)

    def measure(self, ocean: Ocean, sea: SeaState) -> Iterator[dict[str, np.ndarray]]:
        """The columns of the points, a batch of passes at a time."""
        count = self._passes.count
        step = max(_SAMPLES_AT_ONCE // int(count.max(initial=1)), 1)
        for first in range(0, len(count), step):
            samples = self._passes.samples(slice(first, first + step))
            yield self._means(samples, self._at_20_hz(samples, ocean, sea))

    def _at_20_hz(self, samples: Samples, ocean: Ocean, sea: SeaState) -> dict[str, np.ndarray]:
        pass_number, tick, share = samples.pass_number, samples.tick, self.mission.correlated
        x, y = ocean.projection.xy(samples.lon, samples.lat)
        ends = (np.diff(pass_number, prepend=-1) != 0) | (np.diff(pass_number, append=-1) != 0)
        knots = ends | (tick % _SEA_STATE_STEP == 0)
        eddies, swh = (
            np.interp(tick, tick[knots], at(x[knots], y[knots], samples.time[knots]))
            for at in (sea.sea_level, sea.wave_height)
        )
        sigma = self._passes.satellite.noise * sea.noise_factor(swh)
        noise = np.sqrt(1 - share) * self._white_rng.normal(size=len(x))
        noise += np.sqrt(share) * correlated_noise(pass_number, self._kernel, self._correlated_rng)
        cosine, sine = self._orbit_rng.normal(size=(pass_number[-1] + 1, 2))[pass_number].T
        once_per_revolution = cosine * np.cos(samples.angle) + sine * np.sin(samples.angle)

        truths = ocean.sea_surface(x, y)
        orbit_error = self._passes.satellite.orbit_error * once_per_revolution
        height = sum(truths.values()) + eddies + orbit_error + sigma * noise
        land = np.zeros(len(x), dtype=bool)
        if ocean.has_land:
            nearness = np.maximum(1 - ocean.shore_distance(x, y) / LAND_CONTAMINATION_KM, 0)
            shore_noise = correlated_noise(pass_number, self._kernel, self._shore_rng)
            height += nearness**1.5 * (_SHORE_BIAS_M + _SHORE_NOISE_M * shore_noise)
            ground = np.zeros(len(x))
            ground[nearness > 0] = ocean.land_height(x[nearness > 0], y[nearness > 0])
            land = ground > 0
            height[land] += ground[land] + _LAND_NOISE_M * self._land_rng.normal(size=land.sum())
        columns = {"height": height, **truths, "swh": swh, "sigma": sigma, "land": land}
        return {"lon": samples.lon, "lat": samples.lat, "time": samples.time, **columns}

    def _means(self, samples: Samples, full: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The mean of each whole group of samples. Groups cut by the region's edge are dropped."""
        size, tick, pass_number = self.samples_per_point, samples.tick, samples.pass_number
        first = np.flatnonzero(tick[: max(len(tick) - size + 1, 0)] % size == 0)
        first = first[pass_number[first] == pass_number[first + size - 1]]
        members = first[:, None] + np.arange(size)
        points = {name: values[members].mean(axis=1) for name, values in full.items()}
        points["surface"] = np.where(points.pop("land") > 0, LAND_FLAG, 0)

        # Averaging divides the white variance by `size`, and the correlated variance by less.
        share = self.mission.correlated
        correlated_gain = np.sum(np.convolve(self._kernel, np.full(size, 1 / size)) ** 2)
        points["sigma"] *= np.sqrt((1 - share) / size + share * correlated_gain)
        return points | self._passes.satellite.pass_labels(samples.index[first])
