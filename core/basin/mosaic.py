"""A grid that stays on disk as tiles, and is blended one window at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..grid import Grid, GridGeometry
from ..libraries import sparse, sparse_linalg
from ..messages import AltigridError, tr
from .checkpoints import load_tile
from .tiles import Tile, shared


@dataclass(frozen=True, eq=False)
class Mosaic:
    """One band of some tiles. `geometry` starts `rim` cells inside the grid that they were cut from."""

    geometry: GridGeometry
    files: Mapping[Tile, Path]
    rim: int = 0
    band: int = 0
    unit: str = "m"
    name: str = "height"
    removed: str = ""
    levels: Mapping[Tile, float] = field(default_factory=dict)

    def window(self, row: int, column: int, rows: int, columns: int) -> Grid:
        box = (row + self.rim, column + self.rim, rows, columns)
        total, weight = np.zeros((2, rows, columns))
        for tile in self.files:
            if places := shared(box, tile.box):
                values = self._values(tile)[places[1]] + self.levels.get(tile, 0.0)
                share = np.outer(tile.rows.weights(), tile.columns.weights())[places[1]]
                total[places[0]] += share * np.nan_to_num(values)
                weight[places[0]] += share * np.isfinite(values)
        total /= np.where(weight > 0.25, weight, np.nan)
        geometry = self.geometry.window(row, column, rows, columns)
        return Grid(total, geometry, self.unit, self.name, self.removed)

    def whole(self) -> Grid:
        self.geometry.require_memory(40)
        return self.window(0, 0, *self.geometry.shape)

    def levelled(self) -> Mosaic:
        """With the tiles shifted to agree in their overlaps, since slopes leave a level loose."""
        tiles, steps = list(self.files), []
        for first, tile in enumerate(tiles):
            values = self._values(tile)
            for second, other in enumerate(tiles[:first]):
                beside = tile.rows == other.rows or tile.columns == other.columns
                if beside and (places := shared(tile.box, other.box)):
                    step = values[places[0]] - self._values(other)[places[1]]
                    if (known := np.isfinite(step)).any():
                        steps.append((first, second, np.median(step[known]), known.mean()))
        if not steps:
            return self
        one, other, step, weight = np.array(steps).T
        rows = np.arange(len(steps))
        entries = np.r_[rows, rows], np.r_[one, other].astype(int)
        design = sparse.csr_matrix((np.r_[weight, -weight], entries), (len(steps), len(tiles)))
        levels = sparse_linalg.lsqr(design, -weight * step, damp=1e-3, atol=1e-12, btol=1e-12)[0]
        return replace(self, levels=dict(zip(tiles, levels.tolist())))

    def _values(self, tile: Tile) -> np.ndarray:
        if (bands := load_tile(self.files[tile])) is None:
            raise AltigridError(
                tr("The tile '{path}' has gone. Run again.").format(path=self.files[tile])
            )
        return bands[self.band].astype(float)
