"""The module paths of version 0.1.0, kept importable for the scripts that use them."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "agency": ("altimetry.agency",),
    "cf_tracks": ("altimetry.cf_tracks",),
    "column_names": ("columns.names",),
    "column_values": ("columns.numbers",),
    "egm96": ("built_in",),
    "features": ("layers.features",),
    "geopackage": ("layers.geopackage",),
    "geosat": ("altimetry.geosat",),
    "gfc": ("gravity_models.gfc",),
    "missions": ("altimetry.missions",),
    "mosaics": ("rasters.mosaics",),
    "products": ("altimetry.product", "altimetry"),
    "rasters": ("rasters.grids",),
    "survey_text": ("altimetry.rads", "tables.mgd77t"),
    "table_rows": ("tables.rows",),
    "tables": ("tables.typed",),
    "times": ("columns.times",),
    "track_layers": ("layers.tracks",),
    "waveform_files": ("altimetry.waveforms",),
    "wkb": ("layers.wkb",),
}
"""Each old module, and the modules that now hold its names."""


def keep_old_paths(package: str) -> None:
    """Give `package` a stand-in for each old module. One that is now a package stands in itself."""
    for old, homes in MOVED.items():
        path, real = f"{package}.{old}", homes[0].startswith(f"{old}.")
        module = import_module(path) if real else module_from_spec(ModuleSpec(path, None))
        _forward(module, [f"{package}.{home}" for home in homes])
        sys.modules[path] = vars(sys.modules[package])[old] = module


def _forward(module: ModuleType, homes: list[str]) -> None:
    def public() -> dict[str, Any]:
        members = (each for home in homes for each in vars(import_module(home)).items())
        return {name: value for name, value in members if not name.startswith("_")}

    def look_up(name: str) -> Any:
        if name == "__all__":
            return list(public())
        # Tools ask every module for names such as __file__, which must not import anything.
        if name.startswith("_") or name not in public():
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
        return public()[name]

    vars(module).update(__getattr__=look_up, __dir__=public)
