"""Cruises merged into a gravity map of any size, a window at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Union, cast

import numpy as np

from ...grid import Grid
from ...numerics.resampling import resampled
from ...progress import Progress, portion
from ...tiling.checkpoints import store_bands
from ...tiling.mosaic import Mosaic
from ...tiling.tiles import Tile, cut_tiles
from ...tracks.tracks import Tracks
from ..derivatives import derivative
from ..stages.tiled_conversion import GravityBands
from ..transforms import Derivative
from .base import BaseField
from .merge import fit_cruises
from .results import LevelledCruises, with_change

_SIDE, _MARGIN, _SPLINE_CELLS = 1000, 40, 8
"""A window, its overlap, and the border that a spline needs, in cells. Chosen by hand."""


@dataclass(frozen=True, eq=False)
class _MosaicBase(BaseField):
    """`gravity` and `error` are previews of the `mosaics`, from which the values are taken."""

    mosaics: tuple[Mosaic, ...] = ()

    def gravity_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return _sampled(self.mosaics[0], resampled, x, y)

    def error_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return _sampled(self.mosaics[1], Grid.sample, x, y)


def _sampled(
    mosaic: Mosaic, sample: Callable[..., np.ndarray], x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """The values at points, from the parts of the mosaic that hold them; NaN outside it."""
    cells, values = mosaic.geometry, np.full(x.shape, np.nan)
    inside = np.flatnonzero(cells.contains(x, y))
    places = np.array(cells.cell_of(x.flat[inside], y.flat[inside]))
    window = np.ravel_multi_index(tuple(places // _SIDE), cells.shape)
    for own in (window == each for each in np.unique(window)):
        first = np.maximum(places[:, own].min(axis=1) - _SPLINE_CELLS, 0)
        stop = np.minimum(places[:, own].max(axis=1) + _SPLINE_CELLS + 1, cells.shape)
        if (part := mosaic.window(*first.tolist(), *(stop - first).tolist())).known.any():
            values.flat[inside[own]] = sample(part, x.flat[inside[own]], y.flat[inside[own]])
    return values


def merge_into_bands(
    bands: GravityBands[Mosaic], cruises: list[Tracks], folder: Path | None, progress: Progress
) -> tuple[GravityBands[Mosaic], LevelledCruises]:
    """The gravity, its error, its update and any gradient change. New tiles are kept in any `folder`."""
    gravity, error, cells = bands.gravity, cast(Mosaic, bands.error), bands.gravity.geometry
    base = _MosaicBase(cells.frame, gravity.preview(), error.preview(), (gravity, error))
    fit = fit_cruises(cruises, [], base, cells.extent, True, portion(progress, 0, 0.4))
    names = ["gravity", "update", "error", *["gradient"] * (bands.gradient is not None)]
    windows = cut_tiles(cells, _SIDE if folder else max(cells.shape), _MARGIN)
    files = dict[Tile, Union[Path, np.ndarray]]()
    for done, window in enumerate(windows):
        old = [getattr(bands, name).window(*window.box).values for name in names]
        own = cells.window(*window.box)
        stage = portion(
            progress, 0.4 + 0.6 * done / len(windows), 0.4 + 0.6 * (done + 1) / len(windows)
        )
        change, variance = fit.collocator.on(own, stage)
        new = [old[0] + change, old[1] + change, np.sqrt(variance) + 0 * old[2]]
        if bands.gradient is not None:
            grid = Grid(change, own, "mGal", "gravity")
            new.append(old[3] + derivative(grid, Derivative.VERTICAL_GRADIENT).values)
        files[window] = store_bands(np.array(new), folder)
    merged = {
        name: replace(getattr(bands, name), files=files, rim=0, band=band, levels={})
        for band, name in enumerate(names)
    }
    tracks = fit.levelled.tracks
    before, after = (
        _sampled(each, Grid.sample, tracks.x, tracks.y) for each in (gravity, merged["gravity"])
    )
    return replace(bands, **merged), with_change(fit.levelled, after - before)
