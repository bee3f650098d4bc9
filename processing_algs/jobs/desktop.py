"""What the desktop asks of an algorithm or a model: its dialog, and its page of the manual."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

_ROOT = Path(__file__).resolve().parents[2]


class Desktop:
    """The plugin sets `dialog` while it has a window. With none, QGIS's own dialog is used."""

    dialog: ClassVar[Callable[[Any, Any], Any] | None] = None

    @classmethod
    def dialog_for(cls, algorithm: Any, parent: Any) -> Any:
        return cls.dialog and cls.dialog(algorithm, parent)


def help_url(name: str) -> str:
    """The ZIP has a page for each algorithm. A checkout has the one they are made from."""
    pages = _ROOT / "manual" / f"{name}.html", _ROOT / "docs" / "algorithms.md"
    return next((page.as_uri() for page in pages if page.is_file()), "")
