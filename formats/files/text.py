"""Decoding of text files. charset-normalizer finds the encoding, unless the user names it."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...core.libraries import Deferred
from ...core.messages import Advice, AltigridError, Message, tr

charset_normalizer = Deferred("charset_normalizer")

# A table has too few letters to tell one code page from another: with all of them allowed, the
# library often misreads ° and µ. Windows-1252 has those signs where the other European code pages
# of Windows have them. Latin-1 accepts the five bytes that Windows-1252 does not define.
_UNICODE = ["utf_8", "utf_16", "utf_32"]
_WESTERN = ["cp1252", "latin_1"]
_UNUSUAL_LETTERS = re.compile("[^\x00-\x7f\xa0°ºµ²´’”–]")


def best_decoding(content: bytes) -> Any:
    """The library's best match: `str()` gives the text, and `.encoding` the name of the codec.

    The library tests that the whole file is valid in an encoding, and then scores a sample as
    prose. Rows of numbers score so badly that valid UTF-8 can lose, so the sample is one byte.
    """
    return charset_normalizer.from_bytes(
        content,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=_UNICODE + _WESTERN,
        preemptive_behaviour=False,  # a "coding:" comment outlives a change of encoding
    ).best()


@lru_cache(maxsize=1)
def as_text(head: bytes) -> str:
    """The first bytes of a file as text, from which each reader in turn tries to recognise it."""
    return str(best_decoding(head))


def require_known_encoding(name: str) -> None:
    """Refuse an ENCODING that is not one of Python's text codecs."""
    try:
        b"1".decode(name, "ignore")
    except (LookupError, ValueError):
        message = tr(
            "ENCODING is '{name}', which is no known encoding. Write one such as utf-8, "
            "cp1251, gbk, cp932 or cp949."
        )
        raise AltigridError(message.format(name=name)) from None


def read_text(path: Path, encoding: str | None, warnings: list[str]) -> str:
    """A whole file, with Unix line ends. `encoding` applies unless it has a byte-order mark."""
    match = best_decoding(path.read_bytes())
    if encoding and not match.bom:
        require_known_encoding(encoding)
        try:
            text = match.raw.decode(encoding)
        except UnicodeError:
            problem = tr("It is not written in {encoding}.").format(encoding=encoding)
            advice = Advice(tr("Set ENCODING to the one that it is in."), "ENCODING")
            raise AltigridError(Message(problem, advice)) from None
    else:
        text = str(match)
        if match.encoding in _WESTERN and (letters := _UNUSUAL_LETTERS.findall(text)):
            message = tr(
                "It is not Unicode, and is read as Western European text, with letters such as "
                "'{letters}'."
            ).format(letters="".join(filter(str.isprintable, letters[:8])))
            advice = Advice(tr("If they are wrong, import it with ENCODING set."), "ENCODING")
            warnings.append(Message(message, advice))
    return text.replace("\r\n", "\n").replace("\r", "\n")
