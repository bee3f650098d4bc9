"""How well a grid agrees with points or with another grid, overall and wavelength by wavelength."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid import Grid
from ..messages import AltigridError, tr
from ..numerics.spectral.periodogram import profile_coherence
from ..numerics.statistics import rms, robust_spread
from ..tracks.flags import Flag
from ..tracks.tracks import Tracks

_MOST_PROFILES = 300
"""Coherence between grids uses at most this many rows, and as many columns. Chosen by hand."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """How well a grid agrees with other measurements of the same quantity.

    Attributes:
        ours: The grid's values at the places compared, in its unit; NaN where it has none.
        theirs: The other values at the same places.
        wavelength_km: The middle of each band of wavelengths, km, longest first. Empty if the
            profiles are too short.
        coherence: The squared coherence in each band, 0 to 1.
    """

    ours: np.ndarray
    theirs: np.ndarray
    wavelength_km: np.ndarray
    coherence: np.ndarray

    @property
    def residual(self) -> np.ndarray:
        """The grid less what it is compared with."""
        return self.ours - self.theirs

    @property
    def resolution_km(self) -> float | None:
        """The wavelength (km) at which the coherence falls to a half; None if it never does."""
        peak = int(np.argmax(self.coherence)) if len(self.coherence) else 0
        low = peak + np.flatnonzero(self.coherence[peak:] < 0.5)
        if not len(low) or low[0] == peak:
            return None
        pair = [low[0], low[0] - 1]
        return float(np.exp(np.interp(0.5, self.coherence[pair], np.log(self.wavelength_km[pair]))))

    def figures(self) -> dict[str, float | None]:
        """The comparison in a few numbers.

        Returns:
            The `count` of places; the `bias`, `rms`, standard deviation `sd` and robust `spread` of
            the residual, in the grid's unit; the `correlation`; and the `resolution`, km.
        """
        both = np.isfinite(self.residual)
        residual, ours, theirs = self.residual[both], self.ours[both], self.theirs[both]
        both_vary = np.ptp(ours) and np.ptp(theirs)
        return {
            "count": len(residual),
            "bias": float(residual.mean()),
            "rms": rms(residual),
            "sd": float(residual.std()),
            "spread": robust_spread(residual),
            "correlation": float(np.corrcoef(ours, theirs)[0, 1]) if both_vary else None,
            "resolution": self.resolution_km,
        }


def compare_with_points(grid: Grid, points: Tracks) -> Comparison:
    """Compare a grid with measurements at points, such as a ship's gravity.

    Args:
        grid: The grid.
        points: The measurements as `height`, in the grid's unit and frame. Coherence is measured
            along their tracks.

    Returns:
        The values at each point, and their coherence.
    """
    usable = (points.flag & ~int(Flag.ALONE)) == 0
    ours = np.where(usable, grid.sample(points.x, points.y), np.nan)
    _require_overlap(ours)
    used = points.take(np.isfinite(ours))
    rows = np.array([used.distance_km, ours[np.isfinite(ours)], used.height])
    profiles = np.split(rows, np.flatnonzero(~used.links()) + 1, axis=1)
    moving = used.step_km[used.step_km > 0]
    spacing = max(np.median(moving) if len(moving) else 0, grid.geometry.cell_km / 2)
    return Comparison(ours, points.height, *profile_coherence(profiles, spacing))


def compare_with_grid(grid: Grid, other: np.ndarray) -> Comparison:
    """Compare a grid with other values on the same cells.

    Args:
        grid: The grid.
        other: An array of the grid's shape, in its unit. Coherence is measured along rows and
            columns.

    Returns:
        The values at each cell, and their coherence.

    Example:
        >>> from altigrid import core
        >>> grid = core.Grid([[1, 2], [3, 4]], core.GridGeometry.covering((0, 2, 0, 2), 1))
        >>> core.compare_with_grid(grid, grid.values - 0.5).figures()["bias"]
        0.5
    """
    _require_overlap(grid.values - other)
    width, height = (np.broadcast_to(size, other.shape) for size in grid.geometry.cell_size_km())
    profiles = []
    by_row = np.stack([width, grid.values, other], 1)
    for lines in (by_row, np.stack([height.T, grid.values.T, other.T], 1)):
        for line in lines[:: 1 + len(lines) // _MOST_PROFILES]:
            edges = np.flatnonzero(np.diff(np.r_[0, np.isfinite(line).all(axis=0), 0]))
            profiles += [
                np.vstack([np.cumsum(line[0, a:b]), line[1:, a:b]]) for a, b in edges.reshape(-1, 2)
            ]
    return Comparison(grid.values, other, *profile_coherence(profiles, grid.geometry.cell_km))


def _require_overlap(values: np.ndarray) -> None:
    if not np.isfinite(values).any():
        raise AltigridError(
            tr("The two have no values in the same place. Check their CRSs and extents.")
        )
