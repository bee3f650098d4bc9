"""Seafloors and layouts of soundings drawn at random from a seed, and the scores of their maps.

A seafloor of the kind "earth" or "margin" is the built-in relief, moved by a few km, plus hills,
swells and seamounts that it lacks. Its gravity is EGM2008 plus that of those changes. The other
kinds are simulated whole, and half of them come with a coarse regional depth that has errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from altigrid import core, formats
from altigrid.core.earth.land.mask import without_land
from altigrid.core.numerics.statistics import rms
from altigrid.core.seafloor.real_earth import is_real
from support import depths

SIMULATED = ("ridge", "fast-ridge", "seamounts", "banks", "trench", "sediment", "shelf", "atoll")
PATTERNS = ("straight", "parallel", "winding", "from a port")
COVERS = ("whole", "whole", "one side", "cluster", "shallows")
UNITS = {"fathoms": 1.8288, "feet": 0.3048}
_BRIEF = [core.Mission("saral", rate_hz=1, days=40)]


@dataclass(frozen=True)
class Layout:
    """`clean` are the `soundings` in metres and without their blunders."""

    gravity: core.Grid
    truth: core.Grid
    regional: core.Grid
    soundings: core.Soundings
    clean: core.Soundings
    cruise: np.ndarray
    traits: dict

    def mapped(self, soundings, **options):
        cruise = self.cruise if soundings is not None and self.traits["named"] else None
        land = self.truth.values >= 0
        return core.predict_depth(
            self.gravity, soundings, self.regional, cruise=cruise, land=land, **options
        )

    def miss(self, made):
        return (made.bathymetry.values - self.truth.values)[made.error.known]


def draw_layout(seed):
    random = np.random.default_rng([26, seed])
    kind = random.choice(["earth", "margin"] if seed % 2 else SIMULATED)
    if seed % 2:
        (gravity, truth), regional = _changed_earth(random, kind == "margin"), None
    else:
        gravity, truth = simulated(_cells(random), kind, random)
        regional = _coarse(truth, random) if random.random() < 0.5 else None
        gravity = _noisy(gravity, random)
    cells = truth.geometry

    # With neither a relief nor a regional depth, a map needs 60 sounded cells.
    referenced = seed % 2 or regional is not None
    while True:
        pattern, cover = random.choice(PATTERNS), random.choice(COVERS)
        clean, cruise = _sounded(truth, pattern, cover, random)
        sounded = np.isfinite(clean.on(cells))
        if sounded.sum() >= (20 if referenced else 100):
            break

    depth, fault = clean.depth.copy(), "none"
    spikes = random.random(len(depth)) < random.choice([0, 0.002, 0.02])
    depth[spikes] *= random.uniform(0.2, 1.8, spikes.sum())
    unit, chance, cruises = random.choice(list(UNITS)), random.random(), np.unique(cruise)
    if chance < 0.35 and len(cruises) > 2:
        depth[cruise == random.choice(cruises)] /= UNITS[unit]
        fault = f"one in {unit}"
    elif chance > 0.85 and referenced:
        depth, fault = depth / UNITS[unit], f"all in {unit}"

    sea = truth.values < 0
    bumps = truth.values - ndimage.gaussian_filter(truth.values, 15 / cells.cell_km)
    traits = {
        "kind": kind,
        "regional": "relief" if seed % 2 else "none" if regional is None else "raster",
        "pattern": pattern,
        "cover": cover,
        "fault": fault,
        "named": random.random() < 0.5,
        "side_km": np.sqrt(cells.size) * cells.cell_km,
        "gap_km": np.median(ndimage.distance_transform_edt(~sounded, cells.spacing_km)[sea]),
        "roughness_m": rms(bumps[sea]),
        "latitude": abs(cells.y.mean()),
    }
    return Layout(gravity, truth, regional, replace(clean, depth=depth), clean, cruise, traits)


def score(layout):
    """The default map's rms error (m) and share within 2 sigma, and the rms of three other maps."""
    made = layout.mapped(layout.soundings)
    miss = layout.miss(made)
    found = {
        "rms": rms(miss),
        "within": np.mean(np.abs(miss) <= 2 * made.error.values[made.error.known]),
        "clean": rms(layout.miss(layout.mapped(layout.clean))),
        "reference": np.nan,
        "alone": np.nan,
    }
    if layout.traits["regional"] != "none":
        found["reference"] = rms(layout.miss(layout.mapped(None)))
    if made.validation is not None:
        alone = layout.mapped(layout.clean, method=core.DepthMethod.SOUNDINGS_ALONE)
        found["alone"] = rms(layout.miss(alone))
    return found


def simulated(cells, kind, random):
    """Gravity without noise, and the true seafloor, for one of `SIMULATED`."""
    seed = int(random.integers(1000))
    shaped = {"trench": depths.trench_and_plateau, "shelf": depths.shelf, "atoll": depths.atoll}
    if kind in shaped:
        setting = {"bathymetry": shaped[kind](cells, seed)}
    else:
        setting = {"relief": kind.replace("sediment", "ridge"), "coast": random.random() < 0.25}
    crust = core.Crust(10 ** random.uniform(20.5, 23), random.uniform(2400, 2850))
    twin = core.simulate_twin(cells.extent, _BRIEF, seed, cell_km=2, crust=crust, **setting)
    truth = twin.bathymetry(cells)
    if kind == "sediment":
        truth = depths.half_buried(truth)
    return twin.gravity(cells), truth


def _cells(random):
    """From 150 to 700 km square, or an oblong up to 4 to 1 of that area, in 50² to 120² cells."""
    lon, lat = random.uniform(-180, 180), random.uniform(-72, 72)
    side_km = np.exp(random.uniform(*np.log([150, 700])))
    stretch, count = 2 ** random.uniform(-1, 1), np.clip(side_km / random.uniform(2, 5), 50, 120)
    dy = side_km / count / 111.2
    dx, columns, rows = dy / np.cos(np.radians(lat)), int(count * stretch), int(count / stretch)
    return core.GridGeometry(lon, lat + rows * dy / 2, dx, dy, columns, rows, core.GLOBE)


def _noise(cells, random, sigma_km, size):
    white = random.normal(size=cells.shape)
    noise = ndimage.gaussian_filter(white, sigma_km / np.array(cells.spacing_km))
    return size * noise / rms(noise)


def _noisy(gravity, random):
    noise = _noise(gravity.geometry, random, 3, random.uniform(0.5, 3))
    noise += _noise(gravity.geometry, random, 30, random.uniform(0, 4))
    return gravity.with_values(gravity.values + noise)


def _changed_earth(random, margin):
    """A `margin` has both a shelf or an island, and deep sea."""
    while True:
        cells = _cells(random)
        relief = formats.builtin_relief(cells).values
        mixed = np.mean(relief > -300) > 0.05 and np.mean(relief < -2000) > 0.2
        if np.mean(relief < 0) > 0.6 and (mixed or not margin):
            break
    moved = [_noise(cells, random, 20, random.uniform(0.5, 2.5)) / km for km in cells.spacing_km]
    floor = ndimage.map_coordinates(relief, np.indices(cells.shape) + moved, mode="nearest")
    unseen = _noise(cells, random, 2.5, random.uniform(40, 180))
    unseen += _noise(cells, random, 8, random.uniform(20, 100))
    unseen += _noise(cells, random, 30, random.uniform(10, 80))
    km = np.indices(cells.shape).T * cells.spacing_km
    for _ in range(random.poisson(cells.size * cells.cell_km**2 / 50_000)):
        height, place = random.uniform(500, 2500), random.uniform(0, km.max(axis=(0, 1)))
        unseen += np.maximum(height - 150 * np.linalg.norm(km - place, axis=-1).T, 0)
    floor = np.minimum(floor + unseen * np.clip(-floor / 3000, 0.03, 1), np.minimum(floor / 10, -2))
    floor = np.where(relief < 0, floor, relief)
    after, before = (
        core.forward_model(core.Grid(np.minimum(each, -2), cells), mean_depth=4000).gravity.values
        for each in (floor, relief)
    )
    gravity = core.reference_grid(formats.builtin_egm2008(), cells, core.Quantity.GRAVITY)
    gravity = _noisy(gravity.with_values(gravity.values + after - before), random)
    if not is_real(without_land(gravity, floor >= 0), core.Quantity.GRAVITY):
        return _changed_earth(random, margin)  # the changes drowned a quiet field
    return gravity, core.Grid(floor, cells)


def _coarse(truth, random):
    cells = truth.geometry
    blurred = ndimage.gaussian_filter(truth.values, random.uniform(5, 20) / cells.cell_km)
    wrong = blurred * (1 + _noise(cells, random, 40, random.uniform(0.005, 0.03)))
    return core.Grid(wrong, cells, "m", "bathymetry")


def _sounded(truth, pattern, cover, random):
    """Soundings along 3 to 40 lines, and the cruise of each. There are up to 8 cruises."""
    cells, lines = truth.geometry, int(np.exp(random.uniform(*np.log([3, 41]))))
    size = np.array(cells.shape)[:, None, None]
    steps = 3 * size.max()
    start, heading = random.random((2, lines, 1)) * size, random.uniform(0, 2 * np.pi, (lines, 1))
    if pattern == "parallel":
        heading[:] = heading[0]
    if pattern == "from a port":
        start[:] = start[:, :1]
    turns = random.normal(0, 0.06 * (pattern == "winding"), (lines, steps))
    heading = heading + turns.cumsum(axis=1)
    path = 0.7 * np.array([np.cos(heading), np.sin(heading)]).cumsum(axis=2)
    row, column = place = start + path - (pattern != "from a port") * path[..., steps // 2, None]
    depth = -ndimage.map_coordinates(truth.values, place - 0.5, order=1, mode="nearest")
    kept = ((place > 0) & (place < size)).all(axis=0) & (depth > 3)
    angle, centre = random.uniform(0, 2 * np.pi), random.uniform(0.25, 0.75, (2, 1, 1))
    if cover == "one side":
        down, across = place / size - 0.5
        kept &= down * np.cos(angle) + across * np.sin(angle) > random.uniform(0, 0.2)
    if cover == "cluster":
        kept &= np.hypot(*(place / size - centre)) < random.uniform(0.15, 0.35)
    if cover == "shallows":
        kept &= depth < np.quantile(-truth.values[truth.values < 0], random.uniform(0.15, 0.4))
    noise = random.uniform(0.5, 3) + random.uniform(0.001, 0.008) * depth[kept]
    x, y = cells.west + column[kept] * cells.dx, cells.north - row[kept] * cells.dy
    cruise = np.nonzero(kept)[0] * min(lines, random.integers(3, 9)) // lines
    return core.Soundings(x, y, np.maximum(random.normal(depth[kept], noise), 1)), cruise
