"""What a gridder needs to work at any size: its source of tracks, and the run in tiles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from qgis.core import QgsProcessingUtils

from ...core.basin.checkpoints import clear_tiles
from ...core.basin.mapping import SMALLEST_SIDE, TiledMap, TileOptions, grid_in_tiles, worth_tiling
from ...core.basin.recipes import Recipe
from ...core.grid import GridGeometry
from ...core.gridding.coverage import default_geometry
from ...core.memory import memory_limit
from ...core.messages import AltigridError, tr
from ...core.tracks.adjustment import adjust_crossovers
from ...core.tracks.error_models import AdjustmentModel
from ...core.tracks.tracks import Tracks
from ..jobs.form import Form
from ..jobs.job import Job
from ..reports.tiles import describe_tiled_map, tiled_facts
from .grids import log_grid
from .track_batches import Batches

_COMFORTABLE_BYTES = 3.5e9
_POINT_OUTPUTS = ("RESIDUALS", "TRACKS")


def declare_tiling(form: Form, adjust: bool = True) -> None:
    with form.advanced():
        form.folder(
            "FOLDER",
            tr("Folder of pass files"),
            tr("In place of a layer. They are read as Import tracks would, a few at a time."),
        )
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
            tr(
                "Such as tcp://127.0.0.1:8786, to send the tiles to a cluster. Left empty: threads."
            ),
        )


class Region:
    """The tracks and their grid: `whole` if they fit in memory, and else to be run in tiles."""

    def __init__(self, job: Job, cell_size: float | None = None) -> None:
        self._job, self._cell_size = job, job.positive("CELL_SIZE") or cell_size
        wanted = [
            name
            for name in _POINT_OUTPUTS
            if job.algorithm.parameterDefinition(name) and job.wants(name)
        ]
        self._side = job.count("TILE_SIZE") or None
        if (self._side or SMALLEST_SIDE) < SMALLEST_SIDE:
            raise AltigridError(
                tr("TILE_SIZE must be at least {least}.").format(least=SMALLEST_SIDE)
            )
        self._batches = Batches(job, at_once=bool(wanted))
        self._extent = job.extent(self._batches.frame)
        self.whole: tuple[Tracks, GridGeometry] | None = None
        if (tracks := self._batches.only) is not None:
            geometry = default_geometry(tracks, self._extent, self._cell_size)
            self._extent, self._cell_size = self._extent or geometry.extent, geometry.dx
            budget = memory_limit() if wanted else min(memory_limit(), _COMFORTABLE_BYTES)
            if not (
                self._side or job.text("SCHEDULER") or worth_tiling(len(tracks), geometry, budget)
            ):
                log_grid(job, geometry)
                self.whole = tracks, geometry
        if self.whole is None and wanted:
            raise AltigridError(
                tr(
                    "{name} cannot be made for a region that is run in tiles. Skip it, or use a "
                    "smaller EXTENT and no TILE_SIZE."
                ).format(name=wanted[0])
            )

    def grid_tiles(self, recipe: Recipe, outputs: Sequence[str] = ("OUTPUT",)) -> None:
        job = self._job
        model = AdjustmentModel.BIAS_AND_TILT if job.switch("ADJUST") else None
        gap = job.positive("MAX_GAP")
        self.run_tiles(
            partial(grid_in_tiles, recipe=recipe, adjustment=model, max_gap_km=gap), outputs
        )

    def run_tiles(self, make: Callable[..., TiledMap], outputs: Sequence[str]) -> None:
        """`make` takes the batches, `tiling` and `progress`. Its mosaics go to `outputs`, in order."""
        job, given, output = (
            self._job,
            self._job.path("TILE_FOLDER"),
            self._job.lasting_file("OUTPUT"),
        )
        beside = output or Path(QgsProcessingUtils.tempFolder()) / "altigrid"
        folder = Path(given or f"{beside}.tiles")
        job.log(tr("Working in tiles, which are kept in '{folder}'.").format(folder=folder))
        centre = None
        if job.given("TRAINING"):
            x, y = (float(axis.mean()) for axis in job.places("TRAINING", self._batches.frame))
            centre = x, y
        tiling = TileOptions(
            folder,
            self._extent,
            self._cell_size,
            self._side,
            job.text("SCHEDULER"),
            job.masker("MASK"),
            centre,
        )
        made = make(self._batches.stream(), tiling=tiling, progress=job.stage(12, 95))
        log_grid(job, made.mosaics[0].geometry)
        job.log_facts(tiled_facts(made))
        job.warn(*made.warnings)
        previews = [job.write_mosaic(name, mosaic) for name, mosaic in zip(outputs, made.mosaics)]
        job.write_report(lambda page: describe_tiled_map(page, made, previews[0]))
        if not given and output:  # those of temporary outputs share a folder, which QGIS clears
            job.afterwards(lambda: clear_tiles(folder))

    def adjusted(self, tracks: Tracks) -> Tracks:
        """The whole tracks, after the adjustment if it was asked for."""
        if not self._job.switch("ADJUST"):
            return tracks
        made = adjust_crossovers(
            tracks, max_gap_km=self._job.positive("MAX_GAP"), progress=self._job.stage(12, 15)
        )
        self._job.warn(*made.warnings)
        return made.tracks
