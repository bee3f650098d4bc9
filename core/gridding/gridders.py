"""The table of gridders, and the automatic choice among them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from ..messages import tr
from ..progress import Progress
from ..tracks.noise.model import is_orbital
from ..tracks.tracks import Tracks
from .collocation.gridding import CollocationOptions, CollocationRecipe
from .coverage import SPARSE_GAP_KM, measure_coverage
from .least_squares.gridding import SmoothRecipe
from .least_squares.settings import GriddingOptions
from .pef.gridding import PefRecipe
from .recipe import Gridded, Patch, Recipe


class Gridder(IntEnum):
    """The gridders, by their indices in `GRIDDERS`.

    Attributes:
        AUTOMATIC: Least squares, or collocation for sparse lines that are not a satellite's.
        LEAST_SQUARES: Least-squares gridding.
        COLLOCATION: Collocation.
        PEF: Gridding with a prediction-error filter.
    """

    AUTOMATIC = 0
    LEAST_SQUARES = 1
    COLLOCATION = 2
    PEF = 3


@dataclass(frozen=True)
class AutomaticRecipe(Recipe):
    """The usual gridder, or another for sparse lines that are not known to be a satellite's."""

    usual: Recipe
    sparse: Recipe

    def title(self) -> str:
        return tr("Automatic")

    def relative_cost(self) -> float:
        return 1.0

    def chosen(self, tracks: Tracks) -> Recipe:
        if is_orbital(tracks.good()):
            return self.usual
        coverage = measure_coverage(tracks)
        # By rule of thumb, lines are sparse if the gaps also span several samples.
        sparse = coverage.gap_km > max(SPARSE_GAP_KM, 4 * coverage.sample_km)
        return self.sparse if sparse else self.usual

    def grid(self, patch: Patch, progress: Progress = None) -> Gridded:
        return self.chosen(patch.tracks).grid(patch, progress)


GRIDDERS: list[Callable[..., Recipe]] = [
    lambda **limits: AutomaticRecipe(GRIDDERS[1](**limits), GRIDDERS[2](**limits)),
    lambda **limits: SmoothRecipe(GriddingOptions(**limits)),
    lambda **limits: CollocationRecipe(CollocationOptions(**limits)),
    lambda **limits: PefRecipe(smooth_options=GriddingOptions(**limits)),
]
"""Each makes a recipe, given `max_gap_km` and `max_distance_km` or nothing.

These are the choices of GRIDDER, which saved models hold by number: add only at the end.
"""
