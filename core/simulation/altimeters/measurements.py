"""What one altimeter measures over a twin ocean: 20 Hz samples with errors, then their means."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...grid import Extent
from ...libraries import ndimage
from ..oceans.ocean import SPOILT_KM, Ocean
from ..oceans.sea_state import TYPICAL_SWH_M, SeaState
from .missions import SATELLITES, Mission, pass_count, samples_averaged
from .overflights import Overflights, Samples

_LAND = 3
"""The value of the agencies' surface flag over land."""
_SAMPLES_AT_ONCE = 200_000
_KNOT_TICKS = 8
"""The sea state is computed at every eighth sample, under 3 km apart, and interpolated."""


class Flight:
    """A mission over a region. Each source of error has a random stream of its own, drawn in time
    order at 20 Hz, so it depends on neither the rate, the duration nor the other errors.
    """

    def __init__(self, mission: Mission, extent: Extent, seed: list[int]) -> None:
        self.mission, self._satellite = mission, SATELLITES[mission.name]
        place = list(SATELLITES).index(mission.name)
        streams = [np.random.default_rng([*seed, place, n]) for n in range(7)]
        self._orbit, self._white, self._smooth, self._land, self._shore, self.spikes = streams[1:]
        self._passes = Overflights.over(extent, self._satellite, pass_count(mission), streams[0])
        self.sample_count = int(self._passes.count.sum())
        self.averaged = samples_averaged(mission)
        self.has_points = bool((self._passes.count >= 2 * self.averaged).any())
        # A Gaussian of this width gives the correlation exp(-(distance / correlation_km)²).
        width = mission.correlation_km / 2 / self._passes.spacing_km
        reach = int(4 * width) + 1
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        self._kernel = kernel / np.linalg.norm(kernel)

    def measure(
        self, field: Ocean, sea: SeaState, noise_follows_waves: bool
    ) -> Iterator[dict[str, np.ndarray]]:
        """The columns of the points, some passes at a time."""
        count = self._passes.count
        step = max(_SAMPLES_AT_ONCE // int(count.max(initial=1)), 1)
        for first in range(0, len(count), step):
            samples = self._passes.samples(slice(first, first + step))
            yield self._means(samples, self._at_full_rate(samples, field, sea, noise_follows_waves))

    def _at_full_rate(
        self, samples: Samples, field: Ocean, sea: SeaState, noise_follows_waves: bool
    ) -> dict[str, np.ndarray]:
        mission, usual, owner = self.mission, self._satellite, samples.owner
        x, y = field.chart.xy(samples.lon, samples.lat)
        ends = (np.diff(owner, prepend=-1) != 0) | (np.diff(owner, append=-1) != 0)
        knots = ends | (samples.tick % _KNOT_TICKS == 0)
        eddies, swh = (
            np.interp(
                samples.tick, samples.tick[knots], at(x[knots], y[knots], samples.time[knots])
            )
            for at in (sea.sea_level, sea.wave_height)
        )
        noise = np.full(len(x), usual.noise if mission.noise is None else mission.noise, float)
        if noise_follows_waves:
            noise *= (1 + swh / TYPICAL_SWH_M) / 2
        unit = np.sqrt(1 - mission.correlated) * self._white.normal(size=len(x))
        unit += np.sqrt(mission.correlated) * self._correlated(owner, self._smooth)
        cosine, sine = self._orbit.normal(size=(owner[-1] + 1, 2))[owner].T
        orbit = cosine * np.cos(samples.angle) + sine * np.sin(samples.angle)
        orbit *= usual.orbit_error if mission.orbit_error is None else mission.orbit_error

        truths = field.sea_surface(x, y)
        height = sum(truths.values()) + eddies + orbit + noise * unit
        land = np.zeros(len(x), dtype=bool)
        if field.has_land:
            nearness = np.maximum(1 - field.from_shore(x, y) / SPOILT_KM, 0)
            height += nearness**1.5 * (0.3 + 0.4 * self._correlated(owner, self._shore))
            ground = np.zeros(len(x))
            ground[nearness > 0] = field.land_height(x[nearness > 0], y[nearness > 0])
            land = ground > 0
            height[land] += ground[land] + 10 * self._land.normal(size=np.count_nonzero(land))
        columns = {"height": height, **truths, "swh": swh, "sigma": noise, "land": land}
        return {"lon": samples.lon, "lat": samples.lat, "time": samples.time, **columns}

    def _correlated(self, owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Smooth noise of unit variance. Passes are spaced out, so that they share none."""
        reach = len(self._kernel) // 2
        place = np.arange(len(owner)) + reach * (2 * owner + 1)
        return ndimage.correlate1d(rng.normal(size=place[-1] + reach + 1), self._kernel)[place]

    def _means(self, samples: Samples, full: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The mean of each whole group of samples. Groups cut by the region's edge are dropped."""
        size, tick, owner = self.averaged, samples.tick, samples.owner
        first = np.flatnonzero(tick[: max(len(tick) - size + 1, 0)] % size == 0)
        first = first[owner[first] == owner[first + size - 1]]
        members = first[:, None] + np.arange(size)
        points = {name: values[members].mean(axis=1) for name, values in full.items()}
        points["surface"] = np.where(points.pop("land") > 0, _LAND, 0)

        share = self.mission.correlated
        smooth = np.sum(np.convolve(self._kernel, np.full(size, 1 / size)) ** 2)
        points["sigma"] *= np.sqrt((1 - share) / size + share * smooth)
        cycle, track = np.full(len(first), -1), samples.index[first]
        if self._satellite.repeats:
            cycle, track = np.divmod(track, 2 * self._satellite.orbit.revolutions)
        return {**points, "track": track + 1, "cycle": cycle + 1}
