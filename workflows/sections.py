"""Sections through rasters along lines, with the measurements that lie near each line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.analysis.sections import (
    MOST_STATIONS,
    Route,
    Section,
    cut,
    paired_errors,
    shows_seafloor,
)
from ..core.frame import longitudes_near
from ..core.geometry import GridGeometry
from ..core.grid import Grid
from ..core.libraries import spatial
from ..core.messages import AltigridError, Message, tr
from ..core.tracks.tracks import Tracks
from ..formats.crs import transform_points, transform_tracks
from ..formats.layers.features import Features
from .log import Log

_RESERVED_FIELDS = ("x", "y", "fid", "line", "distance_km", "geom")


@dataclass(frozen=True, eq=False)
class Line:
    """The sections along a route by the name of their raster, and the columns of nearby points."""

    route: Route
    distance_km: np.ndarray
    sections: dict[str, Section]
    nearby: dict[str, np.ndarray] | None = None


def points_over(points: Tracks, cells: GridGeometry) -> Tracks:
    """The points in the cells' frame, with longitudes in the cells' convention."""
    points = transform_tracks(points, cells.frame)
    if not cells.frame.geographic:
        return points
    return replace(points, x=longitudes_near(points.x, float(cells.x.mean())))


def cut_lines(
    routes: Iterable[Route],
    grids: dict[str, Grid],
    errors: dict[str, Grid],
    spacing_km: float | None,
    log: Log,
) -> list[Line]:
    """Sample the grids, and the errors that match them. The default spacing is half a cell."""
    pairs, warnings = paired_errors(grids, errors)
    log.warn(*warnings)
    for name, error in pairs.items():
        log.log(tr("'{error}' is the error of '{raster}'.").format(error=error, raster=name))
    error_of = {name: errors[error] for name, error in pairs.items()}
    seafloor = {name: shows_seafloor(grid) for name, grid in grids.items()}
    lines, cell_km = [], min(grid.geometry.cell_km for grid in grids.values())
    for route in routes:
        default_km = max(cell_km / 2, 2 * route.length_km / MOST_STATIONS)
        distance = route.stations(spacing_km or default_km)
        sections = {
            name: cut(route, distance, grid, error_of.get(name), transform_points, seafloor[name])
            for name, grid in grids.items()
        }
        lines.append(Line(route, distance, sections))
    for index, name in enumerate(grids):
        if not any(np.isfinite(line.sections[name].values).any() for line in lines):
            text = tr("No line crosses a cell of '{raster}' that has a value.").format(raster=name)
            if index == 0:
                raise AltigridError(Message(text, tr("Points are given as longitude, latitude.")))
            log.warn(text)
    return lines


def with_nearby_points(
    lines: Sequence[Line], points: Tracks, grid: Grid, width_km: float
) -> list[Line]:
    """Each line with the good points within `width_km` of it, which are in the grid's frame."""
    points, frame = points.good(), lines[0].route.frame
    x, y = transform_points(points.x, points.y, points.frame, frame)
    placed = np.flatnonzero(np.isfinite(x + y))
    tree = spatial.cKDTree(frame.positions(x[placed], y[placed]), balanced_tree=False)

    def with_points(line: Line) -> Line:
        index, along, offset = line.route.near(tree, width_km)
        index = placed[index]
        sampled, measured = grid.sample(points.x[index], points.y[index]), points.height[index]
        nearby = {"x": x[index], "y": y[index], "distance_km": along, "offset_km": offset}
        nearby.update(value=measured, raster_value=sampled, residual=sampled - measured)
        return replace(line, nearby=nearby)

    return [with_points(line) for line in lines]


def station_features(lines: Sequence[Line]) -> Features:
    """A point for each station, with a field for each raster and each error."""
    fields, tables = _field_names(lines[0].sections), []
    for line in lines:
        table = dict(zip("xy", line.route.places(line.distance_km)), distance_km=line.distance_km)
        for field, section in zip(fields, line.sections.values()):
            table[field] = section.values
            if section.errors is not None:
                table[f"{field}_error"] = section.errors
        tables.append(table)
    return _numbered_features(tables, lines[0].route.frame.crs)


def nearby_features(lines: Sequence[Line]) -> Features:
    """The points that `with_nearby_points` found for all the lines."""
    tables = [line.nearby for line in lines if line.nearby is not None]
    return _numbered_features(tables, lines[0].route.frame.crs)


def _field_names(raster_names: Iterable[str]) -> list[str]:
    fields: list[str] = []
    for name in raster_names:
        field = re.sub(r"\W+", "_", name.lower()).strip("_") or "value"
        taken = {*_RESERVED_FIELDS, *fields, *(f"{each}_error" for each in fields)}
        clash = field in taken or f"{field}_error" in taken
        fields.append(f"{field}_{len(fields) + 1}" if clash else field)
    return fields


def _numbered_features(tables: list[dict[str, np.ndarray]], crs: str) -> Features:
    """The tables one after another, with each one's number in the field `line`."""
    columns = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
    line = np.repeat(np.arange(1, len(tables) + 1), [len(each["x"]) for each in tables])
    places = columns.pop("x"), columns.pop("y")
    return Features({"line": line, **columns}, crs, places)
