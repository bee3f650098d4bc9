"""The points of a survey: in memory for a map that is one tile, or on disk and sorted by tile."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby, starmap
from pathlib import Path
from typing import Any

import numpy as np

from ..frame import longitude_range
from ..geometry import GridGeometry
from ..gridding.recipe import Patch
from ..progress import Progress, advance, portion
from ..tracks.crossovers.adjustment import (
    STEP,
    Adjustment,
    adjust_crossovers,
    adjust_passes,
    adjusted,
)
from ..tracks.crossovers.error_models import AdjustmentModel, error_terms
from ..tracks.passes import Passes, label_codes
from ..tracks.tracks import Tracks
from .crossovers import find_crossovers_in_tiles
from .plan import OVERVIEW_STEP, TILE_POINTS, Overview, Plan, TileOptions, no_points, plan_tiles
from .records import RECORD, BatchHeader, PackedBatch, RecordFile, select, unpack
from .runners import Runner
from .tiles import Tile
from .zones import LandCells, Zone

_UNSORTED = "all"
"""The key of the records as they were read. Those of a tile are under (zone, tile)."""


class PointsInMemory:
    """`standard_errors` says whether to compute those of the crossover adjustment."""

    folder = None

    def __init__(
        self, tracks: Tracks, plan: Plan, land: LandCells | None, standard_errors: bool
    ) -> None:
        self.tracks, self.plan, self.removed = tracks, plan, tracks.removed
        self._land, self._standard_errors = land, standard_errors

    def adjust(
        self, model: AdjustmentModel, runner: Runner, max_gap_km: float | None, progress: Progress
    ) -> Adjustment:
        options = {"max_gap_km": max_gap_km, "errors": self._standard_errors}
        adjustment = runner.run_one(partial(_adjust, self.tracks, model, options), progress)
        self.tracks = adjustment.tracks
        return adjustment

    def pilot_patch(self, progress: Progress) -> Patch:
        """The whole map, with any rim."""
        window = self.plan.pilot
        return Patch(self.tracks, window, self._land(window) if self._land else None)

    def close(self) -> None:
        """Memory needs no closing."""


def _adjust(
    tracks: Tracks, model: AdjustmentModel, options: dict[str, Any], progress: Progress
) -> Adjustment:
    """A job takes its progress by position, and must pickle."""
    return adjust_crossovers(tracks, model, **options, progress=progress)


class PointsOnDisk:
    """The good points of a large survey, with the same members as `PointsInMemory`.

    Call `store` first. `kept` has the same points in memory, by batch, if they are to be returned.
    """

    plan: Plan

    def __init__(self, folder: Path, options: TileOptions) -> None:
        self.folder, self._options = folder, options
        self.kept: list[Tracks] = []
        self._file = RecordFile(folder)
        self._headers: list[BatchHeader] = []
        self._land: dict[Zone, LandCells | None] = {}
        self._coefficients: np.ndarray | None = None
        self._count = self._passes_in_tiles = 0

    @property
    def removed(self) -> str:
        return self._headers[-1].removed

    def store(self, batches: Iterable[PackedBatch | None], progress: Progress) -> None:
        """Write the points, plan the tiles, and copy each point to every tile that needs it."""
        labels: list[tuple[object, ...]] = []
        thinned = []
        for records, header in filter(None, batches):
            records = records.copy() if not records.flags.writeable else records
            records["pass"] += len(labels)
            records["point"] += self._count if self._options.keep_points else 0
            self._file.add(_UNSORTED, records)
            thinned.append(records[::OVERVIEW_STEP].copy())
            self._headers.append(header)
            self._count += len(records)
            passes = header.passes
            columns = passes.track, passes.mission, passes.cycle
            labels += zip(*([None] * len(passes) if each is None else each for each in columns))
            del records
        if not self._count:
            raise no_points()
        track, *others = np.array(labels, dtype=object).T
        self._passes = Passes(track, *(each if any(each) else None for each in others))
        # Each tile lists one pass of every mission, so that a setting may name one that it lacks.
        self._one_per_mission = np.unique(label_codes(others[0]), return_index=True)[1]

        def tracks_within(window: GridGeometry) -> Tracks:
            return self._unpack(self._search(window, portion(progress, 0, 0.3)))

        self.plan, done = plan_tiles(self._options, self._overview(thinned), tracks_within), 0
        for records in self._file.pieces(_UNSORTED):
            poll = partial(advance, progress, 0.3 + 0.7 * done / self._count)
            for zone in self.plan.zones:
                self._sort_into_tiles(zone, records, poll)
            done += len(records)

    def adjust(
        self, model: AdjustmentModel, runner: Runner, max_gap_km: float | None, progress: Progress
    ) -> Adjustment:
        """Crossovers are found by tile. Groups of passes that share none are tied on a sample."""
        names = self._headers[-1].terms

        def part(zone: Zone, tile: Tile) -> tuple[Tracks, np.ndarray]:
            records = self._file.get((zone, tile))
            return self._unpack(records, zone), records["terms"].T[: len(names)].copy()

        parts, stage = starmap(part, self.plan.tiles), portion(progress, 0, 0.5)
        network = find_crossovers_in_tiles(
            parts, self.plan, self._passes, self._passes_in_tiles, runner, max_gap_km, stage
        )
        first, *caps = self.plan.zones
        whole = self.plan.cells if caps or first.projection else first.cells_with_rim
        step = 1 + self._count // (2 * TILE_POINTS)
        records = self._search(whole, portion(progress, 0.5, 0.55), step)
        sample = replace(self._unpack(records), pass_index=records["pass"], passes=self._passes)
        terms, fixed = dict(zip(names, records["terms"].T)), np.zeros(len(self._passes), bool)
        solve = partial(adjust_passes, sample, terms, network, fixed=fixed, errors=False)
        adjustment = runner.run_one(solve, portion(progress, 0.55, 1))
        self._coefficients = adjustment.values
        start = 0
        for number, tracks in enumerate(self.kept):
            basis = np.array(list(error_terms(tracks, model).values()))
            self.kept[number] = adjusted(tracks, basis, adjustment.values[:, start:])
            start += len(tracks.passes)
        return adjustment

    def pilot_patch(self, progress: Progress) -> Patch:
        """The window on which the gridder is tuned."""
        window, land = self.plan.pilot, self._options.land
        tracks = self._unpack_adjusted(self._search(window, progress), None)
        return Patch(tracks, window, land(window) if land else None)

    def count_in(self, zone: Zone, tile: Tile) -> int:
        return self._file.count((zone, tile))

    def patch(self, zone: Zone, tile: Tile) -> Patch:
        if zone not in self._land:  # a cap's mask is large, so only the current one is kept
            self._land = {zone: zone.land_cells(self._options.land)}
        window, land = zone.cells_with_rim.window(*tile.box), self._land[zone]
        tracks = self._unpack_adjusted(self._file.get((zone, tile)), zone)
        return Patch(tracks, window, land(window) if land else None)

    def close(self) -> None:
        self._file.close()

    def _overview(self, thinned: list[np.ndarray]) -> Overview:
        wests, easts, souths, norths = np.array([each.extent for each in self._headers]).T
        west, east, frame = wests.min(), easts.max(), self._headers[-1].frame
        if frame.geographic and len(wests) > 1:
            west, east = longitude_range(np.linspace(wests, easts, 721).ravel())
        extent = float(west), float(east), float(souths.min()), float(norths.max())
        points = np.concatenate(thinned)
        return Overview(self._count, extent, frame, points["x"], points["y"])

    def _sort_into_tiles(self, zone: Zone, records: np.ndarray, poll: Callable[[], None]) -> None:
        """The records of a cap are stored in its own coordinates."""
        if zone.map_cells is not None:
            records = select(records, zone.map_cells.contains(records["x"], records["y"]))
            records["x"], records["y"] = zone.xy(records["x"], records["y"])
        cells = zone.cells_with_rim
        row = cells.locate(records["x"], records["y"])[0] + 0.5
        for rows, tiles in groupby(zone.tiles, lambda tile: tile.rows):
            strip = select(records, (row >= rows.low - 1) & (row <= rows.high + 1))
            x, y = strip["x"].copy(), strip["y"].copy()
            for tile in tiles:
                if len(own := select(strip, cells.window(*tile.box).contains(x, y))):
                    self._file.add((zone, tile), own)
                    self._passes_in_tiles += int(np.count_nonzero(np.diff(own["pass"]))) + 1
            poll()

    def _search(self, window: GridGeometry, progress: Progress, step: int = 1) -> np.ndarray:
        """Every `step`-th record in a window. This reads all the records."""
        found = []
        for done, records in enumerate(self._file.pieces(_UNSORTED)):
            wanted = window.contains(records["x"], records["y"])
            found.append(select(records, wanted & (np.cumsum(wanted) % step == 1 % step)))
            advance(progress, done / len(self._headers))
        return np.concatenate([each.view(np.uint8) for each in found]).view(RECORD)

    def _unpack_adjusted(self, records: np.ndarray, zone: Zone | None) -> Tracks:
        tracks = self._unpack(records, zone)
        if self._coefficients is not None:
            coefficients = self._coefficients[:, tracks.passes.track]
            return adjusted(tracks, records["terms"].T[: len(coefficients)], coefficients)
        # Gridders look for this correction, to know that the heights were adjusted before.
        return tracks.with_correction(STEP, 0 * tracks.x) if self._headers[-1].levelled else tracks

    def _unpack(self, records: np.ndarray, zone: Zone | None = None) -> Tracks:
        header = self._headers[-1]
        header = replace(header, frame=zone.cells.frame) if zone and zone.projection else header
        return unpack(records, header, self._passes.mission, self._one_per_mission)
