"""A survey of any size, and its stages: stack the repeats, adjust, grid, and join the zones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..blas import single_threaded_blas
from ..geometry import GridGeometry
from ..gridding.coverage import default_geometry
from ..gridding.recipe import Gridded, Recipe
from ..memory import release_memory
from ..messages import AltigridError, tr
from ..polar import is_polar_cap
from ..progress import Progress, portion
from ..tracks.crossovers.adjustment import Adjustment, NoCrossovers
from ..tracks.crossovers.error_models import AdjustmentModel
from ..tracks.flags import count_flags
from ..tracks.joining import joined_apart
from ..tracks.repeats.stacking import Stacking, stack_tracks
from ..tracks.tracks import Tracks
from .batches import Batches
from .checkpoints import read_tile
from .cluster import ClusterRunner
from .mosaic import Mosaic
from .plan import TileOptions, plan_one_tile
from .points import PointsInMemory, PointsOnDisk
from .records import PackedBatch, drop_unused, pack, restore_unused
from .runners import Runner
from .tile_jobs import blend_point_columns, grid_tiles
from .tiles import Tile
from .zones import Zone, ZoneBands, join_zones, level_zones

_FEWEST_REPEATS = 10
"""Fewer repeats are not stacked: they cost little, and apart they show the slope across the track."""

# For the progress bar: the share of the remaining time that each stage takes with least squares.
# They were measured on the survey of benchmarks/cancel.py.
_STEP_SHARE, _STORE_SHARE, _ADJUST_SHARE, _JOIN_SHARE = 0.04, 0.09, 0.25, 0.01
_PILOT_TILES = 1.5
"""Tuning the gridder takes about as long as this many tiles."""


@dataclass
class StageProgress:
    """Divides one progress callback among stages. `cost` is the gridder's, relative to least squares."""

    progress: Progress
    cost: float
    reached: float = 0.0

    def next(self, share: float) -> Progress:
        """The callback of a stage that takes this share of what is left."""
        start, self.reached = self.reached, self.reached + share * (1 - self.reached)
        return portion(self.progress, start, self.reached)


@dataclass
class StackingSummary:
    """Counts over the batches. `undo` can give back the passes of each, if they are to be returned."""

    nadir_points: int = 0
    passes: int = 0
    profiles: int = 0
    undo: list[Stacking] = field(default_factory=list)

    def add(self, other: StackingSummary) -> None:
        self.nadir_points += other.nadir_points
        self.passes += other.passes
        self.profiles += other.profiles
        self.undo += other.undo


@dataclass(frozen=True, eq=False)
class GriddedSurvey:
    """The gridder's `bands` in each zone. The other fields are those of `TiledMap`."""

    bands: ZoneBands
    pilot: Gridded
    tracks: Tracks | None
    tiles: int
    reused: int
    warnings: list[str]


class Survey:
    """Tracks with their repeats stacked, in memory or on disk. Get one from `open_survey`.

    A map that is only a polar cap is made on a stereographic projection, and `options` are then in
    its coordinates. `join_zones` brings it back to degrees.
    """

    points: PointsInMemory | PointsOnDisk

    def __init__(
        self,
        options: TileOptions,
        model: AdjustmentModel | None,
        runner: Runner,
        stages: StageProgress,
    ) -> None:
        self.options, self.runner, self.stages = options, runner, stages
        self.stacking = StackingSummary()
        self.adjustment: Adjustment | None = None
        self.flags: Counter[int] = Counter()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._model, self._land = model, options.land
        self._cap: Zone | None = None
        self._whole: list[Tracks] = []

    def adjust_crossovers(self, max_gap_km: float | None) -> None:
        """One adjustment of all the passes, unless there is no model or they are all swaths."""
        if self._model is None or not self.stacking.nadir_points:
            return
        stage = self.stages.next(_ADJUST_SHARE / self.stages.cost)
        try:
            self.adjustment = self.points.adjust(self._model, self.runner, max_gap_km, stage)
            self.warnings += self.adjustment.warnings
        except NoCrossovers:
            self.warnings.append(tr("The tracks have no crossovers, so they were not adjusted."))

    def grid(self, recipe: Recipe, later_share: float = _JOIN_SHARE) -> GriddedSurvey:
        """Tune the gridder on the pilot window, and then grid each tile that is not yet on disk.

        `later_share` of the progress bar is left for the stages that follow.
        """
        points, progress = self.points, self.stages.next(1 - later_share / self.stages.cost)
        tuning = _PILOT_TILES / (_PILOT_TILES + len(points.plan.tiles)) if points.folder else 1
        job = partial(recipe.grid, points.pilot_patch(portion(progress, 0, 0)))
        pilot = self.runner.run_one(job, portion(progress, 0, tuning))
        warnings, reused = list(pilot.warnings), 0

        files: Mapping[Zone, Mapping[Tile, Path | np.ndarray]]
        if isinstance(points, PointsInMemory):  # the pilot window was the only tile
            values = np.array([band.values for band in pilot.bands])
            files = {zone: {tile: values} for zone, tile in points.plan.tiles}
        else:
            release_memory()
            stage = portion(progress, tuning, 1)
            files, reused = grid_tiles(points, pilot.recipe, self.runner, stage)
            paths = (path for each in files.values() for path in each.values())
            warnings += [str(text) for path in paths for text in read_tile(path, "warnings")]
        points.close()
        bands, tiles = _mosaics(files, pilot, points.removed), sum(map(len, files.values()))
        return GriddedSurvey(bands, pilot, self._all_points(pilot, bands), tiles, reused, warnings)

    def join_zones(self, bands: ZoneBands) -> tuple[Mosaic, ...]:
        """The bands on the map's own cells."""
        folder, stage = self.points.folder, self.stages.next(1)
        mosaics = join_zones(bands, self.points.plan.cells, folder, self.options.land, stage)
        if self._cap and self._cap.map_cells:
            return join_zones({self._cap: mosaics}, self._cap.map_cells, folder, self._land)
        return mosaics

    def _all_points(self, pilot: Gridded, bands: ZoneBands) -> Tracks | None:
        """The points as they came, with every correction and any residual, if they were kept."""
        if not self._whole:
            return None
        worked = [pilot.tracks]
        if isinstance(self.points, PointsOnDisk):
            worked = blend_point_columns(self.points.kept, {k: v[0] for k, v in bands.items()})
        results, batches = iter(worked), []
        for whole, stacking in zip(self._whole, self.stacking.undo):
            if not whole.flag.all():
                unstacked = stacking.unstack(next(results), self.adjustment is not None)
                whole = restore_unused(whole, unstacked)
            batches.append(whole)
        return joined_apart(batches)

    def _set_aside(self, batch: tuple[Counter[int], list[Tracks]]) -> None:
        self.flags += batch[0]
        self._whole += batch[1]

    def _project_if_polar(self, batches: Batches) -> None:
        if (cap := _polar_cap(batches.first, self.options)) is None:
            return
        self._cap, land, centre = cap, cap.land_cells(self._land), self.options.centre
        if centre:
            x, y = cap.xy(*map(np.array, centre))
            centre = float(x), float(y)
        self.options = replace(
            self.options, extent=None, cell_size=None, geometry=cap.cells, land=land, centre=centre
        )
        batches.add_step(partial(_project, cap))

    @contextmanager
    def _load(self, batches: Batches, rim: bool) -> Iterator[None]:
        """The points stay in memory if one batch makes one tile, and otherwise go to disk."""
        cost, single = self.stages.cost, len(batches.first) == 1
        keep = single or self.options.keep_points
        batches.add_step(partial(_drop_unused, keep, self.options.map_only), self._set_aside)
        self._project_if_polar(batches)
        batches.add_step(partial(_stack_repeats, keep), self.stacking.add)
        options = self.options
        packed: Iterable[PackedBatch | None]
        if single:
            stage = self.stages.next(_STEP_SHARE * len(batches.steps) / cost)
            (tracks,) = batches.process(self.runner, stage)
            if in_memory := _in_memory(tracks, options, rim):
                self.points, tracks = in_memory, None
                yield
                return
            packed = iter(pack(self._model, tracks)[:1])
        elif options.folder is None:
            raise AltigridError(tr("The tracks must come as one batch, to be kept in memory."))
        else:
            batches.add_step(partial(pack, self._model))
            packed = batches.process(self.runner, self.stages.next(0))
        if not options.keep_points:
            self._whole, self.stacking.undo = [], []
        with closing(PointsOnDisk(Path(options.folder or ""), options)) as on_disk:
            self.points, tracks = on_disk, None
            on_disk.store(packed, self.stages.next(_STORE_SHARE / cost))
            on_disk.kept = [e.tracks for e in self.stacking.undo if not e.tracks.flag.all()]
            yield


@contextmanager
def open_survey(
    batches: Batches,
    options: TileOptions,
    adjustment: AdjustmentModel | None,
    cost: float,
    rim: bool,
    progress: Progress,
) -> Iterator[Survey]:
    """Read the batches through their steps, stack their repeats, and lay out the tiles.

    `cost` is the gridder's time relative to least squares. For `rim`, see `grid_in_tiles`.
    """
    runner = ClusterRunner(options.scheduler) if options.scheduler else Runner()
    with single_threaded_blas(), closing(runner):
        survey = Survey(options, adjustment, runner, StageProgress(progress, cost))
        with survey._load(batches, rim):
            survey.notes += [text for notes in batches.notes for text in notes()]
            survey.warnings += batches.duplicates.warnings()
            runner.limit_jobs(survey.points.plan.threads)
            yield survey


def _polar_cap(first: list[Tracks], options: TileOptions) -> Zone | None:
    """The map's zone, if it is only a polar cap. With many batches, only an extent can show that."""
    if cells := options.geometry:
        return Zone.cap(cells) if is_polar_cap(cells.extent, cells.frame) else None
    if not first or first[0].flag.all():
        return None
    extent = options.extent or (first[0].extent() if len(first) == 1 else None)
    if extent is None or not is_polar_cap(extent, first[0].frame):
        return None
    return Zone.cap(_default_cells(first[0], options))


def _default_cells(tracks: Tracks, options: TileOptions) -> GridGeometry:
    return default_geometry(tracks, options.extent, options.cell_size, None, options.shortest_km)


def _in_memory(tracks: Tracks, options: TileOptions, rim: bool) -> PointsInMemory | None:
    """None unless there is no folder for tiles, or the tiles that were asked for hold the whole map."""
    if options.folder is not None and not options.side:
        return None
    cells = options.geometry or _default_cells(tracks, options)
    if options.folder is not None and (options.side or 0) < max(cells.shape):
        return None
    plan = plan_one_tile(cells, tracks, rim)
    return PointsInMemory(tracks, plan, options.land, options.adjustment_errors)


def _project(cap: Zone, tracks: Tracks, progress: Progress) -> tuple[Tracks, None]:
    x, y = cap.xy(tracks.x, tracks.y)
    return replace(tracks, x=x, y=y, frame=cap.cells.frame), None


def _drop_unused(
    keep: bool, map_only: bool, tracks: Tracks, progress: Progress
) -> tuple[Tracks, tuple[Counter[int], list[Tracks]]]:
    """Also gives the count of the flags and, with `keep`, the points that are to be returned."""
    light = drop_unused(tracks)
    return light, (count_flags(tracks.flag), [light if map_only else tracks] * keep)


def _stack_repeats(
    keep: bool, tracks: Tracks, progress: Progress
) -> tuple[Tracks, StackingSummary]:
    nadir = int(np.count_nonzero(~tracks.swaths[tracks.pass_index] & (tracks.flag == 0)))
    stacking = stack_tracks(tracks, min_repeats=_FEWEST_REPEATS, progress=progress)
    counts = nadir, stacking.stacked_passes, len(stacking.families)
    return stacking.tracks, StackingSummary(*counts, [stacking] * keep)


def _mosaics(
    files: Mapping[Zone, Mapping[Tile, Path | np.ndarray]], pilot: Gridded, removed: str
) -> ZoneBands:
    """The bands of each zone, with the heights of all the tiles shifted to one level."""

    def band(zone: Zone, number: int) -> Mosaic:
        like = pilot.bands[number]
        return Mosaic(zone.cells, files[zone], zone.rim, number, like.unit, like.name, removed)

    heights = level_zones({zone: band(zone, 0).levelled() for zone in files})
    others = range(1, len(pilot.bands))
    return {zone: (heights[zone], *(band(zone, each) for each in others)) for zone in files}
