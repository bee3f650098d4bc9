"""altigrid:profile"""

from __future__ import annotations

import numpy as np

from ..core.geometry import Extent
from ..core.grid import Grid
from ..core.messages import tr
from ..workflows.reports.sections import describe_lines, line_facts
from ..workflows.sections import cut_lines, nearby_features, station_features, with_nearby_points
from .jobs.algorithm import Algorithm
from .jobs.form import ANY_VECTOR, RASTERS, Form
from .jobs.job import Job
from .parameters.measurements import comparable_points, declare_value_field
from .parameters.routes import SectionLines, declare_routes
from .styles.vectors import station_style, value_style


class Profile(Algorithm):
    ID, GROUP = "profile", "inspect"
    TITLE = "Profile along a line"
    KEYWORDS = "section, transect, cross-section, sample, great circle, project, grdtrack"
    ABOUT = """
        Draws a section through one raster or several, with their error bands and the soundings or
        ship values near the line.

        Use it to see how a map follows the measurements, or how gravity follows the seafloor.
        Rasters of one kind share a plot, and may differ in cells and CRS.
    """

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster", "The map that the points are held against.")
        form.layers("RASTERS", "More rasters", "Such as gravity beside a depth map.", RASTERS)
        form.layers(
            "ERRORS",
            "Error rasters",
            "Standard errors, drawn as bands of ± 2σ. Each goes to the next raster with its "
            "unit and cells, and the log says which.",
            RASTERS,
        )
        declare_routes(form)
        hint = tr("Of the same quantity as the first raster.")
        form.vector("POINTS", "Soundings or ship values", hint, [ANY_VECTOR], optional=True)
        with form.advanced():
            declare_value_field(form)
            form.number(
                "WIDTH",
                "Greatest distance of a point from the line (km)",
                "Left empty: the size of a cell of the first raster.",
            )
            form.number(
                "SPACING", "Spacing along the line (km)", "Left empty: half the smallest cell."
            )
            form.band()
        form.vector_output(
            "OUTPUT",
            "Profile",
            "A row for each station: its line, its distance, and each raster's value and error.",
        )
        form.vector_output(
            "NEARBY",
            "Points near the line",
            "With their distances along it and to its right, and the raster less each.",
        )
        form.report("A map of the lines, and the sections.")

    def compute(self, job: Job) -> None:
        given_lines = SectionLines(job)
        window = given_lines.window()
        first = job.grid(window=window)
        if window and not first.geometry.frame.on_earth:
            first, window = job.grid(), None
        points, width = None, job.positive("WIDTH") or first.geometry.cell_km
        if job.given("POINTS"):
            first, points = comparable_points(job, first)
        grids = _by_name([(job.raster_name("INPUT"), first), *_rasters(job, "RASTERS", window)])
        errors = _by_name(_rasters(job, "ERRORS", window))
        lines = cut_lines(given_lines.routes(first), grids, errors, job.positive("SPACING"), job)
        job.write_features("OUTPUT", lambda: station_features(lines), station_style())
        if points is not None:
            lines = with_nearby_points(lines, points, first, width)
            if not len(nearby := nearby_features(lines)):
                text = tr("No point lies within {km:.3g} km of a line. Raise WIDTH.")
                job.warn(text.format(km=width))
            style = value_style("residual", nearby.columns["residual"], first.unit, size=1.4)
            job.write_features("NEARBY", lambda: nearby, style)
        elif job.wants("NEARBY"):
            job.warn(tr("NEARBY is not written, since no POINTS were given."))
        for line in lines:
            job.log_facts(line_facts(line))
        source = "" if points is None else job.source_name("POINTS")
        label = tr("{points}, within {km:.3g} km").format(points=source, km=width)
        job.write_report(lambda page: describe_lines(page, lines, first, label))


def _rasters(job: Job, name: str, window: Extent | None) -> list[tuple[str, Grid]]:
    return [(one.raster_name(name), one.grid(name, window=window)) for one in job.each_raster(name)]


def _by_name(grids: list[tuple[str, Grid]]) -> dict[str, Grid]:
    """A raster given twice is kept once, and two of one name are numbered."""
    named: dict[str, Grid] = {}
    for name, grid in grids:
        if name not in named:
            named[name] = grid
        elif not np.array_equal(named[name].values, grid.values, equal_nan=True):
            named[f"{name} ({len(named) + 1})"] = grid
    return named
