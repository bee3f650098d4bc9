"""altigrid:collocation"""

from __future__ import annotations

from typing import cast

from ..core.gridding.collocation.gridding import Collocation, CollocationRecipe
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.covariance import collocation_options, declare_covariance
from .parameters.maps import declare_grid, declare_tiling, grid_region, write_heights
from .parameters.tracks import declare_tracks


class CollocationGrid(Algorithm):
    ID, GROUP = "collocation", "grid"
    TITLE = "Collocation"
    KEYWORDS = "kriging, interpolate, uncertainty, error, covariance, Gaussian process"
    ABOUT = """
        Predicts the heights between tracks from their covariance, and maps the standard error of
        each cell. The covariance and the noise are fitted to the data.

        Use it for sparse tracks, and whenever you need to know how far to trust a grid.

        After Baudry and Calmant (1991).
    """

    def declare(self, form: Form) -> None:
        declare_tracks(form, optional=True)
        declare_grid(form)
        declare_covariance(form)
        declare_tiling(form)
        form.raster_output("OUTPUT", "Collocated heights", "In metres.")
        form.raster_output(
            "ERROR", "Height error", "One standard deviation, in metres.", by_default=True
        )
        form.report(
            "The maps, the data's covariance beside the fitted one, and a cross-validation."
        )

    def compute(self, job: Job) -> None:
        errors = job.wants("ERROR") or job.wants("REPORT")
        made = grid_region(job, CollocationRecipe(collocation_options(job), errors))
        pilot = cast(Collocation, made.pilot)
        fitted = pilot.fit.covariance
        shape = {"SIGNAL": fitted.variance**0.5, "LENGTH": fitted.length_km}
        write_heights(job, made, COVARIANCE=int(fitted.model), **shape)
