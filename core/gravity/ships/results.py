"""The result of merging cruises into a gravity map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...messages import tr
from ...tracks.tracks import Tracks
from .collocation import HeldOut
from .cruises import Platform
from .faults import Faults


@dataclass(frozen=True, eq=False)
class Cruise:
    """What was found of one cruise, flight or set of stations. All values are in mGal.

    Attributes:
        name: Its label among the tracks.
        platform: What carried the gravimeter.
        rows: The indices of its points in `MergedGravity.tracks`, in order along it.
        distance_km: Their distances along it.
        bias: How much too high it was, on average.
        drift: By how much that grew in a day.
        steps: The size of each sudden change in its level.
        noise: The standard deviation of its noise, in means over a km or two; NaN if it was not used.
        rejected: The share of its points that are flagged.
        faults: What else was wrong with it.
    """

    name: str
    platform: Platform
    rows: np.ndarray
    distance_km: np.ndarray
    bias: float
    drift: float
    steps: tuple[float, ...]
    noise: float
    rejected: float
    faults: Faults

    def mended(self) -> list[str]:
        """Its faults in words.

        Returns:
            A phrase for each.
        """
        faults, words = self.faults, []
        if faults.scale != 1:
            names = {10: tr("in gravity units"), -1: tr("of the wrong sign")}
            words.append(
                names.get(
                    int(faults.scale), tr("{scale:g} times too large").format(scale=faults.scale)
                )
            )
        if faults.eotvos:
            names = {
                1: tr("no Eötvös correction"),
                2: tr("an Eötvös correction of the wrong sign"),
                -1: tr("the Eötvös correction made twice"),
            }
            words.append(names[faults.eotvos])
        if faults.lag_s:
            words.append(tr("a time lag of {seconds:.0f} s").format(seconds=faults.lag_s))
        return words + [tr("the normal gravity of 1930")] * faults.formula_of_1930


@dataclass(frozen=True, eq=False)
class MergedGravity:
    """A gravity map with cruises merged into it.

    Attributes:
        gravity: The free-air anomaly, mGal.
        error: Its standard error, mGal.
        update: The anomaly less that of the base field, mGal.
        tracks: Every point, with its corrections and flags. `height` is the levelled anomaly, and the
            attributes `base` and `merged` are the field there before and after, mGal.
        cruises: What was found of each cruise.
        held_out: The test on stretches of line that were held out; None if there is too little line.
        length_km: The distance at which the correlation of the base's error is a half.
        warnings: What was mended, and which cruises could not be used.
    """

    gravity: Grid
    error: Grid
    update: Grid
    tracks: Tracks
    cruises: tuple[Cruise, ...]
    held_out: HeldOut | None
    length_km: float
    warnings: tuple[str, ...]

    def summary(self) -> list[str]:
        """What the cruises added.

        Returns:
            A few sentences.
        """
        text = tr("The cruises changed the field by {most:.2g} mGal at most.")
        sentences = [text.format(most=np.nanmax(np.abs(self.update.values)))]
        if (test := self.held_out) is None:
            return [
                tr("There is too little line to hold any out, so the map is not validated."),
                *sentences,
            ]
        text = tr(
            "On stretches of line that were held out, the error was {before:.2f} mGal rms before the merge "
            "and is {after:.2f} after it, the cruises' own noise included. {share:.0%} of them lie within "
            "twice the stated error and noise."
        )
        return [
            text.format(before=test.rms_before, after=test.rms, share=test.within_two_sigma),
            *sentences,
        ]
