"""The lines of a profile: from a layer, or between two points."""

from __future__ import annotations

import numpy as np

from ...core.analysis.sections import Route, summit_routes
from ...core.frame import PLANE, Frame
from ...core.geometry import Extent
from ...core.grid import Grid
from ...core.messages import AltigridError, tr
from ...formats.crs import frame_of, transform_points
from ...formats.layers.tracks import vertices_of
from ..jobs.form import LINES, Form
from ..jobs.job import Job

_MARGIN_DEGREES = 2.0
"""The border of raster to read round a line, for the report's map. Chosen by hand."""


def declare_routes(form: Form) -> None:
    form.vector(
        "LINE",
        "Lines of section",
        "Each line gives a section, and its vertices are joined by great circles. With no line "
        "and no points, the section runs west to east through the raster's highest cell.",
        [LINES],
        optional=True,
    )
    form.point(
        "FROM",
        "Or from the point",
        "Click it on the map, or type x,y. With no CRS it is in the raster's.",
    )
    form.point("TO", "To the point", "The other end of the section.")


class SectionLines:
    """The vertices of LINE, or of FROM and TO. Without a CRS they are in the raster's frame."""

    def __init__(self, job: Job) -> None:
        self._job, self._frame = job, PLANE
        self._lines: list[np.ndarray] = []
        if job.given("FROM") != job.given("TO") or (job.given("FROM") and job.given("LINE")):
            raise AltigridError(tr("Give either LINE, or both FROM and TO."))
        if job.given("LINE"):
            self._read_layer()
        elif job.given("FROM"):
            (start, first), (end, last) = _point(job, "FROM"), _point(job, "TO")
            self._frame = first if first.on_earth else last
            if last.on_earth:
                end = np.array(transform_points(end[0], end[1], last, self._frame))
            self._lines = [np.c_[start, end]]

    def window(self) -> Extent | None:
        """The part of a raster that a single line needs, in degrees; None to read all of it."""
        if len(self._lines) != 1 or not self._frame.on_earth:
            return None
        x, y = self._lines[0]
        try:
            return Route.through(x, y, self._frame).box(_MARGIN_DEGREES)
        except AltigridError:  # not on the globe, but it may be valid in the raster's own frame
            return None

    def routes(self, grid: Grid) -> list[Route]:
        raster_frame = grid.geometry.frame
        if not self._lines:
            self._job.log(tr("The section runs west to east through the highest cell."))
            return [summit_routes(grid)[0]]
        frame = self._frame if self._frame.on_earth and raster_frame.on_earth else raster_frame
        return [Route.through(x, y, frame) for x, y in self._lines]

    def _read_layer(self) -> None:
        with self._job.naming_layer("LINE"):
            features = self._job.features("LINE")
            vertices = vertices_of(features)
            placed = np.isfinite(vertices.coordinates[:, :2]).all(axis=1)
            if not (vertices.from_lines and placed.any()):
                raise AltigridError(tr("It has no lines."))
        parts = np.c_[vertices.feature, vertices.part][placed]
        starts = 1 + np.flatnonzero(np.diff(parts, axis=0).any(axis=1))
        self._lines = np.split(vertices.coordinates[placed, :2].T, starts, axis=1)
        self._frame = frame_of(features.crs)


def _point(job: Job, name: str) -> tuple[np.ndarray, Frame]:
    point = job.get("Point", name)
    return np.array([[point.x()], [point.y()]]), job.stated_frame(name)
