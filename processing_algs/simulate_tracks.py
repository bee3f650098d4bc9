"""altigrid:simulatetracks"""

from __future__ import annotations

from ..core.earth.egm import Egm2008
from ..core.frame import GLOBE
from ..core.gravity.remove_restore import restore_reference
from ..core.gridding.coverage import default_geometry
from ..core.messages import AltigridError, Text, tr
from ..core.simulation.altimeters.noise import ErrorModel
from ..core.simulation.altimeters.orbits import ORBITS
from ..core.simulation.real_earth import EarthSurvey
from ..core.simulation.survey import STANDARD_EXTENT, Survey, on_reference, simulate_survey
from ..core.simulation.twin import Twin
from ..formats.altimetry.swot_files import swot_files
from ..formats.layers.features import Features
from ..workflows.log import log_tracks
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.tracks import write_tracks
from .parameters.twin import (
    MASSES,
    chosen_field,
    declare_cruises,
    declare_twin,
    sail_cruises,
    twin_ocean,
)


class SimulateTracks(Algorithm):
    ID, GROUP = "simulatetracks", "import"
    TITLE = "Simulate tracks"
    KEYWORDS = "synthetic, sample, test, orbit, survey, truth"
    ABOUT = """
        Flies a mission's orbit over buried point masses, whose geoid and gravity are known exactly,
        and adds biases, tilts, currents, noise and spikes.

        The twin ocean is a harder test: several missions, each with its own rate and noise, fly
        over the field of a seafloor, through moving eddies and past coasts.

        Over the real Earth, the heights hold EGM2008, detail that it lacks and a dynamic
        topography, and the coasts are real. They can be processed like real data.

        Over either, ships can measure gravity and depth, with the faults that you choose.

        Use it to try a workflow, or to learn how accurate one is: compare the result with the true
        rasters. With one extent and seed, every mission sees the same field.
    """

    def declare(self, form: Form) -> None:
        errors = ErrorModel()
        form.extent(
            "Left empty: 40 to 70°E, 40 to 30°S. For a twin ocean: the seafloor raster's, or "
            "26 to 22°W, 2°S to 1°N. For the real Earth: the Azores."
        )
        form.choice(
            "MISSION",
            "Mission",
            "Over buried masses. Sets the orbit, and the usual duration and sample rate.",
            [
                "Geosat, geodetic (drifting)",
                "Geosat, 17-day repeat",
                Text("Seasat"),
                Text("ERS/Envisat"),
                Text("Jason"),
                Text("CryoSat-2"),
            ],
        )
        form.number(
            "DAYS",
            "Days to simulate",
            "Left empty: the whole drifting phase, or one cycle; in a twin ocean, a year of cycles.",
        )
        form.number("SEED", "Random seed", "The same seed gives the same survey.", 0, integer=True)
        form.number(
            "SEAMOUNTS",
            "Number of seamounts",
            "Cones 1,500 to 3,800 m high, on a plain 4,500 m deep.",
            0,
            maximum=2000,
            integer=True,
        )
        with form.advanced():
            form.number(
                "RATE",
                "Samples a second",
                "Left empty: 2 for Geosat; for the others 1, or 5 in a twin ocean.",
            )
            form.number(
                "SIGNAL",
                "Gravity signal (mGal rms)",
                "Of the buried masses. Left empty: 20, or 2 with seamounts.",
            )
            form.number("BIAS", "Bias of a pass (m)", "Standard deviation.", errors.bias)
            form.number("TILT", "Tilt of a pass (mm/s)", "Standard deviation.", 1e3 * errors.tilt)
            form.number(
                "CURRENTS",
                "Currents (m)",
                "Error that is smooth over about 100 km.",
                errors.currents,
            )
            form.number("NOISE", "White noise (m)", "Standard deviation of a point.", errors.noise)
            form.number(
                "SPIKES",
                "Spikes (% of points)",
                "Each has a standard deviation of 3 m.",
                0.0,
                maximum=100,
            )
            form.switch(
                "ADD_REFERENCE",
                "Add EGM2008",
                "Adds that model to the heights, the geoid and the gravity of a synthetic "
                "field. The real Earth has it already.",
                False,
            )
            form.number(
                "CELL_SIZE",
                "Cell size of the true rasters (degrees)",
                "Left empty: as a gridder would choose.",
            )
        declare_twin(form)
        with form.advanced():
            form.choice(
                "SWOT_LEVEL",
                "Layout of the SWOT files",
                "That of an Expert product at 2 km.",
                ["Level 3", "Level 2"],
                optional=True,
            )
        declare_cruises(form)
        form.vector_output(
            "OUTPUT",
            "Simulated tracks",
            "The error-free height is the field geoid_true, plus topography_true over the real Earth.",
        )
        form.raster_output("GEOID", "True geoid", "In metres.")
        form.raster_output("GRAVITY", "True gravity", "The free-air anomaly, in mGal.")
        form.raster_output(
            "BATHYMETRY", "True bathymetry", "The seafloor with this field, in metres."
        )
        form.vector_output("SUMMITS", "True seamounts", "With their height (m) and radius (km).")
        form.folder_output(
            "SWOT_FILES", "SWOT files", "A file for each of SWOT's passes, in a real layout."
        )
        form.raster_output(
            "DYNAMIC_TOPOGRAPHY",
            "True dynamic topography",
            "Over the real Earth: the mean sea surface less the geoid, in metres.",
        )
        form.raster_output(
            "MEAN_SEA_SURFACE",
            "True mean sea surface",
            "Over the real Earth: the geoid plus the dynamic topography, in metres.",
        )
        form.vector_output(
            "CRUISES",
            "Simulated cruises",
            "Over a twin ocean: ship gravity in mGal, with the fields depth and gravity_true.",
        )

    def compute(self, job: Job) -> None:
        masses = chosen_field(job) == MASSES
        survey = _survey_over_masses(job) if masses else twin_ocean(job, job.stage(0, 30))
        log_tracks(job, survey.tracks)
        model = Egm2008() if job.switch("ADD_REFERENCE") else None
        _write_truth(job, survey, model)
        tracks = on_reference(survey.tracks, model) if model else survey.tracks
        if job.wants("SWOT_FILES"):
            if not tracks.swaths.any():
                raise AltigridError(
                    tr("SWOT_FILES needs a twin ocean with SWOT among its MISSIONS.")
                )
            for name, write in swot_files(tracks, 3 - job.choice("SWOT_LEVEL")):
                write(job.staged_in("SWOT_FILES", name))
        if isinstance(survey, Twin) and job.wants("CRUISES"):
            cruises = sail_cruises(job, survey, job.stage(70, 73))
            write_tracks(job, cruises, job.stage(73, 78), "CRUISES")
        write_tracks(job, tracks, job.stage(78, 100))


def _write_truth(job: Job, survey: Survey | Twin, model: Egm2008 | None) -> None:
    """The true rasters and summits. Any `model` is added to the geoid and the gravity."""
    rasters = {"GEOID": survey.geoid, "GRAVITY": survey.gravity, "BATHYMETRY": survey.bathymetry}
    if isinstance(survey, EarthSurvey):
        rasters["DYNAMIC_TOPOGRAPHY"] = survey.dynamic_topography
        rasters["MEAN_SEA_SURFACE"] = survey.mean_sea_surface
    if wanted := [name for name in rasters if job.wants(name)]:
        geometry = default_geometry(survey.tracks, survey.extent, job.positive("CELL_SIZE"))
        for done, name in enumerate(wanted):
            grid = rasters[name](geometry, job.stage(30 + 8 * done, 38 + 8 * done))
            if model and name != "BATHYMETRY":
                grid = restore_reference(grid, model)
            job.write_grid(name, grid)
    if isinstance(survey, Survey) and (cones := survey.seamounts) is not None:
        columns = {"height": cones.height, "radius": cones.radius_km}
        job.write_features("SUMMITS", lambda: Features(columns, GLOBE.crs, (cones.lon, cones.lat)))


def _survey_over_masses(job: Job) -> Survey:
    return simulate_survey(
        job.extent(GLOBE) or STANDARD_EXTENT,
        list(ORBITS)[job.choice("MISSION")],
        int(job.number("SEED")),
        days=job.positive("DAYS"),
        rate_hz=job.positive("RATE"),
        errors=ErrorModel(
            bias=job.number("BIAS"),
            tilt=job.number("TILT") / 1e3,
            currents=job.number("CURRENTS"),
            noise=job.number("NOISE"),
            spike_fraction=job.number("SPIKES") / 100,
        ),
        gravity_rms=job.optional("SIGNAL"),
        seamounts=int(job.number("SEAMOUNTS")),
        progress=job.stage(0, 30),
    )
