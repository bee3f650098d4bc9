"""Tracks to a grid, with the texture of the densely covered part carried across the gaps (Lomask)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...grid import Grid, GridGeometry
from ...libraries import ndimage
from ...messages import tr
from ...numerics.roughness import tension_mix
from ...numerics.solvers import Solution
from ...progress import Progress, in_threads, portion
from ...tracks.tracks import Tracks
from ..coverage import default_geometry
from ..layout import Layout
from ..least_squares.gridding import BYTES_PER_CELL, Gridding, gridding_result
from ..least_squares.settings import GriddingOptions, Settings
from ..least_squares.smoothing import relative_eps
from ..least_squares.surface import fit_surface
from ..least_squares.validation import Fold, make_folds, minimise
from ..recipe import Patch, Recipe
from ..samples import Samples
from .along_track import along_track_stencils
from .filters import Pef, Size
from .holes import margin_for
from .infill import is_flat, patch_side, regional_field
from .learning import Learning, estimate_pef, filter_facts
from .penalty import learn_patches, radial_power
from .track_problem import TrackProblem

_LEAST_DENSE_CELLS = 1000
_EPS_RANGE = 30.0


@dataclass(frozen=True)
class PefOptions:
    """The settings of PEF gridding. Whatever is None is estimated from the data.

    Attributes:
        size: The filter's rows and columns, in cells.
        multiscale: Whether to learn on coarser copies of the grid too.
        patch_km: The side of patches that each have their own filter, in km. None is one filter.
        along_track: Learn two 1-D filters along the tracks, even if part of the map is dense.
        eps: The weight of the filter.
        vary_eps: Whether `eps` follows the density of the data.
    """

    size: Size | None = None
    multiscale: bool = False
    patch_km: float | None = None
    along_track: bool = False
    eps: float | None = None
    vary_eps: bool = False


@dataclass(frozen=True, eq=False)
class PefGridding(Gridding):
    """A grid made with a prediction-error filter, beside the smooth one that it started from.

    Attributes:
        smooth: The least-squares grid, in m.
        pef: The 2-D filter, unless the filters were learnt along the tracks.
        learning: How that filter was learnt, unless it was given.
        stencils: The taps of each filter. There are none if the smooth grid was kept.
        eps: The weight of the filter.
        trials: The error on held-out passes for each eps that was tried, in m.
    """

    smooth: Grid
    pef: Pef | None = None
    learning: Learning | None = None
    stencils: Sequence[np.ndarray] = ()
    eps: float = np.nan
    trials: dict[float, float] | None = None

    @property
    def gridding(self) -> Gridding:
        """This result, which has all that a least-squares one has."""
        return self

    def facts(self) -> dict[str, str]:
        if not self.stencils:
            return {tr("Filter"): tr("none")}
        along_track = {tr("Filter"): tr("1-D, along the tracks")}
        facts = filter_facts(self.pef, self.learning) if self.pef else along_track
        return {**facts, "eps": f"{self.eps:.3g}", tr("Iterations"): str(len(self.convergence))}


@dataclass(frozen=True)
class PefRecipe(Recipe):
    """PEF gridding. Tuning fixes the filter and its weight.

    Attributes:
        options: The settings of the filter.
        smooth_options: Those of the smooth grid that it is learnt from.
        pef: A filter to use, in place of learning one.
        training: Given a grid's geometry, marks the cells to learn from.
    """

    options: PefOptions = field(default_factory=PefOptions)
    smooth_options: GriddingOptions = field(default_factory=GriddingOptions)
    pef: Pef | None = None
    training: Callable[[GridGeometry], np.ndarray | None] | None = None

    def title(self) -> str:
        return tr("PEF gridding")

    def grid(self, patch: Patch, progress: Progress = None) -> PefGridding:
        made = _grid(patch, self, progress)
        pef, eps = made.pef or self.pef, made.eps if made.stencils else self.options.eps
        options = replace(self.options, eps=eps, along_track=pef is None)
        return replace(made, recipe=PefRecipe(options, self.smooth_options, pef))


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

    Args:
        tracks: The points, with heights in m.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing.
        options: The settings of the filter that are not to be estimated.
        smooth_options: Those of the smooth grid.
        pef: A filter to use, in place of learning one.
        training: True at each cell to learn from. By default those are the densely covered
            cells; if there are none, two 1-D filters are learnt along the tracks.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The grid of heights (m), with the filter and the smooth grid.
    """
    options, smooth_options = options or PefOptions(), smooth_options or GriddingOptions()
    patch = Patch(tracks, geometry or default_geometry(tracks), land)
    return PefRecipe(options, smooth_options, pef, lambda _: training).grid(patch, progress)


def _grid(patch: Patch, recipe: PefRecipe, progress: Progress) -> PefGridding:
    options, smooth_options, pef = recipe.options, recipe.smooth_options, recipe.pef
    layout = Layout.of(patch, 1.5 * BYTES_PER_CELL, smooth_options.max_distance_km)
    if pef is not None:
        pef.require_cells(layout.geometry)
    training = recipe.training(patch.geometry) if recipe.training else None
    stage, gap_km = portion(progress, 0, 0.25), layout.coverage.gap_km
    surface = fit_surface(layout, smooth_options, None, 0, stage)
    samples, first, settings = surface.fitted, surface.solution, surface.settings
    smooth = gridding_result(layout, surface, smooth_options)
    result = PefGridding(**vars(smooth), smooth=smooth.grid)

    padded = samples.geometry
    gap = min(0.6 * gap_km / padded.cell_km, 12.0)
    regional = regional_field(first.x.reshape(padded.shape), gap)
    detail = first.x.reshape(padded.shape) - regional
    if is_flat(detail, samples.height):
        return result
    known = _densely_covered(surface.samples, layout.coverage.sample_km)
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
    result = replace(result, pef=pef, learning=learning, eps=eps, trials=search.trials)
    if not np.abs(solution.x).max() <= 5 * np.abs(detail).max():
        why = tr("The filter is unstable on these tracks, so the grid is the smooth one.")
        return replace(result, warnings=(*result.warnings, why))
    solution = replace(solution, x=solution.x + regional.ravel())
    final = gridding_result(layout, replace(surface, solution=solution), smooth_options)
    final = replace(final, warnings=(*warnings, *final.warnings))
    return replace(result, **vars(final), stencils=stencils)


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
