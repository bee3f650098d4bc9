"""The report of micro-levelling."""

from __future__ import annotations

from ...core.gridding.microlevel import STEP, Microlevelling
from ...core.messages import tr
from ...core.numerics.illumination import illuminate
from .page import Page
from .plots import draw_histograms, draw_points


def describe_microlevelling(page: Page, result: Microlevelling) -> None:
    page.facts(result.facts())
    before, after = result.unsmoothed()
    if min(before.geometry.shape) > 1:
        page.text(tr("The heights as they are, unsmoothed, lit across the tracks."))
        azimuth = result.across_tracks
        page.maps(
            {
                tr("Before"): illuminate(before, azimuth=azimuth),
                tr("After"): illuminate(after, azimuth=azimuth),
            },
            shared=True,
        )
    good, title = result.tracks.good(), tr("Correction")
    page.figure(
        lambda axes: draw_points(
            axes, good.x, good.y, good.corrections[STEP], good.frame, title, unit=good.unit
        ),
        lambda axes: draw_histograms(axes, {"": good.corrections[STEP]}, title, good.unit),
    )
