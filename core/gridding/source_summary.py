"""The contribution of each mission to a grid: its noise, its share of the weight, and its misfit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..messages import tr
from ..numerics.statistics import robust_spread
from ..tracks.noise.model import SourceNoise
from .recipe import Gridded


@dataclass(frozen=True)
class SourceSummary:
    """One mission and rate in a grid.

    Attributes:
        noise: Its errors.
        points: How many of its good points lie on the grid.
        share: Its part of the weight at short wavelengths, from 0 to 1.
        misfit: The robust spread of its heights about the grid, in m.
        unit: The unit that stands for m, if the tracks have another.
    """

    noise: SourceNoise
    points: int
    share: float
    misfit: float
    unit: str = "m"

    @property
    def name(self) -> str:
        """The mission and the distance between its samples."""
        name = f"{self.noise.mission or tr('Tracks')}, {self.noise.spacing_km:.2g} km"
        return f"{name}, {tr('stacked')}" if self.noise.stacked else name

    def columns(self) -> dict[str, str]:
        """Its row of the table in the log and the report.

        Returns:
            Values by heading. An error that could not be measured is a question mark.
        """
        noise = self.noise
        sizes = {
            tr("white noise"): noise.white,
            tr("footprint"): noise.footprint,
            tr("eddies"): noise.eddies if np.isfinite(noise.orbit) else np.nan,
            tr("orbit error"): noise.orbit,
            tr("misfit"): self.misfit,
        }
        metres = {
            name: f"{size:.3f} {self.unit}" if np.isfinite(size) else "?"
            for name, size in sizes.items()
        }
        share = f"{self.share:.1%}"
        return {tr("points"): f"{self.points:,}", **metres, tr("share of the weight"): share}


def summarise_sources(result: Gridded) -> list[SourceSummary]:
    """One for each source with points on the grid; none if the gridder has no noise model."""
    if result.noise is None:
        return []
    good = result.tracks.good()
    source, variance = result.noise.at(good)
    misfit = good.height - result.grid.sample(good.x, good.y)
    used = np.isfinite(misfit)
    source, weight, misfit = source[used], 1 / variance[used], misfit[used]
    summaries = []
    for number in np.unique(source):
        own, noise = source == number, result.noise.sources[number]
        share, spread = float(weight[own].sum() / weight.sum()), robust_spread(misfit[own])
        summaries.append(SourceSummary(noise, int(own.sum()), share, spread, good.unit))
    return summaries
