"""Prediction-error filters as small, versioned JSON files."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from ..core.gridding.pef.filters import LARGEST_SIDE, Pef
from ..core.messages import AltigridError, tr
from .files.paths import existing_file
from .files.staging import replacing

_FORMAT, _VERSION = "altigrid-pef", 1
# Limits far beyond any real filter, chosen by hand: its file's size, and a coefficient's.
_LARGEST_BYTES, _LARGEST_TAP = 1_000_000, 1e6


def write_pef(path: str | Path, pef: Pef) -> None:
    """Write a prediction-error filter. An existing file is replaced, unless writing fails.

    Args:
        path: The file, by custom ending in .json. Its folder must exist.
        pef: The filter.
    """
    with replacing(path, suffix=".json") as partial:
        partial.write_text(pef_text(pef), encoding="utf-8")


def pef_text(pef: Pef) -> str:
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "cell_size": list(pef.cell_size),
        "geographic": pef.geographic,
        "variance": pef.variance,
        "taps": pef.taps.tolist(),
    }
    return json.dumps(content, indent=1) + "\n"


def read_pef(path: str | Path) -> Pef:
    """Read a prediction-error filter.

    Args:
        path: A file from `write_pef` or from the algorithm `estimatepef`.

    Returns:
        The filter.
    """
    with existing_file(path).open("rb") as file:
        raw = file.read(_LARGEST_BYTES)
    try:
        content = json.loads(raw)  # which also tells UTF-8 from UTF-16
        if content["format"] == _FORMAT and content["version"] > _VERSION:
            message = tr("FILTER '{path}' was made by a newer Altigrid. Update the plugin.")
            raise AltigridError(message.format(path=path))
        dx, dy = map(float, content["cell_size"])
        taps = np.array(content["taps"], dtype=float)
        pef = Pef(taps, float(content["variance"]), (dx, dy), content["geographic"])
        if content["format"] == _FORMAT and _is_valid(pef):
            return pef
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    message = tr("FILTER '{path}' is damaged, or is not a filter file. Estimate the filter again.")
    raise AltigridError(message.format(path=path))


def _is_valid(pef: Pef) -> bool:
    """Whether the taps start with zeros and a leading 1, and all numbers are in range."""
    taps, numbers = pef.taps, np.array([*pef.cell_size, pef.variance])
    if taps.ndim != 2 or taps.shape[1] % 2 == 0 or max(taps.shape) > LARGEST_SIDE:
        return False
    middle = taps.shape[1] // 2
    causal = taps[0, middle] == 1 and not taps[0, :middle].any()
    finite = (np.abs(taps) < _LARGEST_TAP).all() and np.isfinite(numbers).all()
    return bool(causal and finite and (numbers > 0).all() and isinstance(pef.geographic, bool))
