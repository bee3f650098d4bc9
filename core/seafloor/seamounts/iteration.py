"""Baudry and Calmant's inversion: a linear start, then iteration under a rising wavenumber limit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ...earth.models import Quantity
from ...grid import GridGeometry
from ...libraries import fft, ndimage
from ...messages import AltigridError, tr
from ...numerics.hole_filling import fit_plane
from ...numerics.spectral.transform import radial_spectrum, spacing_m
from ...progress import Progress, advance
from ..forward import Loading, rim_of
from ..plate import Crust
from .regional import SHALLOWEST_M, RegionalDepth

_STAGES = (3.0, 1.7, 1.0)
"""The cut-off wavelength of each stage, over the final one."""
_MOST_ROUNDS = 60
_MEMORY = 6
_OVERSHOOT = 0.25
"""Of the depth: how far a bank may overshoot the surface, if the regional depth is known."""


class Diverges(AltigridError):
    """The iteration does not settle on a possible seafloor."""


@dataclass(frozen=True, eq=False)
class Relief:
    """Metres above the plain, the field that is left unexplained, and its rms after each round."""

    values: np.ndarray
    residual: np.ndarray
    history: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Inverter:
    """One window's field, with all that is needed to turn it into relief.

    Relief counts from `depth_m`. Its long waves are those of `regional`; with none, the rim is a
    plain that rises by `tilt` metres from the first row to the last, and likewise for the columns.
    A geoid is fitted through its `gravity`, if that is given: masses outside the window bend the
    geoid far into it, and would be modelled as a wall along its edge.
    """

    field: np.ndarray
    geometry: GridGeometry
    quantity: Quantity
    crust: Crust
    depth_m: float
    regional: RegionalDepth | None = None
    tilt: tuple[float, float] = (0.0, 0.0)
    gravity: np.ndarray | None = None

    def changed(self, depth_m: float | None = None, **crust: float) -> Inverter:
        return replace(self, crust=replace(self.crust, **crust), depth_m=depth_m or self.depth_m)

    @property
    def spacing(self) -> tuple[float, float]:
        return spacing_m(self.geometry)

    @property
    def k(self) -> np.ndarray:
        """The wavenumbers of the window's cosine transform."""
        axes = zip(self.field.shape, self.spacing)
        down, across = (np.pi * np.arange(n) / (n * step) for n, step in axes)
        return np.hypot(down[:, None], across)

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
        """Less the plane through the rim, which is the regional field's."""
        design, on_rim = self._plane_terms
        rim = values[rim_of(values.shape)]
        return values - design @ np.linalg.solve(on_rim.T @ on_rim, on_rim.T @ rim)

    def filtered(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        """Mirrored at its edges, a misfit's noise is not magnified there. `response` is given at `k`."""
        return fft.idctn(fft.dctn(values) * response, axes=(-2, -1))

    def levelled(self, relief: np.ndarray) -> np.ndarray:
        """The regional plane hides the seafloor's level and tilt, so they come from elsewhere.

        With no regional depth the rim is the plain. Other seamounts on it only ever stand above
        that, so high cells are weighted down.
        """
        if self.regional is not None:
            return relief + self.regional.shift(relief - self.depth_m, self.k)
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

    def noise_limit(self, noise: float | None = None) -> tuple[float, float]:
        """The wavelength (km) at which noise takes over, and the white noise that would do that.

        A seafloor's spectrum falls with the wavenumber. Divided by the admittance, the field's does
        too until its noise, magnified ever more, turns it round. A known `noise` may stop it sooner.
        """
        k, power = radial_spectrum(self.without_plane(self.field), self.geometry)
        if len(k) > 2:
            k, power = k[1:], power[1:]
        implied = np.log(power / self.admittance(k) ** 2 + 1e-300)
        turn = int(np.argmin(ndimage.gaussian_filter1d(implied, 0.6, mode="nearest")))
        if noise:
            turn = min(turn, int(np.argmax(np.r_[power < 2 * noise**2, True])))
        return 2e-3 * np.pi / k[turn], noise or float(np.sqrt(np.median(power[turn:])))

    def linear(self, cutoff_km: float) -> np.ndarray:
        """Equation 6."""
        response = self.gain(self.k, cutoff_km, 0) / self.admittance(self.k)
        return self.levelled(self.filtered(self.without_plane(self.field), response))

    def solve(
        self, cutoff_km: float, start: np.ndarray | None = None, progress: Progress = None
    ) -> Relief:
        """Equation 7. Given a `start` that is near the answer, only the last stage is run.

        The plain iteration overshoots where a summit is far nearer the surface than the plain, so
        Z is taken at the summit's depth, and Anderson's mixing makes up for the shorter steps.
        """
        loading = Loading(self.geometry, self.crust, self.depth_m, reach=5, tolerance=1e-5)
        k, ceiling, floor = self.k, self.depth_m - SHALLOWEST_M, self._floor - self.depth_m
        trust = 1.0 if self.regional is None else self.regional.trust
        stages = _STAGES if start is None else _STAGES[-1:]
        fitted = self
        if self.gravity is not None:
            fitted = replace(self, field=self.gravity, quantity=Quantity.GRAVITY)
        start = fitted.linear(cutoff_km * stages[0]) if start is None else start
        relief = np.minimum(start, 0.9 * ceiling)
        history: list[float] = []
        observed, in_own_unit = fitted.field, self.admittance(k) / fitted.admittance(k)
        if self.slope.any():
            observed = observed + loading.field(loading.sources(self.slope)[0], fitted.quantity)
        for done, stage in enumerate(stages):
            summit = float(np.clip(relief.max(), 0, 0.9 * ceiling))
            gain = self.gain(k, cutoff_km * stage, summit)
            step = gain / fitted.admittance(k, summit)
            if self.regional is not None:
                step *= 1 - self.regional.share(k)
            guesses, changes = [], []
            for _ in range(_MOST_ROUNDS):
                modelled = loading.field(loading.sources(relief)[0], fitted.quantity)
                residual = trust * self.without_plane(observed - modelled)
                unexplained = self.without_plane(self.filtered(residual, in_own_unit))
                history.append(float(unexplained.std()))
                wanted = self.levelled(self.filtered(relief, gain) + self.filtered(residual, step))
                guesses.append(np.clip(wanted, floor, ceiling).ravel())
                changes.append(guesses[-1] - relief.ravel())
                if np.abs(changes[-1]).max() < (0.5 if stage == 1 else 20):
                    break
                blend = _mixed(guesses[-_MEMORY:], changes[-_MEMORY:])
                relief = np.clip(blend.reshape(relief.shape), floor, ceiling)
                advance(progress, (done + 1 - 0.8 ** len(guesses)) / len(stages))
        self._check(wanted, ceiling, np.abs(changes[-1]).max())
        return Relief(relief, unexplained, tuple(history))

    @property
    def _floor(self) -> float:
        """The lowest relief that is possible, m: twice the depth of the plain, or of a trench."""
        deepest = 0.0 if self.regional is None else -float(self.regional.elevation.min())
        return self.depth_m - 2 * max(self.depth_m, deepest)

    def _check(self, wanted: np.ndarray, ceiling: float, change: float) -> None:
        if self.regional is not None and change < 50:
            # The built-in relief vouches for the depth, so an overshoot is a reef or an island.
            ceiling += np.inf if self.regional.is_builtin else _OVERSHOOT * self.depth_m
        if not (change < 50 or wanted.max() > ceiling) or wanted.min() < self._floor:
            raise Diverges(
                tr(
                    "The iteration diverges: the field is too rough or too large for a seafloor. "
                    "Check its unit and INPUT_KIND, or give a longer CUTOFF. For rough ground or a "
                    "whole region, use Predict depth (predictdepth)."
                )
            )
        if wanted.max() > ceiling:
            raise AltigridError(
                tr(
                    "The summit would break the sea surface. Check MEAN_DEPTH and LOAD_DENSITY; "
                    "an island cannot be modelled. For banks and coasts, use Predict depth "
                    "(predictdepth)."
                )
            )


def _mixed(guesses: list[np.ndarray], changes: list[np.ndarray]) -> np.ndarray:
    """Anderson's mixing: the blend of the last guesses whose changes most nearly cancel."""
    if len(guesses) < 2:
        return guesses[-1]
    weights = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=1e-8)[0]
    return guesses[-1] - weights @ np.diff(guesses, axis=0)
