"""The parameters that every gridder shares."""

from __future__ import annotations

from ...core.grid import GridGeometry
from ...core.messages import tr
from ...core.progress import Progress
from ...core.tracks.tracks import Tracks
from ...formats.layers.tracks import track_features
from ...workflows.log import log_cells
from ...workflows.region import in_map_frame
from ..jobs.form import Form
from ..jobs.job import Job
from ..styles.vectors import track_style
from .land import declare_land


def declare_grid(form: Form) -> None:
    form.extent(tr("The outer edges of the raster. Left empty: round the tracks."))
    form.number(
        "CELL_SIZE",
        tr("Cell size (degrees, or units of the output CRS)"),
        tr("Left empty: chosen from the spacing of the tracks."),
    )
    form.result("CELL_SIZE", tr("Cell size that was used"))
    declare_land(form)
    with form.advanced():
        form.crs(
            "CRS",
            tr("Output CRS"),
            tr("Left empty: longitude and latitude."),
        )
        form.number(
            "MAX_DISTANCE",
            tr("Furthest cell from any data (km)"),
            tr(
                "Cells beyond are nodata. Left empty: the ordinary gaps between tracks stay filled."
            ),
        )


def in_output_frame(job: Job, tracks: Tracks) -> Tracks:
    return in_map_frame(tracks, job.frame("CRS"))


def log_grid(job: Job, geometry: GridGeometry) -> None:
    if job.algorithm.outputDefinition("CELL_SIZE"):
        job.results["CELL_SIZE"] = float(geometry.dy)
    log_cells(job, geometry)


def declare_residuals(form: Form) -> None:
    form.vector_output(
        "RESIDUALS",
        tr("Residuals"),
        tr("The tracks, with their height above the grid as residual."),
    )


def write_residuals(job: Job, tracks: Tracks, progress: Progress) -> None:
    style = track_style(tracks, residual_first=True)
    job.write_features("RESIDUALS", lambda: track_features(tracks), style, progress)
