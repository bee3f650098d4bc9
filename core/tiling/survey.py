"""A survey in memory: the case of one tile. `StoredSurvey` has the same members, for many."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..grid import GridGeometry
from ..gridding.recipe import Patch
from ..progress import Progress
from ..tracks.crossovers.adjustment import Adjustment, adjust_crossovers
from ..tracks.crossovers.error_models import AdjustmentModel
from ..tracks.tracks import Tracks
from .plan import Plan, TileOptions, rim_cells
from .runners import Runner
from .tiles import cut
from .zones import Chart


class WholeSurvey:
    """With `rim`, points beyond the map are gridded too, which steadies a transform at its edges.

    With `errors`, the adjustment has its standard errors.
    """

    folder = None

    def __init__(
        self, tracks: Tracks, inner: GridGeometry, options: TileOptions, rim: bool, errors: bool
    ) -> None:
        self.tracks, self._land = tracks, options.land
        self.removed, self._errors = tracks.removed, errors
        inside = inner.contains(tracks.good().x, tracks.good().y)
        # With no point inside, the gridder's complaint should name the extent that was asked for.
        rim = rim and bool(inside.any()) and not (inner.circles_globe or inside.all())
        cells = rim_cells(inner) * rim
        geometry = inner.padded(cells, cells)
        chart = Chart(inner, rim=cells, tiles=cut(inner, max(geometry.shape), 0, cells))
        self.plan = Plan(inner, [chart], geometry)

    def adjust(
        self, model: AdjustmentModel, runner: Runner, max_gap_km: float | None, progress: Progress
    ) -> Adjustment:
        given = {"max_gap_km": max_gap_km, "errors": self._errors}
        made = runner.one(partial(_adjusted, self.tracks, model, given), progress)
        self.tracks = made.tracks
        return made

    def pilot(self, progress: Progress) -> Patch:
        plan = self.plan
        land = self._land(plan.pilot) if self._land else None
        return Patch(self.tracks, plan.pilot, land)

    def close(self) -> None:
        """Memory needs no closing."""


def _adjusted(
    tracks: Tracks, model: AdjustmentModel, given: dict[str, Any], progress: Progress
) -> Adjustment:
    return adjust_crossovers(tracks, model, **given, progress=progress)
