"""altigrid:profile"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ..core.analysis.sections import MOST_STATIONS, Route, cut, paired_errors
from ..core.frame import GLOBE
from ..core.grid import Extent, Grid
from ..core.messages import AltigridError, tr
from ..core.tracks.tracks import Tracks
from ..formats.crs import transform_points
from ..formats.layers.features import Features
from ..workflows.reports.sections import Line, describe_lines
from .jobs.algorithm import Algorithm
from .jobs.form import RASTERS, Form
from .jobs.job import Job
from .parameters.measurements import comparable_points, declare_points, declare_value_field
from .parameters.routes import Drawn, declare_routes
from .styles.vectors import station_style, value_style

_OWN_FIELDS = ("fid", "line", "distance_km", "geom")


class Profile(Algorithm):
    ID, GROUP = "profile", "inspect"

    def displayName(self) -> str:
        return tr("Profile along a line")

    def about(self) -> list[str]:
        return [
            tr(
                "Draws a section through one raster or several, with their error bands and the "
                "soundings or ship values near the line."
            ),
            tr(
                "Use it to see how a map follows the measurements, or how gravity follows the "
                "seafloor. Rasters of one kind share a plot, and may differ in cells and CRS."
            ),
        ]

    def keywords(self) -> str:
        return tr("section, transect, cross-section, sample, great circle, project, grdtrack")

    def declare(self, form: Form) -> None:
        form.raster("INPUT", tr("Raster"), tr("The map that the points are held against."))
        form.layers(
            "RASTERS", tr("More rasters"), tr("Such as gravity beside a depth map."), RASTERS
        )
        form.layers(
            "ERRORS",
            tr("Error rasters"),
            tr(
                "Standard errors, drawn as bands of ± 2σ. Each goes to the next raster with its "
                "unit and cells, and the log says which."
            ),
            RASTERS,
        )
        declare_routes(form)
        declare_points(
            form, tr("Soundings or ship values"), tr("Of the same quantity as the first raster.")
        )
        with form.advanced():
            declare_value_field(form)
            form.number(
                "WIDTH",
                tr("Greatest distance of a point from the line (km)"),
                tr("Left empty: the size of a cell of the first raster."),
            )
            form.number(
                "SPACING",
                tr("Spacing along the line (km)"),
                tr("Left empty: half the smallest cell."),
            )
            form.band()
        form.vector_output(
            "OUTPUT",
            tr("Profile"),
            tr(
                "A row for each station: its line, its distance, and each raster's value and error."
            ),
        )
        form.vector_output(
            "NEARBY",
            tr("Points near the line"),
            tr("With their distances along it and to its right, and the raster less each."),
        )
        form.report(tr("A map of the lines, and the sections."))

    def compute(self, job: Job) -> None:
        drawn = Drawn(job)
        window = drawn.window()
        first = job.grid(window=window)
        if window and not first.geometry.frame.on_earth:
            first, window = job.grid(), None
        points, width = None, job.positive("WIDTH") or first.geometry.cell_km
        if job.given("POINTS"):
            first, points, notes = comparable_points(job, first)
            job.warn(*notes)
        grids = _named([(job.raster_name("INPUT"), first), *_read(job, "RASTERS", window)])
        errors = _errors(job, grids, window)
        lines, cell = [], min(grid.geometry.cell_km for grid in grids.values())
        for route in drawn.routes(first):
            spacing = job.positive("SPACING") or max(cell / 2, 2 * route.length_km / MOST_STATIONS)
            distance = route.stations(spacing)
            sections = {
                name: cut(route, distance, grid, errors.get(name), transform_points)
                for name, grid in grids.items()
            }
            nearby = None if points is None else _nearby(route, points, first, width)
            lines.append(Line(route, distance, sections, nearby))
            job.log_facts(lines[-1].facts())
        _check(job, lines, width)
        self._write(job, lines, first.unit)
        source = "" if points is None else job.source_name("POINTS")
        label = tr("{points}, within {km:.3g} km").format(points=source, km=width)
        job.write_report(lambda page: describe_lines(page, lines, first, label))

    def _write(self, job: Job, lines: list[Line], unit: str) -> None:
        fields, crs = _field_names(lines[0].sections), lines[0].route.frame.crs
        tables = []
        for line in lines:
            table = dict(zip("xy", line.route.places(line.distance_km)))
            table["distance_km"] = line.distance_km
            for field, section in zip(fields, line.sections.values()):
                table[field] = section.values
                if section.errors is not None:
                    table[f"{field}_error"] = section.errors
            tables.append(table)
        stations = _features(tables, crs)
        job.write_features("OUTPUT", lambda: stations, station_style())
        if found := [line.nearby for line in lines if line.nearby is not None]:
            near = _features(found, crs)
            style = value_style("residual", near.columns["residual"], unit, size=1.4)
            job.write_features("NEARBY", lambda: near, style)
        elif job.wants("NEARBY"):
            job.warn(tr("NEARBY is not written, since no POINTS were given."))


def _read(job: Job, name: str, window: Extent | None) -> list[tuple[str, Grid]]:
    return [
        (one.raster_name(name), one.grid(name, None, window, GLOBE))
        for one in job.each_raster(name)
    ]


def _named(grids: list[tuple[str, Grid]]) -> dict[str, Grid]:
    """A raster given twice is kept once, and two of one name are numbered."""
    named: dict[str, Grid] = {}
    for name, grid in grids:
        if name not in named:
            named[name] = grid
        elif not np.array_equal(named[name].values, grid.values, equal_nan=True):
            named[f"{name} ({len(named) + 1})"] = grid
    return named


def _errors(job: Job, grids: dict[str, Grid], window: Extent | None) -> dict[str, Grid]:
    errors = _named(_read(job, "ERRORS", window))
    pairs, doubts = paired_errors(grids, errors)
    job.warn(*doubts)
    for name, error in pairs.items():
        job.log(tr("'{error}' is the error of '{raster}'.").format(error=error, raster=name))
    return {name: errors[error] for name, error in pairs.items()}


def _nearby(route: Route, points: Tracks, grid: Grid, width_km: float) -> dict[str, np.ndarray]:
    points = points.good()
    x, y = transform_points(points.x, points.y, points.frame, route.frame)
    index, along, offset = route.near(route.frame.positions(x, y), width_km)
    ours, theirs = grid.sample(points.x[index], points.y[index]), points.height[index]
    return {
        "x": x[index],
        "y": y[index],
        "distance_km": along,
        "offset_km": offset,
        "value": theirs,
        "raster_value": ours,
        "residual": ours - theirs,
    }


def _check(job: Job, lines: list[Line], width_km: float) -> None:
    for index, name in enumerate(lines[0].sections):
        if not any(np.isfinite(line.sections[name].values).any() for line in lines):
            text = tr("No line crosses a cell of '{raster}' that has a value.").format(raster=name)
            if index == 0:
                raise AltigridError(f"{text} {tr('Points are given as longitude, latitude.')}")
            job.warn(text)
    if job.given("POINTS") and not any(len((line.nearby or {})["value"]) for line in lines):
        job.warn(tr("No point lies within {km:.3g} km of a line. Raise WIDTH.").format(km=width_km))


def _field_names(names: Iterable[str]) -> list[str]:
    fields: list[str] = []
    for name in names:
        field = re.sub(r"\W+", "_", name.lower()).strip("_") or "value"
        taken = {"x", "y", *_OWN_FIELDS, *fields, *(f"{each}_error" for each in fields)}
        clash = field in taken or f"{field}_error" in taken
        fields.append(f"{field}_{len(fields) + 1}" if clash else field)
    return fields


def _features(tables: list[dict[str, np.ndarray]], crs: str) -> Features:
    columns = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
    line = np.repeat(np.arange(1, len(tables) + 1), [len(each["x"]) for each in tables])
    places = columns.pop("x"), columns.pop("y")
    return Features({"line": line, **columns}, crs, places)
