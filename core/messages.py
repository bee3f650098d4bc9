"""The errors that core raises, and the hook through which all user-facing text passes."""

from __future__ import annotations

from collections.abc import Callable, Iterable

_translators: list[Callable[[str], str]] = []


class AltigridError(Exception):
    """A problem with the input or the request. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The progress callback asked to stop."""


def tr(text: str) -> str:
    """The text in the user's language. Fill in `{placeholders}` after translating."""
    return _translators[0](text) if _translators else text


def set_translator(translate: Callable[[str], str] | None) -> None:
    """Route messages through `translate`, or with None leave them in English."""
    _translators[:] = [] if translate is None else [translate]


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few of `items`, comma-separated, for a message."""
    names = [str(item) for item in items]
    return ", ".join(names[:most] + ["…"] * (len(names) > most))
