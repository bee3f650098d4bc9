"""The numbers in the body of a grid that is stored as text."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, tr
from ..columns.numbers import plain_numbers
from ..files.paths import require_memory_to_read
from ..files.text import read_text

_MEMORY_PER_BYTE = 6  # while the text is parsed, for each byte of its file; a rule of thumb
_BLOCK = re.compile(r"(?s).{1,1000000}\S*")  # ends with a whole word, and bounds the memory
_JOINED = re.compile(r"-(?<=\d-)")  # a negative number that fills its fixed width
_MISSING = re.compile(r"(?i)[-+]?(nan|inf\w*)|\*+|[-+]?[\d.]+[ed]\+?\d+")


def grid_text(path: Path) -> str:
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    return read_text(path, None, []).strip("\ufeff\x1a")


def words_of(text: str) -> list[str]:
    """Split at spaces and semicolons, and at commas unless they are decimal marks."""
    decimal_commas = "." not in text and not re.search(r",\s|,[-+\d]*,", text)
    text = text.replace(",", "." if decimal_commas else " ").replace(";", " ").replace('"', " ")
    return _JOINED.sub(" -", text).split()


def numbers_in(text: str, dummy: str = "") -> np.ndarray:
    """Every word as a number. NaN, stars and the word `dummy` are nodata, and any other is refused."""
    blocks = [np.zeros(0)]
    for block in _BLOCK.finditer(text):
        if not len(words := np.array(words_of(block[0]), object)):
            continue
        blocks.append(plain_numbers(words))
        for word in set(words[np.isnan(blocks[-1])]) - {dummy}:
            if not _MISSING.fullmatch(word):
                raise AltigridError(tr("'{word}' is not a number").format(word=word[:30]) + ".")
    return np.concatenate(blocks)


def require_count(found: int, declared: float) -> None:
    if found != declared:
        text = tr(
            "Its header gives {declared:,.0f} values, but it has {found:,}. It may be cut short."
        )
        raise AltigridError(text.format(declared=declared, found=found))
