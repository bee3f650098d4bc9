"""Text files in whatever encoding they were saved with."""

from __future__ import annotations

import codecs
import re

from ...core.messages import AltigridError, tr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"(?im)^\W{1,9}(?:(?:en)?coding|charset) ?[:=] ?([-\w]+)")
_WESTERN_SIGNS = re.compile("[\x00-\x7f\xa0°ºµ²´’”–]+")


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes show; Windows-1252 if they are not Unicode."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.7 * len(zeros) > 0:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def known_encoding(name: str) -> str:
    """The name of an encoding that a user has typed, if Python knows it."""
    try:
        b"1".decode(name, "ignore")
    except (LookupError, ValueError):
        raise AltigridError(
            tr(
                "ENCODING is '{name}', which is no known encoding. Write one such as utf-8, "
                "cp1251, gbk, cp932 or cp949."
            ).format(name=name)
        ) from None
    return name


def decoded(content: bytes, encoding: str | None, warnings: list[str]) -> str:
    """A whole file, by its byte-order mark, the `encoding` given, a comment, or its content."""
    found = encoding_of(content)
    if not encoding and found == "cp1252" and (declared := _DECLARED.search(content[:1000])):
        encoding = declared[1].decode()
    if encoding and not content.startswith(tuple(mark for mark, _ in _MARKS)):
        try:
            return content.decode(known_encoding(encoding))
        except UnicodeError:
            message = tr("It is not written in {encoding}. Set ENCODING to the one that it is in.")
            raise AltigridError(message.format(encoding=encoding)) from None
    text = content.decode(found, "replace")
    if found != "cp1252":
        return text
    mended = content.decode("utf-8", "replace")
    strays = mended.count("\ufffd")
    if len(_WESTERN_SIGNS.sub("", mended)) + mended.count("°") > 4 * strays:
        message = tr(
            "{count:,} of its bytes {count:is|are} not UTF-8, as the rest are, and "
            "{count:was|were} replaced."
        )
        warnings.append(message.format(count=strays))
        return mended
    if "\ufffd" in text:  # Latin-1 has a letter for every byte, so no two labels become one
        text = content.decode("latin-1")
    if letters := _WESTERN_SIGNS.sub("", text):
        message = tr(
            "It is not Unicode, and is read as Western European text, with letters such as "
            "'{letters}'. If they are wrong, import it with ENCODING set."
        )
        warnings.append(message.format(letters="".join(filter(str.isprintable, letters[:8]))))
    return text


def as_text(content: bytes) -> str:
    """A file's bytes, or its first few, decoded."""
    return content.decode(encoding_of(content), "replace")
