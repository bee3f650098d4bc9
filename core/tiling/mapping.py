"""Tracks to a map, at any size: adjust, tune the gridder, and grid the tiles that are not yet done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Optional

import numpy as np

from ..blas import single_threaded_blas
from ..gridding.coverage import default_geometry
from ..gridding.recipe import Gridded, Recipe
from ..gridding.source_summary import SourceSummary, summarise_sources
from ..memory import release_memory
from ..messages import AltigridError, tr
from ..progress import Progress, portion, thread_count
from ..tracks.crossovers.adjustment import Adjustment, NoCrossovers
from ..tracks.crossovers.error_models import AdjustmentModel
from ..tracks.flags import count_flags
from ..tracks.repeats.stacking import Stacking, stack_tracks
from ..tracks.tracks import Tracks
from .batches import Feed
from .checkpoints import read_tile
from .cluster import ClusterRunner
from .mosaic import Mosaic
from .plan import TileOptions
from .point_arrays import Packed, lightened, packed
from .polar_maps import in_suitable_cells
from .runners import Runner
from .stored_survey import StoredSurvey
from .survey import WholeSurvey
from .tile_jobs import blended_points, grid_tiles
from .tiles import Tile
from .zones import Chart, Masker, joined, tied

_WORTH_STACKING = 10
"""Fewer repeats cost little, and left apart they show the slope across the track."""


Finish = Callable[["TiledMap", Optional[Masker], Runner, Progress], tuple[Mosaic, ...]]


@dataclass(frozen=True, eq=False)
class TiledMap:
    """A map in one tile or many, and how it was made.

    Attributes:
        mosaics: The heights (m) and perhaps their errors (m), or else gravity (mGal) and the geoid (m).
        flags: How many points have each value of `flag`.
        stacked: How many passes were exact repeats, and how many mean profiles they made.
        tiles: How many tiles have data.
        reused: How many of them came from an earlier run.
        folder: Where they are kept; None for one tile in memory.
        levelling: The crossover adjustment, if there was one.
        pilot: The gridder's result, with its diagnostics, on the window where it was tuned. For
            one tile in memory, that is the whole map.
        tracks: Every point, with each correction and any residual. Tiles on disk give them only
            if `keep_points` was set.
        warnings: What the user should be told, from every tile.
    """

    mosaics: tuple[Mosaic, ...]
    flags: Counter[int]
    stacked: tuple[int, int]
    tiles: int
    reused: int
    folder: Path | None
    levelling: Adjustment | None
    pilot: Gridded
    tracks: Tracks | None
    warnings: tuple[str, ...]

    @property
    def points(self) -> int:
        """How many points are good."""
        return self.flags[0]

    @cached_property
    def sources(self) -> list[SourceSummary]:
        """The noise, the weight and the misfit of each mission and rate, in the pilot's window."""
        return summarise_sources(self.pilot)

    @property
    def flagged(self) -> int:
        """How many points are flagged."""
        return sum(self.flags.values()) - self.points


def grid_in_tiles(
    batches: Iterable[Tracks],
    recipe: Recipe,
    tiling: TileOptions,
    adjustment: AdjustmentModel | None = None,
    max_gap_km: float | None = None,
    progress: Progress = None,
    *,
    rim: bool = False,
) -> TiledMap:
    """Stack the exact repeats of a survey of any size, adjust it, and grid it with any gridder.

    Args:
        batches: The points, with heights in m, in one or more batches of whole passes.
        recipe: The gridder. It is tuned once, so that neighbouring tiles agree.
        tiling: Where the map lies, and how it is cut.
        adjustment: The model of one crossover adjustment for the whole survey; None skips it.
        max_gap_km: The longest step along a track on which a crossover may lie, in km.
        progress: Called with the fraction done, once the batches are read; returns True to cancel.
        rim: Whether a single tile also grids the points round the map, as several always do.

    Returns:
        The heights and any errors as mosaics, with the adjustment and the gridder's diagnostics.

    Example:
        >>> import tempfile
        >>> from altigrid import core
        >>> tracks = core.simulate_survey((50, 52, -36, -34), days=200).tracks
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tiling = core.TileOptions(folder, (50, 52, -36, -34), cell_size=0.04, side=32)
        ...     made = core.grid_in_tiles([tracks], core.SmoothRecipe(), tiling)
        ...     made.tiles, made.mosaics[0].whole().values.shape
        (4, (50, 50))
    """
    feed = Feed.of(batches, None, progress)
    return map_tracks(feed, recipe, tiling, adjustment, max_gap_km, progress, rim)


@single_threaded_blas()
def map_tracks(
    feed: Feed,
    recipe: Recipe,
    tiling: TileOptions,
    adjustment: AdjustmentModel | None,
    max_gap_km: float | None,
    progress: Progress,
    rim: bool,
    finish: Finish | None = None,
) -> TiledMap:
    """`grid_in_tiles`, with a last stage on each chart before they are joined."""
    runner = ClusterRunner(tiling.scheduler) if tiling.scheduler else Runner(min(thread_count(), 2))
    with closing(runner):
        run = _Run(recipe, adjustment, max_gap_km, rim, finish, runner, progress)
        return in_suitable_cells(feed, tiling, run.make)


@dataclass
class _Run:
    recipe: Recipe
    adjustment: AdjustmentModel | None
    max_gap_km: float | None
    rim: bool
    finish: Finish | None
    runner: Runner
    progress: Progress
    reached: float = 0.0

    def make(self, feed: Feed, tiling: TileOptions) -> TiledMap:
        stacks, runner, warnings = _Stacks(), self.runner, list[str]()
        feed.then(partial(_stacked, len(feed.head) == 1, feed.lean), stacks.add)
        with self._survey(feed, tiling) as survey:
            stacking, stacks.last = None if survey.tracks is None else stacks.last, None
            plan, levelling, effort = survey.plan, None, self.recipe._effort()
            runner.width = runner.width if tiling.scheduler else plan.threads
            try:
                if self.adjustment is not None and stacks.nadir:
                    stage = self._next(0.25 / effort)
                    levelling = survey.adjust(self.adjustment, runner, self.max_gap_km, stage)
                    warnings += levelling.warnings
            except NoCrossovers:
                warnings.append(tr("The tracks have no crossovers, so they were not adjusted."))
            gridding = self._next(1 - (0.07 if self.finish else 0.01) / effort)
            tuned = 1.5 / (1.5 + len(plan.tiles)) if survey.folder else 1
            patch = survey.pilot(portion(gridding, 0, 0))
            pilot = runner.one(partial(self.recipe.grid, patch), portion(gridding, 0, tuned))
            warnings += pilot.warnings

            files: Mapping[Chart, Mapping[Tile, Path | np.ndarray]]
            if isinstance(survey, WholeSurvey):  # its one tile is the window that was just gridded
                bands = np.array([band.values for band in pilot.bands])
                files, reused = {chart: {tile: bands} for chart, tile in plan.tiles}, 0
            else:
                release_memory()
                files, reused = grid_tiles(
                    survey, pilot.recipe, runner, portion(gridding, tuned, 1)
                )
                paths = chain.from_iterable(each.values() for each in files.values())
                warnings += [str(text) for path in paths for text in read_tile(path, "warnings")]
        mosaics, tracks = _mosaics(files, pilot, survey.removed), survey.tracks
        if tracks is not None and stacking is not None:
            heights = {chart: bands[0] for chart, bands in mosaics.items()}
            tracks = blended_points(tracks, heights) if survey.folder else pilot.tracks
            tracks = stacking.unstack(tracks, levelling is not None)
        made = TiledMap(
            (),
            stacks.flags,
            (stacks.passes, stacks.profiles),
            sum(map(len, files.values())),
            reused,
            survey.folder,
            levelling,
            pilot,
            tracks,
            tuple(dict.fromkeys(warnings)),
        )
        if self.finish:
            runner.width = runner.width if tiling.scheduler else 1  # its windows are large
            for left, chart in zip(range(len(mosaics), 0, -1), mosaics):
                stage = self._next(0.9 / left)
                own, land = replace(made, mosaics=mosaics[chart]), chart.masker(tiling.land)
                mosaics[chart] = self.finish(own, land, runner, stage)
        parts = list(mosaics.items())
        return replace(
            made, mosaics=joined(parts, plan.cells, survey.folder, tiling.land, self._next(1))
        )

    def _next(self, share: float) -> Progress:
        """The progress of a stage that takes this share of what is left."""
        start, self.reached = self.reached, self.reached + share * (1 - self.reached)
        return portion(self.progress, start, self.reached)

    @contextmanager
    def _survey(self, feed: Feed, tiling: TileOptions) -> Iterator[WholeSurvey | StoredSurvey]:
        """In memory if one batch makes one tile, and otherwise on disk."""
        model, only, effort = self.adjustment, None, self.recipe._effort()
        if len(feed.head) == 1:
            (only,) = feed.through(self.runner, self._next(0.04 * len(feed.steps) / effort))
            if tiling.folder is None or tiling.side:
                inner = tiling.geometry or default_geometry(
                    only, tiling.extent, tiling.cell_size, None, tiling.shortest_km
                )
                if tiling.folder is None or (tiling.side or 0) >= max(inner.shape):
                    whole, only = WholeSurvey(only, inner, tiling, self.rim, feed.reported), None
                    yield whole
                    return
            batches: Iterable[Packed | None] = iter(packed(model, only)[:1])
        elif tiling.folder is None or tiling.keep_points:
            raise AltigridError(tr("The tracks must come as one batch, to be kept in memory."))
        else:
            batches = feed.then(partial(packed, model)).through(self.runner, self._next(0))
        with closing(StoredSurvey(Path(tiling.folder or ""), tiling)) as survey:
            survey.tracks, only = only if tiling.keep_points else None, None
            survey.fill(batches, self._next(0.09 / effort))
            yield survey


def _mosaics(
    files: Mapping[Chart, Mapping[Tile, Path | np.ndarray]], pilot: Gridded, removed: str
) -> dict[Chart, tuple[Mosaic, ...]]:
    """The bands of each chart, with all the tiles' heights at one level."""

    def band(chart: Chart, number: int) -> Mosaic:
        like = pilot.bands[number]
        return Mosaic(chart.inner, files[chart], chart.rim, number, like.unit, like.name, removed)

    heights = tied([(chart, band(chart, 0).levelled()) for chart in files])
    return {
        chart: (first, *(band(chart, number) for number in range(1, len(pilot.bands))))
        for chart, first in zip(files, heights)
    }


@dataclass
class _Stacks:
    """What went into the stacking of some batches. `last` can undo that of the last, if it was kept."""

    flags: Counter[int] = field(default_factory=Counter)
    nadir: int = 0
    passes: int = 0
    profiles: int = 0
    last: Stacking | None = None

    def add(self, other: _Stacks) -> None:
        self.flags += other.flags
        self.nadir += other.nadir
        self.passes += other.passes
        self.profiles += other.profiles
        self.last = other.last


def _stacked(keep: bool, lean: bool, tracks: Tracks, progress: Progress) -> tuple[Tracks, _Stacks]:
    flags, tracks = count_flags(tracks.flag), lightened(tracks) if lean else tracks
    nadir = int(np.count_nonzero(~tracks.swaths[tracks.pass_index] & (tracks.flag == 0)))
    made = stack_tracks(tracks, min_repeats=_WORTH_STACKING, progress=progress)
    counts = flags, nadir, made.stacked_passes, len(made.families)
    return made.tracks, _Stacks(*counts, made if keep else None)
