"""altigrid:seamountinversion"""

from __future__ import annotations

from dataclasses import replace

from ..core.messages import tr
from ..core.seafloor.seamounts.inversion import invert_seamount
from ..core.seafloor.seamounts.windows import USUAL_WINDOW_KM, cut_window, invert_each
from ..workflows.reports.seamounts import describe_mosaic, describe_seamount, seamount_facts
from .jobs.algorithm import Algorithm
from .jobs.form import POINTS, Form
from .jobs.job import Job
from .parameters.reference import declare_input_kind, input_kind
from .parameters.seamounts import (
    declare_inversion,
    declare_seafloor_outputs,
    inversion_options,
    read_soundings,
    with_regional_depth,
    write_seafloor,
)


class SeamountInversion(Algorithm):
    ID, GROUP = "seamountinversion", "seamounts"

    def displayName(self) -> str:
        return tr("Seamount inversion")

    def about(self) -> list[str]:
        return [
            tr(
                "Models the seafloor that explains a geoid or gravity raster, with no assumed "
                "shape, and maps its uncertainty."
            ),
            tr(
                "Use it on a window of about 1°, or on a layer of detected seamounts to do each. "
                "The regional depth comes from the built-in relief, unless you give your own."
            ),
            tr("After Baudry and Calmant (1991)."),
        ]

    def keywords(self) -> str:
        return tr("bathymetry, predict, depth, Parker, Oldenburg, soundings")

    def declare(self, form: Form) -> None:
        form.raster(
            "INPUT",
            tr("Geoid or gravity raster"),
            tr("The whole field, with no reference removed."),
        )
        form.extent(tr("The window to model. Left empty: the whole raster."))
        form.vector(
            "SEAMOUNTS",
            tr("Seamounts to model"),
            tr("Points; a window round each is modelled."),
            [POINTS],
            optional=True,
        )
        declare_inversion(form)
        with form.advanced():
            declare_input_kind(form, "INPUT_KIND")
            form.number(
                "WINDOW",
                tr("Window round each point (km)"),
                tr("Its side."),
                USUAL_WINDOW_KM,
                least=1,
            )
            form.number(
                "NOISE",
                tr("Noise of a cell (m or mGal)"),
                tr("Left empty: from the raster's spectrum."),
            )
            form.band()
        declare_seafloor_outputs(form)

    def compute(self, job: Job) -> None:
        options = inversion_options(job, noise=job.positive("NOISE"))
        grid = job.regional_grid()
        options = replace(options, quantity=input_kind(job, "INPUT_KIND", grid))
        if (extent := job.extent(grid.geometry.frame)) is not None:
            grid = cut_window(grid, extent)
        options = with_regional_depth(job, options, grid.geometry)
        soundings, progress = read_soundings(job, grid.geometry), job.stage(5, 90)
        if job.given("SEAMOUNTS"):
            x, y = job.places("SEAMOUNTS", grid.geometry.frame)
            mosaic = invert_each(grid, x, y, options, soundings, job.number("WINDOW"), progress)
            job.log(*mosaic.notes)
            job.warn(*mosaic.warnings)
            write_seafloor(job, mosaic)
            job.write_report(lambda page: describe_mosaic(page, mosaic))
            return
        model = invert_seamount(grid, options, soundings, progress=progress)
        job.log_facts(seamount_facts(model))
        job.log(*model.notes)
        job.warn(*model.warnings)
        write_seafloor(job, model)
        job.write_report(lambda page: describe_seamount(page, model))
