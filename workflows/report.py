"""The report of a workflow's result, as a file."""

from __future__ import annotations

from pathlib import Path

from ..core.gravity.gravity_map import GravityMap
from ..core.messages import tr
from ..core.tiling.mapping import TiledMap
from ..formats.files.staging import replacing
from .reports.gravity import describe_gravity_map
from .reports.maps import describe_height_map
from .reports.page import Page


def write_report(path: str | Path, result: TiledMap) -> None:
    """Write the report that the dialog would, as one HTML file. Its plots need matplotlib.

    Args:
        path: The file, ending in .html.
        result: What `map_gravity` or `map_heights` returned.
    """
    if isinstance(result, GravityMap):
        describe_gravity_map(page := Page(tr("Tracks to gravity")), result)
    else:
        describe_height_map(page := Page(result.pilot.recipe.title()), result)
    with replacing(path, ".html") as partial:
        partial.write_text(page.html(), encoding="utf-8")
