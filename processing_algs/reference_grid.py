"""altigrid:referencegrid"""

from __future__ import annotations

from ..core.frame import GLOBE
from ..core.gravity.models import Quantity
from ..core.gravity.reference import reference_grid
from ..core.grid import GridGeometry, round_cell_size
from ..core.messages import AltigridError, tr
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.reference import declare_model, reference_model

_WORLD = (-180.0, 180.0, -90.0, 90.0)
_DEFAULT_COLUMNS = 600


class ReferenceGrid(Algorithm):
    ID, GROUP = "referencegrid", "gravity"

    def displayName(self) -> str:
        return tr("Reference field raster")

    def about(self) -> list[str]:
        return [
            tr("Makes a raster of a global model's geoid or free-air anomaly."),
            tr("Use it to see what a model already knows, and to compare your own maps with it."),
            tr("The built-in model is EGM96, by NASA and NIMA."),
        ]

    def keywords(self) -> str:
        return tr("EGM96, EGM2008, ICGEM, spherical harmonics, geoid, gravity")

    def declare(self, form: Form) -> None:
        form.choice(
            "QUANTITY",
            tr("Quantity"),
            tr("Both are relative to WGS84."),
            [tr("Geoid heights (m)"), tr("Gravity anomalies (mGal)")],
        )
        form.raster(
            "INPUT",
            tr("Raster to match"),
            tr("Its cells are used, in place of an extent and a cell size."),
            optional=True,
        )
        form.extent(tr("The outer edges of the raster. Left empty: the globe."))
        form.number(
            "CELL_SIZE",
            tr("Cell size (degrees, or units of the output CRS)"),
            tr("Left empty: about 600 cells across."),
        )
        declare_model(form)
        with form.advanced():
            form.crs("CRS", tr("Output CRS"), tr("Left empty: longitude and latitude."))
        form.raster_output("OUTPUT", tr("Reference field"), tr("In metres or mGal."))

    def compute(self, job: Job) -> None:
        model = reference_model(job, job.stage(0, 30))
        job.write_grid(
            "OUTPUT",
            reference_grid(
                model, _geometry(job), Quantity(job.choice("QUANTITY")), job.stage(30, 95)
            ),
        )


def _geometry(job: Job) -> GridGeometry:
    if job.given("INPUT"):
        return job.grid().geometry
    frame = job.frame("CRS") or GLOBE
    extent = job.extent(frame)
    if extent is None and not frame.geographic:
        raise AltigridError(tr("A projected CRS needs an EXTENT."))
    west, east, south, north = extent = extent or _WORLD
    usual = round_cell_size(max(east - west, north - south) / _DEFAULT_COLUMNS, frame)
    return GridGeometry.covering(extent, job.positive("CELL_SIZE") or usual, frame)
