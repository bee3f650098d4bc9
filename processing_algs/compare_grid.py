"""altigrid:comparegrid"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.analysis.comparable import made_comparable
from ..core.analysis.comparison import Comparison, by_cruise, compare_with_grid, compare_with_points
from ..core.geometry import GridGeometry
from ..core.grid import Grid
from ..core.messages import AltigridError, tr
from ..core.units import required_unit
from ..formats.crs import transform_points
from ..formats.layers.features import Features
from ..formats.layers.tracks import value_features
from ..workflows.reports.comparison import (
    comparison_facts,
    cruise_facts,
    describe_comparison,
    figure_names,
)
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

        With the map's error, it also gives the share of the residuals within 2σ, which should be
        about 95%. A ship's gravity has a bias of its own, so read the share about the mean.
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
        form.raster(
            "ERROR",
            "Error of the raster",
            "One standard deviation, to be tested against the residuals. Its cells may differ.",
            optional=True,
        )
        form.band()
        form.vector_output(
            "OUTPUT",
            "Residuals",
            "The raster less the points, or less the other raster at a sample of cells.",
            optional=True,
        )
        form.raster_output("DIFFERENCE", "Difference", "The raster less the other raster.")
        form.report("The figures, the residuals, the coherence, and the profile along each cruise.")
        for key, label in figure_names().items():
            form.result(key.upper(), label)

    def compute(self, job: Job) -> None:
        if job.given("POINTS") == job.given("OTHER"):
            raise AltigridError(tr("Give either POINTS or OTHER to compare with."))
        grid, points = job.grid(), None
        if job.given("POINTS"):
            grid, points = comparable_points(job, grid)
            result = compare_with_points(grid, points, _error_at(job, grid, points.x, points.y))
            features = value_features(points, **_columns(result))
            names = job.raster_name("INPUT"), job.source_name("POINTS") or tr("the points")
        else:
            cells, other = grid.geometry, job.grid("OTHER")
            grid, sign, warnings = made_comparable(grid, other)
            job.warn(*warnings)
            places = transform_points(*cells.centres(), cells.frame, other.geometry.frame)
            error = _error_at(job, grid, *cells.centres())
            result = compare_with_grid(grid, sign * other.sample(*places), error)
            names = job.raster_name("INPUT"), job.raster_name("OTHER")
            difference = replace(grid, values=result.residual, name="difference", removed="")
            job.write_grid("DIFFERENCE", difference)
            features = _sampled_cells(result, cells)
        _check_error_cover(job, result)
        cruises = [] if points is None else by_cruise(result, points)
        job.log_facts(comparison_facts(result, grid.unit) | cruise_facts(cruises, grid.unit))
        style = value_style("residual", result.residual, grid.unit, size=1.4)
        job.write_features("OUTPUT", lambda: features, style, job.stage(50, 90))
        job.write_report(
            lambda page: describe_comparison(page, result, features, grid, names, cruises)
        )
        figures = result.figures()
        job.results.update({key.upper(): figures.get(key) for key in figure_names()})


def _error_at(job: Job, grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray | None:
    """ERROR, in the grid's unit, at places in the grid's frame."""
    if not job.given("ERROR"):
        return None
    error, size = job.grid("ERROR"), 1.0
    title = f"ERROR '{job.raster_name('ERROR')}':"
    if error.unit_assumed:
        unit = job.text("INPUT_UNIT")
        size = required_unit(unit, "INPUT_UNIT").size if unit else size
        text = tr("It has no unit, and is taken to be in {unit}.")
        job.log(f"{title} {text.format(unit=unit or grid.unit)}")
    elif error.unit != grid.unit and not grid.unit_assumed:
        text = tr("It is in {found}, and the raster is in {unit}.")
        raise AltigridError(f"{title} {text.format(found=error.unit, unit=grid.unit)}")
    if np.nanmin(error.values) < 0:
        text = tr("'{error}' has negative values, so it is no standard error.")
        raise AltigridError(text.format(error=job.raster_name("ERROR")))
    return size * error.sample(*transform_points(x, y, grid.geometry.frame, error.geometry.frame))


def _check_error_cover(job: Job, result: Comparison) -> None:
    if result.error is None:
        return
    missing = np.isnan(result.error[np.isfinite(result.residual)])
    if missing.all():
        raise AltigridError(
            tr("ERROR has no value where the two are compared. Check its CRS and extent.")
        )
    if missing.any():
        text = tr("ERROR has no value at {count:# place|# places}, which the shares leave out.")
        job.warn(text.format(count=int(missing.sum())))


def _columns(result: Comparison, **more: np.ndarray) -> dict[str, np.ndarray]:
    error = {} if result.error is None else {"raster_error": result.error}
    return {"raster_value": result.ours, **more, "residual": result.residual, **error}


def _sampled_cells(result: Comparison, cells: GridGeometry) -> Features:
    """Evenly spaced cells in which both rasters have a value, as points."""
    some = (slice(None, None, 1 + int(np.sqrt(cells.size / _MOST_CELLS))),) * 2
    both = np.isfinite(result.residual[some])
    x, y = (each[some][both] for each in cells.centres())
    columns = {k: v[some][both] for k, v in _columns(result, other_value=result.theirs).items()}
    return Features(columns, cells.frame.crs, (x, y))
