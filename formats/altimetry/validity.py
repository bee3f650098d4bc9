"""The points that a product's own quality flags reject."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ...core.tracks.editing.lakes import near_caspian
from ...core.tracks.missions import mission_called
from ..netcdf import NetCdf
from .labels import file_mission, from_rads

_FLAGS = (
    r"(?i)(.*/)?((validation|validity|valid|nasa|quality|qual|qc|edit(ing)?)_?flags?"
    r"|flag_(validation|quality)|sflag\.\d+)"
)
_GOOD = re.compile(
    r"(?i)(probably_)?(good|valid|ok|nominal|accept|pass|best|fair|keep|retain|no_error)"
)
_LAND_BIT, _NOT_OCEAN_BIT = 0x10, 0x20  # in RADS's flag word


def rejected_points(
    file: NetCdf,
    shape: tuple[int, ...],
    validity: Mapping[str, tuple[int, ...]],
    measured: str = "",
    places: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """Which points, of variables of this `shape`, fail a flag. A missing flag rejects nothing.

    The flags are those in the product's `validity`, any with a usual name, RADS's flag word, and
    any that the variable `measured` names as its own. `places` are as for `rejected_by_rads`.
    """
    passing = {name: good for pattern, good in validity.items() for name in file.find_all(pattern)}
    for name in file.find_all(_FLAGS):
        passing.setdefault(name, _declared_good(file, name) or (0,))
    if measured:
        group, _, leaf = measured.rpartition("/")
        own = [file.attribute(key, of=measured) for key in ("quality_flag", "ancillary_variables")]
        own += [f"{leaf}_{suffix}" for suffix in ("qual", "quality", "flag", "qc")]
        for name in (f"{group}/{word}".lstrip("/") for word in " ".join(own).split()):
            if name in file.names and (good := _declared_good(file, name)):
                passing.setdefault(name, good)
    bad = np.zeros(shape, dtype=bool).ravel()
    for name, good in passing.items():
        if file.shape(name) == shape and file.is_numeric(name):
            values = file.values(name).ravel()
            bad |= np.isfinite(values) & (values[:, None] != good).all(axis=1)
    if "flags" in file.names and file.shape("flags") == shape and from_rads(file):
        bad |= rejected_by_rads(file.values("flags").ravel(), file_mission(file), places)
    return bad


def rejected_by_rads(
    word: np.ndarray, mission: str | None, places: tuple[np.ndarray, np.ndarray] | None
) -> np.ndarray:
    """Which values of RADS's flag word have a bit that rejects a point of this mission.

    Given the points' longitudes and latitudes, the Caspian is not rejected for being no ocean.
    """
    bits = mission_called(mission or "").rejecting_bits | _LAND_BIT
    excused = _NOT_OCEAN_BIT * near_caspian(*places) if places else 0
    return np.nan_to_num(word).astype(np.int64) & bits & ~excused > 0


def _declared_good(file: NetCdf, name: str) -> tuple[int, ...]:
    """The values that CF's `flag_meanings` calls good; none if it does not say."""
    meanings = re.findall(r"[^\s,]+", file.attribute("flag_meanings", of=name))
    values = re.findall(r"-?\d+(?:\.\d*)?", file.attribute("flag_values", of=name))
    if not values and not file.attribute("flag_masks", of=name):
        values = [str(number) for number in range(len(meanings))]
    return tuple(int(float(v)) for v, meaning in zip(values, meanings) if _GOOD.match(meaning))
