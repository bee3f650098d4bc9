"""Baudry and Calmant's inversion: a linear start, then iteration under a rising wavenumber limit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ...earth.models import Quantity
from ...geometry import GridGeometry
from ...libraries import ndimage
from ...messages import Advice, AltigridError, Message, tr
from ...numerics.hole_filling import fit_plane
from ...numerics.spectral.filters import cosine_filtered, cosine_wavenumbers
from ...numerics.spectral.periodogram import radial_spectrum, spacing_m
from ...progress import Progress, advance
from ..forward import Loading, rim_of
from ..plate import Crust
from ..regional import SUMMIT_CLEARANCE_M, RegionalDepth

# All of these are rules of thumb.
SHALLOWEST_PLAIN_M, DEEPEST_PLAIN_M = 100.0, 11_000.0
_STAGES = (3.0, 1.7, 1.0)  # the cut-off wavelength of each stage, over the final one
_LONGER_CUTOFFS = (1.0, 1.3, 1.7)  # factors that are tried in turn if the iteration diverges
_MOST_ROUNDS, _MEMORY = 60, 6  # in a stage, and in Anderson's mixing
_FINAL_CHANGE_M, _STAGE_CHANGE_M = 0.5, 20  # the last stage, or another, ends at a smaller change
_DIVERGING_M = 50  # a larger change in the last round means divergence
HIGHEST_START = 0.9  # of the depth: the highest summit about which the problem is linearised
_OVERSHOOT = 0.25  # of the depth: how far a bank may pass the surface, given a regional raster
_SPECTRUM_SMOOTHING = 0.6  # the sigma, in rings, before the spectrum's minimum is sought


class Diverges(AltigridError):
    """The iteration does not settle on a possible seafloor."""


class NoiseLimit(NamedTuple):
    """The wavelength at which noise takes over, and the white noise, in the field's unit."""

    cutoff_km: float
    noise: float


@dataclass(frozen=True, eq=False)
class Relief:
    """A solution: `values` in metres above the plain, and the field's rms misfit after each round."""

    inverter: Inverter
    cutoff_km: float
    values: np.ndarray
    history: tuple[float, ...]

    @property
    def elevation(self) -> np.ndarray:
        return self.values - self.inverter.depth_m


@dataclass(frozen=True, eq=False)
class Inverter:
    """One window's field, with all that is needed to turn it into relief.

    Relief counts from `depth_m`. Its long waves are those of `regional`; with none, the rim is a
    plain that rises by `tilt` metres from the first row to the last, and likewise for the columns.
    A geoid is fitted through its `gravity`, if that is given: masses outside the window bend the
    geoid far into it, and would be modelled as a wall along its edge. `fitted` names the parameters
    that `calibrate` has set from soundings, and `depth_error` is the standard error of `depth_m`
    before that: infinite for a first guess, and zero for a depth that is held.
    """

    field: np.ndarray
    geometry: GridGeometry
    quantity: Quantity
    crust: Crust
    depth_m: float
    depth_error: float = 0.0
    regional: RegionalDepth | None = None
    tilt: tuple[float, float] = (0.0, 0.0)
    gravity: np.ndarray | None = None
    fitted: tuple[str, ...] = ()

    def with_crust(self, **changes: float) -> Inverter:
        return replace(self, crust=replace(self.crust, **changes))

    def with_fitted_regional_blur(self, cutoff_km: float) -> Inverter:
        """Estimate how smooth the user's regional raster is, against a smooth linear solution."""
        if self.regional is None or self.regional.is_builtin:
            return self
        relief = replace(self, regional=None).linear_solution(1.5 * cutoff_km)
        return replace(self, regional=self.regional.with_fitted_blur(relief))

    @property
    def gravity_weight(self) -> np.ndarray | float:
        return 1.0 if self.regional is None else self.regional.gravity_weight

    @property
    def anomaly(self) -> np.ndarray:
        return self.without_plane(self.field)

    @property
    def spacing(self) -> tuple[float, float]:
        return spacing_m(self.geometry)

    @cached_property
    def k(self) -> np.ndarray:
        """The wavenumbers of the window's cosine transform."""
        return cosine_wavenumbers(self.field.shape, self.spacing)

    @cached_property
    def ramps(self) -> np.ndarray:
        """From -1/2 to 1/2 down the rows and across the columns, along a last axis."""
        axes = (np.linspace(-0.5, 0.5, count) for count in self.field.shape)
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    @cached_property
    def slope(self) -> np.ndarray:
        """The regional tilt of the seafloor, m. It is no load on the plate."""
        if self.regional is None:
            return self.ramps @ self.tilt
        plane = fit_plane(self.regional.elevation)
        return plane - plane.mean()

    def admittance(self, k: np.ndarray, relief_m: float = 0.0) -> np.ndarray:
        """Z of equation 6: field per metre of relief, for a seafloor `relief_m` above the plain."""
        k = np.maximum(k, 2 * np.pi / (4 * max(np.multiply(self.field.shape, self.spacing))))
        unit = MGAL if self.quantity == Quantity.GRAVITY else MEAN_GRAVITY * k
        density = np.maximum(self.crust.admittance(k, self.depth_m, relief_m), 1e-60)
        return 2 * np.pi * GRAVITATIONAL_CONSTANT * density / unit

    def gain(self, k: np.ndarray, cutoff_km: float, relief_m: float) -> np.ndarray:
        """The wavenumber limit, made smooth: Wiener's filter for white noise, a half at the cut-off."""
        limit = np.array(2e-3 * np.pi / cutoff_km)
        ratio = self.admittance(limit, relief_m) / self.admittance(k, relief_m)
        return 1 / (1 + ratio**2 * (k / limit) ** 4)

    def without_plane(self, values: np.ndarray) -> np.ndarray:
        """The values less the plane through their rim, which stands for the regional field."""
        design, on_rim = self._plane_terms
        rim = values[rim_of(values.shape)]
        return values - design @ np.linalg.solve(on_rim.T @ on_rim, on_rim.T @ rim)

    def with_level(self, relief: np.ndarray) -> np.ndarray:
        """The relief with its level and tilt restored, which `without_plane` took from the field.

        With no regional depth the rim is the plain. Other seamounts can only stand above that, so,
        unlike `outlier_weights`, the weights fall on one side only: to a quarter at 2 m plus three
        times the median depth of the cells below the plane.
        """
        if self.regional is not None:
            return relief + self.regional.correction(relief - self.depth_m, self.k)
        design, on_rim = self._plane_terms
        rim, weights = relief[rim_of(relief.shape)], np.ones(len(on_rim))
        for _ in range(10):
            plane = np.linalg.solve((on_rim.T * weights) @ on_rim, on_rim.T @ (weights * rim))
            above = rim - on_rim @ plane
            excess = np.maximum(above, 0) / (2 - 3 * np.median(above[above <= 1e-6]))
            weights = 1e-6 + 1 / (1 + np.minimum(excess, 1e6) ** 4) ** 2
        return relief - design @ plane + self.slope

    @cached_property
    def _plane_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """A level and two tilts, at every cell and on the rim."""
        shape = self.field.shape
        design = np.stack([np.ones(shape), *np.indices(shape)], axis=-1)
        return design, design[rim_of(shape)]

    def noise_limit(self, noise: float | None = None) -> NoiseLimit:
        """The cut-off that the spectrum of the field suggests.

        A seafloor's spectrum falls with the wavenumber. So does the field's over the squared
        admittance, until the amplified noise makes it rise. A known `noise` may give a longer cut-off.
        """
        k, power = radial_spectrum(self.anomaly, self.geometry)
        if len(k) > 2:
            k, power = k[1:], power[1:]
        implied = np.log(power / self.admittance(k) ** 2 + 1e-300)
        implied = ndimage.gaussian_filter1d(implied, _SPECTRUM_SMOOTHING, mode="nearest")
        turn = int(np.argmin(implied))
        if noise:
            turn = min(turn, int(np.argmax(np.r_[power < 2 * noise**2, True])))
        return NoiseLimit(2e-3 * np.pi / k[turn], noise or float(np.sqrt(np.median(power[turn:]))))

    def stable_cutoff(self, cutoff_km: float) -> float:
        """The cut-off, lengthened if the iteration diverges at it, as it can for a field with kinks."""
        for factor in _LONGER_CUTOFFS:
            try:
                self.solve(factor * cutoff_km)
            except Diverges:
                continue
            except AltigridError:  # the final solve reports this, unless calibration mends it
                pass
            return float(factor * cutoff_km)
        return cutoff_km

    def try_solve(self, cutoff_km: float, start: np.ndarray | None = None) -> np.ndarray | None:
        """The values of `solve`, or None if it finds no possible seafloor."""
        try:
            return self.solve(cutoff_km, start).values
        except AltigridError:
            return None

    def linear_solution(self, cutoff_km: float) -> np.ndarray:
        """Equation 6."""
        response = self.gain(self.k, cutoff_km, 0) / self.admittance(self.k)
        return self.with_level(cosine_filtered(self.anomaly, response))

    def solve(
        self, cutoff_km: float, start: np.ndarray | None = None, progress: Progress = None
    ) -> Relief:
        """Equation 7. Given a `start` that is near the answer, only the last stage is run.

        The plain iteration overshoots where a summit is far nearer the surface than the plain, so
        Z is taken at the summit's depth, and Anderson's mixing makes up for the shorter steps.
        """
        loading = Loading(self.geometry, self.crust, self.depth_m, reach=5, tolerance=1e-5)
        k, ceiling, floor = self.k, self.depth_m - SUMMIT_CLEARANCE_M, self._floor - self.depth_m
        stages, problem = _STAGES if start is None else _STAGES[-1:], self
        if self.gravity is not None:
            problem = replace(self, field=self.gravity, quantity=Quantity.GRAVITY)

        def forward(relief: np.ndarray) -> np.ndarray:
            return loading.field(loading.sources(relief).density, problem.quantity)

        start = problem.linear_solution(cutoff_km * stages[0]) if start is None else start
        relief, history = np.minimum(start, HIGHEST_START * ceiling), []
        observed = problem.field + forward(self.slope) if self.slope.any() else problem.field
        to_own_unit = self.admittance(k) / problem.admittance(k)
        for done, stage in enumerate(stages):
            summit = float(np.clip(relief.max(), 0, HIGHEST_START * ceiling))
            gain = self.gain(k, cutoff_km * stage, summit)
            step = gain / problem.admittance(k, summit)
            if self.regional is not None:
                step *= 1 - self.regional.share(k)
            guesses, changes = [], []
            for _ in range(_MOST_ROUNDS):
                residual = self.gravity_weight * self.without_plane(observed - forward(relief))
                unexplained = self.without_plane(cosine_filtered(residual, to_own_unit))
                history.append(float(unexplained.std()))
                stepped = cosine_filtered(relief, gain) + cosine_filtered(residual, step)
                updated = self.with_level(stepped)
                guesses.append(np.clip(updated, floor, ceiling).ravel())
                changes.append(guesses[-1] - relief.ravel())
                if np.abs(changes[-1]).max() < (_FINAL_CHANGE_M if stage == 1 else _STAGE_CHANGE_M):
                    break
                mixed = _anderson_mix(guesses[-_MEMORY:], changes[-_MEMORY:])
                relief = np.clip(mixed.reshape(relief.shape), floor, ceiling)
                advance(progress, (done + 1 - 0.8 ** len(guesses)) / len(stages))
        self._require_possible(updated, ceiling, np.abs(changes[-1]).max() < _DIVERGING_M)
        return Relief(self, cutoff_km, relief, tuple(history))

    @property
    def _floor(self) -> float:
        """The lowest relief that is possible, m: twice the depth of the plain, or of a trench."""
        deepest = 0.0 if self.regional is None else -float(self.regional.elevation.min())
        return self.depth_m - 2 * max(self.depth_m, deepest)

    def _require_possible(self, relief: np.ndarray, ceiling: float, settled: bool) -> None:
        if self.regional is not None and settled:
            # The built-in relief fixes the depth, so there an overshoot is a reef or an island.
            ceiling += np.inf if self.regional.is_builtin else _OVERSHOOT * self.depth_m
        if not (settled or relief.max() > ceiling) or relief.min() < self._floor:
            cause = tr(
                "The iteration diverges: the field is too rough or too large for a seafloor."
            )
            check = Advice(
                tr("Check its unit and INPUT_KIND, or give a longer CUTOFF."), "INPUT_KIND"
            )
            other = tr("For rough ground or a whole region, use Predict depth (predictdepth).")
            raise Diverges(Message(cause, check, other))
        if relief.max() > ceiling:
            raise AltigridError(
                tr(
                    "The summit would break the sea surface. Check MEAN_DEPTH and LOAD_DENSITY; "
                    "an island cannot be modelled. For banks and coasts, use Predict depth "
                    "(predictdepth)."
                )
            )


def _anderson_mix(guesses: list[np.ndarray], changes: list[np.ndarray]) -> np.ndarray:
    """Anderson's mixing: the blend of the last guesses whose changes most nearly cancel."""
    if len(guesses) < 2:
        return guesses[-1]
    weights = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=1e-8)[0]
    return guesses[-1] - weights @ np.diff(guesses, axis=0)
