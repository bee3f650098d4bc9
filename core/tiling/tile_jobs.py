"""Grids each tile of a survey on disk, and blends the tiles' residuals and corrections."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ..gridding.recipe import Patch, Recipe
from ..messages import AltigridError
from ..numerics.blending import WeightedMean
from ..progress import Progress, advance
from ..tracks.crossovers.adjustment import STEP
from ..tracks.tracks import Tracks
from .checkpoints import load_tile, read_tile, save_tile, tile_name
from .mosaic import Mosaic
from .plan import no_points
from .points import PointsOnDisk
from .runners import Job, Runner
from .tiles import Tile
from .zones import Zone

_FEW_POINTS = 200
"""A tile with fewer points is left empty if the gridder refuses it. Chosen by hand."""
_CORRECTION = "corr_"


def grid_tiles(
    points: PointsOnDisk, recipe: Recipe, runner: Runner, progress: Progress
) -> tuple[dict[Zone, dict[Tile, Path]], int]:
    """The file of each tile that has data, and how many of them were there already."""
    files: dict[tuple[Zone, Tile], Path] = {}
    sizes = {key: points.count_in(*key) for key in points.plan.tiles}
    done, reused, with_points = 0, 0, bool(points.kept)

    def poll() -> None:
        running = sum(sizes[key] * share for key, share in list(runner.fractions.items()))
        advance(progress, (done + running) / max(sum(sizes.values()), 1))

    def jobs() -> Iterator[tuple[tuple[Zone, Tile], Job]]:
        nonlocal done, reused
        for key in filter(sizes.get, sizes):
            if _points_at_sea(patch := points.patch(*key)):
                files[key] = points.folder / _checkpoint_name(recipe, patch, with_points)
                if load_tile(files[key]) is None:
                    yield key, partial(_grid_tile, recipe, patch, with_points)
                    continue
                reused += 1
            done += sizes[key]
            poll()

    with closing(runner.run(jobs(), poll)) as results:
        for key, arrays in results:
            if arrays is None:
                del files[key]
            else:
                save_tile(files[key], **arrays)
            done += sizes[key]
    if not files:
        raise no_points()
    by_zone: dict[Zone, dict[Tile, Path]] = {}
    for (zone, tile), path in files.items():
        by_zone.setdefault(zone, {})[tile] = path
    return by_zone, reused


def blend_point_columns(batches: Sequence[Tracks], heights: Mapping[Zone, Mosaic]) -> list[Tracks]:
    """The batches with the columns that the gridder added in each tile, blended as the cells are."""
    all_x, all_y = np.hstack([(each.x, each.y) for each in batches])
    means: dict[str, WeightedMean] = defaultdict(lambda: WeightedMean(len(all_x)))
    for zone, mosaic in heights.items():
        for tile, path in mosaic.files.items():
            columns, window = read_tile(path, "points"), zone.cells_with_rim.window(*tile.box)
            at = columns["point"]
            x, y = all_x[at], all_y[at]
            weights = tile.weights()[window.cell_of(*zone.xy(x, y))] * zone.weight(y)
            for name in columns.dtype.names[1:]:
                values = columns[name] - mosaic.levels.get(tile, 0.0) * (name == "residual")
                means[name].add(at, values, weights)
    blended, ends = list(batches), np.cumsum([len(each) for each in batches])
    for name, mean in means.items():
        for number, values in enumerate(np.split(mean.result(), ends[:-1])):
            tracks, step = blended[number], name.removeprefix(_CORRECTION)
            if step == name:
                blended[number] = tracks.with_attributes(**{name: values})
            else:
                blended[number] = tracks.with_correction(step, np.nan_to_num(values))
    return blended


def _checkpoint_name(recipe: Recipe, patch: Patch, with_points: bool) -> str:
    tracks = patch.tracks
    points = tracks.x, tracks.y, tracks.height, tracks.sigma, tracks.pass_index, tracks.passes.track
    missions = None if tracks.passes.mission is None else tracks.passes.mission.tolist()
    columns = tracks.time, list(tracks.corrections), *tracks.attributes.values()
    rows = tracks.row if with_points else None
    return tile_name(recipe, patch.geometry, patch.land, *points, missions, *columns, rows)


def _points_at_sea(patch: Patch) -> int:
    if patch.land is None:
        return len(patch.tracks)
    return int(np.sum(~patch.land[patch.geometry.cell_of(patch.tracks.x, patch.tracks.y)]))


def _grid_tile(
    recipe: Recipe, patch: Patch, with_points: bool, progress: Progress
) -> dict[str, np.ndarray] | None:
    """The arrays of a tile's file; None for a tile with too few points to grid."""
    try:
        made = recipe.grid(patch, progress)
    except AltigridError:
        if _points_at_sea(patch) < _FEW_POINTS:
            return None
        raise
    added = {_CORRECTION + k: values for k, values in made.tracks.corrections.items() if k != STEP}
    added |= {k: v for k, v in made.tracks.attributes.items() if k not in patch.tracks.attributes}
    columns = {"point": made.tracks.row, **added}
    points = np.rec.fromarrays(list(columns.values()), [(k, v.dtype) for k, v in columns.items()])
    return {
        "bands": np.array([band.values for band in made.bands], dtype=np.float32),
        "warnings": np.array(made.warnings, dtype=str),
        "points": points if with_points else points[:0],
    }
