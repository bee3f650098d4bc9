"""altigrid:predictdepth"""

from __future__ import annotations

import numpy as np

from ..core.grid import GridGeometry
from ..core.messages import tr
from ..core.seafloor.depth.learning import DepthMethod
from ..core.seafloor.depth.prediction import predict_depth, require_room, with_margin
from ..core.seafloor.depth.screening import fate_names
from ..core.seafloor.real_earth import is_real
from ..core.seafloor.soundings import Soundings
from ..core.tracks.flags import Flag
from ..core.tracks.passes import label_text
from ..formats.layers.features import Features
from ..workflows.reports.depth import describe_depth, method_names, sounding_facts, validation_facts
from .jobs.algorithm import Algorithm
from .jobs.form import ANY_VECTOR, Form
from .jobs.job import Job
from .parameters.land import declare_land, seafloor_land
from .parameters.reference import declare_input_kind, input_kind
from .parameters.relief import declare_builtin_relief, wanted_relief
from .parameters.seamounts import read_regional_depth, sounding_points
from .styles.vectors import value_style

_CRUISE_FIELDS = ("cruise", "cruise_id", "survey", "survey_id")


class PredictDepth(Algorithm):
    ID, GROUP = "predictdepth", "seamounts"

    def displayName(self) -> str:
        return tr("Predict depth")

    def about(self) -> list[str]:
        return [
            tr(
                "Maps the depth of a whole region, from gravity between the soundings. It screens "
                "the soundings, and learns how far to trust gravity by holding them out in blocks."
            ),
            tr(
                "With no soundings, it adds the detail of gravity to the built-in relief. Read the "
                "error map with it. It is not for navigation."
            ),
            tr("After Smith and Sandwell (1994) and Parker (1973)."),
        ]

    def keywords(self) -> str:
        return tr("bathymetry, seafloor, soundings, Smith and Sandwell, gravity-geologic, GEBCO")

    def declare(self, form: Form) -> None:
        form.raster("INPUT", tr("Geoid or gravity raster"), tr("The map has the same cells."))
        form.vector(
            "SOUNDINGS",
            tr("Soundings"),
            tr("Depths or elevations. A field named cruise or survey tells the cruises apart."),
            [ANY_VECTOR],
            optional=True,
        )
        form.raster(
            "REGIONAL_DEPTH",
            tr("Regional depth raster"),
            tr("Such as GEBCO, for wavelengths over 160 km. Left empty: the built-in relief."),
            optional=True,
        )
        form.choice(
            "METHOD",
            tr("Method"),
            tr("The blend weighs the next two and two learnt models by their held-out errors."),
            method_names(),
        )
        form.extent(tr("Left empty: that of the raster. Data within 100 km of it still count."))
        declare_land(form)
        with form.advanced():
            declare_builtin_relief(form)
            declare_input_kind(form, "INPUT_KIND")
            form.field(
                "DEPTH_FIELD",
                tr("Depth field (m)"),
                tr("Left empty: depth or a synonym, or else Z."),
                "SOUNDINGS",
            )
            form.band()
        form.raster_output(
            "OUTPUT",
            tr("Predicted bathymetry"),
            tr("Elevations in metres, negative below sea level."),
        )
        form.raster_output(
            "ERROR", tr("Depth error"), tr("One standard deviation, in metres."), by_default=True
        )
        form.vector_output(
            "SCREENED",
            tr("Screened soundings"),
            tr("Each with its depth, the map's misfit, and the reason if it was left out."),
        )
        form.report(tr("The maps, the held-out errors, the coherence, and where to survey next."))
        form.result("RMS", tr("Held-out rms error (m)"))
        form.result("RMS_SOUNDINGS", tr("Held-out rms error of the soundings alone (m)"))

    def compute(self, job: Job) -> None:
        grid = job.regional_grid()
        quantity, extent = input_kind(job, "INPUT_KIND", grid), job.extent(grid.geometry.frame)
        if extent is not None:
            grid = with_margin(grid, extent)
        require_room(grid.geometry, 0)
        soundings, cruise = _soundings(job, grid.geometry)
        method = DepthMethod(job.choice("METHOD"))
        made = predict_depth(
            grid,
            soundings,
            read_regional_depth(job, grid.geometry),
            method=method,
            quantity=quantity,
            cruise=cruise,
            land=seafloor_land(job, grid, is_real(grid, quantity))[0],
            extent=extent,
            builtin_relief=wanted_relief(job),
            progress=job.stage(8, 88),
        )
        job.log_facts({**sounding_facts(made), **validation_facts(made)})
        job.log(*made.notes)
        job.warn(*made.warnings)
        job.write_grid("OUTPUT", made.bathymetry)
        job.write_grid("ERROR", made.error)
        given = soundings or Soundings(*np.zeros((3, 0)))
        misfit = -made.bathymetry.sample(given.x, given.y) - given.depth
        columns = {"depth": given.depth, "misfit": misfit, "fate": made.fate}
        columns["reason"] = np.array([None, *fate_names()[1:]], object)[made.fate]
        if cruise is not None:
            columns["cruise"] = cruise.astype(object)
        job.write_features(
            "SCREENED",
            lambda: Features(columns, grid.geometry.frame.crs, (given.x, given.y)),
            value_style("misfit", misfit, "m"),
            job.stage(88, 93),
        )
        job.write_report(lambda page: describe_depth(page, made, soundings))
        if made.validation is not None:
            job.results["RMS"] = made.validation.rms[method]
            job.results["RMS_SOUNDINGS"] = made.validation.rms[DepthMethod.SOUNDINGS_ALONE]


def _soundings(job: Job, cells: GridGeometry) -> tuple[Soundings | None, np.ndarray | None]:
    """Every sounding in the layer's order, with NaN for a flagged depth, and any cruises' names."""
    if not job.given("SOUNDINGS"):
        return None, None
    points = sounding_points(job, cells)
    order = np.argsort(points.row)
    values = np.where(points.flag & ~int(Flag.ALONE | Flag.DUPLICATE), np.nan, points.height)
    if np.sum(values < 0) > np.sum(values > 0):
        job.log(tr("Most soundings are negative, so they are taken as elevations."))
        values = -values
    soundings = Soundings(points.x[order], points.y[order], values[order])
    for name, labels in points.attributes.items():
        if name.lower() in _CRUISE_FIELDS:
            job.log(tr("{role}: field '{name}'").format(role="cruise", name=name))
            return soundings, np.array(list(map(label_text, labels[order].tolist())))
    return soundings, None
