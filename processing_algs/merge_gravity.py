"""altigrid:mergegravity"""

from __future__ import annotations

from ..core.frame import GLOBE
from ..core.messages import AltigridError, tr
from ..core.tracks.tracks import Tracks
from ..formats.imports.sources import TrackFile
from ..formats.track_files import folder_files
from ..workflows.cruises import CruiseSource, merge_cruises
from ..workflows.reports.cruises import describe_merge
from .jobs.algorithm import Algorithm
from .jobs.form import ANY_VECTOR, FILES, Form
from .jobs.job import Job
from .parameters.cruises import read_gravity
from .parameters.land import declare_land, land_options
from .parameters.tracks import declare_date_order, write_tracks


class MergeGravity(Algorithm):
    ID, GROUP = "mergegravity", "gravity"
    TITLE = "Merge ship gravity"
    KEYWORDS = (
        "cruise, shipborne, airborne, MGD77, level, Eötvös, drift, collocation, land stations"
    )
    ABOUT = """
        Levels gravity from ships on a map from altimetry, and merges the two into one map with one
        error. With only a cruise, the map is EGM2008 improved along it.

        It edits each cruise, takes out its bias, drift and steps, and mends the classic faults where
        the data prove them. Flights and land stations join the same fit, so the map can cross the coast.
    """

    def declare(self, form: Form) -> None:
        form.vector(
            "INPUT",
            "Ship or aircraft gravity",
            "Free-air anomalies or observed gravity, with times. A field named cruise or survey tells "
            "cruises apart, and a flight needs one named altitude.",
            [ANY_VECTOR],
            optional=True,
        )
        form.layers("FILES", "Cruise files", "Such as MGD77T files, tables or track layers.", FILES)
        form.folder(
            "FOLDER", "Folder of cruises", "Every file in it and in its subfolders is read."
        )
        form.raster(
            "GRAVITY",
            "Gravity raster",
            "The free-air anomaly to improve. Left empty: the built-in EGM2008.",
            optional=True,
        )
        form.raster(
            "GRAVITY_ERROR",
            "Error of the gravity raster",
            "One standard deviation, in mGal. Left empty: it is estimated.",
            optional=True,
        )
        form.extent("Left empty: that of the raster, or else round the cruises.")
        form.number(
            "CELL_SIZE",
            "Cell size (degrees, or units of the raster's CRS)",
            "Left empty: fine enough for what the cruises resolve.",
        )
        with form.advanced():
            form.layers(
                "LAYERS",
                "More layers of ship or aircraft gravity",
                "They must have the same fields as the first.",
            )
            form.vector(
                "STATIONS",
                "Land stations",
                "Free-air anomalies, or observed gravity with a field named elevation.",
                [ANY_VECTOR],
                optional=True,
            )
            form.field("HEIGHT_FIELD", "Gravity field", "Left empty: gravity, faa or a synonym.")
            form.field("TRACK_FIELD", "Track field", "Left empty: track, line or a synonym.")
            form.field(
                "TIME_FIELD", "Time field", "Seconds or dates. Left empty: time or a synonym."
            )
            form.unit()
            declare_date_order(form)
            form.switch(
                "EDIT", "Edit the cruises", "Flags turns, stops, spikes, bursts and blunders.", True
            )
            declare_land(form)
        form.raster_output("OUTPUT", "Merged free-air anomaly", "In mGal.")
        form.raster_output(
            "ERROR", "Gravity error", "One standard deviation, in mGal.", by_default=True
        )
        form.raster_output("UPDATE", "Change by the cruises", "The map less the raster, in mGal.")
        form.vector_output(
            "TRACKS", "Levelled cruises", "Every point, with its corrections and flags."
        )
        form.report("The held-out error, each cruise's levels and faults, and ship against map.")
        form.result("RMS_BEFORE", "Held-out rms error before the merge (mGal)")
        form.result("RMS", "Held-out rms error (mGal)")
        form.result("CELL_SIZE", "Cell size that was used")

    def compute(self, job: Job) -> None:
        gravity = job.grid("GRAVITY", "mGal") if job.given("GRAVITY") else None
        stations = [read_gravity(job, "STATIONS")] if job.given("STATIONS") else []
        if not ((cruises := _cruises(job)) or stations):
            raise AltigridError(tr("Give the cruises as INPUT, as FILES or as a FOLDER."))
        merged = merge_cruises(
            cruises,
            gravity,
            job.grid("GRAVITY_ERROR", "mGal") if job.given("GRAVITY_ERROR") else None,
            stations=stations,
            extent=job.extent(gravity.geometry.frame if gravity else GLOBE),
            cell_size=job.positive("CELL_SIZE"),
            edit=job.switch("EDIT"),
            land=land_options(job),
            log=job,
            progress=job.stage(0, 85),
        )
        job.results["CELL_SIZE"] = size = float(merged.gravity.geometry.dy)
        for name, grid in (
            ("OUTPUT", merged.gravity),
            ("ERROR", merged.error),
            ("UPDATE", merged.update),
        ):
            job.write_grid(name, grid, CELL_SIZE=size)
        write_tracks(job, merged.tracks, job.stage(87, 93), "TRACKS")
        job.write_report(lambda page: describe_merge(page, merged))
        if (test := merged.held_out) is not None:
            job.results.update(RMS_BEFORE=test.rms_before, RMS=test.rms)


def _cruises(job: Job) -> list[CruiseSource]:
    layers: list[Tracks] = [read_gravity(job, "INPUT")] if job.given("INPUT") else []
    layers += [read_gravity(each, "INPUT") for each in job.each_as("LAYERS", "INPUT")]
    folder = job.path("FOLDER")
    return [
        *layers,
        *map(TrackFile.of, job.paths("FILES")),
        *(folder_files(folder) if folder else []),
    ]
