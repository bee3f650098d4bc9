"""The parameters of the twin ocean, for Simulate tracks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.frame import GLOBE
from ...core.messages import AltigridError, Text, tr
from ...core.progress import Progress
from ...core.simulation.altimeters.missions import GEODETIC_MISSIONS, SATELLITES, Mission
from ...core.simulation.oceans.seafloor import RELIEFS
from ...core.simulation.real_earth import DETAIL_MGAL, EARTH_EXTENT, FRONT_M, GYRE_M, simulate_earth
from ...core.simulation.ships.cruises import CRUISE_DAYS, simulate_cruises
from ...core.simulation.ships.errors import FAULTS
from ...core.simulation.twin import EDDIES_M, Twin, simulate_twin
from ...core.tracks.tracks import Tracks
from ..jobs.form import Form
from ..jobs.job import Job

# The choices of FIELD, and the parameters that have no effect with each.
MASSES, SYNTHETIC, RASTER, EARTH = range(4)
_OF_MASSES = ("MISSION", "SEAMOUNTS", "SIGNAL", "BIAS", "TILT", "CURRENTS", "NOISE", "SUMMITS")
_OF_TWINS = ("MISSIONS", "RATES", "HILLS", "EDDIES", "WAVES", "SURFACE_FLAG", "TRUE_SIGMA")
_OF_EARTH = ("DETAIL", "GYRES", "FRONT", "DYNAMIC_TOPOGRAPHY", "MEAN_SEA_SURFACE")
_OF_CRUISES = ("CRUISE_COUNT", "CRUISE_DAYS", "CRUISE_FAULTS")
_UNUSED = {
    MASSES: (*_OF_TWINS, *_OF_CRUISES, "CRUISES", *_OF_EARTH, "SEAFLOOR", "RELIEF", "COAST"),
    SYNTHETIC: (*_OF_MASSES, *_OF_EARTH, "SEAFLOOR"),
    RASTER: (*_OF_MASSES, *_OF_EARTH, "RELIEF", "COAST"),
    EARTH: (*_OF_MASSES, "SEAFLOOR", "RELIEF", "COAST", "HILLS", "ADD_REFERENCE"),
}


def declare_twin(form: Form) -> None:
    form.choice(
        "FIELD",
        "Field",
        "A twin ocean has the field of a seafloor, several missions, eddies and coasts.",
        [
            "Buried masses, one mission",
            "Twin ocean, synthetic seafloor",
            "Twin ocean, seafloor raster",
            "Twin ocean, real Earth",
        ],
        optional=True,
    )
    form.choices(
        "MISSIONS",
        "Missions of the twin ocean",
        "Each has its own orbit, duration, rate and errors. Left empty: the five drifting ones.",
        [
            "SARAL, drifting",
            Text("CryoSat-2"),
            "Jason-1, geodetic",
            "ERS-1, geodetic",
            "Geosat, geodetic (drifting)",
            "Jason-3, 10-day repeat",
            "Envisat, 35-day repeat",
            "SWOT, 21-day repeat, wide swath",
        ],
    )
    with form.advanced():
        form.raster(
            "SEAFLOOR",
            "Twin ocean: seafloor raster",
            "Elevations in metres, negative below sea level. Land and nodata are allowed.",
            optional=True,
        )
        form.choice(
            "RELIEF",
            "Twin ocean: relief",
            "The kind of synthetic seafloor.",
            [
                "Slow ridge, fracture zones, seamounts and banks",
                "Fast ridge",
                "Seamounts on old crust",
                "Shallow banks on a deep plain",
                "Abyssal plain",
            ],
            optional=True,
        )
        form.switch(
            "COAST",
            "Twin ocean: add a coast and an island",
            "Echoes from land are wild, and those within 10 km of it are spoilt.",
            False,
            optional=True,
        )
        form.number(
            "HILLS",
            "Twin ocean: abyssal hills (m rms)",
            "Left empty: as the relief has them, and none added to a raster.",
            maximum=1000,
        )
        form.text(
            "RATES",
            "Twin ocean: rates of single missions (Hz)",
            "Such as 'SARAL=20, ERS-1=1'. The others have RATE, or else 5, and 2 for Geosat.",
        )
        form.number(
            "EDDIES",
            "Twin ocean: eddies (m rms)",
            "One moving field, of 60 to 600 km and 20 to 200 days.",
            EDDIES_M,
            maximum=10,
            optional=True,
        )
        form.switch(
            "WAVES",
            "Twin ocean: noise rises with wave height",
            "The field swh holds the wave height either way.",
            True,
            optional=True,
        )
        form.switch(
            "SURFACE_FLAG",
            "Twin ocean: flag echoes from land",
            "In the field surface, as the agencies do.",
            True,
            optional=True,
        )
        form.switch(
            "TRUE_SIGMA",
            "Twin ocean: give the true noise",
            "In the field sigma, which real files lack.",
            False,
            optional=True,
        )
        form.number(
            "DETAIL",
            "Real Earth: detail that EGM2008 lacks (mGal rms)",
            "Errors of the model at 15 to 100 km, shorter waves and small seamounts.",
            DETAIL_MGAL,
            maximum=50,
            optional=True,
        )
        form.number(
            "GYRES",
            "Real Earth: gyres (m rms)",
            "A steady dynamic topography, at 1,500 to 6,000 km.",
            GYRE_M,
            maximum=10,
            optional=True,
        )
        form.number(
            "FRONT",
            "Real Earth: height of a front (m)",
            "A steady step in sea level, 70 km wide, that meanders across the region.",
            FRONT_M,
            maximum=10,
            optional=True,
        )


def declare_cruises(form: Form) -> None:
    with form.advanced():
        form.number(
            "CRUISE_COUNT",
            "Cruises: number",
            "Left empty: four, or one for each chosen fault of processing.",
            minimum=1,
            maximum=999,
            integer=True,
        )
        form.number(
            "CRUISE_DAYS",
            "Cruises: days at sea",
            "Each has a sample a minute.",
            CRUISE_DAYS,
            minimum=0.05,
            maximum=365,
            optional=True,
        )
        form.choices(
            "CRUISE_FAULTS",
            "Cruises: faults",
            "Every cruise gets those chosen from the first six. The others are faults of "
            "processing, and each cruise gets one in turn. Left empty: noise alone.",
            [
                "Bias",
                "Drift",
                "Steps",
                "Bursts of noise",
                "Blunders",
                "Errors in turns",
                "No Eötvös correction",
                "Eötvös correction of the wrong sign",
                "Time lag",
                "Gravity units",
                "Normal gravity of 1930",
                "Observed gravity",
            ],
        )


def sail_cruises(job: Job, twin: Twin, progress: Progress) -> Tracks:
    """The cruises' tracks. The log gets what is wrong with each, in the terms of `CruiseErrors`."""
    count = job.optional("CRUISE_COUNT")
    sailed = simulate_cruises(
        twin,
        None if count is None else int(count),
        [FAULTS[index] for index in job.choices("CRUISE_FAULTS")],
        int(job.number("SEED")),
        days=job.number("CRUISE_DAYS"),
        add_reference=job.switch("ADD_REFERENCE"),
        progress=progress,
    )
    for name, errors in sailed.errors.items():
        sizes = [
            f"{key} " + " ".join(f"{each:.4g}" for each in np.ravel(value).astype(float))
            for key, value in vars(errors).items()
            if value and (key, value) != ("scale", 1)
        ]
        job.log(f"{name}: {', '.join(sizes)}")
    return sailed.tracks


def chosen_field(job: Job) -> int:
    """FIELD; an error if a parameter is set that this field has no use for."""
    field = job.choice("FIELD")
    if unused := list(_changed(job, _UNUSED[field])):
        label = job.algorithm.parameterDefinition("FIELD").options()[field]
        text = tr(
            "With FIELD '{field}', these have no effect: {names}. Reset them, or change FIELD."
        )
        raise AltigridError(text.format(field=label, names=", ".join(unused)))
    if not job.wants("CRUISES") and (unused := list(_changed(job, _OF_CRUISES))):
        text = tr("Without the output CRUISES, these have no effect: {names}.")
        raise AltigridError(text.format(names=", ".join(unused)))
    if field == RASTER and not job.given("SEAFLOOR"):
        raise AltigridError(tr("Give a SEAFLOOR raster, or choose another FIELD."))
    return field


def twin_ocean(job: Job, progress: Progress) -> Twin:
    field, extent = job.choice("FIELD"), job.extent(GLOBE)
    shared: dict[str, Any] = {
        "missions": _missions(job),
        "seed": int(job.number("SEED")),
        "eddies": job.number("EDDIES"),
        "noise_follows_waves": job.switch("WAVES"),
        "spike_fraction": job.number("SPIKES") / 100,
        "surface_flag": job.switch("SURFACE_FLAG"),
        "true_sigma": job.switch("TRUE_SIGMA"),
        "progress": progress,
    }
    twin: Twin
    if field == EARTH:
        twin = simulate_earth(
            extent or EARTH_EXTENT,
            detail_mgal=job.number("DETAIL"),
            gyre_m=job.number("GYRES"),
            front_m=job.number("FRONT"),
            **shared,
        )
    else:
        twin = simulate_twin(
            extent,
            bathymetry=job.grid("SEAFLOOR", "m") if field == RASTER else None,
            relief=None if field == RASTER else list(RELIEFS)[job.choice("RELIEF")],
            coast=job.switch("COAST"),
            hills=job.optional("HILLS"),
            **shared,
        )
    job.warn(*twin.warnings)
    return twin


def _missions(job: Job) -> list[Mission]:
    names = [list(SATELLITES)[index] for index in job.choices("MISSIONS")] or GEODETIC_MISSIONS
    rates = dict.fromkeys(names, job.positive("RATE"))
    labels = {Mission(name).label: name for name in names}
    known = {word.lower(): name for label, name in labels.items() for word in (label, name)}
    for entry in job.words("RATES"):
        label, _, rate = entry.partition("=")
        try:
            rates[known[label.strip().lower()]] = float(rate)
        except (KeyError, ValueError):
            text = tr("RATES has '{entry}'. Write mission=rate, with one of: {known}.")
            raise AltigridError(text.format(entry=entry, known=", ".join(labels))) from None
    return [Mission(name, rate, job.positive("DAYS")) for name, rate in rates.items()]


def _changed(job: Job, names: Iterable[str]) -> Iterable[str]:
    """The parameters that differ from their defaults. `given` cannot tell: a dialog sends all."""
    for name in filter(job.given, names):
        default = job.algorithm.parameterDefinition(name).defaultValue()
        if isinstance(default, bool):
            if job.switch(name) != default:
                yield name
        elif not isinstance(default, (int, float)) or abs(job.number(name) - default) > 1e-9:
            yield name
