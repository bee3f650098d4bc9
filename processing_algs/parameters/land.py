"""LAND and MASK: which land a run leaves out, and what the log says of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.coastline import Coastline
from ...core.earth.land.mask import LandMask
from ...core.earth.land.setting import lies_on_land
from ...core.frame import Frame
from ...core.grid import Grid
from ...core.messages import AltigridError, tr
from ...core.progress import Progress
from ...core.tracks.tracks import Tracks
from ...formats.built_in import builtin_coastline
from ...formats.crs import frame_of
from ...workflows.land import Land, LandOptions
from ..jobs.compat import crs_text
from ..jobs.form import POLYGONS, Form
from ..jobs.job import Job

_AUTOMATIC, _BUILT_IN, _NONE = range(3)


def declare_land(form: Form) -> None:
    form.choice(
        "LAND",
        tr("Land"),
        tr(
            "Left out, by the built-in coastline and any surface flags. Automatic does so unless "
            "the data are a survey of the land."
        ),
        [tr("Automatic"), tr("Built-in coastline"), tr("None")],
        optional=True,
    )
    form.vector(
        "MASK",
        tr("Land polygons"),
        tr("More land to leave out. Cells inside them are nodata, and points inside are ignored."),
        [POLYGONS],
        optional=True,
    )


def chosen_land(job: Job, data: Sequence[Tracks] | Grid) -> LandMask | None:
    """The land of a whole run, decided from its raster or its first batches of tracks."""
    frame = data.geometry.frame if isinstance(data, Grid) else data[0].frame
    return _land_mask(job, _world(job, data, frame))


def seafloor_land(job: Job, grid: Grid, real: bool) -> tuple[np.ndarray, Coastline | None]:
    """The land cells of a raster whose seafloor is wanted, and any built-in coastline behind them.

    A `real` field is never taken for a survey of the land, however much of it is ashore.
    """
    world = _world(job, grid, grid.geometry.frame, real)
    return _masked_cells(job, grid, _land_mask(job, world)), world


def _land_mask(job: Job, world: Coastline | None) -> LandMask | None:
    coastlines = [job.polygons("MASK")] if job.given("MASK") else []
    if world is not None:
        job.log(tr("Land is left out, by the built-in coastline. Set LAND to none to keep it."))
        coastlines.append(world)
    return LandMask(*coastlines, surface_flags=world is not None) if coastlines else None


def flag_land(job: Job, land: LandMask | None, tracks: Tracks, progress: Progress = None) -> Tracks:
    """These are all the tracks, so some must be left."""
    if land is None:
        return tracks
    flagged = land.flag(tracks, progress or job.stage(0, 0))
    if flagged.flag.all() and not tracks.flag.all():
        raise _nothing_at_sea(job)
    return flagged


def log_land(job: Job, land: LandMask | None) -> None:
    if land is not None and any(land.counts.values()):
        job.log(
            tr(
                "Masked {land:# point|# points} on land, {surface:,} more by their surface flags, "
                "and {shore:# spoilt echo|# spoilt echoes} near the shore."
            ).format(**{key: land.counts[key] for key in ("land", "surface", "shore")})
        )


def land_cells(job: Job, grid: Grid) -> np.ndarray:
    """The cells of an input raster that are to be left out."""
    return _masked_cells(job, grid, chosen_land(job, grid))


def _masked_cells(job: Job, grid: Grid, land: LandMask | None) -> np.ndarray:
    cells = np.zeros(grid.geometry.shape, bool) if land is None else land.cells(grid.geometry)
    if count := np.count_nonzero(cells & grid.known):
        if count == grid.known.sum():
            raise _nothing_at_sea(job)
        job.log(tr("Masked {count:# cell|# cells} on land.").format(count=count))
    return cells


def _world(
    job: Job, data: Sequence[Tracks] | Grid, frame: Frame, marine: bool = False
) -> Coastline | None:
    """The built-in coastline, if it is to be used."""
    choice = job.choice("LAND")
    if choice == _NONE:
        return None
    if choice == _BUILT_IN:
        if not frame.on_earth:
            raise AltigridError(
                tr(
                    "The input has no CRS, so the coastline cannot be placed on it. Assign one, or "
                    "set LAND to none."
                )
            )
        return builtin_coastline()
    if not frame.on_earth or lacks_crs(job, isinstance(data, Grid)):
        job.log(tr("The input has no CRS, so the built-in land is not masked."))
        return None
    world = builtin_coastline()
    if not marine and lies_on_land(data, world):
        job.log(
            tr("The survey lies on land, so it is left alone. Set LAND to built-in to mask it.")
        )
        return None
    return world


def land_options(job: Job, raster: bool = False) -> LandOptions:
    """LAND and MASK. A `raster` INPUT must have been read already."""
    polygons = job.polygons("MASK") if job.given("MASK") else None
    return LandOptions(Land(job.choice("LAND")), polygons, lacks_crs(job, raster))


def lacks_crs(job: Job, raster: bool) -> bool:
    """Whether INPUT's coordinates were only assumed to be degrees. A table names its own."""
    if not job.given("INPUT"):
        return False
    if raster:
        return not job.placed["INPUT"]
    if job.table_file("INPUT"):
        return False
    source = job.get("Source", "INPUT")
    spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    return spatial and not frame_of(crs_text(source.sourceCrs())).on_earth


def _nothing_at_sea(job: Job) -> AltigridError:
    if job.given("MASK") and job.choice("LAND") != _BUILT_IN:
        return AltigridError(tr("MASK covers every point. It should outline the land."))
    return AltigridError(tr("All the data lie on land. Set LAND to none, and check any MASK."))
