"""Including, excluding, swapping and filling corrections, and undoing processing steps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..messages import AltigridError, listing, tr
from .flags import CRUISE_TESTS, HEIGHT_TESTS, Flag
from .record import CORRECTION_PREFIX, as_floats
from .tracks import Tracks

FITTED_STEPS = {
    "crossover": "crossoveradjust",
    "microlevel": "microlevel",
    "filter": "filtertracks",
}
"""Corrections that are fitted to the heights, and the id of the algorithm that makes each."""
DERIVED_STEPS = (*FITTED_STEPS, "reference", "mdt", "slope")
MEAN_SURFACE_ADDED = "mss_added"
"""The attribute that is 1 where the height is an anomaly plus the user's mean sea surface."""
UNUSED_PREFIX, FILLED_PREFIX = "unused_", "filled_"
FROM_ALTERNATIVE, BY_POLYNOMIAL = 1, 2

_SET_BY_EDITING = Flag.QUALITY | Flag.MASK | HEIGHT_TESTS | CRUISE_TESTS
_EDIT_FLAGS = tuple(str(flag.name).lower() for flag in Flag if flag & _SET_BY_EDITING)
_ALIASES = {
    **{algorithm: (step,) for step, algorithm in FITTED_STEPS.items()},
    "removereference": ("reference", "mdt"),
    "edit": _EDIT_FLAGS,
    "edittracks": _EDIT_FLAGS,
}
_SUPPORT = 6
"""The points on each side of a gap to which its polynomial is fitted (rule of thumb)."""


def correction_name(tracks: Tracks, name: str) -> str:
    """The name under which a correction is recorded, given in any case or as its field's name."""
    plain = _step_name(name)
    if plain not in tracks.corrections:
        raise AltigridError(
            tr("There is no correction '{name}'. The layer has: {known}.").format(
                name=name, known=listing(tracks.corrections, 30) or tr("none")
            )
        )
    return plain


def required_attribute(tracks: Tracks, *names: str) -> np.ndarray:
    """The first of these numeric attributes that exists, named in any case; an error if none does."""
    keys = {key.lower(): key for key, v in tracks.attributes.items() if v.dtype.kind in "fiu"}
    for name in names:
        if name.lower() in keys:
            return as_floats(tracks.attributes[keys[name.lower()]])
    raise AltigridError(
        tr("There is no numeric field '{name}'. The layer has: {known}.").format(
            name=names[-1], known=listing(keys.values(), 30) or tr("none")
        )
    )


def exclude_correction(tracks: Tracks, name: str) -> Tracks:
    """Add a correction back to the heights, so that it no longer counts.

    Args:
        tracks: The tracks.
        name: The correction, such as "wet" or "corr_wet".

    Returns:
        The tracks without it. Unless a step can make it again, it is kept as the attribute
        `unused_<name>`.
    """
    name = correction_name(tracks, name)
    if name == "reference":
        tracks = _without_attribute(tracks, name)
    if name not in DERIVED_STEPS:
        tracks = tracks.with_attributes(**{UNUSED_PREFIX + name: tracks.corrections[name]})
    return _flag_uncorrected(tracks.without_correction(name))


def include_correction(tracks: Tracks, name: str) -> Tracks:
    """Subtract an attribute as a correction.

    Args:
        tracks: The tracks.
        name: A correction that was excluded, or any numeric attribute in m.

    Returns:
        The corrected tracks, flagged where the correction has no value.
    """
    plain = _step_name(name).removeprefix(UNUSED_PREFIX)
    values = required_attribute(tracks, UNUSED_PREFIX + plain, name.strip())
    tracks = _without_attribute(tracks, UNUSED_PREFIX + plain)
    return _flag_uncorrected(tracks.with_correction(plain, values))


def swap_correction(tracks: Tracks, name: str, alternative: np.ndarray) -> Tracks:
    """Use other values for a correction.

    Args:
        tracks: The tracks.
        name: The correction, such as "wet".
        alternative: Its new value at each point, m.

    Returns:
        The corrected tracks. The first values are kept as the attribute `unused_<name>`.
    """
    name = _step_name(name)
    if name in tracks.corrections and UNUSED_PREFIX + name not in tracks.attributes:
        tracks = exclude_correction(tracks, name)
    return _flag_uncorrected(tracks.with_correction(name, alternative))


def fill_correction(
    tracks: Tracks,
    name: str,
    alternative: np.ndarray | None = None,
    longest_km: float = 100.0,
    degree: int = 2,
) -> Tracks:
    """Fill the gaps in a correction, from an alternative or else by a polynomial.

    Args:
        tracks: The tracks.
        name: The correction, such as "wet".
        alternative: Other values for it at each point, m. They are shifted to join both ends of a
            gap.
        longest_km: The longest gap that a polynomial may fill, km.
        degree: The degree of the polynomial.

    Returns:
        The corrected tracks. The attribute `filled_<name>` is 1 where the alternative was used, and
        2 where the polynomial was.
    """
    name = correction_name(tracks, name)
    values = tracks.corrections[name].copy()
    if not np.isnan(values).any():
        return tracks
    earlier = tracks.attributes.get(FILLED_PREFIX + name, np.zeros(len(values)))
    method = np.nan_to_num(np.ma.filled(earlier, 0)).astype(np.int64)
    for index in np.unique(tracks.pass_index[np.isnan(values)]):
        own = slice(*np.searchsorted(tracks.pass_index, [index, index + 1]))
        along, part = tracks.distance_km[own], values[own]
        if alternative is not None:
            offset = part - alternative[own]
            missing = np.isnan(part) & np.isfinite(alternative[own])
            both = np.isfinite(offset)
            shift = np.interp(along[missing], along[both], offset[both]) if both.any() else 0
            part[missing] = alternative[own][missing] + shift
            method[own][missing] = FROM_ALTERNATIVE
        known = np.flatnonzero(np.isfinite(part))
        for at in np.flatnonzero((np.diff(known) > 1) & (np.diff(along[known]) <= longest_km)):
            gap = slice(known[at] + 1, known[at + 1])
            support = known[max(at + 1 - _SUPPORT, 0) : at + 1 + _SUPPORT]
            span = max(np.ptp(along[support]), 1e-9)
            terms = min(degree, len(support) - 1) + 1
            design = np.vander((along[support] - along[known[at]]) / span, terms)
            polynomial = np.linalg.lstsq(design, part[support], rcond=None)[0]
            part[gap] = np.vander((along[gap] - along[known[at]]) / span, terms) @ polynomial
            method[own][gap] = BY_POLYNOMIAL
    in_order = {**tracks.corrections, name: values}
    filled = replace(tracks.with_correction(name, values), corrections=in_order)
    return _flag_uncorrected(filled.with_attributes(**{FILLED_PREFIX + name: method}))


def undo_steps(tracks: Tracks, names: Iterable[str]) -> tuple[Tracks, list[str]]:
    """Take back corrections and flags.

    Args:
        tracks: The tracks.
        names: Corrections, flag reasons or algorithms, such as "crossover", "gradient" or
            "edittracks"; or "all".

    Returns:
        The tracks, and the ids of the algorithms to run again because they relied on what was
        undone.
    """
    undoable = (flag for flag in Flag if flag not in (Flag.MISSING, Flag.UNCORRECTED))
    reasons = {str(flag.name).lower(): flag for flag in undoable if (tracks.flag & int(flag)).any()}
    done, order = [*tracks.corrections, *reasons], list(tracks.corrections)
    wanted: dict[str, None] = {}
    for name in names:
        plain = _step_name(name)
        meant = done if plain == "all" else _ALIASES.get(plain, (plain,))
        found = [step for step in meant if step in done]
        if not found:
            raise AltigridError(
                tr("STEP '{name}' is not on this layer's record, which has: {known}.").format(
                    name=name, known=listing(done, 30) or tr("none")
                )
            )
        wanted.update(dict.fromkeys(found))
    for step in wanted:
        flag = None if step in order else reasons[step]
        tracks = tracks.with_flag(flag, False) if flag else exclude_correction(tracks, step)
    # Corrections are in the order of their making. Flags have no order, so any step may depend on them.
    since = min((order.index(step) if step in order else 0 for step in wanted), default=len(order))
    later = [step for step in order[since:] if step not in wanted]
    again = [FITTED_STEPS[step] for step in later if step in FITTED_STEPS]
    heights_changed = any(step in order and step not in FITTED_STEPS for step in wanted)
    edit_again = bool(heights_changed and (tracks.flag & int(HEIGHT_TESTS)).any())
    return tracks, ["edittracks"] * edit_again + again


def _step_name(name: str) -> str:
    return name.strip().lower().removeprefix(CORRECTION_PREFIX)


def _flag_uncorrected(tracks: Tracks) -> Tracks:
    lacking = np.isnan(sum(tracks.corrections.values(), np.zeros(len(tracks))))
    return tracks.with_flag(Flag.UNCORRECTED, lacking & np.isfinite(tracks.height))


def _without_attribute(tracks: Tracks, name: str) -> Tracks:
    return replace(tracks, attributes={k: v for k, v in tracks.attributes.items() if k != name})
