"""The dialog and the help page of an algorithm or a model."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

_ROOT = Path(__file__).resolve().parents[2]


class Desktop:
    """Holds the plugin's dialog factory while QGIS has a window. Without it, QGIS uses its own."""

    dialog: ClassVar[Callable[[Any, Any], Any] | None] = None

    @classmethod
    def dialog_for(cls, algorithm: Any, parent: Any) -> Any:
        return cls.dialog and cls.dialog(algorithm, parent)


def help_url(name: str) -> str:
    """The algorithm's HTML page in an installed plugin, or docs/algorithms.md in a checkout."""
    pages = _ROOT / "manual" / f"{name}.html", _ROOT / "docs" / "algorithms.md"
    return next((page.as_uri() for page in pages if page.is_file()), "")
