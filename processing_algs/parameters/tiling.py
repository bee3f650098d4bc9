"""What a gridder needs to work at any size: its source of tracks, its tiles, and its outputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import QgsProcessingUtils

from ...core.grid import Grid
from ...core.gridding.coverage import default_geometry
from ...core.gridding.least_squares.gridding import BYTES_PER_CELL
from ...core.gridding.recipe import Recipe
from ...core.memory import memory_limit
from ...core.messages import AltigridError, tr
from ...core.polar import is_polar_cap
from ...core.tiling.checkpoints import clear_tiles
from ...core.tiling.mapping import TiledMap, grid_in_tiles
from ...core.tiling.plan import CELLS_A_POINT, SMALLEST_SIDE, TileOptions, worth_tiling
from ...core.tiling.zones import charts_of
from ...core.tracks.crossovers.error_models import AdjustmentModel
from ...workflows.reports.crossovers import adjustment_facts
from ...workflows.reports.maps import describe_survey, source_facts, tile_facts
from ...workflows.reports.page import Page
from ..jobs.form import Form
from ..jobs.job import Job
from .files import declare_mean_surface
from .grids import log_grid, write_residuals
from .land import log_land
from .track_batches import Batches

_COMFORTABLE_BYTES = 3.5e9
Map = TypeVar("Map", bound=TiledMap)


def declare_tiling(form: Form, adjust: bool = True) -> None:
    with form.advanced():
        form.folder(
            "FOLDER",
            tr("Folder of pass files"),
            tr("In place of a layer. They are read as Import tracks would, a few at a time."),
        )
        declare_mean_surface(form)
        if adjust:
            form.switch(
                "ADJUST",
                tr("Adjust crossovers first"),
                tr("One adjustment of bias and tilt for the whole region."),
                False,
            )
        form.number(
            "TILE_SIZE",
            tr("Tile size (cells)"),
            tr("Left empty: a region is cut into tiles only if it is too large for memory."),
            whole=True,
        )
        form.folder(
            "TILE_FOLDER",
            tr("Folder for finished tiles"),
            tr("A run resumes from them. Left empty: beside the output, until it is complete."),
        )
        form.text(
            "SCHEDULER",
            tr("Dask scheduler address"),
            tr("Such as tcp://127.0.0.1:8786, to send the work to a cluster. Left empty: threads."),
        )


def map_region(
    job: Job,
    make: Callable[..., Map],
    effort: float,
    cell_size: float | None = None,
    shortest_km: float | None = None,
) -> Map:
    """Read the tracks, and call `make` with their batches, `tiling` and `progress`.

    `effort` is the gridder's time over that of least squares. Default cells hold `shortest_km`.
    """
    read, end = (25 if job.given("FOLDER") else 12) / effort, 96
    side, scheduler = job.count("TILE_SIZE") or None, job.text("SCHEDULER")
    if (side or SMALLEST_SIDE) < SMALLEST_SIDE:
        raise AltigridError(tr("TILE_SIZE must be at least {least}.").format(least=SMALLEST_SIDE))
    keep_points = job.wants("RESIDUALS") or job.wants("TRACKS")
    batches, cell_size = (
        Batches(job, keep_points, job.stage(0, read)),
        job.positive("CELL_SIZE") or cell_size,
    )
    extent, geometry, tiled = job.extent(batches.frame), None, True
    shortest_km = None if cell_size else shortest_km
    if batches.only is not None:
        geometry = default_geometry(batches.only, extent, cell_size, None, shortest_km)
        budget = min(memory_limit(), _COMFORTABLE_BYTES)
        tiled = bool(side or scheduler) or worth_tiling(
            len(batches.only), geometry, budget, bool(shortest_km)
        )
        tiled |= len(charts_of(geometry, *batches.only.extent()[2:])) > 1 and not is_polar_cap(
            geometry.extent, geometry.frame
        )
        # Before land is laid on the cells.
        if geometry.size > CELLS_A_POINT * len(batches.only) and not shortest_km:
            geometry.require_memory(BYTES_PER_CELL)
    folder, centre = _tile_folder(job) if tiled else None, None
    if tiled and job.given("TRAINING"):
        x, y = (float(axis.mean()) for axis in job.places("TRAINING", batches.frame))
        centre = x, y
    land = None if batches.land is None else batches.land.cells
    tiling = TileOptions(
        folder, extent, cell_size, side, scheduler, land, centre, geometry, keep_points, shortest_km
    )
    made = make(batches.stream(), tiling=tiling, progress=job.stage(read, end))
    log_land(job, batches.land)
    job.log_facts(batches.swaths.facts())
    log_grid(job, made.mosaics[0].geometry)
    job.log_facts(tile_facts(made) if tiled else {})
    job.log_facts(adjustment_facts(made.levelling) if made.levelling else {})
    job.log_facts(source_facts(made))
    job.log_facts(made.pilot.facts())
    job.warn(*made.warnings)
    return made


def grid_region(job: Job, recipe: Recipe, cell_size: float | None = None) -> TiledMap:
    model = AdjustmentModel.BIAS_AND_TILT if job.switch("ADJUST") else None
    make = partial(
        grid_in_tiles, recipe=recipe, adjustment=model, max_gap_km=job.positive("MAX_GAP")
    )
    return map_region(job, make, recipe._effort(), cell_size)


def write_map(job: Job, made: TiledMap, outputs: Sequence[str], **estimates: Any) -> list[Grid]:
    """The mosaics go to `outputs`, in order. Returns those written, small enough to draw."""
    estimates = {"CELL_SIZE": made.mosaics[0].geometry.dy, **estimates}
    return [
        job.write_grid(name, mosaic if made.folder else mosaic.whole(), **estimates)
        for name, mosaic in zip(outputs, made.mosaics)
        if job.wants(name)
    ]


def write_heights(
    job: Job, made: TiledMap, describe: Callable[[Page, Any], None], **estimates: Any
) -> None:
    """Every output of a gridder. `describe` reports on its diagnostics."""
    previews = write_map(job, made, ("OUTPUT", "ERROR"), **estimates)
    if made.tracks is not None and job.wants("RESIDUALS"):
        write_residuals(job, made.tracks, job.stage(97, 99))

    def report(page: Page) -> None:
        page.warnings(made.warnings)
        if made.folder:
            page.maps(dict(zip((tr("Heights"), tr("Standard error")), previews)))
            describe_survey(page, made)
            page.heading(made.pilot.recipe.title())
        page.facts(made.pilot.facts())
        describe(page, made.pilot)
        if not made.folder:
            describe_survey(page, made)

    job.write_report(report)


def _tile_folder(job: Job) -> Path:
    given, output = job.path("TILE_FOLDER"), job.lasting_file("OUTPUT")
    beside = output or Path(QgsProcessingUtils.tempFolder()) / "altigrid"
    folder = Path(given or f"{beside}.tiles")
    job.log(tr("Working in tiles, which are kept in '{folder}'.").format(folder=folder))
    if not given and output:  # those of temporary outputs share a folder, which QGIS clears
        job.afterwards(lambda: clear_tiles(folder))
    return folder
