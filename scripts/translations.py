"""Brings each catalogue in i18n/ into line with the text in the source.

    scripts/python scripts/translations.py [LANGUAGE ...]

New text gets an empty translation and unused text is dropped. Name a language to start its catalogue.
"""

import ast
import json
import sys
from pathlib import Path

from altigrid.i18n import FOLDER, read_catalogue

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ("core", "formats", "plugin", "processing_algs", "workflows")
MODELS = ROOT / "scripts" / "build_models.py"


def messages():
    """Every argument of `tr`, with the first file that has it."""
    found = {}
    for path in [*sorted(p for name in SOURCE for p in (ROOT / name).rglob("*.py")), MODELS]:
        calls = [
            node
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"
        ]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            if not isinstance(call.args[0], ast.Constant):
                raise SystemExit(f"{path}:{call.lineno}: tr needs literal text")
            found.setdefault(call.args[0].value, path.relative_to(ROOT).as_posix())
    return found


def refreshed(path):
    known = read_catalogue(path) if path.exists() else {}
    header = known.get("") or f"Language: {path.stem}\nContent-Type: text/plain; charset=UTF-8\n"
    entries = [f'msgid ""\nmsgstr {_quoted(header)}\n']
    for text, place in messages().items():
        entries.append(
            f"#: {place}\nmsgid {_quoted(text)}\nmsgstr {_quoted(known.get(text, ''))}\n"
        )
    return "\n".join(entries)


def _quoted(text):
    return json.dumps(text, ensure_ascii=False)


if __name__ == "__main__":
    for path in {*FOLDER.glob("*.po"), *(FOLDER / f"{name}.po" for name in sys.argv[1:])}:
        path.write_text(refreshed(path), encoding="utf-8")
        missing = sum(not text for text in read_catalogue(path).values())
        print(f"{path.name}: {missing} left to translate")
