"""A survey's good points on disk, from which any tile can be had as `Tracks`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ..frame import GLOBE, longitude_range
from ..grid import Extent, GridGeometry
from ..gridding.coverage import default_geometry, measure_coverage
from ..gridding.least_squares import BYTES_PER_CELL
from ..gridding.recipe import Patch
from ..memory import memory_limit
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion, thread_count
from ..tracks.adjustment import STEP, Adjustment, adjust_passes, adjusted
from ..tracks.error_models import AdjustmentModel, error_terms
from ..tracks.passes import Passes, label_codes
from ..tracks.sources import numeric_attribute
from ..tracks.tracks import CROSS_TRACK, Tracks
from .network import tiled_network
from .plan import BYTES_PER_POINT, CELLS_A_POINT, SMALLEST_SIDE, Plan, TileOptions, rim_cells
from .runners import Runner
from .shelf import Shelf
from .tiles import Tile, cut

_ATTRIBUTES = ("swh", "repeats", "eddies", CROSS_TRACK)
"""Those that the noise model reads."""
RECORD = np.dtype("f8,f8,f8,f8,f4,f4,f4,f4,f4,i4,i4,3f4")
RECORD.names = ("x", "y", "height", "time", "sigma", *_ATTRIBUTES, "pass", "point", "terms")
"""`point` is the place in its batch. `terms` are the adjustment model's, which need the whole pass."""
_PROBES = 1000
"""One point in this many stays in memory, to show where the data lie."""
_SIDE = 400
_MOST_POINTS = 500_000
_PILOT_CELLS = 300_000
_OVERLAP_KM = 75.0


def no_points() -> AltigridError:
    return AltigridError(tr("No point can be used. Check EXTENT and the flag field."))


class StoredSurvey:
    """`fill` it with batches of whole passes. `tracks` stays None unless they are to be kept."""

    plan: Plan

    def __init__(self, folder: Path, options: TileOptions) -> None:
        self.folder, self._options, self._shelf = folder, options, Shelf(folder, RECORD)
        self._probes: list[np.ndarray] = []
        self._corners: list[Extent] = []
        self._labels: list[tuple[object, ...]] = []
        self._terms: list[str] = []
        self._values: np.ndarray | None = None
        self._frame, self._visits, self.removed = GLOBE, 0, ""
        self._points = 0
        self.tracks: Tracks | None = None

    def fill(
        self, batches: Iterable[Tracks], model: AdjustmentModel | None, progress: Progress
    ) -> None:
        """Store the points, plan the tiles, and file each point with every tile that needs it."""
        for tracks in batches:
            self._add(tracks if model is None else tracks.without_correction(STEP), model)
            del tracks
        if not self._points:
            raise no_points()
        track, *others = np.array(self._labels, dtype=object).T
        self._passes = Passes(track, *(each if any(each) else None for each in others))
        self._one_a_mission = np.unique(label_codes(others[0]), return_index=True)[1]
        self.plan = self._plan()
        geometry, done = self.plan.geometry, 0
        for records in self._shelf.pieces("all"):
            row = geometry.locate(records["x"], records["y"])[0] + 0.5
            for rows, beside in groupby(self.plan.tiles, lambda tile: tile.rows):
                strip = records[(row >= rows.low - 1) & (row <= rows.high + 1)]
                for tile in beside:
                    if len(own := _inside(strip, geometry.window(*tile.box))):
                        self._shelf.add(tile, own)
                        self._visits += int(np.count_nonzero(np.diff(own["pass"]))) + 1
                advance(progress, done / self._points)
            done += len(records)

    def adjust(
        self, model: AdjustmentModel, runner: Runner, max_gap_km: float | None, progress: Progress
    ) -> Adjustment:
        """The crossovers are found tile by tile. An even sample of the points ties the groups."""
        parts = (
            (self._tracks(records), records["terms"].T[: len(self._terms)])
            for records in map(self._shelf.get, self.plan.tiles)
        )
        stage = portion(progress, 0, 0.7)
        network = tiled_network(
            parts, self.plan, self._passes, self._visits, runner, max_gap_km, stage
        )
        records = self._within(self.plan.geometry, 1 + self._points // (2 * _MOST_POINTS))
        sample = replace(self._tracks(records), pass_index=records["pass"], passes=self._passes)
        terms, fixed = dict(zip(self._terms, records["terms"].T)), np.zeros(len(self._passes), bool)
        made = adjust_passes(sample, terms, network, portion(progress, 0.7, 1), fixed, errors=False)
        self._values = made.values
        if self.tracks is not None:
            shapes = np.array(list(error_terms(self.tracks, model).values()))
            self.tracks = adjusted(self.tracks, shapes, made.values)
        return made

    def pilot(self) -> Patch:
        return self._patch(self._within(self.plan.pilot), self.plan.pilot)

    def patch(self, tile: Tile) -> Patch:
        return self._patch(self._shelf.get(tile), self.plan.geometry.window(*tile.box))

    def close(self) -> None:
        self._shelf.close()

    def _add(self, tracks: Tracks, model: AdjustmentModel | None) -> None:
        self._points += int(np.count_nonzero(tracks.flag == 0))
        self.tracks = tracks if self._options.keep_points else None
        if tracks.flag.all():
            return
        good, passes = tracks.good(), tracks.passes
        records = np.zeros(len(good), RECORD)
        records["x"], records["y"], records["height"] = good.x, good.y, good.height
        records["sigma"] = np.nan if good.sigma is None else good.sigma
        records["time"] = np.nan if good.time is None else good.time
        for name in _ATTRIBUTES:
            records[name] = numeric_attribute(good, name)
        records["pass"] = len(self._labels) + good.pass_index
        records["point"] = np.flatnonzero(tracks.flag == 0)
        terms = {} if model is None else error_terms(good, model)
        for column, values in enumerate(terms.values()):
            records["terms"][:, column] = values
        self._shelf.add("all", records)
        self._probes.append(records[::_PROBES].copy())
        self._corners.append(good.extent())
        labels = passes.track, passes.mission, passes.cycle
        self._labels += zip(*([None] * len(passes) if each is None else each for each in labels))
        self._frame, self.removed, self._terms = good.frame, good.removed, list(terms)
        self._levelled, self._measure = STEP in good.corrections, (good.unit, good.quantity)

    def _plan(self) -> Plan:
        options, corners = self._options, np.array(self._corners)
        west, east, south, north = (
            corners[:, 0].min(),
            corners[:, 1].max(),
            corners[:, 2].min(),
            corners[:, 3].max(),
        )
        if self._frame.geographic and len(corners) > 1:
            west, east = longitude_range(np.linspace(corners[:, 0], corners[:, 1], 721).ravel())
        box = float(west), float(east), float(south), float(north)
        extent = options.geometry.extent if options.geometry else options.extent or box
        rough = GridGeometry.covering(extent, max(east - west, north - south) / 2000, self._frame)
        window = self._typical_window(rough, rough.size)
        if not len(sample := self._tracks(self._within(window))):
            raise no_points()
        inner = options.geometry or default_geometry(sample, options.extent, options.cell_size, box)
        if inner.size > CELLS_A_POINT * self._points:
            inner.require_memory(BYTES_PER_CELL)
        spill = not inner.contains(np.array([west, east]), np.array([south, north])).all()
        rim = rim_cells(inner) * (spill or inner.circles_globe)
        geometry = inner.padded(rim, rim)

        reach_km = max(_OVERLAP_KM, 4 * measure_coverage(sample).gap_km)
        margin = int(np.clip(reach_km / geometry.cell_km, 24, 100))
        density = len(sample) * inner.dx * inner.dy / (window.size * window.dx**2)
        side = options.side or int(
            np.clip((_MOST_POINTS / density) ** 0.5 - 2 * margin, 100, _SIDE)
        )
        size = (side + 2 * margin) ** 2 * (BYTES_PER_CELL + density * BYTES_PER_POINT)
        threads = int(np.clip(0.8 * memory_limit() / size, 1, thread_count()))
        pilot = self._typical_window(geometry, _PILOT_CELLS, options.centre)
        return Plan(inner, rim, cut(geometry, max(side, SMALLEST_SIDE), margin), pilot, threads)

    def _typical_window(
        self, geometry: GridGeometry, most_cells: int, centre: tuple[float, float] | None = None
    ) -> GridGeometry:
        """The largest square that has few enough cells and points, round `centre` or amid the data."""
        if not len(probes := _inside(np.concatenate(self._probes), geometry)):
            return geometry.window(0, 0, *np.minimum(geometry.shape, int(most_cells**0.5)).tolist())
        cells = np.array(geometry.cell_of(probes["x"], probes["y"]))
        middle = cells[:, np.abs(cells.T - np.median(cells, axis=1)).sum(axis=1).argmin()]
        if centre is not None:
            middle = np.ravel(geometry.cell_of(*np.array(centre)[:, None]))
        side = float(max(geometry.shape))
        while True:
            size = np.minimum(geometry.shape, int(side))
            start = np.clip(middle - size // 2, 0, geometry.shape - size)
            inside = ((start <= cells.T) & (start + size > cells.T)).all(axis=1)
            if side < 32 or (size.prod() <= most_cells and inside.sum() * _PROBES <= _MOST_POINTS):
                return geometry.window(*start.tolist(), *size.tolist())
            side *= 0.95

    def _within(self, window: GridGeometry, step: int = 1) -> np.ndarray:
        """Every `step`-th record in a window, by a search of them all."""
        return np.concatenate(
            [_inside(each, window)[::step].copy() for each in self._shelf.pieces("all")]
        )

    def _patch(self, records: np.ndarray, window: GridGeometry) -> Patch:
        tracks, land = self._tracks(records), self._options.land
        if self._values is not None:
            values = self._values[:, tracks.passes.track]
            tracks = adjusted(tracks, records["terms"].T[: len(values)], values)
        elif self._levelled:
            tracks = tracks.with_correction(STEP, 0 * tracks.x)
        return Patch(tracks, window, land(window) if land else None)

    def _tracks(self, records: np.ndarray) -> Tracks:
        """Labelled by the survey's pass numbers. `row` is each point's place in its batch."""
        numbers, index = np.unique(records["pass"], return_inverse=True)
        # An empty pass of each mission lets a setting name one that has no points in this tile.
        numbers, missions = np.r_[numbers, self._one_a_mission], self._passes.mission
        passes, flag = (
            Passes(numbers, None if missions is None else missions[numbers]),
            np.zeros(len(index), np.int64),
        )
        x, y, height = (records[name].astype(float) for name in ("x", "y", "height"))
        known = {
            name: records[name].astype(float)
            for name in ("time", "sigma", *_ATTRIBUTES)
            if np.isfinite(records[name]).any()
        }
        time, sigma = known.pop("time", None), known.pop("sigma", None)
        return Tracks(
            x,
            y,
            height,
            height,
            index,
            passes,
            flag,
            records["point"],
            time,
            sigma,
            {},
            known,
            self._frame,
            *self._measure,
        )


def _inside(records: np.ndarray, window: GridGeometry) -> np.ndarray:
    return records[window.contains(records["x"], records["y"])]
