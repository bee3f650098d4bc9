"""altigrid:trackstoseamount"""

from __future__ import annotations

from ..core.messages import tr
from ..core.seafloor.seamounts.chain import seamount_window, tracks_to_seamount
from ..workflows.reports.seamounts import describe_seamount_model, seamount_facts
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.covariance import collocation_options, declare_covariance
from .parameters.grids import in_output_frame, log_grid
from .parameters.land import chosen_land, declare_land, flag_land, log_land
from .parameters.seamounts import (
    declare_inversion,
    declare_seafloor_outputs,
    inversion_options,
    read_soundings,
    with_regional_depth,
    write_seafloor,
)
from .parameters.tracks import declare_edit_first, declare_tracks, read_tracks


class TracksToSeamount(Algorithm):
    ID, GROUP = "trackstoseamount", "seamounts"

    def displayName(self) -> str:
        return tr("Tracks to seamount")

    def about(self) -> list[str]:
        return [
            tr(
                "Models one seamount from the tracks over it in one step: it adjusts and ties "
                "them, collocates the geoid, inverts it and maps the errors."
            ),
            tr(
                "Use it where tracks are sparse: the error map shows how little is known between them."
            ),
            tr("After Baudry and Calmant (1991)."),
        ]

    def keywords(self) -> str:
        return tr("bathymetry, predict, depth, workflow, altimetry")

    def declare(self, form: Form) -> None:
        declare_tracks(form)
        form.extent(tr("The window to model. Left empty: 1° x 1° round the strongest high."))
        declare_inversion(form)
        with form.advanced():
            declare_land(form)
            form.number(
                "CELL_SIZE",
                tr("Cell size (degrees, or units of the output CRS)"),
                tr("Left empty: 0.05°."),
            )
            declare_edit_first(form)
            declare_covariance(form)
        declare_seafloor_outputs(form)
        form.raster_output("GEOID", tr("Collocated geoid"), tr("In metres."))

    def compute(self, job: Job) -> None:
        options, covariance = inversion_options(job), collocation_options(job)
        tracks = in_output_frame(job, read_tracks(job, job.stage(0, 20)))
        land = chosen_land(job, [tracks])
        tracks = flag_land(job, land, tracks)
        log_land(job, land)
        geometry = seamount_window(tracks, job.extent(tracks.frame), job.positive("CELL_SIZE"))
        log_grid(job, geometry)
        model = tracks_to_seamount(
            tracks,
            geometry,
            with_regional_depth(job, options, geometry, raster=False),
            covariance,
            read_soundings(job, geometry),
            job.stage(20, 88),
            edit=job.switch("EDIT"),
            land=None if land is None else land.cells(geometry),
        )
        job.log_facts(seamount_facts(model.seamount))
        job.log(*model.seamount.notes)
        job.warn(*model.warnings)
        write_seafloor(job, model.seamount)
        job.write_grid("GEOID", model.collocation.grid)
        job.write_report(lambda page: describe_seamount_model(page, model))
