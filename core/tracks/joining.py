"""Several sets of passes as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .passes import Passes, label_text
from .tracks import Tracks


def joined(parts: Sequence[Tracks]) -> Tracks:
    """One after another, with their passes kept apart. What a part lacks is NULL, or zero."""
    first, sizes = parts[0], [len(part) for part in parts]
    used = [np.unique(part.pass_index, return_inverse=True) for part in parts]
    counts = [len(passes) for passes, _ in used]
    labels = [part.passes.columns(passes) for part, (passes, _) in zip(parts, used)]

    def columns(tables: Sequence[Any], lengths: list[int], fill: float) -> dict[str, np.ndarray]:
        names = dict.fromkeys(name for table in tables for name in table if name.lower() != "fid")
        return {
            name: _column([table.get(name) for table in tables], lengths, fill) for name in names
        }

    names = "x", "y", "height", "height_raw", "flag", "time", "sigma"
    own = [
        {name: getattr(part, name) for name in names if getattr(part, name) is not None}
        for part in parts
    ]
    starts = np.cumsum(counts) - counts
    return replace(
        first,
        pass_index=np.concatenate([index + start for (_, index), start in zip(used, starts)]),
        passes=Passes(**columns(labels, counts, 0)),
        row=np.arange(sum(sizes)),
        corrections=columns([part.corrections for part in parts], sizes, 0.0),
        attributes=columns([part.attributes for part in parts], sizes, np.nan),
        **columns(own, sizes, np.nan),  # type: ignore[arg-type]
    )


def _column(pieces: list[Any], lengths: list[int], fill: float) -> np.ndarray:
    kinds = {piece.dtype.kind for piece in pieces if piece is not None}
    if kinds <= set("fiub"):
        filled = [
            np.ma.filled(p.astype(float), np.nan) if np.ma.isMaskedArray(p) else p for p in pieces
        ]
        return np.concatenate(
            [np.full(n, fill) if p is None else p for p, n in zip(filled, lengths)]
        )
    texts = [
        np.full(n, None)
        if p is None
        else p
        if p.dtype.kind == "O"
        else np.array(list(map(label_text, p)), object)
        for p, n in zip(pieces, lengths)
    ]
    return np.concatenate(texts)
