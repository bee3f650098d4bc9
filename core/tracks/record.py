"""The processing record as named columns, which layers and data frames both hold."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ..messages import tr
from .flags import Flag
from .tracks import Tracks

CORRECTION_PREFIX = "corr_"
ROLES = ("track", "mission", "cycle", "time", "height", "flag", "sigma")
"""The columns that are looked for by their usual names."""
_FIELDS = (*ROLES, "height_raw")
_TOLERANCE_M = 1e-4


def columns_of(tracks: Tracks) -> dict[str, np.ndarray]:
    """The record, without the positions and the attributes."""
    record = {
        **tracks.passes.columns(tracks.pass_index),
        "time": tracks.time,
        "height": tracks.height,
        "height_raw": tracks.height_raw,
        **{CORRECTION_PREFIX + step: values for step, values in tracks.corrections.items()},
        "flag": tracks.flag,
        "sigma": tracks.sigma,
    }
    return {name: values for name, values in record.items() if values is not None}


def input_order(tracks: Tracks) -> np.ndarray | slice:
    """The index that puts a column back in the order in which the points came."""
    return slice(None) if (np.diff(tracks.row) > 0).all() else np.argsort(tracks.row)


def flag_bits(values: np.ndarray) -> np.ndarray:
    """A column of numbers as flags. Any that is not a set of bits means bad at the source."""
    values = np.nan_to_num(values)
    bits = (values >= 0) & (values < 2**31) & (values == np.floor(values))
    return np.where(bits, values, int(Flag.SOURCE)).astype(np.int64)


def take_corrections(
    columns: dict[str, np.ndarray],
    height: np.ndarray,
    warnings: list[str],
    as_numbers: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray | None, dict[str, np.ndarray]]:
    """Take the raw height and the corrections out of `columns`, and make sure that they add up."""
    raw = next((name for name in columns if name.lower() == "height_raw"), None)
    if raw is None:
        return None, {}
    height_raw = as_numbers(columns.pop(raw))
    corrections = {
        name[len(CORRECTION_PREFIX) :].lower(): as_numbers(columns.pop(name))
        for name in list(columns)
        if name.lower().startswith(CORRECTION_PREFIX)
    }
    implied = height + sum(map(np.nan_to_num, corrections.values()))
    height_raw = np.where(np.isnan(height_raw), implied, height_raw)
    unexplained = np.nan_to_num(height_raw - implied)
    changed = np.count_nonzero(np.abs(unexplained) > _TOLERANCE_M)
    if changed:
        corrections["external"] = np.nan_to_num(corrections.get("external", 0.0)) + unexplained
        warnings.append(
            tr(
                "At {count:,} points, height is not height_raw less the corrections. The "
                "difference is kept as corr_external."
            ).format(count=changed)
        )
    return height_raw, corrections


def set_aside(
    columns: Mapping[str, np.ndarray], also: Collection[str] = ()
) -> dict[str, np.ndarray]:
    """Attributes, with `in_` before any name that would pass for the record's, or is in `also`."""
    kept: dict[str, np.ndarray] = {}
    taken = {name.lower() for name in columns}
    for name, values in columns.items():
        lower = name.lower()
        twin = any(lower == other.lower() for other in kept)
        if lower in _FIELDS or lower.startswith(CORRECTION_PREFIX) or name in also or twin:
            while name.lower() in taken:
                name = "in_" + name
            taken.add(name.lower())
        kept[name] = values
    return kept
