"""Text from users and their files, escaped so that QGIS shows it and does not evaluate it."""

from __future__ import annotations

import re

from qgis.core import QgsExpression

_EVALUATED = re.compile(r"\[(?=%)|\$(?=CURRENT_DATE)")
_WORD_JOINER = "\u2060"


def column(field: str) -> str:
    """A field's name as an expression."""
    return QgsExpression.quotedColumnRef(field)


def label_text(text: str) -> str:
    """For a layout's label, which evaluates `[% … %]` and `$CURRENT_DATE`.

    The first character of each becomes an expression whose value is that character.
    """
    return _EVALUATED.sub(r"[%'\g<0>'%]", text)


def legend_text(text: str) -> str:
    """For a legend, which evaluates `[% … %]` in a layout but not in the Layers panel.

    An invisible character splits the opening mark, so the text looks the same in both.
    """
    return text.replace("[%", f"[{_WORD_JOINER}%")
