"""The report of a run in tiles."""

from __future__ import annotations

from ...core.basin.mapping import TiledMap
from ...core.grid import Grid
from ...core.messages import tr
from .page import Page


def tiled_facts(made: TiledMap) -> dict[str, str]:
    facts = {
        tr("Good points"): f"{made.points:,}",
        tr("Points flagged"): f"{made.flagged:,}",
        tr("Tiles"): str(made.tiles),
        tr("Tiles from an earlier run"): str(made.reused),
    }
    if made.levelling is not None:
        facts[tr("Crossovers")] = f"{made.levelling.found:,}"
        facts[tr("Crossovers fitted")] = f"{made.levelling.used:,}"
        facts[tr("Before")] = f"{made.levelling.rms_before:.4f} m"
        facts[tr("After")] = f"{made.levelling.rms_after:.4f} m"
    return facts


def describe_tiled_map(page: Page, made: TiledMap, preview: Grid | None) -> None:
    page.warnings(made.warnings)
    if preview is not None:
        page.maps({tr("Overview"): preview})
    page.facts(tiled_facts(made))
