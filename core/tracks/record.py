"""The processing record as named columns, which layers and data frames both hold."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ..column_names import metres_per_unit, unit_in
from ..messages import AltigridError, listing, tr
from ..quantities import GEOID, HEIGHT, quantity_named, unit_of
from ..units import Unit, conversion_note, required_unit, unit_named
from .flags import Flag
from .passes import one_label
from .tracks import Tracks

CORRECTION_PREFIX = "corr_"
ROLES = ("track", "mission", "cycle", "time", "height", "flag", "sigma")
"""The columns that are looked for by their usual names."""
_LABELS = ("height_unit", "height_quantity")
_FIELDS = (*ROLES, "height_raw", *_LABELS)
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
    if (tracks.unit, tracks.quantity) != ("m", HEIGHT):
        for name, label in zip(_LABELS, (tracks.unit, tracks.quantity)):
            record[name] = one_label(label, len(tracks))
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
                "At {count:# point|# points}, height is not height_raw less the corrections. "
                "The difference is kept as corr_external."
            ).format(count=changed)
        )
    return height_raw, corrections


def take_measure(
    columns: dict[str, np.ndarray],
    name: str,
    given: str | None,
    notes: list[str],
    warnings: list[str],
) -> tuple[Unit, str]:
    """The unit and the quantity of the height column `name`.

    The unit is the one `given`, or that in the record, in the name, or in a column of units. With
    none, it is the usual one of the quantity that the name suggests. An unknown unit is refused.
    """
    own = {key.lower(): key for key in columns}
    recorded = name.lower() == "height"
    text, quantity = (
        _one_label(own[key], columns.pop(own[key])) if recorded and key in own else ""
        for key in _LABELS
    )
    # The heights of a record have been converted, whatever its other columns still say.
    if recorded and "height_raw" in own:
        text = text or "m" * (given is None)
    for key in () if given or text or unit_named(unit_in(name)) else {"unit", "units"} & set(own):
        if all(unit_named(label or "m") for label in _labels(columns[own[key]])):
            text = _one_label(own[key], columns[own[key]])
    unit = (
        required_unit(given or text, "INPUT_UNIT" if given else "height_unit")
        if given or text
        else None
    )
    declared = unit_named(unit_in(name))
    if given and declared and declared != unit:
        overruled = tr("The field '{name}' is read in {unit}, as asked, and not in its own unit.")
        warnings.append(overruled.format(name=name, unit=given))
    unit = unit or declared
    if not quantity or unit_of(quantity) != (unit or Unit("m")).base:
        quantity = quantity_named(name, unit.base if unit else None)
    if unit is None and unit_in(name):
        raise AltigridError(
            tr(
                "The field '{name}' is in '{text}', which is no known unit. Rename it, as in "
                "'depth (ft)'. Or set INPUT_UNIT."
            ).format(name=name, text=unit_in(name))
        )
    if unit is None:
        unit = Unit(unit_of(quantity))
        taken = tr("The field '{name}' names no known unit, and is taken to be in {unit}.")
        notes += [taken.format(name=name, unit=unit.base)] * (unit.base != "m")
    notes += conversion_note(given or text or unit_in(name), unit)
    return unit, HEIGHT if quantity == GEOID else quantity


def sigma_in_unit(sigma: np.ndarray, name: str, height: np.ndarray, unit: Unit) -> np.ndarray:
    """The column `name` in the `unit` of the heights.

    If it names none, it is in theirs or in the base unit, whichever is nearer their scatter.
    """
    if unit_named(unit_in(name)) or unit.size == 1:
        return sigma * metres_per_unit(name) / unit.size
    bend, stated = np.abs(np.diff(height, 2)), sigma[sigma > 0]
    if not ((bend > 0).any() and len(stated)):
        return sigma
    ratio = np.median(stated) / np.median(bend[bend > 0])
    return sigma if abs(np.log(ratio)) < abs(np.log(ratio / unit.size)) else sigma / unit.size


def _labels(column: np.ndarray) -> set[str]:
    return {
        "" if each is None or each != each else str(each).strip() for each in set(column.tolist())
    }


def _one_label(name: str, column: np.ndarray) -> str:
    if len(labels := _labels(column)) > 1:
        raise AltigridError(
            tr(
                "Its field '{name}' has several values ({labels}), so the heights are not all "
                "alike. Select one kind."
            ).format(name=name, labels=listing(sorted(each or "NULL" for each in labels)))
        )
    return labels.pop()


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
