"""altigrid:pefinfill"""

from __future__ import annotations

from ..core.gridding.pef.infill import infill_with_pef
from ..core.gridding.pef.learning import filter_facts
from ..workflows.reports.pef import describe_infill
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.pef import declare_filter_use, filter_size, given_filter


class PefInfill(Algorithm):
    ID, GROUP = "pefinfill", "grid"
    IN_PLACE = True
    TITLE = "PEF infill of a raster"
    KEYWORDS = "fill, holes, gaps, nodata, inpaint, texture, prediction-error filter"
    ABOUT = """
        Fills the holes in a raster with the texture of its known part, so that ridges run on across
        them. Known cells stay exactly as they are.

        It beats a smooth fill where the ground has a grain, and matches it elsewhere.

        After Lomask, Stanford Exploration Project.
    """

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster with holes", "Every nodata cell is filled.")
        declare_filter_use(form)
        form.band()
        form.raster_output("OUTPUT", "Filled raster", "On the same cells as the input.")
        form.report("The raster before and after, and the filter.")

    def compute(self, job: Job) -> None:
        grid = job.grid()
        result = infill_with_pef(
            grid,
            given_filter(job),
            job.mask("TRAINING", grid.geometry),
            size=filter_size(job),
            multiscale=job.switch("MULTISCALE"),
            patch_km=job.positive("PATCH_SIZE"),
            progress=job.stage(3, 90),
        )
        job.log_facts(filter_facts(result.pef, result.learning) if result.pef else {})
        job.warn(*result.warnings)
        job.write_grid("OUTPUT", result.grid, exact=True)
        job.write_report(lambda page: describe_infill(page, grid, result))
