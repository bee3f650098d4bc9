"""The result of merging cruises into a gravity map."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid import Grid
from ...messages import listing, tr
from ...tracks.joining import joined_apart
from ...tracks.tracks import Tracks
from .collocation import HeldOut
from .cruises import Edited, Platform
from .faults import Faults

STEPS = ("normal", "unit", "lag", "eotvos", "formula", "level")
"""The corrections that a merge makes, in their order. A second merge replaces them."""


@dataclass(frozen=True, eq=False)
class Cruise:
    """What was found of one cruise, flight or set of stations. All values are in mGal.

    Attributes:
        name: Its label among the tracks.
        platform: What carried the gravimeter.
        rows: The indices of its points in the merge's `tracks`, in order along it.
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
class LevelledCruises:
    """The cruises of a merge, and its test.

    Attributes:
        tracks: Every point, with its corrections and flags. `height` is the levelled anomaly. The
            attribute `cruise` is a name, and `base` and `merged` are the field before and after, mGal.
        cruises: What was found of each cruise.
        held_out: The test on stretches of line that were held out; None if there is too little line.
        length_km: The distance at which the correlation of the base's error is a half.
    """

    tracks: Tracks
    cruises: tuple[Cruise, ...]
    held_out: HeldOut | None
    length_km: float

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was mended, and which cruises could not be used."""
        mended = tr("{name} had faults, which were mended: {faults}.")
        found = [(each.name, each.mended()) for each in self.cruises]
        texts = [
            mended.format(name=name, faults=", ".join(words)) for name, words in found if words
        ]
        text = tr(
            "The bias of {name} is what the normal gravity of 1930 would give. It was levelled as a bias."
        )
        texts += [text.format(name=c.name) for c in self.cruises if c.faults.bias_of_1930]
        if unused := [each.name for each in self.cruises if np.isnan(each.noise)]:
            text = tr("These have too few usable points, and were not used: {names}.")
            texts.append(text.format(names=listing(unused)))
        return tuple(texts)

    def validation(self) -> str:
        """The result of the test.

        Returns:
            A sentence or two.
        """
        if (test := self.held_out) is None:
            return tr(
                "There is too little line on the map to hold any out, so it is not validated."
            )
        text = tr(
            "On stretches of line that were held out, the error was {before:.2f} mGal rms before the "
            "merge and is {after:.2f} after it, the cruises' own noise included. {share:.0%} of the "
            "misses lie within twice the stated error and noise."
        )
        return text.format(before=test.rms_before, after=test.rms, share=test.within_two_sigma)


@dataclass(frozen=True, eq=False)
class MergedGravity(LevelledCruises):
    """A gravity map with cruises merged into it.

    Attributes:
        gravity: The free-air anomaly, mGal.
        error: Its standard error, mGal.
        update: The anomaly less that of the base field, mGal.
    """

    gravity: Grid
    error: Grid
    update: Grid


def with_change(levelled: LevelledCruises, change: np.ndarray) -> LevelledCruises:
    """With the attribute `merged`, from the change to the base at each point (mGal)."""
    tracks = levelled.tracks
    return replace(
        levelled, tracks=tracks.with_attributes(merged=tracks.attributes["base"] + change)
    )


def recorded(
    parts: list[Tracks],
    sources: list[int],
    edited: list[Edited],
    changes: np.ndarray,
    noise: np.ndarray,
) -> tuple[Tracks, tuple[Cruise, ...]]:
    """All the points with their corrections and flags, and what was found of each cruise.

    `sources` has each one's part, `changes` what crossings add to its bias and drift, and `noise` its
    variance.
    """
    tracks, starts = joined_apart(parts), np.cumsum([0, *map(len, parts)])
    corrections = {
        step: np.zeros(len(tracks))
        for step in STEPS
        if step == "level" or any(step in each.corrections for each in edited)
    }
    flag, base, found = tracks.flag.copy(), np.full(len(tracks), np.nan), list[Cruise]()
    names = np.full(len(tracks), None)
    for source, each, (bias, drift), variance in zip(sources, edited, changes, noise):
        rows, steps = starts[source] + each.rows, tuple[float, ...]()
        name = each.name + f" ({len(found) + 1})" * any(each.name == c.name for c in found)
        flag[rows], base[rows], names[rows] = each.flag, each.base, name
        for step, values in each.corrections.items():
            corrections[step][rows] = values
        if each.levels is not None:
            levels = replace(
                each.levels, bias=each.levels.bias + bias, drift=each.levels.drift + drift
            )
            corrections["level"][rows], bias, drift = levels.total, levels.bias, levels.drift
            steps = tuple(float(size) for _, size in levels.jumps)
        sigma, rejected = np.nan if each.points is None else variance**0.5, np.mean(each.flag != 0)
        figures = float(bias), float(drift), steps, float(sigma), float(rejected)
        found.append(Cruise(name, each.platform, rows, each.distance_km, *figures, each.faults))
    for step, values in corrections.items():
        tracks = tracks.with_correction(step, values)
    return replace(tracks, flag=flag).with_attributes(cruise=names, base=base), tuple(found)
