"""The parameters of soundings or ship values that a raster is compared with."""

from __future__ import annotations

from dataclasses import replace

from ...core.analysis.comparable import made_comparable
from ...core.earth.models import Quantity
from ...core.gravity.recognition import likely_quantity
from ...core.grid import Grid
from ...core.quantities import is_deep
from ...core.tracks.tracks import Tracks
from ...workflows.sections import points_over
from ..jobs.form import Form
from ..jobs.job import Job
from .tracks import read_values


def declare_value_field(form: Form) -> None:
    form.field(
        "VALUE_FIELD", "Value field", "Left empty: gravity, faa, height or a synonym.", "POINTS"
    )


def comparable_points(job: Job, grid: Grid) -> tuple[Grid, Tracks]:
    """The grid with its unit inferred if it had none, and POINTS with the grid's sign."""
    points = read_values(job, "POINTS", "VALUE_FIELD", _role(grid), grid.geometry.frame)
    points = points_over(points, grid.geometry)
    grid, sign, warnings = made_comparable(grid, points)
    job.warn(*warnings)
    return grid, replace(points, height=sign * points.height)


def _role(grid: Grid) -> str:
    """The quantity to look for among the fields of POINTS."""
    if grid.unit == "mGal" or (grid.unit_assumed and likely_quantity(grid) == Quantity.GRAVITY):
        return "gravity"
    if grid.unit == "nT":
        return "magnetic"
    return "depth" if is_deep(grid.values) else "height"
