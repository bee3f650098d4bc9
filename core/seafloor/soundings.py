"""What soundings add: the regional depth, the load's density, and the rigidity."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..grid import GridGeometry
from ..messages import AltigridError
from ..numerics.statistics import group_means
from ..progress import Progress, advance
from .seamounts.iteration import Inverter

RIGIDITIES = (1e20, 1e21, 1e22, 1e23, 1e24)
_DENSITY_SPREAD = 250.0
"""How far seamounts' densities stray from the usual one, kg/m³."""
_TILT_SPREAD = 500.0
"""How far the plain rises or falls across a window, m."""


@dataclass(frozen=True, eq=False)
class Soundings:
    """Measured depths at points.

    Attributes:
        x: East coordinates, in the units of the grid's frame.
        y: North coordinates, in the units of the grid's frame.
        depth: Depths, m, positive down.
    """

    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Soundings:
        """Soundings from depths or from elevations. Points with a NaN are left out.

        Args:
            x: East coordinates, in the units of the grid's frame.
            y: North coordinates, in the units of the grid's frame.
            values: Depths or elevations, m. They are taken as elevations if most are negative.

        Returns:
            The soundings.
        """
        usable = np.isfinite(x + y + values)
        sign = -1 if usable.any() and np.median(values[usable]) < 0 else 1
        return cls(x[usable], y[usable], sign * values[usable])

    def on(self, geometry: GridGeometry) -> np.ndarray:
        """The soundings averaged into cells.

        Args:
            geometry: The cells.

        Returns:
            The mean depth in each cell, m, positive down; NaN where there is none.
        """
        inside = geometry.contains(self.x, self.y) & (self.depth > 0)
        row, column = geometry.cell_of(self.x[inside], self.y[inside])
        cell = row * geometry.columns + column
        means = group_means(cell, self.depth[inside], geometry.size).reshape(geometry.shape)
        return np.where(means > 0, means, np.nan)


def calibrate(
    inverter: Inverter,
    depths: np.ndarray,
    cutoff_km: float,
    free: frozenset[str],
    progress: Progress = None,
) -> tuple[Inverter, tuple[str, ...]]:
    """Fit those of "depth", "density" and "rigidity" that are `free`; returns the ones that were fitted.

    The depth is that of a tilted plane. Soundings less than a cut-off apart share their misfit, so
    they count as one. The density is drawn towards the usual value and the tilt towards none, and
    the rigidity changes only if that is clearly better.
    """
    sounded = np.isfinite(depths)
    side = max(round(cutoff_km / inverter.geometry.cell_km), 1)
    independent = len(np.unique(np.argwhere(sounded) // side, axis=0))
    usual = inverter.crust.load_density

    def fit(trial: Inverter) -> tuple[float, Inverter]:
        relief = _solvable(trial, cutoff_km)
        for _ in range(4):
            if relief is None:
                break
            crust, height = trial.crust, relief[sounded]
            miss = depths[sounded] - (trial.depth_m - height)
            # A denser load needs proportionally less relief.
            by_density = ("density" in free) * height / crust.contrast
            plane = np.column_stack([np.ones(len(miss)), -trial.ramps[sounded]])
            columns = np.column_stack([by_density, ("depth" in free) * plane])
            weight = independent / len(miss) / max(miss.var(), 100.0**2)
            pull = 1 / np.array([_DENSITY_SPREAD, 1e6, _TILT_SPREAD, _TILT_SPREAD]) ** 2
            denser, deeper, down, across = np.linalg.solve(
                weight * columns.T @ columns + np.diag(pull),
                weight * columns.T @ miss
                - pull * np.array([crust.load_density - usual, 0, *trial.tilt]),
            )
            bounds = crust.water_density + 800, crust.layer3_density
            density = float(np.clip(crust.load_density + denser, *bounds))
            depth = max(trial.depth_m + deeper, 100.0)
            moved = trial.changed(depth, load_density=density if "density" in free else usual)
            moved = replace(moved, tilt=(trial.tilt[0] + down, trial.tilt[1] + across))
            if (again := _solvable(moved, cutoff_km, relief)) is None:
                break
            trial, relief = moved, again
            if (
                max(abs(deeper), abs(down) / 4, abs(across) / 4) < 3
                and abs(density - crust.load_density) < 3
            ):
                break
        if relief is None:
            return np.inf, trial
        misfit = np.mean((depths - trial.depth_m + relief)[sounded] ** 2)
        oddness = ((trial.crust.load_density - usual) / _DENSITY_SPREAD) ** 2
        return float(independent * np.log(misfit + 1) + oddness), trial

    score, best = fit(inverter)
    if np.isinf(score) and "density" in free:  # too tall as it stands, but the densest load may do
        score, best = fit(inverter.changed(load_density=inverter.crust.layer3_density))
    fitted = free - {"rigidity"}
    if "rigidity" in free:
        others = []
        for done, rigidity in enumerate(RIGIDITIES):
            others.append(fit(best.changed(rigidity=rigidity)))
            advance(progress, (done + 1) / len(RIGIDITIES))
        other_score, other = min(others, key=lambda each: each[0])
        if other_score < score - 6:  # twice the log-likelihood: about 2.5 sigma
            best, fitted = other, free
    return best, tuple(sorted(fitted))


def _solvable(
    inverter: Inverter, cutoff_km: float, start: np.ndarray | None = None
) -> np.ndarray | None:
    try:
        return inverter.solve(cutoff_km, start).values
    except AltigridError:
        return None
