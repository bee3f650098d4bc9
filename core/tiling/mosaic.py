"""A grid that is kept as tiles, and is blended one window at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import sparse, sparse_linalg
from ..numerics.blending import WeightedMean
from .checkpoints import read_tile
from .tiles import Tile, overlaps

LEAST_WEIGHT = 0.25
"""A cell is nodata if only the outer edges of tiles, with less weight than this, have a value there."""
_BYTES_PER_CELL = 40


@dataclass(frozen=True, eq=False)
class Mosaic:
    """One band of some tiles.

    Attributes:
        geometry: The cells of the map.
        files: Each tile's file, or its bands if it is in memory.
        rim: How many cells the tiles reach beyond the map on every side.
        band: Which of each tile's bands this is, from 0.
        unit: The unit of the values.
        name: The quantity.
        removed: The reference field that has been taken out, if one has.
        levels: What is added to each tile, so that they agree.
    """

    geometry: GridGeometry
    files: Mapping[Tile, Path | np.ndarray]
    rim: int = 0
    band: int = 0
    unit: str = "m"
    name: str = "height"
    removed: str = ""
    levels: Mapping[Tile, float] = field(default_factory=dict)

    def window(self, row: int, column: int, rows: int, columns: int) -> Grid:
        """Blend a block of cells.

        Args:
            row: Its first row, counted from the north.
            column: Its first column. Round the globe, the block may run past either end.
            rows: Its height, in cells.
            columns: Its width, in cells.

        Returns:
            The block, with NaN where no tile has a value.
        """
        box = (row + self.rim, column + self.rim, rows, columns)
        mean = WeightedMean((rows, columns))
        for tile in self.files:
            for in_window, in_tile in overlaps(box, tile.box, self._period):
                values = self._values(tile)[in_tile] + self.levels.get(tile, 0.0)
                mean.add(in_window, values, tile.weights()[in_tile])
        geometry = self.geometry.window(row, column, rows, columns)
        return Grid(mean.result(LEAST_WEIGHT), geometry, self.unit, self.name, self.removed)

    def whole(self) -> Grid:
        """Blend every cell.

        Returns:
            The map, in memory.
        """
        self.geometry.require_memory(_BYTES_PER_CELL)
        return self.window(0, 0, *self.geometry.shape)

    def preview(self, side: int = 1000) -> Grid:
        """Every few cells, to draw.

        Args:
            side: The most cells to keep each way.

        Returns:
            A grid of the same area, blended a strip at a time.
        """
        (rows, columns), like = self.geometry.shape, self.window(0, 0, 1, 1)
        step = -(-max(rows, columns) // side)
        tops = range(0, rows, height := step * -(-400 // step))
        strips = [
            self.window(top, 0, min(height, rows - top), columns).values[::step, ::step].copy()
            for top in tops
        ]
        return replace(like, values=np.vstack(strips), geometry=self.geometry.coarsened(step))

    def levelled(self) -> Mosaic:
        """Shift the tiles to agree in their overlaps, since a fit to slopes leaves each level undetermined.

        Returns:
            The mosaic with its `levels` set.
        """
        tiles, steps = list(self.files), []
        for first, tile in enumerate(tiles):
            values = self._values(tile)
            for second, other in enumerate(tiles[:first]):
                beside = tile.rows == other.rows or tile.columns.first == other.columns.first
                for places in overlaps(tile.box, other.box, self._period) if beside else ():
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

    @property
    def _period(self) -> int | None:
        return self.geometry.columns if self.geometry.circles_globe else None

    def _values(self, tile: Tile) -> np.ndarray:
        return read_tile(self.files[tile])[self.band].astype(float)
