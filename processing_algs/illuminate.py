"""altigrid:illuminate"""

from __future__ import annotations

from dataclasses import replace

from ..core.earth.models import Quantity
from ..core.gravity.recognition import likely_quantity
from ..core.messages import tr
from ..core.numerics.illumination import Lighting, illuminate
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job


class Illuminate(Algorithm):
    ID, GROUP = "illuminate", "inspect"

    def displayName(self) -> str:
        return tr("Illuminate")

    def about(self) -> list[str]:
        return [
            tr(
                "Takes the slope of a raster in one direction, which looks like low sunlight. "
                "Ridges, faults and seamounts that the long wavelengths hide stand out."
            ),
            tr("Features that run along the light vanish, so try more than one direction."),
            tr("The four two-point filters are those of Ecker and Berlioux (1995)."),
        ]

    def keywords(self) -> str:
        return tr("hillshade, shading, slope, gradient, relief, grdgradient")

    def declare(self, form: Form) -> None:
        form.raster("INPUT", tr("Raster"), tr("Heights, gravity or any other surface."))
        form.choice(
            "DIRECTION",
            tr("Direction of the slope"),
            tr("The two-point filters are sharpest; any azimuth uses centred differences."),
            [
                tr("East (horizontal filter)"),
                tr("North (vertical filter)"),
                tr("North-west (diagonal, along Geosat's ascending tracks)"),
                tr("South-west (diagonal, along its descending tracks)"),
                tr("Any azimuth"),
            ],
            Lighting.AZIMUTH,
        )
        form.number(
            "AZIMUTH",
            tr("Azimuth (degrees clockwise from north)"),
            tr("Ground that rises this way is bright: 135 is light from the north-west."),
            135.0,
            least=-360,
            most=360,
        )
        form.band()
        form.raster_output("OUTPUT", tr("Illuminated"), tr("The slope: microradians for heights."))
        form.report(tr("The raster under the paper's four filters."))

    def compute(self, job: Job) -> None:
        grid = job.grid()
        if grid.unit_assumed and likely_quantity(grid) == Quantity.GRAVITY:
            job.warn(tr("INPUT has no unit, and looks like gravity in mGal."))
            grid = replace(grid, unit="mGal", unit_assumed=False)
        job.write_grid(
            "OUTPUT", illuminate(grid, Lighting(job.choice("DIRECTION")), job.number("AZIMUTH"))
        )
        titles = (tr("East"), tr("North"), tr("North-west"), tr("South-west"))
        job.write_report(
            lambda page: page.maps(
                {title: illuminate(grid, way) for title, way in zip(titles, Lighting)}
            )
        )
