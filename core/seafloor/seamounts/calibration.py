"""The depth of the plain, the load's density and the rigidity, fitted to soundings."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...progress import Progress, advance
from .iteration import SHALLOWEST_PLAIN_M, Inverter

# All of these are rules of thumb.
RIGIDITIES = (1e20, 1e21, 1e22, 1e23, 1e24)  # N m; those that are tried
_DENSITY_SD = 250.0  # kg/m³; the prior sd of the load's density
_TILT_SD_M = 500.0  # and of the plain's rise across a window
_LEAST_CONTRAST = 800  # kg/m³, of the load over the water
_LEAST_MISFIT_M = 100.0  # the soundings are weighted as if they missed by at least this
_MOST_STEPS, _SETTLED = 4, 3  # Gauss-Newton ends at a step under this, in m and in kg/m³
_SIGNIFICANT_SCORE = 6  # the fall in score for which the rigidity changes: about 2.5 sigma


class _Fit(NamedTuple):
    """`score` is minus twice the log-likelihood; it is infinite if the inversion fails."""

    score: float
    inverter: Inverter


def calibrate(
    inverter: Inverter,
    depths: np.ndarray,
    cutoff_km: float,
    free: frozenset[str],
    progress: Progress = None,
) -> Inverter:
    """Fit those of "density" and "rigidity" that are `free`, and any uncertain depth, to `depths`.

    The depth is that of a tilted plane. Soundings less than a cut-off apart share their misfit, so
    they count as one. The density and the depth are damped towards their first values, and the tilt
    towards none.
    """
    free = free | {"depth"} if inverter.depth_error else free - {"depth"}
    sounded, prior_density = np.isfinite(depths), inverter.crust.load_density
    side = max(round(cutoff_km / inverter.geometry.cell_km), 1)
    independent = len(np.unique(np.argwhere(sounded) // side, axis=0))
    plane = np.column_stack([np.ones(sounded.sum()), -inverter.ramps[sounded]])
    depth_sd = inverter.depth_error or 1.0  # any value serves if the depth is held
    precision = 1 / np.array([_DENSITY_SD, depth_sd, _TILT_SD_M, _TILT_SD_M]) ** 2

    def fit(trial: Inverter) -> _Fit:
        if (relief := trial.try_solve(cutoff_km)) is None:
            return _Fit(np.inf, trial)
        for _ in range(_MOST_STEPS):
            crust, height = trial.crust, relief[sounded]
            misfit = depths[sounded] - (trial.depth_m - height)
            # A denser load needs proportionally less relief.
            by_density = ("density" in free) * height / crust.contrast
            columns = np.column_stack([by_density, ("depth" in free) * plane])
            weight = independent / len(misfit) / max(misfit.var(), _LEAST_MISFIT_M**2)
            moves = crust.load_density - prior_density, trial.depth_m - inverter.depth_m
            from_prior = np.array([*moves, *trial.tilt])
            denser, deeper, down, across = np.linalg.solve(
                weight * columns.T @ columns + np.diag(precision),
                weight * columns.T @ misfit - precision * from_prior,
            )
            bounds = crust.water_density + _LEAST_CONTRAST, crust.layer3_density
            density = float(np.clip(crust.load_density + denser, *bounds))
            moved = replace(
                trial.with_crust(load_density=density if "density" in free else prior_density),
                depth_m=max(trial.depth_m + deeper, SHALLOWEST_PLAIN_M),
                tilt=(trial.tilt[0] + down, trial.tilt[1] + across),
            )
            if (moved_relief := moved.try_solve(cutoff_km, relief)) is None:
                break
            trial, relief = moved, moved_relief
            changes = deeper, down / 4, across / 4, density - crust.load_density
            if np.abs(changes).max() < _SETTLED:
                break
        mean_square = np.mean((depths - trial.depth_m + relief)[sounded] ** 2)
        penalty = ((trial.crust.load_density - prior_density) / _DENSITY_SD) ** 2
        return _Fit(float(independent * np.log(mean_square + 1) + penalty), trial)

    best = fit(inverter)
    if np.isinf(best.score) and "density" in free:  # the densest load gives the lowest summit
        best = fit(inverter.with_crust(load_density=inverter.crust.layer3_density))
    if "rigidity" in free:
        others = []
        for rigidity in RIGIDITIES:
            others.append(fit(best.inverter.with_crust(rigidity=rigidity)))
            advance(progress, len(others) / len(RIGIDITIES))
        other = min(others, key=lambda each: each.score)
        if other.score < best.score - _SIGNIFICANT_SCORE:
            return replace(other.inverter, fitted=tuple(sorted(free)))
    return replace(best.inverter, fitted=tuple(sorted(free - {"rigidity"})))
