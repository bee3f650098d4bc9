"""All that a new gridder takes: this recipe, and the one line that puts it in the table."""

from contextlib import contextmanager
from dataclasses import dataclass

from scipy.spatial import cKDTree

from altigrid.core import Grid, Gridded, Recipe
from altigrid.core.gridding.gridders import GRIDDERS


@dataclass(frozen=True)
class NearestPoint(Recipe):
    def grid(self, patch, progress=None):
        good, cells = patch.tracks.good(), patch.geometry
        nearest = cKDTree(good.positions).query(cells.frame.positions(*cells.centres()))[1]
        return Gridded(Grid(good.height[nearest], cells), None, patch.tracks, self, ())


@contextmanager
def in_table():
    """Gives its place there."""
    GRIDDERS.append(lambda **limits: NearestPoint())
    try:
        yield len(GRIDDERS) - 1
    finally:
        GRIDDERS.pop()
