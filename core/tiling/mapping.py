"""Tracks to a map of any size, one stage after another. A small map is one tile."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..gridding.recipe import Gridded, Recipe
from ..gridding.source_summary import SourceSummary, summarise_sources
from ..progress import Progress
from ..tracks.crossovers.adjustment import Adjustment
from ..tracks.crossovers.error_models import AdjustmentModel
from ..tracks.tracks import Tracks
from .batches import stack_swaths
from .mosaic import Mosaic
from .plan import TileOptions
from .survey import GriddedSurvey, Survey, open_survey
from .zones import ZoneBands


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
    tracks = stack_swaths(batches, None, progress)
    with open_survey(tracks, tiling, adjustment, recipe.relative_cost(), rim, progress) as survey:
        survey.adjust_crossovers(max_gap_km)
        gridded = survey.grid(recipe)
        return assemble_map(survey, gridded, gridded.bands)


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
        notes: What was done to the heights before they were gridded, for the log.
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
    notes: tuple[str, ...]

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


def assemble_map(survey: Survey, gridded: GriddedSurvey, bands: ZoneBands) -> TiledMap:
    """The map of these `bands`, which are those that were gridded or were derived from them."""
    return TiledMap(
        mosaics=survey.join_zones(bands),
        flags=survey.flags,
        stacked=(survey.stacking.passes, survey.stacking.profiles),
        tiles=gridded.tiles,
        reused=gridded.reused,
        folder=survey.points.folder,
        levelling=survey.adjustment,
        pilot=gridded.pilot,
        tracks=gridded.tracks,
        warnings=tuple(dict.fromkeys([*survey.warnings, *gridded.warnings])),
        notes=tuple(survey.notes),
    )
