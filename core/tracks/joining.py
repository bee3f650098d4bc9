"""Concatenating several `Tracks` into one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .passes import Passes, label_codes, label_text
from .record import as_floats
from .tracks import Tracks

_POINT_COLUMNS = ("x", "y", "height", "height_raw", "flag", "time", "sigma")


def joined(parts: Sequence[Tracks]) -> Tracks:
    """Concatenate tracks, keeping their passes apart even where the labels are equal.

    A column that some part lacks is filled there with NULL, or with zero for a correction.
    """
    used = [np.unique(part.pass_index, return_inverse=True) for part in parts]
    counts = [len(passes) for passes, _ in used]
    labels = [part.passes.columns(passes) for part, (passes, _) in zip(parts, used)]
    starts = np.cumsum(counts) - counts
    return replace(
        parts[0],
        pass_index=np.concatenate([index + start for (_, index), start in zip(used, starts)]),
        passes=Passes(**_stack_tables(labels, counts, 0, _concatenate)),
        **_stack_points(parts, _concatenate),
    )


def joined_apart(parts: Sequence[Tracks]) -> Tracks:
    """`joined`, for a layer: the points keep their order, and passes keep apart when it is read again.

    A pass with the labels of an earlier one gets the next free number, or else a suffix.
    """
    if len(parts) == 1:
        return parts[0]
    tracks, sizes = joined(parts), [len(part) for part in parts]
    row = [np.argsort(np.argsort(p.row)) + end - len(p) for p, end in zip(parts, np.cumsum(sizes))]
    passes, track = tracks.passes, tracks.passes.track.copy()
    again = np.ones(len(passes), dtype=bool)
    again[np.unique(passes.keys(range(len(passes))), return_index=True)[1]] = False
    again &= label_codes(track) >= 0
    if track.dtype.kind == "O":
        track[again] = [f"{label_text(track[each])}:{each}" for each in np.flatnonzero(again)]
    elif again.any():
        track[again] = np.nanmax(track) + 1 + np.arange(again.sum())
    return replace(tracks, row=np.concatenate(row), passes=replace(passes, track=track))


def merge_passes(parts: Sequence[Tracks]) -> tuple[Tracks, np.ndarray]:
    """Interleave parts that have the same columns and the same `passes`, in order of pass.

    Unlike `joined`, it keeps the type of each column. Also returns the order that sorted the points.
    """
    index = np.concatenate([part.pass_index for part in parts])
    order = np.argsort(index, kind="stable")
    used, index = np.unique(index[order], return_inverse=True)

    def concatenate(pieces: list[np.ndarray], *_: Any) -> np.ndarray:
        masked = any(map(np.ma.isMaskedArray, pieces))
        return (np.ma.concatenate(pieces) if masked else np.concatenate(pieces))[order]

    columns, passes = _stack_points(parts, concatenate), Passes(**parts[0].passes.columns(used))
    return replace(parts[0], pass_index=index, passes=passes, **columns), order


def _stack_points(parts: Sequence[Tracks], concatenate: Callable) -> dict[str, Any]:
    """The fields of `Tracks` that have a value for each point, except `pass_index`."""
    sizes = [len(part) for part in parts]
    main = [{k: v for k in _POINT_COLUMNS if (v := getattr(p, k)) is not None} for p in parts]
    return {
        "row": np.arange(sum(sizes)),
        "corrections": _stack_tables([p.corrections for p in parts], sizes, 0.0, concatenate),
        "attributes": _stack_tables([p.attributes for p in parts], sizes, np.nan, concatenate),
        **_stack_tables(main, sizes, np.nan, concatenate),
    }


def _stack_tables(
    tables: Sequence[Mapping], sizes: list[int], fill: float, concatenate: Callable
) -> dict[str, np.ndarray]:
    """Concatenate each column. A layer's key, `fid`, is dropped, as it would not be unique."""
    names = dict.fromkeys(name for table in tables for name in table if name.lower() != "fid")
    return {name: concatenate([table.get(name) for table in tables], sizes, fill) for name in names}


def _concatenate(pieces: list[Any], sizes: list[int], fill: float) -> np.ndarray:
    """One column from pieces of any type, or None. If any piece is not numeric, all become text."""
    numeric = all(piece is None or piece.dtype.kind in "fiub" for piece in pieces)
    converted = []
    for piece, size in zip(pieces, sizes):
        if piece is None:
            piece = np.full(size, fill if numeric else None)
        elif numeric and np.ma.isMaskedArray(piece):
            piece = as_floats(piece)
        elif not numeric and piece.dtype.kind != "O":
            piece = np.array(list(map(label_text, piece)), object)
        converted.append(piece)
    return np.concatenate(converted)
