"""altigrid:derivative"""

from __future__ import annotations

from ..core.gravity.derivatives import derivative
from ..core.gravity.transforms import Derivative
from ..core.messages import tr
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.reference import (
    chosen_model,
    declare_cutoff,
    declare_input_kind,
    declare_remove_restore,
    input_kind,
)


class FieldDerivative(Algorithm):
    ID, GROUP = "derivative", "inspect"
    TITLE = "Derivative"
    KEYWORDS = "gradient, VGG, THD, deflection of the vertical, upward continuation"
    ABOUT = """
        Takes a derivative of a geoid or a gravity anomaly, or continues it upwards.

        Use the horizontal derivative to look for track noise and edges, and the vertical gradient
        to sharpen seamounts and faults.

        After GETECH: a spherical FFT in overlapping latitude bands.
    """

    def declare(self, form: Form) -> None:
        form.raster(
            "INPUT",
            "Geoid or gravity raster",
            "Holes are filled for the transform, and masked again.",
        )
        form.choice(
            "KIND",
            "Derivative",
            "A deflection is minus the geoid's slope. The vertical gradient is positive over a seamount.",
            [
                "Total horizontal derivative",
                "Vertical gravity gradient",
                "North deflection of the vertical",
                "East deflection of the vertical",
                "Upward continuation",
            ],
        )
        form.number("HEIGHT", "Height to continue to (km)", "For upward continuation only.", 10.0)
        declare_cutoff(form)
        with form.advanced():
            declare_input_kind(form, "INPUT_KIND")
            form.band()
            declare_remove_restore(form, optional=True)
        form.raster_output(
            "OUTPUT", "Derivative", "In Eötvös or microradians; continued, in the input's unit."
        )
        form.report("The raster beside its derivative.")

    def compute(self, job: Job) -> None:
        grid = job.grid()
        result = derivative(
            grid,
            Derivative(job.choice("KIND")),
            input_kind(job, "INPUT_KIND", grid),
            model=chosen_model(job, job.stage(0, 5), grid.removed),
            height_km=job.number("HEIGHT"),
            cutoff_km=job.positive("CUTOFF"),
            progress=job.stage(5, 90),
        )
        job.write_grid("OUTPUT", result)
        job.write_report(lambda page: page.maps({tr("Input"): grid, tr("Derivative"): result}))
