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
    """Every text to translate, with the first file that has it."""
    found = {}
    for path in [*sorted(p for name in SOURCE for p in (ROOT / name).rglob("*.py")), MODELS]:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        nodes = (node for node in ast.walk(tree) if isinstance(node, (ast.Call, ast.Assign)))
        for node in sorted(nodes, key=lambda node: (node.lineno, node.col_offset)):
            for text in _texts(node, path):
                found.setdefault(text, path.relative_to(ROOT).as_posix())
    return found


def _texts(node, path):
    """The argument of `tr`, an algorithm's own texts, or the literals given to a `Form`."""
    if isinstance(node, ast.Assign):
        name = getattr(node.targets[0], "id", "")
        if name not in ("TITLE", "KEYWORDS", "ABOUT") or path.parent.name != "processing_algs":
            return []
        return [" ".join(part.split()) for part in node.value.value.split("\n\n")]
    if getattr(node.func, "id", "") == "tr":
        if not isinstance(node.args[0], ast.Constant):
            raise SystemExit(f"{path}:{node.lineno}: tr needs literal text")
        return [node.args[0].value]
    if isinstance(node.func, ast.Attribute) and getattr(node.func.value, "id", "") == "form":
        texts = node.args[:1] if node.func.attr in ("extent", "report") else node.args[1:3]
        if node.func.attr in ("choice", "choices"):
            texts += getattr(node.args[3], "elts", [])
        return [each.value for each in texts if isinstance(each, ast.Constant)]
    return []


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
