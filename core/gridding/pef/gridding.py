"""Tracks to a grid, with the texture of the densely covered part carried across the gaps (Lomask)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...grid import Grid, GridGeometry
from ...libraries import ndimage
from ...messages import tr
from ...progress import Progress, in_threads, portion
from ...solvers import Solution
from ...tracks.tracks import Tracks
from ..layout import Layout
from ..least_squares import (
    BYTES_PER_CELL,
    Gridding,
    GriddingOptions,
    Settings,
    choose_settings,
    gridding_result,
    solve_smooth,
    trusted_samples,
)
from ..roughness import tension_mix
from ..samples import Samples
from ..smoothing import relative_eps
from ..validation import Fold, make_folds, minimise
from .along_track import along_track_stencils
from .filters import Pef, Size
from .holes import margin_for
from .infill import is_flat, patch_side, regional_field
from .learning import Learning, estimate_pef
from .penalty import learn_patches, radial_power
from .track_problem import TrackProblem

_LEAST_DENSE_CELLS = 1000
_EPS_RANGE = 30.0


@dataclass(frozen=True)
class PefOptions:
    """Whatever is None is estimated. `along_track` asks for the two 1-D filters even if part is dense."""

    size: Size | None = None
    multiscale: bool = False
    patch_km: float | None = None
    along_track: bool = False
    eps: float | None = None
    vary_eps: bool = False


@dataclass(frozen=True, eq=False)
class PefGridding:
    """The result, beside the smooth grid that it started from.

    `stencils` are the taps of `pef`, or the two 1-D filters when `pef` is None; they are empty if
    the smooth grid was kept. `trials` has the error on held-out passes for each eps tried.
    """

    gridding: Gridding
    smooth: Grid
    pef: Pef | None = None
    learning: Learning | None = None
    stencils: Sequence[np.ndarray] = ()
    eps: float = np.nan
    trials: dict[float, float] | None = None


def grid_with_pef(
    tracks: Tracks,
    geometry: GridGeometry | None = None,
    options: PefOptions | None = None,
    smooth_options: GriddingOptions | None = None,
    *,
    pef: Pef | None = None,
    training: np.ndarray | None = None,
    land: np.ndarray | None = None,
    progress: Progress = None,
) -> PefGridding:
    """Grid smoothly, learn a filter where that grid is well measured, and grid again with it.

    The filter is `pef` if given; else it is learnt on the cells of `geometry` that `training`
    marks, or on the densely covered ones; and with none of those, along the tracks.
    """
    options, smooth_options = options or PefOptions(), smooth_options or GriddingOptions()
    layout = Layout.of(tracks, geometry, 1.5 * BYTES_PER_CELL, smooth_options.max_distance_km, land)
    if pef is not None:
        pef.require_cells(layout.geometry)
    samples, gap_km = trusted_samples(layout, smooth_options), layout.coverage.gap_km
    settings = choose_settings(samples, gap_km, smooth_options, portion(progress, 0, 0.12))
    samples, first = solve_smooth(
        samples, gap_km, settings, smooth_options, portion(progress, 0.12, 0.25)
    )
    smooth = gridding_result(layout, samples, first, settings, smooth_options)

    padded = samples.geometry
    gap = min(0.6 * gap_km / padded.cell_km, 12.0)
    regional = regional_field(first.x.reshape(padded.shape), gap)
    detail = first.x.reshape(padded.shape) - regional
    if is_flat(detail, samples.height):
        return PefGridding(smooth, smooth.grid)
    known = _densely_covered(samples, layout.coverage.sample_km)
    lessons = known if training is None else layout.padded(training & ~layout.empty, padded)
    learning, warnings = None, []
    asked = pef is not None or training is not None or options.along_track
    if pef is None and not options.along_track and (asked or known.sum() >= _LEAST_DENSE_CELLS):
        learning = estimate_pef(
            Grid(detail, padded),
            lessons,
            size=options.size,
            multiscale=options.multiscale,
            gap_cells=gap,
            progress=portion(progress, 0.25, 0.3),
        )
        pef = learning.pef
        if (lessons & known).sum() < lessons.sum() / 2:
            warnings.append(
                tr(
                    "TRAINING is mostly over sparse tracks, where the filter learns little but smoothness."
                )
            )
    stencils = along_track_stencils(samples, detail) if pef is None else [pef.taps]
    margin = max(margin_for(taps, gap) for taps in stencils)

    left = replace(samples, height=samples.residual(regional))
    search = _EpsSearch(
        make_folds(left, gap_km, coarsen=False),
        settings,
        stencils,
        margin,
        portion(progress, 0.3, 0.7),
    )
    eps = options.eps or search.best()
    weight = (
        relative_eps(search.best, left, search.folds, gap_km) ** 2
        if options.vary_eps and search.folds
        else None
    )
    side = patch_side(options.patch_km, padded.cell_km, pef) if pef else 0
    overall = pef
    problem = TrackProblem(
        left,
        settings.track_filter,
        stencils,
        margin,
        weight,
        (lambda pad: learn_patches(pad(np.where(lessons, detail, np.nan)), overall, padded, side))
        if side and overall
        else None,
    )
    solution = problem.solve(eps, 3e-5, 1000, portion(progress, 0.75, 1))
    result = PefGridding(smooth, smooth.grid, pef, learning, stencils, eps, search.trials)
    if not np.abs(solution.x).max() <= 5 * np.abs(detail).max():
        return _kept_smooth(
            result, tr("The filter is unstable on these tracks, so the grid is the smooth one.")
        )
    final = gridding_result(
        layout,
        samples,
        replace(solution, x=solution.x + regional.ravel()),
        settings,
        smooth_options,
    )
    return replace(result, gridding=replace(final, warnings=(*warnings, *final.warnings)))


def _kept_smooth(result: PefGridding, why: str) -> PefGridding:
    smooth = replace(result.gridding, warnings=(*result.gridding.warnings, why))
    return replace(result, gridding=smooth, stencils=())


def _densely_covered(samples: Samples, sample_km: float) -> np.ndarray:
    """Areas, not mere strips along single tracks, in which every cell has a sample close by."""
    geometry = samples.geometry
    empty = np.ones(geometry.shape, dtype=bool)
    empty.flat[samples.cell] = False
    reach = max(1.5, 1.2 * sample_km / geometry.cell_km)
    near = ndimage.distance_transform_edt(empty) <= reach
    side = 2 * int(2 * reach) + 7
    core = ndimage.minimum_filter(near, side, mode="constant", cval=False)
    return ndimage.maximum_filter(core, side - 2 * int(reach) - 2)


class _EpsSearch:
    """Cross-validation of eps, from where the filter damps middling wavelengths as the roughener did."""

    def __init__(
        self,
        folds: list[Fold],
        settings: Settings,
        stencils: Sequence[np.ndarray],
        margin: int,
        progress: Progress,
    ) -> None:
        self.folds, self._progress = folds, progress
        self._misfits: dict[float, np.ndarray] = {}
        self._problems = in_threads(
            lambda fold: TrackProblem(fold.training, settings.track_filter, stencils, margin), folds
        )
        order, eps, tension = settings.smoothing
        squared = np.geomspace(0.1, 1.0, 5)
        smooth = sum(
            share * squared ** (n + 1) for n, share in enumerate(tension_mix(order, tension))
        )
        ratio = smooth / np.interp(squared, *radial_power(stencils))
        self._start = float(eps * np.exp(np.log(ratio).mean() / 2))

    @property
    def trials(self) -> dict[float, float]:
        return {eps: float(np.sqrt(misfit.mean())) for eps, misfit in self._misfits.items()}

    def best(self, among: np.ndarray | slice = slice(None)) -> float:
        if not self.folds:
            return self._start
        bounds = (self._start / _EPS_RANGE, self._start * _EPS_RANGE)
        return minimise(lambda eps: float(self._misfit(eps)[among].sum()), self._start, 2.0, bounds)

    def _misfit(self, eps: float) -> np.ndarray:
        if eps not in self._misfits:
            runs = len(self._misfits)
            stage = portion(self._progress, 1 - 0.7**runs, 1 - 0.7 ** (runs + 1))
            solutions: list[Solution] = in_threads(
                lambda each: each.solve(eps, 5e-4, 120), self._problems, stage
            )
            self._misfits[eps] = np.concatenate(
                [f.misfit(s.x) for f, s in zip(self.folds, solutions)]
            )
        return self._misfits[eps]
