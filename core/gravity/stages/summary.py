"""What tracks added to a reference field, in words."""

from __future__ import annotations

import numpy as np

from ...grid import Grid
from ...messages import tr
from ...numerics.statistics import rms

_NOTICEABLE, _LEAST_AREA = 0.05, 0.005
"""A gain is reported if the error falls by the first share, over the second share of the map."""


def describe_improvement(
    name: str, update: Grid, before: Grid | None, after: Grid | None
) -> list[str]:
    """`update` is the change to the reference `name`. `before` and `after` are the errors, in mGal."""
    change = np.abs(update.values[update.known])
    text = tr("The tracks changed {name} by {rms:.2g} mGal rms, and by {most:.2g} mGal at most.")
    sentences = [text.format(name=name, rms=rms(change), most=change.max())]
    if before is None or after is None:
        return sentences
    old, new = (each.values[before.known & after.known] for each in (before, after))
    better = new < (1 - _NOTICEABLE) * old
    if rms(new) > 1.01 * rms(old):
        text = tr(
            "The map's error is {new:.2f} mGal rms, and that of {name} alone only {old:.2f}. It "
            "differs from {name} by {rms:.2g} mGal. The default settings would do better."
        )
        return [text.format(name=name, new=rms(new), old=rms(old), rms=rms(change))]
    if better.mean() < _LEAST_AREA:
        text = tr(
            "They are too few or too noisy to lower its error of {old:.2f} mGal by much. More "
            "passes would, above all those of a geodetic mission or of SWOT."
        )
        return [*sentences, text.format(old=rms(old))]
    text = tr(
        "The error fell from {old:.2f} to {new:.2f} mGal rms. It fell by more than {least:.0%} "
        "over {share:.0%} of the map, and there from {old_there:.2f} to {new_there:.2f} mGal."
    )
    there = {"old_there": rms(old[better]), "new_there": rms(new[better])}
    fell = text.format(old=rms(old), new=rms(new), least=_NOTICEABLE, share=better.mean(), **there)
    return [fell, *sentences]
