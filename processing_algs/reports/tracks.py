"""The reports of the steps that prepare tracks."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.messages import tr
from ...core.statistics import rms
from ...core.tracks.tracks import Tracks
from .page import Page
from .plots import BLUE, ORANGE, draw_points, literal


def describe_change(page: Page, before: Tracks, after: Tracks) -> None:
    """Two states of the same points."""
    good = after.flag == 0
    if not good.any():
        return
    x, y, change = after.x[good], after.y[good], (after.height - before.height)[good]
    page.facts({tr("Rms change of the heights"): f"{rms(change[np.isfinite(change)]):.4g} m"})
    page.figure(
        lambda axes: draw_points(
            axes, x, y, after.height[good], after.frame, tr("After"), "height"
        ),
        lambda axes: draw_points(axes, x, y, change, after.frame, tr("Change")),
    )
    page.figure(lambda axes: _draw_longest_pass(axes, before.take(good), after.good()), height=2.8)


def _draw_longest_pass(axes: Any, before: Tracks, after: Tracks) -> None:
    index = int(np.argmax(np.bincount(after.pass_index)))
    own = after.pass_index == index
    for tracks, label, colour in ((before, tr("Before"), BLUE), (after, tr("After"), ORANGE)):
        axes.plot(
            after.distance_km[own], tracks.height[own], ".", markersize=2, color=colour, label=label
        )
    axes.set(title=literal(after.passes.names([index])[0]), xlabel="km", ylabel="m")
    axes.legend(frameon=False)
