"""The gridding of each tile of a stored survey, and the blending of what it finds at the points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ..gridding.recipe import Patch, Recipe
from ..messages import AltigridError
from ..progress import Progress, advance
from ..tracks.crossovers.adjustment import STEP
from ..tracks.tracks import Tracks
from .checkpoints import load_tile, read_tile, save_tile, tile_name
from .mosaic import Mosaic
from .runners import Job, Runner
from .stored_survey import StoredSurvey, no_points
from .tiles import Tile
from .zones import Chart

_FEW_POINTS = 200
_CORRECTION = "corr_"


def grid_tiles(
    survey: StoredSurvey, recipe: Recipe, runner: Runner, progress: Progress
) -> tuple[dict[Chart, dict[Tile, Path]], int]:
    """The file of each tile that has data, and how many of them were there already."""
    files: dict[tuple[Chart, Tile], Path] = {}
    sizes = {key: survey.points_in(*key) for key in survey.plan.tiles}
    done, reused, with_points = 0, 0, survey.tracks is not None

    def report() -> None:
        begun = sum(sizes[key] * share for key, share in list(runner.fractions.items()))
        advance(progress, (done + begun) / max(sum(sizes.values()), 1))

    def jobs() -> Iterator[tuple[tuple[Chart, Tile], Job]]:
        nonlocal done, reused
        for key in filter(sizes.get, sizes):
            if _points_at_sea(patch := survey.patch(*key)):
                files[key] = survey.folder / _name(recipe, patch, with_points)
                if load_tile(files[key]) is None:
                    yield key, partial(_arrays, recipe, patch, with_points)
                    continue
                reused += 1
            done += sizes[key]
            report()

    with closing(runner.run(jobs(), report)) as outcomes:
        for key, arrays in outcomes:
            if arrays is None:
                del files[key]
            else:
                save_tile(files[key], **arrays)
            done += sizes[key]
    if not files:
        raise no_points()
    by_chart: dict[Chart, dict[Tile, Path]] = {}
    for (chart, tile), path in files.items():
        by_chart.setdefault(chart, {})[tile] = path
    return by_chart, reused


def blended_points(tracks: Tracks, heights: Mapping[Chart, Mosaic]) -> Tracks:
    """The tracks with what the gridder added to them in each tile, cross-faded as the cells are."""
    sums: dict[str, np.ndarray] = {}
    for chart, mosaic in heights.items():
        for tile, path in mosaic.files.items():
            columns, window = read_tile(path, "points"), chart.geometry.window(*tile.box)
            at = columns["point"]
            x, y = tracks.x[at], tracks.y[at]
            share = tile.weights()[window.cell_of(*chart.places(x, y))] * chart.share(y)
            for name in columns.dtype.names[1:]:
                values = columns[name] - mosaic.levels.get(tile, 0.0) * (name == "residual")
                total, weight = sums.setdefault(name, np.zeros((2, len(tracks))))
                total[at] += share * np.nan_to_num(values)
                weight[at] += share * np.isfinite(values)
    for name, (total, weight) in sums.items():
        values = total / np.where(used := weight > 0, weight, np.nan)
        if name.startswith(_CORRECTION):
            tracks = tracks.with_correction(
                name.removeprefix(_CORRECTION), tracks.spread(used, values[used])
            )
        else:
            tracks = tracks.with_attributes(**{name: values})
    return tracks


def _name(recipe: Recipe, patch: Patch, with_points: bool) -> str:
    tracks = patch.tracks
    points = tracks.x, tracks.y, tracks.height, tracks.sigma, tracks.pass_index, tracks.passes.track
    rest = (
        None if tracks.passes.mission is None else tracks.passes.mission.tolist(),
        list(tracks.corrections),
        *tracks.attributes.values(),
        tracks.row if with_points else None,
    )
    return tile_name(recipe, patch.geometry, patch.land, *points, *rest)


def _points_at_sea(patch: Patch) -> int:
    if patch.land is None:
        return len(patch.tracks)
    return int(np.sum(~patch.land[patch.geometry.cell_of(patch.tracks.x, patch.tracks.y)]))


def _arrays(
    recipe: Recipe, patch: Patch, with_points: bool, progress: Progress
) -> dict[str, np.ndarray] | None:
    """What a tile's file holds; None for a corner of the survey with too little in it to grid."""
    try:
        made = recipe.grid(patch, progress)
    except AltigridError:
        if _points_at_sea(patch) < _FEW_POINTS:
            return None
        raise
    added = {_CORRECTION + k: values for k, values in made.tracks.corrections.items() if k != STEP}
    added.update(
        {k: v for k, v in made.tracks.attributes.items() if k not in patch.tracks.attributes}
    )
    columns = {"point": made.tracks.row, **added}
    points = np.rec.fromarrays(list(columns.values()), [(k, v.dtype) for k, v in columns.items()])
    return {
        "bands": np.array([band.values for band in made.bands], dtype=np.float32),
        "warnings": np.array(made.warnings, dtype=str),
        "points": points if with_points else points[:0],
    }
