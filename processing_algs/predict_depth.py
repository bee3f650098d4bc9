"""altigrid:predictdepth"""

from __future__ import annotations

from ..core.messages import tr
from ..core.seafloor.depth.learning import DepthMethod
from ..workflows.reports.depth import describe_depth, method_names
from ..workflows.seafloor import map_depth
from .jobs.algorithm import Algorithm
from .jobs.form import ANY_VECTOR, Form
from .jobs.job import Job
from .parameters.land import declare_land, land_options
from .parameters.reference import declare_input_kind, input_kind
from .parameters.relief import declare_builtin_relief, wanted_relief
from .parameters.seamounts import declare_depth_field, known_depths
from .styles.vectors import value_style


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
            declare_depth_field(form)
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
        frame, method = grid.geometry.frame, DepthMethod(job.choice("METHOD"))
        quantity = input_kind(job, "INPUT_KIND", grid)
        result = map_depth(
            grid,
            known_depths(job, frame),
            job.extent(frame),
            method=method,
            quantity=quantity,
            builtin_relief=wanted_relief(job),
            land=land_options(job, raster=True),
            log=job,
            progress=job.stage(8, 88),
        )
        job.write_grid("OUTPUT", result.map.bathymetry)
        job.write_grid("ERROR", result.map.error)
        style = value_style("misfit", result.screened.columns["misfit"], "m")
        job.write_features("SCREENED", lambda: result.screened, style, job.stage(88, 93))
        job.write_report(lambda page: describe_depth(page, result.map, result.soundings))
        if (validation := result.map.validation) is not None:
            job.results["RMS"] = validation.rms[method]
            job.results["RMS_SOUNDINGS"] = validation.rms[DepthMethod.SOUNDINGS_ALONE]
