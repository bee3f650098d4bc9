"""altigrid:comparegrid"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.analysis.comparable import made_comparable
from ..core.analysis.comparison import Comparison, compare_with_grid, compare_with_points
from ..core.geometry import GridGeometry
from ..core.messages import AltigridError, tr
from ..formats.crs import transform_points
from ..formats.layers.features import Features
from ..formats.layers.tracks import value_features
from ..workflows.reports.comparison import comparison_facts, describe_comparison, figure_names
from .jobs.algorithm import Algorithm
from .jobs.form import ANY_VECTOR, Form
from .jobs.job import Job
from .parameters.measurements import comparable_points, declare_value_field
from .styles.vectors import value_style

_MOST_CELLS = 100_000
"""Two rasters give residuals at about this many cells, or fewer. Chosen by hand."""


class CompareGrid(Algorithm):
    ID, GROUP = "comparegrid", "inspect"
    TITLE = "Compare a raster"
    KEYWORDS = "validate, ship, difference, rms, coherence, resolution, grdtrack"
    ABOUT = """
        Scores a raster against ship measurements or against another raster.

        Use it to validate a map. Its resolution is the wavelength at which the coherence of the two
        falls to a half.
    """

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster", "The map to score.")
        hint = tr("Of the same quantity. Give these or another raster.")
        form.vector("POINTS", "Points to compare with", hint, [ANY_VECTOR], optional=True)
        declare_value_field(form)
        form.raster(
            "OTHER",
            "Raster to compare with",
            "It is interpolated to the first one's cells.",
            optional=True,
        )
        form.band()
        form.vector_output(
            "OUTPUT",
            "Residuals",
            "The raster less the points, or less the other raster at a sample of cells.",
        )
        form.raster_output("DIFFERENCE", "Difference", "The raster less the other raster.")
        form.report("The figures, a map and a histogram of the residuals, and the coherence.")
        for key, label in figure_names().items():
            form.result(key.upper(), label)

    def compute(self, job: Job) -> None:
        if job.given("POINTS") == job.given("OTHER"):
            raise AltigridError(tr("Give either POINTS or OTHER to compare with."))
        grid = job.grid()
        if job.given("POINTS"):
            grid, points = comparable_points(job, grid)
            result = compare_with_points(grid, points)
            features = value_features(points, raster_value=result.ours, residual=result.residual)
        else:
            cells, other = grid.geometry, job.grid("OTHER")
            grid, sign, warnings = made_comparable(grid, other)
            job.warn(*warnings)
            places = transform_points(*cells.centres(), cells.frame, other.geometry.frame)
            result = compare_with_grid(grid, sign * other.sample(*places))
            difference = replace(grid, values=result.residual, name="difference", removed="")
            job.write_grid("DIFFERENCE", difference)
            features = _sampled_cells(result, cells)
        job.log_facts(comparison_facts(result, grid.unit))
        style = value_style("residual", result.residual, grid.unit, size=1.4)
        job.write_features("OUTPUT", lambda: features, style, job.stage(50, 90))
        job.write_report(lambda page: describe_comparison(page, result, features, grid))
        job.results.update({key.upper(): value for key, value in result.figures().items()})


def _sampled_cells(result: Comparison, cells: GridGeometry) -> Features:
    """Evenly spaced cells in which both rasters have a value, as points."""
    some = (slice(None, None, 1 + int(np.sqrt(cells.size / _MOST_CELLS))),) * 2
    x, y, value, other, residual = (
        each[some][np.isfinite(result.residual[some])]
        for each in (*cells.centres(), result.ours, result.theirs, result.residual)
    )
    columns = {"raster_value": value, "other_value": other, "residual": residual}
    return Features(columns, cells.frame.crs, (x, y))
