"""What soundings add: the regional depth, the load's density, the rigidity, and the depths themselves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.fitting import fit_covariance, sample_blocks
from ..covariance.models import CovarianceModel, Observations
from ..covariance.neighbours import Neighbours
from ..covariance.system import CollocationSystem
from ..grid import GridGeometry
from ..gridding.collocation.tiling import predict_in_tiles
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion
from ..statistics import group_means
from .iteration import Inverter

RIGIDITIES = (1e20, 1e21, 1e22, 1e23, 1e24)
_DENSITY_SPREAD = 250.0
"""How far seamounts' densities stray from the usual one, kg/m³."""
_FEWEST_TO_HONOUR = 8
_EXACT_CELLS = 1500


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

    Soundings less than a cut-off apart share their misfit, so they count as one. The density is
    drawn towards the usual value, and the rigidity changes only if that is clearly better.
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
            columns = np.column_stack([np.full(len(miss), "depth" in free), by_density])
            weight = independent / len(miss) / max(miss.var(), 100.0**2)
            pull = np.array([1e-12, 1 / _DENSITY_SPREAD**2])
            deeper, denser = np.linalg.solve(
                weight * columns.T @ columns + np.diag(pull),
                weight * columns.T @ miss + pull * [0, usual - crust.load_density],
            )
            bounds = crust.water_density + 800, crust.layer3_density
            density = float(np.clip(crust.load_density + denser, *bounds))
            depth = max(trial.depth_m + deeper, 100.0)
            moved = trial.changed(depth, load_density=density if "density" in free else usual)
            if (again := _solvable(moved, cutoff_km)) is None:
                break
            trial, relief = moved, again
            if abs(deeper) < 3 and abs(density - crust.load_density) < 3:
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


def _solvable(inverter: Inverter, cutoff_km: float) -> np.ndarray | None:
    try:
        return inverter.solve(cutoff_km).values
    except AltigridError:
        return None


def honour(
    misfit: np.ndarray, geometry: GridGeometry, progress: Progress = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The soundings' misfit collocated to every cell, and its standard error if there are enough to tell."""
    sounded = np.isfinite(misfit)
    if not sounded.any():
        raise AltigridError(tr("No sounding lies in the window. Check the CRS of SOUNDINGS."))
    cells, count = geometry.frame.positions(*geometry.centres()), int(sounded.sum())
    if count < _FEWEST_TO_HONOUR:
        return np.nan_to_num(misfit), None
    one_pass = np.zeros(count, int), np.zeros(count)
    points = Observations(
        cells[sounded], misfit[sounded], np.ones(count), *one_pass, geometry.frame
    )
    neighbours = Neighbours(points)
    blocks, stage = sample_blocks(neighbours), portion(progress, 0, 0.3)
    fit = fit_covariance(blocks, CovarianceModel.AUTOMATIC, 20.0, pass_errors=False, progress=stage)

    def system_of(near: Observations) -> CollocationSystem:
        return CollocationSystem(near, fit.covariance, fit.noise, free_level=False)

    if count <= _EXACT_CELLS and geometry.size < 10_000:
        predicted = system_of(points).predict(cells.reshape(-1, 3))
        values, variance = (each.reshape(misfit.shape) for each in predicted)
    else:
        wanted, stage = np.ones(misfit.shape, bool), portion(progress, 0.3, 1)
        values, variance = predict_in_tiles(neighbours, cells, wanted, system_of, True, stage)
    error = np.sqrt(np.where(sounded, 0, variance) + fit.noise.white**2)
    return np.where(sounded, misfit, values), error
