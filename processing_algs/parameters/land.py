"""The parameters LAND and MASK, which choose the land to leave out."""

from __future__ import annotations

from qgis.core import QgsWkbTypes

from ...formats.crs import frame_of
from ...workflows.land import Land, LandOptions
from ..jobs.compat import crs_text
from ..jobs.form import POLYGONS, Form
from ..jobs.job import Job


def declare_land(form: Form) -> None:
    form.choice(
        "LAND",
        "Land",
        "Left out, by the built-in coastline and any surface flags. Automatic does so unless "
        "the data are a survey of the land.",
        ["Automatic", "Built-in coastline", "None"],
        optional=True,
    )
    form.vector(
        "MASK",
        "Land polygons",
        "More land to leave out. Cells inside them are nodata, and points inside are ignored.",
        [POLYGONS],
        optional=True,
    )


def land_options(job: Job, raster: bool = False) -> LandOptions:
    """LAND and MASK. A `raster` INPUT must have been read already."""
    return LandOptions(Land(job.choice("LAND")), job.polygons("MASK"), lacks_crs(job, raster))


def lacks_crs(job: Job, raster: bool) -> bool:
    """Whether INPUT's coordinates were only assumed to be degrees. A table names its own."""
    if not job.given("INPUT"):
        return False
    if raster:
        return not job.has_crs["INPUT"]
    if job.table_file("INPUT"):
        return False
    source = job.get("Source", "INPUT")
    spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    return spatial and not frame_of(crs_text(source.sourceCrs())).on_earth
