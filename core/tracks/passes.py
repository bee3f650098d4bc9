"""The labels of passes (track, mission and cycle), and their names in text for users."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..messages import tr

PASSES_A_CYCLE = 100_000
"""An imported track's label is its cycle times this, plus its pass number."""


@dataclass(frozen=True, eq=False)
class Passes:
    """The labels of each pass. Two passes differ in mission, cycle or track."""

    track: np.ndarray
    mission: np.ndarray | None = None
    cycle: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.track)

    def columns(self, index: np.ndarray, suffix: str = "") -> dict[str, np.ndarray]:
        """The labels of the passes at `index`, as table columns."""
        labels = {"track": self.track, "mission": self.mission, "cycle": self.cycle}
        return {key + suffix: values[index] for key, values in labels.items() if values is not None}

    def names(self, index: Iterable[int]) -> list[str]:
        """Names for users, such as "SARAL cycle 20 pass 72"."""
        labels = self.track, self.mission, self.cycle
        return [pass_name(*(None if each is None else each[i] for each in labels)) for i in index]

    def keys(self, index: Iterable[int]) -> list[str]:
        """The stored labels, joined as in "SARAL/20/2000072". They are never translated."""
        labels = [each for each in (self.mission, self.cycle, self.track) if each is not None]
        return ["/".join(label_text(each[i]) for each in labels) for i in index]


def pass_name(track: object, mission: object = None, cycle: object = None) -> str:
    """Such as "SARAL cycle 20 pass 72". A track with no mission and no cycle keeps its label."""
    number, name, cycle = (
        "" if each is None or each is np.ma.masked or each != each else label_text(each)
        for each in (track, mission, cycle)
    )
    if cycle.isdecimal() and number.isdecimal() and int(number) // PASSES_A_CYCLE == int(cycle):
        number = str(int(number) % PASSES_A_CYCLE)
    if cycle:
        number = tr("cycle {cycle} pass {number}").format(cycle=cycle, number=number)
    elif name and number.isdecimal():
        number = tr("pass {number}").format(number=number)
    return f"{name} {number}".strip()


def translate_pass_name(name: str) -> str:
    """Translate a pass's English name, so that a model saved in English runs in any language."""
    parts = re.fullmatch(r"(?:(.*?) )??(?:cycle (\S+) )?pass (\S+)", name)
    return pass_name(parts[3], parts[1], parts[2]) if parts else name


def label_text(label: object) -> str:
    """A label as text: 12, not 12.0."""
    if isinstance(label, (float, np.floating)) and float(label).is_integer():
        return str(int(label))
    return str(label)


def one_label(label: object, count: int) -> np.ndarray:
    """A column that repeats one label. `np.full` would copy a string for every row."""
    return np.array([label], dtype=object).repeat(count)


def label_codes(labels: np.ndarray) -> np.ndarray:
    """Each label's rank among the distinct labels; -1 where it is missing."""
    values = np.asarray(np.ma.getdata(labels))
    missing = np.ma.getmaskarray(labels)
    # Labels come in long runs, and ranking only the first of each run is much faster for text.
    heads = np.flatnonzero(np.r_[True, values[1:] != values[:-1]][: len(values)])
    distinct = values[heads]
    if distinct.dtype.kind in "OUS":
        absent = np.array([label is None or label == "" for label in distinct], dtype=bool)
        distinct = distinct.astype(str)
    else:
        absent = distinct != distinct
    codes = np.where(absent, -1, np.unique(distinct, return_inverse=True)[1])
    return np.where(missing, -1, np.repeat(codes, np.diff(np.r_[heads, len(values)])))


def mission_key(label: object) -> str:
    """A mission's name without its case, spaces and hyphens, which do not tell missions apart."""
    text = "" if label is None or label != label else label_text(label)
    return re.sub(r"(?<!\d)[\s_-]+|[\s_-]+(?![\s_\d-])", "", text.casefold())


def with_one_spelling(missions: np.ndarray) -> np.ndarray:
    """A column of missions in which each has the spelling that comes first, without stray spaces."""
    if missions.dtype.kind != "O" or np.ma.isMaskedArray(missions):
        return missions
    heads = np.flatnonzero(np.r_[True, missions[1:] != missions[:-1]][: len(missions)])
    names, first = missions[heads].tolist(), dict[str, str]()
    spelling = {
        name: first.setdefault(mission_key(name), " ".join(name.split())) or None
        for name in dict.fromkeys(names)
        if isinstance(name, str) and name
    }
    if all(name == spelt for name, spelt in spelling.items()):
        return missions
    respelt = np.array([spelling.get(name, name) for name in names], dtype=object)
    return np.repeat(respelt, np.diff(np.r_[heads, len(missions)]))


def with_nadir_apart(missions: np.ndarray, cross_km: np.ndarray) -> np.ndarray:
    """SWOT's points with no cross-track distance, beside others with one, get the mission "SWOT nadir".

    They have the cycle and the pass of a swath, and would otherwise be lost in it.
    """
    if missions.dtype.kind != "O" or cross_km.dtype.kind not in "fi":
        return missions
    nadir = np.isnan(np.ma.filled(cross_km.astype(float), np.nan))
    if nadir.all() or not nadir.any():
        return missions
    return np.where(nadir & (np.ma.filled(missions, None) == "SWOT"), "SWOT nadir", missions)


def mission_labels(passes: Passes) -> np.ndarray:
    """The mission of each pass; empty text if the tracks name no missions."""
    return np.full(len(passes), "") if passes.mission is None else passes.mission


def pass_table(passes: Passes, table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A table with a row for each pass, with the labels added and the passes of no "points" dropped."""
    present = np.flatnonzero(table["points"])
    return {**passes.columns(present), **{name: each[present] for name, each in table.items()}}
