"""Smoothing that follows the signal and the coverage from place to place.

Read as a prior, the roughness goal says that the surface's derivatives have a variance of 1 / eps².
That variance is most likely where it equals the fitted surface's roughness over the number of
parameters that the data determine (MacKay 1992). Both are taken locally, and the fit is repeated.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...libraries import ndimage
from ...numerics.roughness import Field, cell_shape, tension_mix
from ...numerics.solvers import inner
from ...tracks.noise.model import NoiseModel
from ..samples import Samples
from .smoothing import EPS_BOUNDS, Smoothing

_PARAMETERS_A_WINDOW = 14.0
"""Fewer would follow the signal more closely, but estimate its variance to worse than 40%."""
_CELL_ERROR = 0.002
"""The variance that bilinear cells miss of a surface, over that of its third derivatives. Every
pass over a cell shares that error, so no weight of data can bring eps² below its product with this."""
_STRIDE = 1.3
"""The plain update falls short where noise makes most of the roughness."""
_RESPONSES = (0.7, 2.0)
"""The least and the most by which a step is believed to shorten the next, over its own length."""
_SLIGHT_STEP = 0.03
"""A shorter one, in the logarithm of eps, tells nothing of that."""
_DEPTH_KM = 1.5
"""Shallower than most of the seafloor, so that banks and shelves lose little by it."""
_FINEST_WAVENUMBER = 2 * np.pi / 8
_WAVENUMBERS = np.geomspace(1e-3, np.pi, 70)
"""In radians a cell."""
_STRENGTHS = np.geomspace(1e-18, 1e6, 100)
_ENOUGH = 30_000


class Step(NamedTuple):
    """A new `eps`. The change in its logarithm was `proposed` by the likelihood, and `taken` in the end."""

    eps: np.ndarray
    proposed: np.ndarray
    taken: np.ndarray


class LocalSmoothing:
    """The number of parameters that each cell's data determine, and the estimates that follow."""

    def __init__(
        self, samples: Samples, noise: NoiseModel, smoothing: Smoothing, scale: float = 1.0
    ) -> None:
        """`scale` corrects the counts, which take the data for evenly spread."""
        self.scale = scale
        self._counted: tuple[Field, list[np.ndarray], np.ndarray] | None = None
        self._samples, self._noise, self._order = samples, noise, smoothing.order
        geometry, weight = samples.geometry, samples.point_trust / samples.variance
        self._width, self._height = cell_shape(geometry, geometry.cell_km)
        self._weight, self._count = samples.spread(weight), samples.spread(samples.point_trust)
        count = len(noise.sources)
        self._totals = np.bincount(samples.source, weight, count) + 1e-300
        steps = np.r_[np.where(samples.joined, np.diff(samples.along_km), 0), 0]
        self._lengths_km = np.bincount(samples.source, steps, count) + 1e-300

        along = _WAVENUMBERS[:, None] * np.cos(np.linspace(0, np.pi / 2, 16)) / geometry.cell_km
        usable = sum(self._white_share(along, each) * self._totals[each] for each in range(count))
        usable = usable / self._totals.sum()
        mix = tension_mix(smoothing.order, smoothing.tension)
        prior = sum(
            share * (2 * np.sin(_WAVENUMBERS / 2)) ** (2 * n + 2) for n, share in enumerate(mix)
        )
        data = _STRENGTHS[:, None, None] * usable
        gain = data / (data + np.reshape(prior, (-1, 1)))
        area = _WAVENUMBERS * np.gradient(_WAVENUMBERS) / (2 * np.pi)
        self._tables = [each.mean(axis=2) @ area for each in (gain, gain * usable)]

    def first_eps(self) -> float:
        """The eps at which the data resolve about ten cells: a start for the estimates."""
        density = float(np.mean(self._weight[self._weight > 0]))
        return float(np.clip(np.sqrt(density / (2 * np.pi / 10) ** (2 * self._order)), *EPS_BOUNDS))

    def parameters(self, eps: Field, of_white_noise: bool = False) -> np.ndarray:
        """The sum over wavenumbers of the gain of the fit, for each cell.

        A lone track informs a strip about as wide as the shortest wave that it resolves, over 2π.
        """
        if self._counted is None or self._counted[0] is not eps:
            held = np.broadcast_to(eps, self._weight.shape)[self._weight > 0]
            typical = np.median(held[:: 1 + len(held) // _ENOUGH]) ** 2
            line = self._totals.sum() / self._lengths_km.sum() * self._samples.geometry.cell_km
            reach = max(0.5 * (0.2 * line / typical) ** (-1 / (2 * self._order - 1)), 0.7)
            weight, count = (self._blurred(each, reach) for each in (self._weight, self._count))
            area = self._width * self._height
            strength = np.log(weight / area / np.square(eps) + 1e-300)
            gains = [
                area * np.interp(strength, np.log(_STRENGTHS), each, left=0)
                for each in self._tables
            ]
            self._counted = eps, gains, 0.9 * count
        return np.minimum(self.scale * self._counted[1][of_white_noise], self._counted[2])

    def step(self, roughness: np.ndarray, eps: Field, last: Step | None) -> Step:
        """The next estimate, from each cell's unweighted roughness in the fit that had `eps`.

        The update overshoots where the data are strong and creeps where they are weak. So it is
        scaled, by the secant rule, for how it responded to the `last` step nearby.
        """
        parameters, roughness = self.parameters(eps), roughness / self._noise.unit**2
        usual = float(np.sum(parameters**2) / np.sum(parameters))
        reach = np.sqrt(_PARAMETERS_A_WINDOW / (4 * np.pi * usual))
        near, wide = (
            [self._blurred(each, size) for each in (parameters, roughness)]
            for size in (reach, 4 * reach)
        )
        # Far from the data the estimate falls back on that of a wider window, and then of the map.
        weak = 0.03 * usual
        overall = roughness.sum() / parameters.sum()
        regional = (wide[1] + 0.1 * weak * overall) / (wide[0] + 0.1 * weak)
        variance = (near[1] + weak * regional) / (near[0] + weak) + 1e-300
        del near, wide, regional
        least = np.maximum(np.sqrt(_CELL_ERROR * self._blurred(self._weight, 1.5)), EPS_BOUNDS[0])
        now = np.log(eps)
        low, high = np.log(least) - now, np.log(EPS_BOUNDS[1]) - now
        taken = proposed = np.clip(-_STRIDE * (np.log(variance) / 2 + now), low, high)
        if last is not None:
            gained, length = (
                self._blurred(each * last.taken, reach, signed=True) + _SLIGHT_STEP**2
                for each in (last.proposed - proposed, last.taken)
            )
            taken = np.clip(proposed / np.clip(gained / length, *_RESPONSES), low, high)
        return Step(eps * np.exp(taken), proposed.astype(np.float32), taken.astype(np.float32))

    def at_the_limit(self, eps: np.ndarray) -> np.ndarray:
        """The eps that suits the shortest resolved waves of a geoid, where the smoothing acts.

        The likelihood fits waves of about 0.7 times that wavenumber k. Between the two, the field
        of a seafloor at depth d fades by exp(-0.3 k d) more than the power law does.
        """
        parameters = self.parameters(eps)
        per_km2 = np.sum(parameters**2) / np.sum(parameters) / self._samples.geometry.cell_km**2
        limit = min(np.sqrt(4 * np.pi * per_km2), _FINEST_WAVENUMBER)
        return np.minimum(eps * np.exp(0.3 * limit * _DEPTH_KM), EPS_BOUNDS[1])

    def noise_factors(
        self, residual: np.ndarray, weighted: np.ndarray, eps: Field
    ) -> tuple[np.ndarray, float]:
        """The variance in the residuals over what the model expects: of each source's white noise,
        and of the eddies. `weighted` is C⁻¹ applied to the residuals.

        The surface absorbs some of both. Where it would absorb most of the eddies, or where swaths
        have their own, their factor is 1.
        """
        samples, count = self._samples, len(self._noise.sources)
        white = samples.variance / np.maximum(samples.point_trust, 1e-8) * weighted
        found = np.bincount(samples.source, white * weighted, count) / self._noise.unit**2
        points = np.bincount(samples.source, minlength=count)
        nyquist = np.pi * points / self._lengths_km
        shares = [
            self._white_share(np.linspace(0, nyquist[n], 300), n).mean() for n in range(count)
        ]
        kept, absorbed = points * shares, self.parameters(eps, True).sum()
        expected = np.maximum(kept - absorbed * self._totals / self._totals.sum(), 0.15 * kept)

        slow = points.sum() - kept.sum()
        left = slow - (self.parameters(eps).sum() - absorbed)
        eddies = (inner(residual - white, weighted) / self._noise.unit**2 + 30) / (left + 30)
        return (found + 30) / (expected + 30), float(
            eddies
        ) if left > 0.6 * slow and not np.isfinite(samples.swath).any() else 1.0

    def _white_share(self, wavenumber: np.ndarray, source: int) -> np.ndarray:
        """The part of a source's error that is white, at wavenumbers (rad/km) along the track."""
        eddies, length = self._noise.sources[source].eddies / self._noise.unit, self._noise.eddy_km
        power = 4 * eddies**2 * length / (1 + np.minimum(wavenumber * length, 1e9) ** 2) ** 2
        white = self._lengths_km[source] / self._totals[source]
        return white / (white + power)

    def _blurred(self, values: np.ndarray, reach: float, signed: bool = False) -> np.ndarray:
        """Three boxes make a near-Gaussian of sigma `reach` cells, at a cost that ignores their size."""
        sigmas = [
            min(reach / np.median(size), count)
            for size, count in zip((self._height, self._width), values.shape)
        ]
        if max(sigmas) < 4:
            return ndimage.gaussian_filter(values, sigmas)
        for _ in range(3):
            values = ndimage.uniform_filter(
                values, [2 * round(sigma - 0.5) + 1 for sigma in sigmas]
            )
        return values if signed else np.maximum(values, 0)
