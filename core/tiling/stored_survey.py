"""A survey's good points on disk, from which any tile can be had as `Tracks`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby, starmap
from pathlib import Path

import numpy as np

from ..frame import longitude_range
from ..grid import GridGeometry
from ..gridding.coverage import default_geometry, measure_coverage
from ..gridding.least_squares.gridding import BYTES_PER_CELL
from ..gridding.recipe import Patch
from ..memory import memory_limit
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion, thread_count
from ..tracks.crossovers.adjustment import STEP, Adjustment, adjust_passes, adjusted
from ..tracks.crossovers.error_models import AdjustmentModel, error_terms
from ..tracks.passes import Passes, label_codes
from ..tracks.tracks import Tracks
from .array_store import Shelf
from .crossovers import tiled_network
from .plan import BYTES_PER_POINT, CELLS_A_POINT, SMALLEST_SIDE, Plan, TileOptions, rim_cells
from .point_arrays import RECORD, Packed, Summary, inside, selected, unpacked
from .runners import Runner
from .tiles import Tile, cut
from .zones import Chart, Masker, charts_of

_PROBES = 1000
"""One point in this many stays in memory, to show where the data lie."""
_SIDE = 400
_MOST_POINTS = 500_000
_PILOT_CELLS = 300_000
_OVERLAP_KM = 75.0


def no_points() -> AltigridError:
    return AltigridError(tr("No point can be used. Check EXTENT and the flag field."))


class StoredSurvey:
    """`fill` it with batches of whole passes. `tracks`, if they are set, are adjusted along with it."""

    plan: Plan

    def __init__(self, folder: Path, options: TileOptions) -> None:
        self.folder, self._options, self._shelf = folder, options, Shelf(folder, RECORD)
        self._probes: list[np.ndarray] = []
        self._batches: list[Summary] = []
        self._maskers: dict[Chart, Masker | None] = {}
        self._values: np.ndarray | None = None
        self._points = self._visits = 0
        self.tracks: Tracks | None = None

    @property
    def removed(self) -> str:
        return self._batches[-1].removed

    def fill(self, batches: Iterable[Packed | None], progress: Progress) -> None:
        """Store the points, plan the tiles, and file each point with every tile that needs it."""
        labels: list[tuple[object, ...]] = []
        for records, summary in filter(None, batches):
            records = records.copy() if not records.flags.writeable else records
            records["pass"] += len(labels)
            self._shelf.add("all", records)
            self._probes.append(records[::_PROBES].copy())
            self._batches.append(summary)
            self._points += len(records)
            passes = summary.passes
            columns = passes.track, passes.mission, passes.cycle
            labels += zip(*([None] * len(passes) if each is None else each for each in columns))
            del records
        if not self._points:
            raise no_points()
        track, *others = np.array(labels, dtype=object).T
        self._passes = Passes(track, *(each if any(each) else None for each in others))
        # An empty pass of each mission lets a setting name one that has no points in a tile.
        self._one_a_mission = np.unique(label_codes(others[0]), return_index=True)[1]
        self.plan, done = self._plan(portion(progress, 0, 0.3)), 0
        for records in self._shelf.pieces("all"):
            for chart in self.plan.charts:
                self._file(
                    chart, records, partial(advance, progress, 0.3 + 0.7 * done / self._points)
                )
            done += len(records)

    def adjust(
        self, model: AdjustmentModel, runner: Runner, max_gap_km: float | None, progress: Progress
    ) -> Adjustment:
        """The crossovers are found tile by tile. An even sample of the points ties the groups."""
        names = self._batches[-1].terms

        def part(chart: Chart, tile: Tile) -> tuple[Tracks, np.ndarray]:
            records = self._shelf.get((chart, tile))
            return self._tracks(records, chart), records["terms"].T[: len(names)].copy()

        parts, stage = starmap(part, self.plan.tiles), portion(progress, 0, 0.5)
        network = tiled_network(
            parts, self.plan, self._passes, self._visits, runner, max_gap_km, stage
        )
        first, *caps = self.plan.charts
        whole = self.plan.cells if caps or first.projection else first.geometry
        records = self._within(
            whole, portion(progress, 0.5, 0.55), 1 + self._points // (2 * _MOST_POINTS)
        )
        sample = replace(self._tracks(records), pass_index=records["pass"], passes=self._passes)
        terms, fixed = dict(zip(names, records["terms"].T)), np.zeros(len(self._passes), bool)
        solve = partial(adjust_passes, sample, terms, network, fixed=fixed, errors=False)
        made = runner.one(solve, portion(progress, 0.55, 1))
        self._values = made.values
        if self.tracks is not None:
            tracks = self.tracks.without_correction(STEP)
            shapes = np.array(list(error_terms(tracks, model).values()))
            self.tracks = adjusted(tracks, shapes, made.values)
        return made

    def pilot(self, progress: Progress) -> Patch:
        window, land = self.plan.pilot, self._options.land
        records = self._within(window, progress)
        return Patch(self._levelled(records, None), window, land(window) if land else None)

    def points_in(self, chart: Chart, tile: Tile) -> int:
        return self._shelf.count((chart, tile))

    def patch(self, chart: Chart, tile: Tile) -> Patch:
        if chart not in self._maskers:
            self._maskers = {chart: chart.masker(self._options.land)}
        window, land = chart.geometry.window(*tile.box), self._maskers[chart]
        tracks = self._levelled(self._shelf.get((chart, tile)), chart)
        return Patch(tracks, window, land(window) if land else None)

    def close(self) -> None:
        self._shelf.close()

    def _file(self, chart: Chart, records: np.ndarray, tick: Callable[[], None]) -> None:
        """A cap's records are kept in its own coordinates."""
        if chart.ring is not None:
            records = inside(records, chart.ring)
            records["x"], records["y"] = chart.places(records["x"], records["y"])
        geometry = chart.geometry
        row = geometry.locate(records["x"], records["y"])[0] + 0.5
        for rows, beside in groupby(chart.tiles, lambda tile: tile.rows):
            strip = selected(records, (row >= rows.low - 1) & (row <= rows.high + 1))
            x, y = strip["x"].copy(), strip["y"].copy()
            for tile in beside:
                if len(own := selected(strip, geometry.window(*tile.box).contains(x, y))):
                    self._shelf.add((chart, tile), own)
                    self._visits += int(np.count_nonzero(np.diff(own["pass"]))) + 1
            tick()

    def _plan(self, progress: Progress) -> Plan:
        options, frame = self._options, self._batches[-1].frame
        corners = np.array([each.extent for each in self._batches])
        west, east, south, north = (
            corners[:, 0].min(),
            corners[:, 1].max(),
            corners[:, 2].min(),
            corners[:, 3].max(),
        )
        if frame.geographic and len(corners) > 1:
            west, east = longitude_range(np.linspace(corners[:, 0], corners[:, 1], 721).ravel())
        box = float(west), float(east), float(south), float(north)
        extent = options.geometry.extent if options.geometry else options.extent or box
        rough = GridGeometry.covering(extent, max(east - west, north - south) / 2000, frame)
        window = self._typical_window(rough, rough.size)
        if not len(sample := self._tracks(self._within(window, progress))):
            raise no_points()
        inner = options.geometry or default_geometry(
            sample, options.extent, options.cell_size, box, options.shortest_km
        )
        if inner.size > CELLS_A_POINT * self._points and not options.shortest_km:
            inner.require_memory(BYTES_PER_CELL)
        advance(progress, 1)
        reach_km = max(_OVERLAP_KM, 4 * measure_coverage(sample).gap_km)
        margin = int(np.clip(reach_km / inner.cell_km, 24, 100))
        density = len(sample) * inner.dx * inner.dy / (window.size * window.dx**2)
        side = options.side or int(
            np.clip((_MOST_POINTS / density) ** 0.5 - 2 * margin, 100, _SIDE)
        )
        size = (side + 2 * margin) ** 2 * (BYTES_PER_CELL + density * BYTES_PER_POINT)
        threads = int(np.clip(0.8 * memory_limit() / size, 1, thread_count()))

        def tiled(chart: Chart) -> Chart:
            spill = not chart.inner.contains(np.array([west, east]), np.array([south, north])).all()
            rim = rim_cells(chart.inner) * (spill and not chart.projection)
            own = (
                side
                if options.side or not chart.projection
                else self._side_on_cap(chart, side, margin)
            )
            tiles = cut(chart.inner, max(own, SMALLEST_SIDE), margin, rim, reach_km)
            return replace(chart, rim=rim, tiles=tiles)

        first, *_ = charts = list(map(tiled, charts_of(inner, south, north)))
        pilot = self._typical_window(first.ring or first.geometry, _PILOT_CELLS, options.centre)
        return Plan(inner, charts, pilot, threads)

    def _side_on_cap(self, cap: Chart, side: int, margin: int) -> int:
        """Tracks crowd towards a pole, so the tile round it sets the size of them all."""
        probes = np.concatenate(self._probes)
        away = np.abs(cap.places(probes["x"], probes["y"])).max(axis=0) / cap.inner.dx
        most = 2 * _MOST_POINTS // _PROBES
        room = 2 * (np.partition(away, most)[most] - margin) if len(away) > most else side
        return int(np.clip(room, min(side, 100), side))

    def _typical_window(
        self, geometry: GridGeometry, most_cells: int, centre: tuple[float, float] | None = None
    ) -> GridGeometry:
        """The largest square that has few enough cells and points, round `centre` or amid the data."""
        if not len(probes := inside(np.concatenate(self._probes), geometry)):
            return geometry.window(0, 0, *np.minimum(geometry.shape, int(most_cells**0.5)).tolist())
        cells = np.array(geometry.cell_of(probes["x"], probes["y"]))
        middle = cells[:, np.abs(cells.T - np.median(cells, axis=1)).sum(axis=1).argmin()]
        if centre is not None:
            middle = np.ravel(geometry.cell_of(*np.array(centre)[:, None]))
        side = float(max(geometry.shape))
        while True:
            size = np.minimum(geometry.shape, int(side))
            start = np.clip(middle - size // 2, 0, geometry.shape - size)
            held = ((start <= cells.T) & (start + size > cells.T)).all(axis=1)
            if side < 32 or (size.prod() <= most_cells and held.sum() * _PROBES <= _MOST_POINTS):
                return geometry.window(*start.tolist(), *size.tolist())
            side *= 0.95

    def _within(self, window: GridGeometry, progress: Progress, step: int = 1) -> np.ndarray:
        """Every `step`-th record in a window, by a search of them all."""
        found = []
        for done, records in enumerate(self._shelf.pieces("all")):
            wanted = window.contains(records["x"], records["y"])
            found.append(selected(records, wanted & (np.cumsum(wanted) % step == 1 % step)))
            advance(progress, done / len(self._batches))
        return np.frombuffer(b"".join(each.data for each in found), RECORD)

    def _levelled(self, records: np.ndarray, chart: Chart | None) -> Tracks:
        tracks = self._tracks(records, chart)
        if self._values is not None:
            values = self._values[:, tracks.passes.track]
            return adjusted(tracks, records["terms"].T[: len(values)], values)
        return tracks.with_correction(STEP, 0 * tracks.x) if self._batches[-1].levelled else tracks

    def _tracks(self, records: np.ndarray, chart: Chart | None = None) -> Tracks:
        like = self._batches[-1]
        like = replace(like, frame=chart.inner.frame) if chart and chart.projection else like
        return unpacked(records, like, self._passes.mission, self._one_a_mission)
