"""A tiled map of residual heights to gravity, in windows that are far larger than its tiles."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..basin.checkpoints import kept
from ..basin.mapping import TiledMap
from ..basin.mosaic import Mosaic
from ..basin.runners import Job, Runner
from ..basin.stored_survey import no_points
from ..basin.tiles import Tile, cut
from ..earth.models import ReferenceField
from ..grid import Grid
from ..gridding.smooth_fill import smooth_fill
from ..progress import Progress, advance, portion
from .derivatives import derivative
from .errors import whole_error
from .reference import Conversion, geoid_to_gravity, restore_reference
from .slope_correction import effective_altitude_km, slope_correction
from .transforms import Derivative

_SIDE, _MARGIN = 1400, 400


@dataclass
class Converter:
    """The last stage of `map_tracks`. `fullest` is the transform of the window with the most data."""

    model: ReferenceField | None
    cutoff_km: float | None
    slope_correction: bool
    gradient: bool
    fullest: Conversion | None = None

    def __call__(self, made: TiledMap, runner: Runner, progress: Progress) -> tuple[Mosaic, ...]:
        """Gravity and the geoid; then the error, if the map has one, and the gradient, if wanted."""
        cells, rim, altitude_km = made.mosaics[0].geometry, made.mosaics[0].rim, 0.0
        if self.slope_correction:
            shares = (
                each.share * effective_altitude_km(each.noise.mission) for each in made.sources
            )
            altitude_km = sum(shares) or effective_altitude_km(None)
        tiles = cut(cells, _SIDE if made.folder else max(cells.shape) + 2 * rim, _MARGIN, rim)
        work, labels = replace(self, fullest=None)._converted, []
        files: dict[Tile, Path | np.ndarray] = {}

        def report() -> None:
            advance(progress, (len(files) + sum(list(runner.fractions.values()))) / len(tiles))

        def jobs() -> Iterator[tuple[Tile, Job]]:
            for tile in tiles:
                top, left, *shape = tile.box
                grids = [each.window(top - rim, left - rim, *shape) for each in made.mosaics[:2]]
                report()
                if grids[0].known.any():
                    yield tile, partial(work, altitude_km, grids)

        with closing(runner.run(jobs(), report)) as outcomes:
            for tile, (both, more) in outcomes:
                self.fullest = max(self.fullest or both, both, key=_known_cells)
                labels = [(each.unit, each.name, each.removed) for each in _bands(both, more)]
                bands = np.array([each.values for each in _bands(both, more)])
                files[tile] = kept(bands, made.folder)
                del both, more, bands
        if not files:
            raise no_points()
        ordered = {tile: files[tile] for tile in tiles if tile in files}
        return tuple(Mosaic(cells, ordered, rim, band, *each) for band, each in enumerate(labels))

    def _converted(
        self, altitude_km: float, grids: list[Grid], progress: Progress
    ) -> tuple[Conversion, list[Grid]]:
        (residual, *errors), model = grids, self.model
        parts = 1 + len(errors) + self.gradient
        if altitude_km:
            whole = residual if model is None else restore_reference(residual, model)
            excess = smooth_fill(
                slope_correction(whole, altitude_km), progress=portion(progress, 0, 0)
            )
            residual = residual.with_values(residual.values - excess.values)
        stage = portion(progress, 0, 1 / parts)
        both = geoid_to_gravity(residual, model, cutoff_km=self.cutoff_km, progress=stage)
        stage = portion(progress, 1 / parts, 2 / parts)
        more = [whole_error(error, both, self.cutoff_km, stage) for error in errors]
        if self.gradient:
            stage = portion(progress, 1 - 1 / parts, 1)
            more.append(derivative(both.gravity, Derivative.VERTICAL_GRADIENT, progress=stage))
        return both, more


def _bands(both: Conversion, more: list[Grid]) -> list[Grid]:
    return [both.gravity, both.geoid, *more]


def _known_cells(made: Conversion) -> int:
    return int(made.residual.known.sum())
