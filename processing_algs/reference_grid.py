"""altigrid:referencegrid"""

from __future__ import annotations

from ..core.earth.models import Quantity
from ..core.earth.relief import RELIEF, builtin_relief
from ..core.frame import GLOBE, KM_PER_DEGREE
from ..core.gravity.reference import reference_grid
from ..core.grid import GridGeometry, round_cell_size
from ..core.messages import AltigridError, tr
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.reference import declare_model, reference_model

_WORLD = (-180.0, 180.0, -90.0, 90.0)
_RELIEF = 2
_DEFAULT_COLUMNS, _MOST_DEFAULT_CELLS = 600, 4_000_000
_COARSEST_DEGREES = 2 / 60
_HIGH_LAND_M = 500.0


class ReferenceGrid(Algorithm):
    ID, GROUP = "referencegrid", "gravity"

    def displayName(self) -> str:
        return tr("Reference field raster")

    def about(self) -> list[str]:
        return [
            tr(
                "Makes a raster of the geoid, the free-air anomaly or the relief, anywhere on Earth."
            ),
            tr(
                "It needs no data of your own. Use it to find seamounts or predict depths, "
                "and to compare your maps with."
            ),
            tr("Built in are EGM2008 and EGM96, by NGA and NASA, and NOAA's ETOPO1 at 6'."),
        ]

    def keywords(self) -> str:
        return tr(
            "EGM96, EGM2008, ICGEM, spherical harmonics, geoid, gravity, ETOPO1, relief, bathymetry"
        )

    def declare(self, form: Form) -> None:
        form.choice(
            "QUANTITY",
            tr("Quantity"),
            tr("The geoid and gravity are relative to WGS84. Relief is negative below sea level."),
            [tr("Geoid heights (m)"), tr("Gravity anomalies (mGal)"), tr("Relief (m)")],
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
            tr("Left empty: 2' or finer, unless the box is vast. Coarse cells hold means."),
        )
        declare_model(form)
        with form.advanced():
            form.crs("CRS", tr("Output CRS"), tr("Left empty: longitude and latitude."))
        form.raster_output("OUTPUT", tr("Reference field"), tr("In metres or mGal."))

    def compute(self, job: Job) -> None:
        geometry = _geometry(job)
        if job.choice("QUANTITY") == _RELIEF:
            job.write_grid("OUTPUT", builtin_relief(geometry, job.stage(0, 95)))
            return
        model, quantity = reference_model(job, job.stage(0, 30)), Quantity(job.choice("QUANTITY"))
        job.write_grid("OUTPUT", reference_grid(model, geometry, quantity, job.stage(30, 90)))
        built_in = not (job.given("MODEL_FILE") or job.given("REFERENCE_GEOID"))
        if built_in and quantity == Quantity.GRAVITY:
            some = geometry.coarsened(max(max(geometry.shape) / _DEFAULT_COLUMNS, 1))
            relief = RELIEF.at(*geometry.frame.lonlat(*some.centres()))
            if (relief > _HIGH_LAND_M).any():
                job.warn(
                    tr(
                        "This gravity is derived from the geoid, which is right at sea. Over the "
                        "land that is higher than 500 m it is too smooth, by tens of mGal in mountains."
                    )
                )


def _geometry(job: Job) -> GridGeometry:
    if job.given("INPUT"):
        return job.grid().geometry
    frame = job.frame("CRS") or GLOBE
    extent = job.extent(frame)
    if extent is None and not frame.geographic:
        raise AltigridError(tr("A projected CRS needs an EXTENT."))
    west, east, south, north = extent = extent or _WORLD
    probe = GridGeometry.covering(extent, max(east - west, north - south) / _DEFAULT_COLUMNS, frame)
    finer = min(_COARSEST_DEGREES * KM_PER_DEGREE / probe.row_size_km[1].max(), 1)
    usual = round_cell_size(probe.dy * max(finer, (probe.size / _MOST_DEFAULT_CELLS) ** 0.5), frame)
    return GridGeometry.covering(extent, job.positive("CELL_SIZE") or usual, frame)
