"""How well a grid agrees with points or with another grid, overall and wavelength by wavelength."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..frame import norm
from ..gravity.ships.cruises import find_cruises
from ..grid import Grid
from ..messages import AltigridError, tr
from ..numerics.spectral.periodogram import profile_coherence
from ..numerics.statistics import rms, robust_spread
from ..tracks.flags import Flag
from ..tracks.noise.model import is_orbital
from ..tracks.passes import label_text
from ..tracks.sampling import segment_numbers
from ..tracks.tracks import Tracks
from .underway import under_way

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
        error: The grid's standard error at the same places, in its unit; None if none was given.
    """

    ours: np.ndarray
    theirs: np.ndarray
    wavelength_km: np.ndarray
    coherence: np.ndarray
    error: np.ndarray | None = None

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
            the residual, in the grid's unit; the `correlation`; and the `resolution`, km. With
            an error, also its rms, `stated_error`; the share of the residuals `within_2_sigma`, 0 to
            1; and that share once the bias is taken off, `within_2_sigma_about_mean`.
        """
        both = np.isfinite(self.residual)
        residual, ours, theirs = self.residual[both], self.ours[both], self.theirs[both]
        both_vary = np.ptp(ours) and np.ptp(theirs)
        figures = {
            "count": len(residual),
            "bias": float(residual.mean()),
            "rms": rms(residual),
            "sd": float(residual.std()),
            "spread": robust_spread(residual),
            "correlation": float(np.corrcoef(ours, theirs)[0, 1]) if both_vary else None,
            "resolution": self.resolution_km,
        }
        if self.error is None or not (stated := np.isfinite(self.error[both])).any():
            return figures
        error, off = self.error[both][stated], residual[stated]
        return figures | {
            "stated_error": rms(error),
            "within_2_sigma": float(np.mean(np.abs(off) <= 2 * error)),
            "within_2_sigma_about_mean": float(np.mean(np.abs(off - residual.mean()) <= 2 * error)),
        }


def compare_with_points(grid: Grid, points: Tracks, error: np.ndarray | None = None) -> Comparison:
    """Compare a grid with measurements at points, such as a ship's gravity.

    Args:
        grid: The grid.
        points: The measurements as `height`, in the grid's unit and frame. Coherence is measured
            along their tracks.
        error: The grid's standard error at each point, in its unit, as from `Grid.sample`.

    Returns:
        The values at each point, and their coherence.
    """
    ours = np.where(_usable(points), grid.sample(points.x, points.y), np.nan)
    _require_overlap(ours)
    used = points.take(np.isfinite(ours))
    rows = np.array([used.distance_km, ours[np.isfinite(ours)], used.height])
    profiles = np.split(rows, np.flatnonzero(~used.links()) + 1, axis=1)
    moving = used.step_km[used.step_km > 0]
    spacing = max(np.median(moving) if len(moving) else 0, grid.geometry.cell_km / 2)
    return Comparison(ours, points.height, *profile_coherence(profiles, spacing), error)


def compare_with_grid(grid: Grid, other: np.ndarray, error: np.ndarray | None = None) -> Comparison:
    """Compare a grid with other values on the same cells.

    Args:
        grid: The grid.
        other: An array of the grid's shape, in its unit. Coherence is measured along rows and
            columns.
        error: The grid's standard error in each cell, in its unit.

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
    return Comparison(
        grid.values, other, *profile_coherence(profiles, grid.geometry.cell_km), error
    )


class CruiseComparison(NamedTuple):
    """The part of a comparison that is along one cruise, in order along it.

    `joined` says whether each point but the last is joined to the next, with no gap between.
    """

    name: str
    distance_km: np.ndarray
    joined: np.ndarray
    result: Comparison


def by_cruise(result: Comparison, points: Tracks) -> list[CruiseComparison]:
    """Each cruise, or each pass of a satellite, that was compared. Scattered points are left out."""
    kept = np.flatnonzero(_usable(points))
    if not len(kept := kept[under_way(points.take(kept))]):
        return []
    sailed, compared = points.take(kept), np.isfinite(result.residual[kept])
    if is_orbital(sailed):
        passes = np.split(np.arange(len(kept)), 1 + np.flatnonzero(np.diff(sailed.pass_index)))
        cruises = [(label_text(sailed.passes.track[sailed.pass_index[r[0]]]), r) for r in passes]
    else:
        cruises = find_cruises(sailed)
    segment, found = segment_numbers(sailed.links()), []
    for name, rows in cruises:
        if len(inside := np.flatnonzero(compared[rows])) < 2:
            continue
        steps = sailed.frame.ground_distance(norm(np.diff(sailed.positions[rows], axis=0)))
        joined = (np.diff(inside) == 1) & (np.diff(segment[rows[inside]]) == 0)
        at, none = kept[rows[inside]], np.zeros(0)
        error = None if result.error is None else result.error[at]
        part = Comparison(result.ours[at], result.theirs[at], none, none, error)
        found.append(CruiseComparison(name, np.r_[0, np.cumsum(steps)][inside], joined, part))
    return found


def _usable(points: Tracks) -> np.ndarray:
    return (points.flag & ~int(Flag.ALONE)) == 0


def _require_overlap(values: np.ndarray) -> None:
    if not np.isfinite(values).any():
        raise AltigridError(
            tr("The two have no values in the same place. Check their CRSs and extents.")
        )
