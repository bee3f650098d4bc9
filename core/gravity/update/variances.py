"""The variances of the fields and of the noise, as factors on their usual values.

One rule finds them all (MacKay 1992). Each is the variance of some independent unknowns. The *energy*
of those is the sum of their squared estimates, over that variance. Their *count* is the energy that a
survey simulated with the same variances gives: the number of them that the tracks determine. With an
inverse-gamma prior worth n unknowns, the most probable factor f is a fixed point of

    f = (f energy + n usual) / (count + n).

So a variance that the tracks do not determine keeps its usual value, and none can fall to zero.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...gridding.samples import Samples
from ...numerics.spectral.filters import butterworth
from ...tracks.noise.model import NoiseModel
from .fields import Observations, RandomFields
from .prior import GEOID, OCEAN_KM, Prior

WHITE, EDDIES = 0, 1
"""The first two parts of the noise, which vary from place to place too. The level and the tilt follow."""
_PRIOR_COUNT = 4.0
"""The n of the rule. With 4, a variance is known beforehand to about a factor of two."""
_LOG_K = np.log(2 * np.pi / OCEAN_KM) + np.arange(7) / 2
"""The bands of the geoid's spectrum, two to an e-fold, from 120 km down to 6."""
REGION_KM, LOCAL_KM = 120.0, 30.0
"""The sigmas of the windows in which variances are estimated from place to place."""


class Energies(NamedTuple):
    """Sums of squared estimates, by the unknowns that share a factor. See `Variances`."""

    bands: np.ndarray
    sources: np.ndarray
    field_maps: np.ndarray
    noise_maps: np.ndarray

    @classmethod
    def of(cls, observations: Observations, terms: np.ndarray, residual: np.ndarray) -> Energies:
        """`terms` are the fields' estimates, and `residual` is what they leave of the heights."""
        lattice, samples = observations.lattice, observations.samples
        ring, log_k = lattice.rings
        shares = [np.interp(log_k, _LOG_K, each) for each in np.eye(len(_LOG_K))]
        bands = shares @ np.bincount(ring, np.square(terms[GEOID]).ravel())
        parts = observations.energies(residual)
        parts_at_places = parts[WHITE], parts[EDDIES] * np.isnan(samples.swath)
        noise_maps = np.array([samples.spread(each) for each in parts_at_places], np.float32)
        field_maps = lattice.values(without_gyres(lattice.k, terms)) ** 2
        return cls(bands, _by_source(observations, parts), field_maps, noise_maps)


def without_gyres(k: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The terms less the longest waves, which say nothing of any one place and are slow to solve for."""
    return terms * (1 - butterworth(k, 4 * OCEAN_KM))


@dataclass(frozen=True, eq=False)
class Variances:
    """Factors on the variances of a `prior` and of the `usual_noise`.

    Attributes:
        bands: On the geoid's spectrum.
        sources: On each part of the noise (rows) of each source.
        field_maps: On each field at each cell.
        noise_maps: On the white noise and on the eddies at each cell.
        count: At each cell, how many of the geoid's terms the tracks determine in the region round it.
    """

    prior: Prior
    usual_noise: NoiseModel
    bands: np.ndarray
    sources: np.ndarray
    field_maps: np.ndarray
    noise_maps: np.ndarray
    count: np.ndarray

    @classmethod
    def usual(cls, prior: Prior, noise: NoiseModel) -> Variances:
        maps, sources = np.ones_like(prior.power), np.ones((4, len(noise.sources)))
        return cls(prior, noise, np.ones(len(_LOG_K)), sources, maps, maps, 0 * prior.usual)

    @cached_property
    def fields(self) -> RandomFields:
        lattice, power, variance = (
            self.prior.lattice,
            self.prior.power.copy(),
            self.field_maps.copy(),
        )
        power[GEOID] *= np.exp(np.interp(np.log(lattice.k), _LOG_K, np.log(self.bands)))
        variance[GEOID] *= self.prior.variance
        return RandomFields(lattice, power, np.sqrt(variance))

    @cached_property
    def noise(self) -> NoiseModel:
        """The errors of each source, before any factor for the place."""
        sources = [
            replace(
                each,
                unresolved=white,
                eddies=each.eddies * eddies**0.5,
                level=each.level * level**0.5,
                tilt=each.tilt * tilt**0.5,
            )
            for each, (white, eddies, level, tilt) in zip(
                self.usual_noise.sources, self.sources.T.tolist()
            )
        ]
        return replace(self.usual_noise, sources=tuple(sources))

    def observations(self, samples: Samples, stretches: np.ndarray) -> Observations:
        """The samples weighted by these variances. `stretches` is one more factor on the eddies."""
        white, eddies = (
            samples.interpolation @ each.ravel().astype(float) for each in self.noise_maps
        )
        samples = samples.reweighted(
            variance=samples.variance * white * self.sources[WHITE, samples.source]
        )
        return Observations(self.prior.lattice, samples, self.noise, np.sqrt(eddies * stretches))

    def with_all_as_noise(self, observations: Observations, rng: np.random.Generator) -> Variances:
        """One step of the rule for each source's noise, as if both fields were zero."""
        energy, count = (
            _by_source(observations, observations.energies(each))
            for each in (observations.samples.height, observations.random_errors(rng))
        )
        return replace(self, sources=most_probable(self.sources * energy, count))

    def refitted(self, energy: Energies, count: Energies) -> Variances:
        """One step of the rule for every factor."""
        # A band that the tracks do not determine follows the others.
        alone = most_probable(self.bands * energy.bands, count.bands)
        trust = count.bands / (count.bands + _PRIOR_COUNT)
        common = np.exp(trust @ np.log(alone) / (trust.sum() + 1))
        bands = most_probable(self.bands * energy.bands, count.bands, common)
        sources = most_probable(self.sources * energy.sources, count.sources)

        # The maps get only what those factors have not yet taken up.
        field_maps, noise_maps = (
            self.field_maps * energy.field_maps,
            self.noise_maps * energy.noise_maps,
        )
        field_maps[GEOID] /= np.average(bands / self.bands, weights=count.bands + 1e-9)
        for part in (WHITE, EDDIES):
            change = sources[part] / self.sources[part]
            noise_maps[part] /= np.average(change, weights=count.sources[part] + 1e-9)
        regional_count = self._window_sums(count.field_maps[GEOID], REGION_KM)
        return replace(
            self,
            bands=bands,
            sources=sources,
            field_maps=self._by_place(field_maps, count.field_maps),
            noise_maps=self._by_place(noise_maps, count.noise_maps),
            count=regional_count,
        )

    def _by_place(self, energy: np.ndarray, count: np.ndarray) -> np.ndarray:
        """The rule in each window, with the factor of the window before as its usual value."""
        factors = np.ones_like(energy)
        for sigma_km in (REGION_KM, LOCAL_KM):
            near_energy, near_count = (
                self._window_sums(each, sigma_km) for each in (energy, count)
            )
            factors = most_probable(near_energy, near_count, factors)
        return factors

    def _window_sums(self, values: np.ndarray, sigma_km: float) -> np.ndarray:
        """A Gaussian mean over 4π sigma² scatters as a plain mean over that area does."""
        lattice = self.prior.lattice
        cells = 4 * np.pi * sigma_km**2 / float(np.prod(lattice.geometry.spacing_km))
        return min(cells, lattice.geometry.size) * lattice.blurred(values, sigma_km)


def most_probable(
    energy: np.ndarray, count: np.ndarray, usual: np.ndarray | float = 1.0
) -> np.ndarray:
    """The rule. `energy` is in units of the usual variance."""
    return (energy + _PRIOR_COUNT * usual) / (count + _PRIOR_COUNT)


def _by_source(observations: Observations, parts: np.ndarray) -> np.ndarray:
    source, sources = observations.samples.source, len(observations.noise.sources)
    return np.maximum([np.bincount(source, each, sources) for each in parts], 0)
