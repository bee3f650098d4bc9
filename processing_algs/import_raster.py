"""altigrid:importraster"""

from __future__ import annotations

from ..core.frame import GLOBE
from ..core.messages import AltigridError, tr
from ..core.quantities import in_words
from ..formats.rasters.sources import RasterFile
from ..formats.reading import Reading
from ..workflows.log import log_cells
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job


class ImportRaster(Algorithm):
    ID, GROUP = "importraster", "import"

    def displayName(self) -> str:
        return tr("Import a raster")

    def about(self) -> list[str]:
        return [
            tr(
                "Cuts a region out of a grid file, puts it on even cells, and converts its values "
                "to m, mGal or Eötvös."
            ),
            tr(
                "Use it on what QGIS cannot open or would draw in the wrong place: Scripps's .img "
                "files, GMT's Mercator grids, and netCDF with uneven or swapped axes. The other "
                "algorithms read these rightly by themselves."
            ),
        ]

    def keywords(self) -> str:
        return tr("img2grd, grdcut, Sandwell, Smith, Scripps, Mercator, netCDF, clip")

    def declare(self, form: Form) -> None:
        form.file(
            "FILE", tr("Grid file"), tr("Any raster file, or a Scripps .img."), optional=False
        )
        form.extent(tr("The part to read, in degrees unless it names a CRS. Left empty: all."))
        with form.advanced():
            form.number("BAND", tr("Band"), tr("Counted from 1."), 1, least=1, whole=True)
            form.unit()
        form.raster_output("OUTPUT", tr("Imported raster"), tr("Labelled with its unit."))

    def compute(self, job: Job) -> None:
        if not (path := job.path("FILE")):
            raise AltigridError(tr("Give the FILE to import."))
        reading = Reading(unit=job.text("INPUT_UNIT"))
        grid = RasterFile(path, reading, int(job.number("BAND"))).read(job.extent(GLOBE), GLOBE)
        job.log_reading("FILE", reading)
        if not grid.unit_assumed:
            job.log(in_words(grid.quantity, grid.unit))
        log_cells(job, grid.geometry)
        job.write_grid("OUTPUT", grid, exact=True)
