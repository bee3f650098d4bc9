"""Surveys of the simulated real Earth, drawn at random, and the scores of their gravity maps."""

from dataclasses import dataclass, replace
from unittest import mock

import numpy as np

from altigrid import core, formats
from altigrid.core.gravity.update import fit, residuals
from altigrid.core.gravity.update.variances import EDDIES, WHITE, Variances
from altigrid.core.numerics.statistics import rms
from altigrid.core.simulation.altimeters.missions import SATELLITES

MODEL = formats.builtin_egm2008()
COAST = formats.builtin_coastline()
NADIR = [name for name in SATELLITES if name != "swot"]
MOST_SAMPLES = 1.2e6
"""The days of a survey are cut to about this many samples at 20 Hz, to bound the time."""
SIMULATED_EDDY_KM = 23.0
"""The length of the Markov covariance that crossovers find for the simulated eddies."""


@dataclass
class Survey:
    """`eddies` is their true rms at each point. `kinds` names its size, density, sea and latitude."""

    tracks: core.Tracks
    sigma: np.ndarray
    eddies: np.ndarray

    cells: core.GridGeometry
    land: np.ndarray
    truth: np.ndarray
    kinds: tuple
    about: str


def log_uniform(rng, least, most):
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def random_box(rng):
    """From 100 to 600 km across, up to five times as long as wide, and at least 80% sea."""
    while True:
        side, stretch = log_uniform(rng, 100, 600) / 111, log_uniform(rng, 0.2, 5) ** 0.5
        lon, lat = rng.uniform(-180, 180), rng.uniform(-68, 72)
        width, height = side * stretch / np.cos(np.radians(lat)), side / stretch
        box = lon, lon + width, lat - height / 2, lat + height / 2
        if core.LandMask(COAST).cells(core.GridGeometry.covering(box, side / 20)).mean() < 0.2:
            return box


def random_missions(rng, box):
    """One to five missions, and a table of their satellites with inclinations drawn anew."""
    area = (box[1] - box[0]) * (box[3] - box[2])
    count, missions, satellites = rng.choice(5, p=[0.4, 0.2, 0.15, 0.1, 0.15]) + 1, [], {}
    days = log_uniform(rng, 20, 1000)
    for name in map(str, rng.permutation(NADIR)[:count]):
        usual = SATELLITES[name]
        tilt = rng.uniform(max(abs(box[2]), abs(box[3]), 62) + 3, 90)
        orbit = replace(usual.orbit, inclination=rng.choice([tilt, 180 - tilt]))
        satellites[name] = replace(usual, orbit=orbit)
        # A satellite leaves about 30 samples a day on each square degree.
        own = min(days * log_uniform(rng, 0.5, 2), MOST_SAMPLES / (30 * area * count))
        mission = core.Mission(
            name,
            rate_hz=float(rng.choice([1, 1, 2, 5, 20])),
            days=own,
            noise=usual.noise * log_uniform(rng, 0.7, 3),
            correlated=rng.uniform(0, 0.3),
            orbit_error=usual.orbit_error * log_uniform(rng, 0.5, 2),
        )
        missions.append(mission)
    return missions, satellites


def random_survey(seed):
    """Besides the orbits and the sea, it may have eddies that vary across the map, missions whose
    levels differ, spikes, and one half with few passes."""
    rng = np.random.default_rng([seed, 26])
    while True:
        box = random_box(rng)
        missions, satellites = random_missions(rng, box)
        sea = {
            "detail_mgal": log_uniform(rng, 1.8, 6),
            "eddies": log_uniform(rng, 0.03, 0.25),
            "front_m": rng.choice([0, rng.uniform(0, 1)]),
            "spike_fraction": rng.choice([0, 0.003]),
        }
        try:
            with mock.patch.dict(SATELLITES, satellites):
                earth = core.simulate_earth(box, missions, seed, true_sigma=True, **sea)
        except core.AltigridError:  # a mission has no pass there
            continue
        if np.count_nonzero(earth.tracks.attributes["surface"] == 0) > 30:
            break
    tracks = earth.tracks
    east = np.clip((tracks.x - box[0]) % 360 / (box[1] - box[0]), 0, 1)
    north = (tracks.y - box[2]) / (box[3] - box[2])
    across = rng.choice([east, north, 1 - east, 1 - north])
    scale = np.exp(rng.choice([0, 1.5]) * (across - 0.5))
    added = (scale - 1) * earth.eddies(tracks.x, tracks.y, tracks.time)
    for mission in missions:
        added += rng.choice([0, 0.5]) * rng.normal() * (tracks.mission == mission.label)
    tracks = replace(tracks, height=tracks.height + added, height_raw=tracks.height_raw + added)
    thinned = rng.random() < 0.25
    keep = (
        (across < 0.5) | (rng.random(len(tracks.passes)) < 0.1)[tracks.pass_index] | (not thinned)
    )
    tracks, mask = tracks.take(keep), core.LandMask(COAST)

    cells = core.GridGeometry.covering(box, 2.5 / 60)
    area_km2 = cells.size * np.prod(cells.spacing_km)
    track_km = np.sum(tracks.step_km[tracks.links()])
    kinds = (
        "small" if area_km2 < 250**2 else "large",
        "dense" if area_km2 / track_km < 5 else "sparse",
        "calm" if sea["eddies"] < 0.09 else "rough",
        "low latitude" if abs(box[2] + box[3]) / 2 < 35 else "high latitude",
    )
    about = ", ".join(f"{each.name} {each.days:.0f} d {each.rate_hz:g} Hz" for each in missions)
    about += "; " + ", ".join(f"{name} {value:.2g}" for name, value in sea.items())
    return Survey(
        tracks=replace(mask.flag(tracks), sigma=None),
        sigma=tracks.sigma,
        eddies=sea["eddies"] * scale[keep],
        cells=cells,
        land=mask.cells(cells),
        truth=earth.gravity(cells).values,
        kinds=kinds,
        about=about,
    )


@dataclass
class Score:
    """The rms errors of a map and of its reference, its stated error (mGal), and the share of its
    cells that lie within two sigma."""

    error: float
    reference: float
    stated: float
    within: float


def mapped(survey, errors=True):
    options = core.GravityOptions(errors=errors)
    return core.tracks_to_gravity(survey.tracks, MODEL, survey.cells, options, land=survey.land)


def score(survey, made):
    sea = ~survey.land
    miss, stated = (made.gravity.values - survey.truth)[sea], made.error.values[sea]
    reference = core.reference_grid(MODEL, survey.cells, core.Quantity.GRAVITY).values
    within = float(np.mean(np.abs(miss) < 2 * stated))
    return Score(rms(miss), rms((reference - survey.truth)[sea]), rms(stated), within)


def error_given_the_noise(survey):
    """The error of the same estimator when it is told each point's noise and the eddies' height.

    It then fits only the fields' variances, and trusts a lone pass as far as that noise allows.
    """
    tracks = replace(survey.tracks, sigma=survey.sigma)
    # The logarithm of the eddies' height is linear across the map.
    west = survey.cells.west - 90

    def design(x, y):
        return np.stack([np.ones_like(x), (x - west) % 360, y], axis=-1)

    slopes = np.linalg.lstsq(design(tracks.x, tracks.y), np.log(survey.eddies), rcond=None)[0]
    typical, observations = rms(survey.eddies), Variances.observations

    def true_noise(source):
        stack = source.stacked and source.sigma
        return replace(source, eddies=source.sigma if stack else typical)

    def told(variances, samples, stretches):
        eddies = np.exp(design(*variances.prior.lattice.geometry.centres()) @ slopes) / typical
        sources = variances.sources.copy()
        sources[[WHITE, EDDIES]] = 1
        maps = np.array([np.ones_like(eddies), eddies**2])
        noise = replace(variances.usual_noise, eddy_km=SIMULATED_EDDY_KM)
        known = replace(variances, sources=sources, noise_maps=maps, usual_noise=noise)
        return observations(known, samples, stretches)

    even = {"_usual_noise": true_noise, "weigh_stretches": lambda samples: (samples, 1.0)}
    trusting = mock.patch.object(fit, "_confirmed_share", lambda observations: 1.0)
    with (
        mock.patch.object(Variances, "observations", told),
        mock.patch.multiple(residuals, **even),
        trusting,
    ):
        made = mapped(replace(survey, tracks=tracks), errors=False)
    return rms((made.gravity.values - survey.truth)[~survey.land])
