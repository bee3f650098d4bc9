"""Reading columns from a table: the processing record (raw height, corrections, flags, unit)."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ..column_names import find_column, metres_per_unit, unit_in
from ..messages import AltigridError, listing, tr
from ..quantities import GEOID, HEIGHT, quantity_named, unit_of
from ..units import Unit, conversion_note, required_unit, unit_named
from .flags import Flag

CORRECTION_PREFIX = "corr_"
ROLES = ("track", "mission", "cycle", "time", "height", "flag", "sigma")
"""The columns that are looked for by their usual names."""
MEASURES = ("height", "gravity", "magnetic", "depth")
"""The roles of the columns that may be read as the height, in order of preference."""
UNIT_COLUMNS = ("height_unit", "height_quantity")
_RESERVED = (*ROLES, "height_raw", *UNIT_COLUMNS)
_ROUNDING_M = 1e-4
"""A record whose heights add up to within this is consistent (rule of thumb)."""


def is_recorded(names: Iterable[str]) -> bool:
    """Whether these are the fields of a track layer, which has the record of its processing."""
    return any(name.lower() == "height_raw" for name in names)


def measure_column(names: Collection[str], roles: Iterable[str] = MEASURES) -> str | None:
    """The name that fits the first of these roles that any name fits."""
    return next(filter(None, (find_column(names, role) for role in roles)), None)


def as_floats(values: np.ndarray) -> np.ndarray:
    """A copy of a numeric column as floats, with NaN where it is masked."""
    return np.ma.filled(values.astype(float), np.nan)


def as_column(values: Any, count: int, dtype: Any = None) -> np.ndarray:
    """`values` as a column of `count` rows; a single value is repeated."""
    if dtype is float and np.ma.isMaskedArray(values):
        values = as_floats(values)
    column = np.asanyarray(values, dtype=dtype)
    if column.dtype.kind == "U":
        column = column.astype(object)
    if column.ndim == 0:
        return np.full(count, column[()], dtype=column.dtype)
    if column.shape != (count,):
        raise AltigridError(
            tr("A column has shape {shape}, but there {count:is # point|are # points}.").format(
                shape=column.shape, count=count
            )
        )
    return column


def flag_bits(values: np.ndarray) -> np.ndarray:
    """A numeric column as flags. A value that is not a valid set of bits becomes `Flag.SOURCE`."""
    values = np.nan_to_num(values)
    bits = (values >= 0) & (values < 2**31) & (values == np.floor(values))
    return np.where(bits, values, int(Flag.SOURCE)).astype(np.int64)


def take_corrections(
    columns: dict[str, np.ndarray],
    height: np.ndarray,
    warnings: list[str],
    as_numbers: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray | None, dict[str, np.ndarray]]:
    """Remove the raw height and the corrections from `columns`, and return them.

    If they do not add up to `height`, the difference becomes the correction "external".
    """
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
    changed = np.count_nonzero(np.abs(unexplained) > _ROUNDING_M)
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
    """The unit and the quantity of the height column `name`. Removes `UNIT_COLUMNS` from `columns`.

    The unit is, by priority: the one `given`, the record's, the one in the name, the one in a
    column of units, or the usual one for the quantity in the name. An unknown unit is refused.
    """
    own = {key.lower(): key for key in columns}
    recorded = name.lower() == "height"
    text, quantity = (
        _only_label(own[key], columns.pop(own[key])) if recorded and key in own else ""
        for key in UNIT_COLUMNS
    )
    # Recorded heights have already been converted, so an older column of units is ignored.
    if recorded and "height_raw" in own and given is None:
        text = text or "m"
    declared = unit_named(unit_in(name))
    for key in () if given or text or declared else {"unit", "units"} & set(own):
        if all(unit_named(label or "m") for label in _distinct_labels(columns[own[key]])):
            text = _only_label(own[key], columns[own[key]])
    unit = declared
    if given or text:
        unit = required_unit(given or text, "INPUT_UNIT" if given else "height_unit")
    if given and declared and declared != unit:
        overruled = tr("The field '{name}' is read in {unit}, as asked, and not in its own unit.")
        warnings.append(overruled.format(name=name, unit=given))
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
    """Convert the sigma column `name` to the `unit` of the heights.

    If its name gives no unit, it is taken to be in that unit or in the base unit, whichever brings
    it nearer to the median second difference of the heights.
    """
    if unit_named(unit_in(name)) or unit.size == 1:
        return sigma * metres_per_unit(name) / unit.size
    second, stated = np.abs(np.diff(height, 2)), sigma[sigma > 0]
    if not ((second > 0).any() and len(stated)):
        return sigma
    ratio = np.median(stated) / np.median(second[second > 0])
    return sigma if abs(np.log(ratio)) < abs(np.log(ratio / unit.size)) else sigma / unit.size


def _distinct_labels(column: np.ndarray) -> set[str]:
    return {"" if v is None or v != v else str(v).strip() for v in set(column.tolist())}


def _only_label(name: str, column: np.ndarray) -> str:
    if len(labels := _distinct_labels(column)) > 1:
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
    """The columns, with `in_` before each name that is reserved, repeated or listed in `also`."""
    renamed: dict[str, np.ndarray] = {}
    taken = {name.lower() for name in columns}
    for name, values in columns.items():
        lower = name.lower()
        repeated = any(lower == other.lower() for other in renamed)
        if lower in _RESERVED or lower.startswith(CORRECTION_PREFIX) or name in also or repeated:
            while name.lower() in taken:
                name = "in_" + name
            taken.add(name.lower())
        renamed[name] = values
    return renamed
