"""altigrid:collocation"""

from __future__ import annotations

from ..core.basin.recipes import CollocationRecipe
from ..core.gridding.collocation.gridding import collocate
from ..core.messages import tr
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.covariance import collocation_options, declare_covariance
from .parameters.grids import declare_grid
from .parameters.tiling import Region, declare_tiling
from .parameters.tracks import declare_tracks
from .reports.collocation import collocation_facts, describe_collocation


class CollocationGrid(Algorithm):
    ID, GROUP = "collocation", "grid"

    def displayName(self) -> str:
        return tr("Collocation")

    def about(self) -> list[str]:
        return [
            tr(
                "Predicts the heights between tracks from their covariance, and maps the standard "
                "error of each cell. The covariance and the noise are fitted to the data."
            ),
            tr("Use it for sparse tracks, and whenever you need to know how far to trust a grid."),
            tr("After Baudry and Calmant (1991)."),
        ]

    def keywords(self) -> str:
        return tr("kriging, interpolate, uncertainty, error, covariance, Gaussian process")

    def declare(self, form: Form) -> None:
        declare_tracks(form, optional=True)
        declare_grid(form)
        declare_covariance(form)
        declare_tiling(form)
        form.raster_output("OUTPUT", tr("Collocated heights"), tr("In metres."))
        form.raster_output(
            "ERROR", tr("Height error"), tr("One standard deviation, in metres."), by_default=True
        )
        form.report(
            tr("The maps, the data's covariance beside the fitted one, and a cross-validation.")
        )

    def compute(self, job: Job) -> None:
        options = collocation_options(job)
        region = Region(job)
        if region.whole is None:
            region.grid_tiles(CollocationRecipe(options, job.wants("ERROR")), ("OUTPUT", "ERROR"))
            return
        tracks, geometry = region.whole
        tracks = region.adjusted(tracks)
        errors = job.wants("ERROR") or job.wants("REPORT")
        result = collocate(
            tracks,
            geometry,
            options,
            errors=errors,
            land=job.mask("MASK", geometry),
            progress=job.stage(15, 92),
        )
        job.log_facts(collocation_facts(result))
        covariance = result.fit.covariance
        fitted = {
            "CELL_SIZE": geometry.dx,
            "COVARIANCE": int(covariance.model),
            "SIGNAL": covariance.variance**0.5,
            "LENGTH": covariance.length_km,
        }
        for name, grid in (("OUTPUT", result.grid), ("ERROR", result.error)):
            if grid is not None:
                job.write_grid(name, grid, False, **fitted)
        job.write_report(lambda page: describe_collocation(page, result, job.stage(92, 98)))
