"""The project's scripts, as modules."""

import runpy
from types import SimpleNamespace

from .installed import ROOT


def script(name):
    return SimpleNamespace(**runpy.run_path(str(ROOT / "scripts" / f"{name}.py")))
