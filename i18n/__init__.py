"""Translations: one gettext catalogue a language, read as text so that nothing needs compiling."""

from __future__ import annotations

import json
import re
from pathlib import Path

from ..core.messages import Text, set_translator

FOLDER = Path(__file__).parent
_STRINGS = r'((?:"(?:[^"\\\n]|\\.)*"\s*)+)'
_ENTRY = re.compile(rf"^(#,[^\n]*\n(?:#[^\n]*\n)*)?msgid {_STRINGS}msgstr {_STRINGS}", re.MULTILINE)


class _Translation(Text):
    """Groups digits with a thin space: in most languages 1,234 is a decimal fraction."""

    THOUSANDS = "\u202f"


class _French(_Translation):
    @staticmethod
    def is_singular(count: float) -> bool:
        return abs(count) < 2


_GRAMMARS = {"fr": _French}


def use_language(locale: str | None) -> bool:
    """Speak the language of `locale`, such as "fr_CA". Without a catalogue: English, and False."""
    language = re.split("[-_.]", locale or "")[0].lower()
    path = FOLDER / f"{language}.po"
    found = language.isalpha() and path.is_file()
    catalogue = read_catalogue(path) if found else {}
    grammar = _GRAMMARS.get(language, _Translation)
    set_translator(lambda text: grammar(catalogue[text]) if catalogue.get(text) else text)
    return found


def read_catalogue(path: Path) -> dict[str, str]:
    """English to translation. That is empty where it is missing or marked fuzzy."""
    return {
        _joined(english): "" if "fuzzy" in marks else _joined(translation)
        for marks, english, translation in _ENTRY.findall(path.read_text(encoding="utf-8-sig"))
    }


def _joined(lines: str) -> str:
    return "".join(json.loads(line) for line in lines.split("\n") if line.strip())
