"""The points of a map that is one tile. `PointsOnDisk` has the same members, for many tiles."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..gridding.recipe import Patch
from ..progress import Progress
from ..tracks.crossovers.adjustment import Adjustment, adjust_crossovers
from ..tracks.crossovers.error_models import AdjustmentModel
from ..tracks.tracks import Tracks
from .plan import Plan
from .runners import Runner
from .zones import LandCells


class PointsInMemory:
    """`standard_errors` says whether to compute those of the crossover adjustment."""

    folder = None

    def __init__(
        self, tracks: Tracks, plan: Plan, land: LandCells | None, standard_errors: bool
    ) -> None:
        self.tracks, self.plan, self.removed = tracks, plan, tracks.removed
        self._land, self._standard_errors = land, standard_errors

    def adjust(
        self, model: AdjustmentModel, runner: Runner, max_gap_km: float | None, progress: Progress
    ) -> Adjustment:
        options = {"max_gap_km": max_gap_km, "errors": self._standard_errors}
        adjustment = runner.run_one(partial(_adjust, self.tracks, model, options), progress)
        self.tracks = adjustment.tracks
        return adjustment

    def pilot_patch(self, progress: Progress) -> Patch:
        """The whole map, with any rim."""
        window = self.plan.pilot
        return Patch(self.tracks, window, self._land(window) if self._land else None)

    def close(self) -> None:
        """Memory needs no closing."""


def _adjust(
    tracks: Tracks, model: AdjustmentModel, options: dict[str, Any], progress: Progress
) -> Adjustment:
    """A job takes its progress by position, and must pickle."""
    return adjust_crossovers(tracks, model, **options, progress=progress)
