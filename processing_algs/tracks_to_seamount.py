"""altigrid:trackstoseamount"""

from __future__ import annotations

from dataclasses import replace

from ..workflows.region import in_map_frame
from ..workflows.reports.seamounts import describe_seamount_model
from ..workflows.seafloor import GeoidWindow, model_seamount_from_tracks
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.covariance import collocation_options, declare_covariance
from .parameters.land import declare_land, land_options
from .parameters.seafloor import (
    declare_inversion,
    declare_seafloor_outputs,
    inversion_options,
    known_depths,
    wanted_relief,
    write_seafloor,
)
from .parameters.tracks import declare_edit_first, declare_tracks, read_tracks


class TracksToSeamount(Algorithm):
    ID, GROUP = "trackstoseamount", "seamounts"
    TITLE = "Tracks to seamount"
    KEYWORDS = "bathymetry, predict, depth, workflow, altimetry"
    ABOUT = """
        Models one seamount from the tracks over it in one step: it adjusts and ties them,
        collocates the geoid, inverts it and maps the errors.

        Use it where tracks are sparse: the error map shows how little is known between them.

        After Baudry and Calmant (1991).
    """

    def declare(self, form: Form) -> None:
        declare_tracks(form)
        form.extent("The window to model. Left empty: 1° x 1° round the strongest high.")
        declare_inversion(form)
        with form.advanced():
            declare_land(form)
            form.number(
                "CELL_SIZE", "Cell size (degrees, or units of the output CRS)", "Left empty: 0.05°."
            )
            declare_edit_first(form)
            declare_covariance(form)
        declare_seafloor_outputs(form)
        form.raster_output("GEOID", "Collocated geoid", "In metres.")

    def compute(self, job: Job) -> None:
        options, covariance = inversion_options(job), collocation_options(job)
        tracks = in_map_frame(read_tracks(job, job.stage(0, 20)), None)
        frame = tracks.frame
        model = model_seamount_from_tracks(
            tracks,
            known_depths(job, frame),
            replace(options, builtin_relief=wanted_relief(job, raster=False)),
            GeoidWindow(
                job.extent(frame), job.positive("CELL_SIZE"), job.switch("EDIT"), covariance
            ),
            land=land_options(job),
            log=job,
            progress=job.stage(20, 88),
        )
        write_seafloor(job, model.seamount)
        job.write_grid("GEOID", model.collocation.grid)
        job.write_report(lambda page: describe_seamount_model(page, model))
