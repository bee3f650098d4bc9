"""Which corrections count, their alternatives and their gaps; and taking any step back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..messages import AltigridError, listing, tr
from .flags import Flag
from .tracks import Tracks

FITTED_STEPS = {
    "crossover": "crossoveradjust",
    "microlevel": "microlevel",
    "filter": "filtertracks",
}
"""Corrections that were worked out from the heights, and the algorithm that makes each."""
DERIVED_STEPS = (*FITTED_STEPS, "reference", "mdt", "slope")
UNUSED_PREFIX, FILLED_PREFIX = "unused_", "filled_"
FROM_ALTERNATIVE, BY_POLYNOMIAL = 1, 2

_HEIGHT_TESTS = Flag.GRADIENT | Flag.WINDOW | Flag.NEIGHBOURS | Flag.RAIN | Flag.EDGE
_ALIASES = {
    **{algorithm: (step,) for step, algorithm in FITTED_STEPS.items()},
    "removereference": ("reference", "mdt"),
    **dict.fromkeys(
        ("edit", "edittracks"), ("quality", "mask", "gradient", "window", "neighbours")
    ),
}
_SUPPORT = 6


def correction_name(tracks: Tracks, name: str) -> str:
    """The name under which a correction is recorded, given in any case or as its field's name."""
    plain = name.strip().lower().removeprefix("corr_")
    if plain not in tracks.corrections:
        raise AltigridError(
            tr("There is no correction '{name}'. The layer has: {known}.").format(
                name=name, known=listing(tracks.corrections, 30) or tr("none")
            )
        )
    return plain


def numeric_attribute(tracks: Tracks, *names: str) -> tuple[str, np.ndarray]:
    """The first of these attributes that there is, in any case."""
    numeric = [key for key, values in tracks.attributes.items() if values.dtype.kind in "fiu"]
    lower = {key.lower(): key for key in numeric}
    key = next((lower[name.lower()] for name in names if name.lower() in lower), None)
    if key is None:
        raise AltigridError(
            tr("There is no numeric field '{name}'. The layer has: {known}.").format(
                name=names[-1], known=listing(lower.values(), 30) or tr("none")
            )
        )
    return key, np.ma.filled(tracks.attributes[key].astype(float), np.nan)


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
    return _reflagged(tracks.without_correction(name))


def include_correction(tracks: Tracks, name: str) -> Tracks:
    """Subtract an attribute as a correction.

    Args:
        tracks: The tracks.
        name: A correction that was excluded, or any numeric attribute in m.

    Returns:
        The corrected tracks, flagged where the correction has no value.
    """
    plain = name.strip().lower().removeprefix("corr_").removeprefix(UNUSED_PREFIX)
    _, values = numeric_attribute(tracks, UNUSED_PREFIX + plain, name.strip())
    tracks = _without_attribute(tracks, UNUSED_PREFIX + plain)
    return _reflagged(tracks.with_correction(plain, values))


def swap_correction(tracks: Tracks, name: str, alternative: np.ndarray) -> Tracks:
    """Use other values for a correction.

    Args:
        tracks: The tracks.
        name: The correction, such as "wet".
        alternative: Its new value at each point, m.

    Returns:
        The corrected tracks. The first values are kept as the attribute `unused_<name>`.
    """
    name = name.strip().lower().removeprefix("corr_")
    if name in tracks.corrections and UNUSED_PREFIX + name not in tracks.attributes:
        tracks = exclude_correction(tracks, name)
    return _reflagged(tracks.with_correction(name, alternative))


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
    how = np.nan_to_num(np.ma.filled(earlier, 0)).astype(np.int64)
    for index in np.unique(tracks.pass_index[np.isnan(values)]):
        own = slice(*np.searchsorted(tracks.pass_index, [index, index + 1]))
        along, part = tracks.distance_km[own], values[own]
        if alternative is not None:
            offset = part - alternative[own]
            missing = np.isnan(part) & np.isfinite(alternative[own])
            both = np.isfinite(offset)
            shift = np.interp(along[missing], along[both], offset[both]) if both.any() else 0
            part[missing] = alternative[own][missing] + shift
            how[own][missing] = FROM_ALTERNATIVE
        known = np.flatnonzero(np.isfinite(part))
        for at in np.flatnonzero((np.diff(known) > 1) & (np.diff(along[known]) <= longest_km)):
            gap = slice(known[at] + 1, known[at + 1])
            support = known[max(at + 1 - _SUPPORT, 0) : at + 1 + _SUPPORT]
            span = max(np.ptp(along[support]), 1e-9)
            terms = min(degree, len(support) - 1) + 1
            design = np.vander((along[support] - along[known[at]]) / span, terms)
            polynomial = np.linalg.lstsq(design, part[support], rcond=None)[0]
            part[gap] = np.vander((along[gap] - along[known[at]]) / span, terms) @ polynomial
            how[own][gap] = BY_POLYNOMIAL
    in_order = {**tracks.corrections, name: values}
    filled = replace(tracks.with_correction(name, values), corrections=in_order)
    return _reflagged(filled.with_attributes(**{FILLED_PREFIX + name: how}))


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
        plain = name.strip().lower().removeprefix("corr_")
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
        tracks = (
            exclude_correction(tracks, step)
            if step in order
            else tracks.with_flag(reasons[step], False)
        )
    # Corrections stand in the order in which they were made; flags have none, so all may follow them.
    since = min((order.index(step) if step in order else 0 for step in wanted), default=len(order))
    later = [step for step in order[since:] if step not in wanted]
    again = [FITTED_STEPS[step] for step in later if step in FITTED_STEPS]
    heights_changed = any(step in order and step not in FITTED_STEPS for step in wanted)
    edit_again = bool(heights_changed and (tracks.flag & int(_HEIGHT_TESTS)).any())
    return tracks, ["edittracks"] * edit_again + again


def _reflagged(tracks: Tracks) -> Tracks:
    lacking = np.isnan(sum(tracks.corrections.values(), np.zeros(len(tracks))))
    return tracks.with_flag(Flag.UNCORRECTED, lacking & np.isfinite(tracks.height))


def _without_attribute(tracks: Tracks, name: str) -> Tracks:
    return replace(tracks, attributes={k: v for k, v in tracks.attributes.items() if k != name})
