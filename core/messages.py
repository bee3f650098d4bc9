"""The errors that core raises, and the hook through which all user-facing text passes."""

from __future__ import annotations

import string
from collections.abc import Callable, Iterable
from typing import Any

_translators: list[Callable[[str], str]] = []


class AltigridError(Exception):
    """A problem with the input or the request. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The progress callback asked to stop."""


class Text(str):
    """A message whose `format` knows singular from plural.

    `{count:# point was|# points were}` takes the form that suits `count`, with the number at `#`.
    """

    THOUSANDS = ","

    @staticmethod
    def is_singular(count: float) -> bool:
        return count == 1

    def format(self, *arguments: object, **named: object) -> str:
        return _Filler(self).vformat(self, arguments, named)


class _Filler(string.Formatter):
    def __init__(self, text: Text) -> None:
        self._text = text

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            one, many = format_spec.split("|")
            form = one if self._text.is_singular(value) else many
            return form.replace("#", self.format_field(value, ",.12g"))
        filled = format(value, format_spec)
        return filled.replace(",", self._text.THOUSANDS) if "," in format_spec else filled


def tr(text: str) -> str:
    """The text in the user's language. Fill in `{placeholders}` after translating; see `Text`."""
    translated = _translators[0](text) if _translators else text
    return translated if isinstance(translated, Text) else Text(translated)


def set_translator(translate: Callable[[str], str] | None) -> None:
    """Route messages through `translate`, or with None leave them in English."""
    _translators[:] = [] if translate is None else [translate]


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few of `items`, comma-separated, for a message."""
    names = [str(item) for item in items]
    return ", ".join(names[:most] + ["…"] * (len(names) > most))
