"""The one interface of all gridders: grid a patch of data, and get a recipe to grid others alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..progress import Progress
from ..tracks.noise.model import NoiseModel
from ..tracks.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Patch:
    """A map, or a part of one, with its data.

    Attributes:
        tracks: The points, with heights in m. Those just outside the grid may be used too.
        geometry: The cells to fill.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
    """

    tracks: Tracks
    geometry: GridGeometry
    land: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Gridded:
    """What every gridder gives. A subclass adds the diagnostics of its method.

    Attributes:
        grid: The heights, in m.
        error: Their standard error in m, if the gridder has one.
        tracks: The patch's points, with any corrections and attributes that the gridder adds.
        recipe: The recipe with its estimates filled in, to grid other patches in the same way.
        warnings: What the user should be told.
    """

    grid: Grid
    error: Grid | None
    tracks: Tracks
    recipe: Recipe
    warnings: tuple[str, ...]

    @property
    def bands(self) -> list[Grid]:
        """The heights, and their errors if there are any."""
        return [self.grid] if self.error is None else [self.grid, self.error]

    @property
    def noise(self) -> NoiseModel | None:
        """The model by which the points were weighted, if they were."""
        return None

    def facts(self) -> dict[str, str]:
        """The diagnostics in words.

        Returns:
            Values by label, for the log and the report.
        """
        return {}


class Recipe:
    """A gridder with its settings. Subclass it as a frozen dataclass, and write `grid`.

    Finished tiles are filed under a recipe's repr, so that must show every setting.
    """

    def title(self) -> str:
        """What the gridder is called.

        Returns:
            Its name in dialogs and reports.
        """
        return type(self).__name__

    def relative_cost(self) -> float:
        """How long the gridder takes, for progress bars.

        Returns:
            Its run time divided by that of least squares. The default is a rule of thumb.
        """
        return 4.0

    def grid(self, patch: Patch, progress: Progress = None) -> Gridded:
        """Grid a patch, first estimating from it whatever the recipe leaves open.

        Args:
            patch: The points and the cells.
            progress: Called with the fraction done; returns True to cancel.

        Returns:
            The heights (m), any errors, the diagnostics, and the tuned recipe.
        """
        raise NotImplementedError
