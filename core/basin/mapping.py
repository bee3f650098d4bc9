"""Tracks to a tiled map: store, adjust, tune, grid the tiles that are not yet done, and convert."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..gravity.chain import GravityOptions, edited_residuals, transform_margin
from ..gravity.models import ReferenceField
from ..gravity.reference import geoid_to_gravity, track_warnings
from ..grid import Extent, Grid, GridGeometry
from ..gridding.coverage import default_geometry, measure_coverage
from ..gridding.least_squares import BYTES_PER_CELL
from ..memory import memory_limit, release_memory
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion, thread_count
from ..tracks.adjustment import STEP
from ..tracks.error_models import AdjustmentModel
from ..tracks.tracks import Tracks
from .checkpoints import load_tile, save_tile, tile_name
from .cluster import ClusterRunner
from .mosaic import Mosaic
from .network import Levelling, adjust_survey
from .recipes import GeoidRecipe, Patch, Recipe
from .runners import Job, Runner
from .survey import StoredSurvey, no_points
from .tiles import Tile, cut

BYTES_PER_POINT = 800
SMALLEST_SIDE = 32
_SIDE = 400
_MOST_POINTS = 500_000
_PILOT_CELLS = 300_000
_OVERLAP_KM = 75.0
_CELLS_A_POINT = 100
"""A grid finer than this is a slip of the finger, and is held to the memory limit."""
_FEW_POINTS = 200
_TRANSFORM_SIDE, _TRANSFORM_MARGIN = 1400, 400


@dataclass(frozen=True)
class TileOptions:
    """Finished tiles are kept in `folder`. `side` is in cells; `scheduler` is a Dask address.

    `land` gives the cells of a window to leave out. Estimates are tuned round `centre`, if given.
    """

    folder: Path
    extent: Extent | None = None
    cell_size: float | None = None
    side: int | None = None
    scheduler: str | None = None
    land: Callable[[GridGeometry], np.ndarray] | None = None
    centre: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class TiledMap:
    """`mosaics` are heights and perhaps their errors, or gravity and the geoid."""

    mosaics: tuple[Mosaic, ...]
    points: int
    flagged: int
    tiles: int
    reused: int
    levelling: Levelling | None
    warnings: tuple[str, ...]


def worth_tiling(points: int, geometry: GridGeometry, budget: float) -> bool:
    size = geometry.size * BYTES_PER_CELL + points * BYTES_PER_POINT
    return size > budget and geometry.size <= _CELLS_A_POINT * points


def grid_in_tiles(
    batches: Iterable[Tracks],
    recipe: Recipe,
    tiling: TileOptions,
    adjustment: AdjustmentModel | None = None,
    max_gap_km: float | None = None,
    progress: Progress = None,
) -> TiledMap:
    """`batches` each hold whole passes. `progress` starts once they have been read."""
    runner = ClusterRunner(tiling.scheduler) if tiling.scheduler else Runner(1)
    with closing(runner), closing(StoredSurvey(Path(tiling.folder), adjustment)) as survey:
        for tracks in batches:
            survey.add(tracks if adjustment is None else tracks.without_correction(STEP))
            del tracks
        run = _Run(survey, tiling, runner)
        survey.deal(run.geometry, run.tiles, portion(progress, 0, 0.03))
        levelling, warnings = None, []
        if adjustment is not None:
            levelling = adjust_survey(
                survey, run.geometry, run.tiles, runner, max_gap_km, portion(progress, 0.03, 0.15)
            )
            if levelling is None:
                warnings.append(tr("The tracks have no crossovers, so they were not adjusted."))
            elif not levelling.converged:
                warnings.append(tr("The adjustment did not converge. Raise DAMPING."))
        pilot = run.patch(survey.within(run.pilot), run.pilot)
        recipe = recipe.tuned(pilot, portion(progress, 0.15, 0.2))
        del pilot
        release_memory()
        mosaics = run.grid(recipe, portion(progress, 0.2, 1))
    tiles = len(mosaics[0].files)
    return TiledMap(
        mosaics, survey.points, survey.flagged, tiles, run.reused, levelling, tuple(warnings)
    )


def gravity_in_tiles(
    batches: Iterable[Tracks],
    model: ReferenceField | None,
    tiling: TileOptions,
    options: GravityOptions | None = None,
    *,
    topography: Grid | None = None,
    progress: Progress = None,
) -> TiledMap:
    """`tracks_to_gravity` for any size. The geoid is blended first, and converted in far larger tiles."""
    settings, warnings = options or GravityOptions(), {}

    def prepared(tracks: Tracks) -> Tracks:
        if not tracks.flag.all():
            tracks = edited_residuals(tracks, model, settings, topography, portion(progress, 0, 0))
            warnings.update(dict.fromkeys(track_warnings(tracks)))
        return tracks

    made = grid_in_tiles(
        map(prepared, batches),
        GeoidRecipe(replace(settings, cutoff_km=None)),
        tiling,
        settings.adjustment,
        settings.max_gap_km,
        portion(progress, 0, 0.95),
    )
    heights, files = made.mosaics[0], {}
    rim, folder = heights.rim, Path(tiling.folder)
    tiles = cut(heights.geometry.padded(rim, rim), _TRANSFORM_SIDE, _TRANSFORM_MARGIN)
    for done, tile in enumerate(tiles):
        top, left, rows, columns = tile.box
        if (residual := heights.window(top - rim, left - rim, rows, columns)).known.any():
            stage = portion(
                progress, 0.95 + 0.05 * done / len(tiles), 0.95 + 0.05 * (done + 1) / len(tiles)
            )
            both = geoid_to_gravity(residual, model, cutoff_km=settings.cutoff_km, progress=stage)
            bands = np.array([both.gravity.values, both.geoid.values], dtype=np.float32)
            files[tile] = folder / tile_name(bands)
            save_tile(files[tile], bands)
            del both, bands, residual
            release_memory()
    removed = "" if model else heights.removed
    mosaics = (
        Mosaic(heights.geometry, files, rim, 0, "mGal", "gravity", removed),
        Mosaic(heights.geometry, files, rim, 1, "m", "geoid", removed),
    )
    return replace(made, mosaics=mosaics, warnings=(*warnings, *made.warnings))


class _Run:
    """The grid, with a rim if there are points beyond it; its tiles; and the window to tune on."""

    def __init__(self, survey: StoredSurvey, options: TileOptions, runner: Runner) -> None:
        self.survey, self.options, self.runner, self.reused = survey, options, runner, 0
        west, east, south, north = box = survey.extent()
        rough = GridGeometry.covering(
            options.extent or box, max(east - west, north - south) / 2000, survey.frame
        )
        window = survey.typical_window(rough, rough.size, _MOST_POINTS)
        if not len(sample := survey.within(window)):
            raise no_points()
        self.inner = default_geometry(sample, options.extent, options.cell_size, box)
        if self.inner.size > _CELLS_A_POINT * survey.points:
            self.inner.require_memory(BYTES_PER_CELL)
        spill = not self.inner.contains(np.array([west, east]), np.array([south, north])).all()
        self.rim = transform_margin(self.inner) * (spill or self.inner.circles_globe)
        self.geometry = self.inner.padded(self.rim, self.rim)
        self.pilot = survey.typical_window(
            self.geometry, _PILOT_CELLS, _MOST_POINTS, options.centre
        )

        reach_km = max(_OVERLAP_KM, 4 * measure_coverage(sample).gap_km)
        margin = int(np.clip(reach_km / self.geometry.cell_km, 24, 100))
        density = len(sample) * self.inner.dx * self.inner.dy / (window.size * window.dx**2)
        side = options.side or int(
            np.clip((_MOST_POINTS / density) ** 0.5 - 2 * margin, 100, _SIDE)
        )
        self.tiles = cut(self.geometry, max(side, SMALLEST_SIDE), margin)
        if not options.scheduler:
            size = (side + 2 * margin) ** 2 * (BYTES_PER_CELL + density * BYTES_PER_POINT)
            runner.width = int(np.clip(0.8 * memory_limit() / size, 1, thread_count()))

    def patch(self, tracks: Tracks, window: GridGeometry) -> Patch:
        return Patch(tracks, window, self.options.land(window) if self.options.land else None)

    def grid(self, recipe: Recipe, progress: Progress) -> tuple[Mosaic, ...]:
        files: dict[Tile, Path] = {}
        done = 0

        def report() -> None:
            advance(progress, done / len(self.tiles))

        def jobs() -> Iterator[tuple[Tile, Job]]:
            nonlocal done
            for tile in self.tiles:
                records, window = self.survey.records(tile), self.geometry.window(*tile.box)
                patch = self.patch(self.survey.tracks(records), window)
                if _points_at_sea(patch):
                    tracks = patch.tracks
                    name = tile_name(
                        recipe,
                        window,
                        patch.land,
                        records,
                        tracks.height,
                        tracks.passes,
                        list(tracks.corrections),
                    )
                    files[tile] = Path(self.options.folder) / name
                    if load_tile(files[tile]) is None:
                        yield tile, partial(_bands, recipe, patch)
                        continue
                    self.reused += 1
                done += 1
                report()

        with closing(self.runner.run(jobs(), report)) as outcomes:
            for tile, bands in outcomes:
                if bands is None:
                    del files[tile]
                else:
                    save_tile(files[tile], bands)
                done += 1
        if not files:
            raise no_points()
        heights = Mosaic(self.inner, files, self.rim, removed=self.survey.removed)
        errors = replace(heights, band=1, name="height error")
        return (heights.levelled(), *[errors] * getattr(recipe, "errors", False))


def _points_at_sea(patch: Patch) -> int:
    if patch.land is None:
        return len(patch.tracks)
    return int(np.sum(~patch.land[patch.geometry.cell_of(patch.tracks.x, patch.tracks.y)]))


def _bands(recipe: Recipe, patch: Patch, progress: Progress) -> np.ndarray | None:
    """None for a corner of the survey with too little in it to grid."""
    try:
        return np.array([grid.values for grid in recipe.grids(patch, progress)], dtype=np.float32)
    except AltigridError:
        if _points_at_sea(patch) < _FEW_POINTS:
            return None
        raise
