"""The update as a gridder: the fitted fields and their errors, on the map's cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid import Grid
from ...gridding.least_squares.gridding import fit_facts
from ...gridding.recipe import Gridded, Recipe
from ...libraries import ndimage
from ...messages import tr
from ...numerics.statistics import group_means
from ...progress import Progress
from ...tracks.crossovers.adjustment import STEP
from ...tracks.noise.model import NoiseModel
from ..errors import ERROR_NAME, REFERENCE_ERROR_NAME
from .error_map import error_variances
from .fit import Fit
from .prior import GEOID, OCEAN
from .residuals import Residuals

_REACH_KM = 250.0
"""The topography is valid this far from data, which bridges the gaps of a ten-day repeat orbit."""


@dataclass(frozen=True, eq=False)
class Update(Gridded):
    """`grid` is the sea surface less the reference (m), and `error` that of the gravity (mGal).

    Attributes:
        geoid: The geoid's part of `grid`, m.
        ocean: The dynamic topography's part, m, at every cell.
        near_data: True at each cell where that is valid.
        gravity: Roughly the anomaly of the geoid's part, mGal, on the lattice.
        reference_error: The error of the gravity without the tracks, mGal.
        draws: Random samples of the error of `gravity`, on the lattice.
        weights: The noise model by which the heights were weighted.
    """

    geoid: Grid
    ocean: np.ndarray
    near_data: np.ndarray
    gravity: np.ndarray
    reference_error: Grid | None
    draws: tuple[Grid, ...]
    weights: NoiseModel
    iterations: int

    @property
    def noise(self) -> NoiseModel:
        return self.weights

    def facts(self) -> dict[str, str]:
        return fit_facts(self, self.iterations)


@dataclass(frozen=True)
class UpdateRecipe(Recipe):
    """It has no `grid` of its own: `SeparatingRecipe` calls `update`, and reports name this recipe.

    Cells further than `max_distance_km` from the data are nodata; with None, no cell is.
    """

    max_distance_km: float | None
    errors: bool

    def title(self) -> str:
        return tr("Least-squares update of the reference")

    def update(self, residuals: Residuals, fit: Fit, progress: Progress = None) -> Update:
        layout, lattice, fields = residuals.layout, residuals.lattice, fit.fields
        cells, removed, terms = layout.geometry, layout.tracks.removed, fit.solution.x
        heights = fields.heights(terms)
        geoid = lattice.on(cells, heights[GEOID])
        ocean = lattice.on(cells, heights[OCEAN] + residuals.plane)
        if self.max_distance_km is not None:
            geoid[layout.empty] = np.nan
        empty = fit.observations.samples.empty_cells()
        distance_km = ndimage.distance_transform_edt(empty, lattice.geometry.spacing_km)

        def standard_error(variance: np.ndarray, name: str) -> Grid:
            """Interpolating the logarithm keeps an error positive."""
            return Grid(np.exp(lattice.on(cells, np.log(variance) / 2)), cells, "mGal", name)

        errors = error_variances(fit, progress) if self.errors else None
        text = tr("The solver did not converge, so the map uses only part of what the tracks show.")
        return Update(
            grid=Grid(geoid + ocean, cells, removed=removed),
            error=standard_error(errors.after, ERROR_NAME) if errors else None,
            tracks=layout.with_residuals(fit.samples, fit.samples.residual(fields.nodes(terms))),
            recipe=self,
            warnings=() if fit.solution.converged else (text,),
            geoid=Grid(geoid, cells, removed=removed),
            ocean=ocean,
            near_data=distance_km[lattice.geometry.cell_of(*cells.centres())] < _REACH_KM,
            gravity=fields.gravity(terms)[GEOID],
            reference_error=standard_error(errors.before, REFERENCE_ERROR_NAME) if errors else None,
            draws=tuple(
                Grid(each, lattice.geometry, "mGal") for each in (errors.draws if errors else ())
            ),
            weights=_with_orbit_errors(residuals, fit),
            iterations=fit.solution.iterations,
        )


def _with_orbit_errors(residuals: Residuals, fit: Fit) -> NoiseModel:
    """The fitted noise, for reports. A source's orbit error is the spread of its crossover corrections,
    or with none the spread of its passes' levels."""
    noise, samples = fit.variances.noise, fit.samples
    corrections = residuals.layout.points.corrections
    orbits = np.array([each.level for each in noise.sources])
    if STEP in corrections:
        applied, count = np.nan_to_num(corrections[STEP][samples.point]), len(orbits)
        applied -= group_means(samples.source, applied, count)[samples.source]
        orbits = np.sqrt(group_means(samples.source, applied**2, count))
    sources = (
        each if each.instrument else replace(each, orbit=orbit)
        for each, orbit in zip(noise.sources, orbits.tolist())
    )
    return replace(noise, sources=tuple(sources), measured=True)
