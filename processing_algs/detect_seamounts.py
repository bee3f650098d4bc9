"""altigrid:detectseamounts"""

from __future__ import annotations

from ..core.messages import AltigridError, tr
from ..formats.layers import wkb
from ..formats.layers.features import Features
from ..workflows.reports.seamounts import describe_detections
from ..workflows.seafloor import find_seamounts
from .jobs.algorithm import Algorithm
from .jobs.form import POINTS, POLYGONS, Form
from .jobs.job import Job
from .parameters.land import declare_land, land_options
from .parameters.reference import declare_input_kind, input_gradient, input_kind
from .parameters.seafloor import declare_builtin_relief, wanted_relief
from .styles.vectors import detection_style, outline_style


class DetectSeamounts(Algorithm):
    ID, GROUP = "detectseamounts", "seamounts"
    TITLE = "Detect seamounts"
    KEYWORDS = "find, volcano, peaks, uncharted, catalogue"
    ABOUT = """
        Finds the round highs of every size in a geoid, gravity or vertical gravity gradient raster,
        and estimates the height and the summit depth of the seamount under each. Ridges, islands
        and atolls are left out.

        Use it to search a region; its points go straight into the seamount inversion.

        After Baudry and Calmant (1991).
    """

    def declare(self, form: Form) -> None:
        form.raster(
            "INPUT",
            "Geoid or gravity raster",
            "In metres or mGal; or the vertical gravity gradient, in Eötvös.",
        )
        form.number(
            "MIN_HEIGHT",
            "Least height of a seamount (m)",
            "Heights are underestimated on a smoothed raster.",
            500.0,
        )
        form.vector(
            "CHARTED",
            "Charted seamounts",
            "Those found without one in their radius are marked uncharted.",
            [POINTS],
            optional=True,
        )
        declare_land(form)
        with form.advanced():
            declare_input_kind(form, "INPUT_KIND", gradient=True)
            form.number(
                "MEAN_DEPTH",
                "Depth of the surrounding plain (m)",
                "Only for where the built-in relief is not used. Left empty: 4,500 m.",
                minimum=100,
            )
            declare_builtin_relief(form)
            form.number(
                "LONGEST",
                "Longest wavelength to keep (km)",
                "Takes out swells and other regional fields.",
                300.0,
                minimum=1,
            )
            form.number(
                "SHORTEST",
                "Shortest wavelength to keep (km)",
                "Raise it for a noisy raster.",
                12.0,
                minimum=0.01,
            )
            form.band()
        form.vector_output(
            "OUTPUT",
            "Seamounts",
            "With amplitude (mGal), radius (km), height (m), a score from 0 to 1, the depths "
            "of the base and the summit (m), and the summit's standard error (m).",
        )
        form.vector_output(
            "OUTLINES", "Seamount outlines", "Where the anomaly is half its peak.", POLYGONS
        )
        form.report("A map and a table of what was found.")
        form.result("COUNT", "Number of seamounts")

    def compute(self, job: Job) -> None:
        if job.number("SHORTEST") >= job.number("LONGEST"):
            raise AltigridError(
                tr("SHORTEST must be less than LONGEST, and at least one of them is needed.")
            )
        grid = job.grid()
        gradient = input_gradient(job, grid)
        found = find_seamounts(
            gradient or grid,
            None if gradient else input_kind(job, "INPUT_KIND", grid),
            min_height=job.number("MIN_HEIGHT"),
            mean_depth=job.optional("MEAN_DEPTH"),
            longest_km=job.number("LONGEST"),
            shortest_km=job.number("SHORTEST"),
            builtin_relief=wanted_relief(job),
            land=land_options(job, raster=True),
            log=job,
            progress=job.stage(5, 90),
        )
        frame, columns = grid.geometry.frame, found.columns()
        if job.given("CHARTED"):
            columns["uncharted"] = 1 - found.charted(*job.places("CHARTED", frame)).astype(int)
        summits = Features(columns, frame.crs, (found.x, found.y))
        style = detection_style("uncharted" in columns)
        job.write_features("OUTPUT", lambda: summits, style, shorten_names=True)
        rings = [wkb.encode_polygon(ring) for ring in found.outlines]
        outlines = Features(columns, frame.crs, shapes=rings, shape_type=wkb.POLYGON)
        job.write_features("OUTLINES", lambda: outlines, outline_style(), shorten_names=True)
        job.write_report(lambda page: describe_detections(page, found, columns))
        job.results["COUNT"] = len(found)
