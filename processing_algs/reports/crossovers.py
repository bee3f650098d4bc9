"""The reports of the crossover search and the adjustment."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.messages import tr
from ...core.statistics import spread_in_words
from ...core.tracks.adjustment import STEP, Adjustment
from ...core.tracks.crossovers import Crossovers
from ...core.tracks.parabolas import track_parabolas
from ...core.tracks.tracks import Tracks
from .page import Page
from .plots import draw_histograms, draw_points


def describe_crossovers(page: Page, tracks: Tracks, found: Crossovers) -> None:
    difference, title, unit = found.difference, tr("Crossover differences"), tracks.unit
    page.facts({tr("Crossovers"): f"{len(found):,}"})
    if len(found):
        page.facts(
            {
                tr("Difference"): spread_in_words(difference, unit),
                tr("Mean"): f"{difference.mean():.4f} {unit}",
            }
        )
        page.figure(
            lambda axes: draw_points(
                axes, found.x, found.y, difference, tracks.frame, title, unit=unit
            ),
            lambda axes: draw_histograms(axes, {"": difference}, title, unit),
        )
    page.heading(tr("Track parabolas"))
    page.text(
        tr("lon = a lat² + b lat + c, in degrees, with standard errors (Nguyen et al. 2015).")
    )
    page.table(track_parabolas(tracks), digits=7)


def adjustment_facts(result: Adjustment) -> dict[str, str]:
    correction, unit = result.tracks.good().corrections[STEP], result.tracks.unit
    return {
        tr("Crossovers"): f"{result.found:,}",
        **({tr("Crossovers fitted"): f"{result.used:,}"} if result.used < result.found else {}),
        tr("Before"): spread_in_words(result.crossovers.difference, unit),
        tr("After"): spread_in_words(result.residual, unit),
        tr("Largest correction"): f"{np.abs(correction).max():.3f} {unit}",
        tr("Damping"): ", ".join(f"{term} {value:.3g}" for term, value in result.damping.items()),
        tr("Unconnected groups"): str(result.groups),
    }


def describe_adjustment(page: Page, result: Adjustment) -> None:
    page.facts(adjustment_facts(result))
    page.warnings(result.warnings)
    draw_adjustment(page, result)
    page.heading(tr("Pass parameters"))
    page.text(
        tr(
            "In {unit}; a tilt is per 1,000 km from the middle of the pass. se is the standard error."
        ).format(unit=result.tracks.unit)
    )
    page.table(result.parameters)


def draw_adjustment(page: Page, result: Adjustment) -> None:
    found, good = result.crossovers, result.tracks.good()
    dots = partial(draw_points, unit=good.unit)
    page.figure(
        lambda axes: dots(axes, found.x, found.y, found.difference, good.frame, tr("Before")),
        lambda axes: dots(
            axes,
            found.x,
            found.y,
            result.residual,
            good.frame,
            tr("After"),
            scale_of=found.difference,
        ),
        lambda axes: dots(
            axes, good.x, good.y, good.corrections[STEP], good.frame, tr("Correction")
        ),
        lambda axes: draw_histograms(
            axes,
            {tr("Before"): found.difference, tr("After"): result.residual},
            tr("Crossover differences"),
            good.unit,
        ),
    )
