"""Tracks to a map, at any size: adjust, tune the gridder, and grid the tiles that are not yet done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..gridding.coverage import default_geometry
from ..gridding.recipe import Gridded, Recipe
from ..gridding.source_summary import SourceSummary, summarise_sources
from ..memory import release_memory
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..tracks.adjustment import Adjustment, NoCrossovers
from ..tracks.error_models import AdjustmentModel
from ..tracks.flags import count_flags
from ..tracks.stacking import Stacking, stack_tracks
from ..tracks.tracks import Tracks
from ..tracks.wide.stream import with_swaths_stacked
from .checkpoints import read_tile
from .cluster import ClusterRunner
from .mosaic import Mosaic
from .plan import TileOptions
from .polar_maps import in_suitable_cells
from .runners import Runner
from .stored_survey import StoredSurvey
from .survey import WholeSurvey
from .tile_jobs import blended_points, grid_tiles
from .tiles import Tile

_WORTH_STACKING = 10
"""Fewer repeats cost little, and left apart they show the slope across the track."""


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
    return in_suitable_cells(
        with_swaths_stacked(batches),
        tiling,
        lambda tracks, cells: _grid(tracks, recipe, cells, adjustment, max_gap_km, progress, rim),
    )


def _grid(
    batches: Iterable[Tracks],
    recipe: Recipe,
    tiling: TileOptions,
    adjustment: AdjustmentModel | None,
    max_gap_km: float | None,
    progress: Progress,
    rim: bool,
) -> TiledMap:
    runner = ClusterRunner(tiling.scheduler) if tiling.scheduler else Runner(1)
    stacker = _Stacker()
    opening = _survey(map(stacker, batches), tiling, adjustment, rim, portion(progress, 0, 0.03))
    with closing(runner), opening as survey:
        stacking = None if survey.tracks is None else stacker.last
        stacker.last = None
        plan, levelling, warnings = survey.plan, None, list[str]()
        runner.width = runner.width if tiling.scheduler else plan.threads
        adjusted = 0.03 if adjustment is None else 0.15
        try:
            if adjustment is not None and stacker.nadir:
                stage = portion(progress, 0.03, adjusted)
                levelling = survey.adjust(adjustment, runner, max_gap_km, stage)
                warnings += levelling.warnings
        except NoCrossovers:
            warnings.append(tr("The tracks have no crossovers, so they were not adjusted."))
        tuned = adjusted + 0.05 if survey.folder else 1
        pilot = recipe.grid(survey.pilot(), portion(progress, adjusted, tuned))
        warnings += pilot.warnings

        files: Mapping[Tile, Path | np.ndarray]
        if isinstance(survey, WholeSurvey):  # its one tile is the window that was just gridded
            files, reused = {plan.tiles[0]: np.array([band.values for band in pilot.bands])}, 0
        else:
            release_memory()
            files, reused = grid_tiles(survey, pilot.recipe, runner, portion(progress, tuned, 1))
            warnings += [
                str(text) for path in files.values() for text in read_tile(path, "warnings")
            ]
    heights, *errors = (
        Mosaic(plan.inner, files, plan.rim, band, grid.unit, grid.name, survey.removed)
        for band, grid in enumerate(pilot.bands)
    )
    heights, tracks = heights.levelled(), survey.tracks
    if tracks is not None and stacking is not None:
        tracks = blended_points(tracks, heights) if survey.folder else pilot.tracks
        tracks = stacking.unstack(tracks, levelling is not None)
    notes = tuple(dict.fromkeys(warnings))
    return TiledMap(
        (heights, *errors),
        stacker.flags,
        (stacker.passes, stacker.profiles),
        len(files),
        reused,
        survey.folder,
        levelling,
        pilot,
        tracks,
        notes,
    )


class _Stacker:
    """Stacks the repeats in each batch, and counts what went in."""

    def __init__(self) -> None:
        self.flags: Counter[int] = Counter()
        self.passes = self.profiles = self.nadir = 0
        self.last: Stacking | None = None

    def __call__(self, tracks: Tracks) -> Tracks:
        self.flags += count_flags(tracks.flag)
        self.nadir += int(np.count_nonzero(~tracks.swaths[tracks.pass_index] & (tracks.flag == 0)))
        self.last = stack_tracks(tracks, min_repeats=_WORTH_STACKING)
        self.passes += self.last.stacked_passes
        self.profiles += len(self.last.families)
        return self.last.tracks


@contextmanager
def _survey(
    batches: Iterable[Tracks],
    tiling: TileOptions,
    model: AdjustmentModel | None,
    rim: bool,
    progress: Progress,
) -> Iterator[WholeSurvey | StoredSurvey]:
    """In memory if one batch makes one tile, and otherwise on disk."""
    rest = iter(batches)
    first = list(islice(rest, 2))
    if len(first) != 1 and (tiling.folder is None or tiling.keep_points):
        raise AltigridError(tr("The tracks must come as one batch, to be kept in memory."))
    if len(first) == 1 and (tiling.folder is None or tiling.side):
        inner = tiling.geometry or default_geometry(first[0], tiling.extent, tiling.cell_size)
        if tiling.folder is None or (tiling.side or 0) >= max(inner.shape):
            yield WholeSurvey(first.pop(), inner, tiling, rim)
            return
    with closing(StoredSurvey(Path(tiling.folder or ""), tiling)) as survey:
        survey.fill(chain((first.pop(0) for _ in range(len(first))), rest), model, progress)
        yield survey
