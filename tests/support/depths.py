"""Seafloors, ship's lines and held-out folds for the regional depth."""

import numpy as np
from scipy import ndimage

from altigrid import core, formats

_BRIEF = [core.Mission("saral", rate_hz=1, days=20)]


def ship_lines(cells, count, seed=0):
    """x and y along straight lines right across a grid, and the number of each point's line."""
    random, (west, east, south, north) = np.random.default_rng(seed), cells.extent
    along = np.arange(-1.5 * (east - west), 1.5 * (east - west), cells.dx / 1.5)
    angle, x, y = random.uniform([0, west, south], [np.pi, east, north], (count, 3)).T[..., None]
    x, y = x + along * np.cos(angle), y + along * np.sin(angle)
    inside = cells.contains(x, y)
    return x[inside], y[inside], np.nonzero(inside)[0]


def sounded(truth, lines, seed=0, noise=15.0):
    x, y, line = ship_lines(truth.geometry, lines, seed)
    floor = ndimage.map_coordinates(truth.values, truth.geometry.locate(x, y), mode="nearest")
    depth = np.random.default_rng(seed).normal(-floor, noise)
    return core.Soundings(x, y, depth), line


def trench_and_plateau(cells, seed=0):
    """An arc, a trench 3 km deeper than the plain, a plateau and seamounts, sized to the grid."""
    random = np.random.default_rng(seed)
    v, u = np.meshgrid(*(np.linspace(-270, 270, size) for size in cells.shape), indexing="ij")
    across = u + 60 + 25 * np.sin(v / 90)
    z = -5200 - 3300 * np.exp(-(np.abs(across / 22) ** 1.5)) + 3200 / (1 + np.exp(across / 16 + 4))
    z += 2600 / (1 + np.exp((np.hypot(u - 130, (v + 60) / 1.5) - 80) / 7))
    for height, x, y, width in random.uniform([400, -30, -270, 5], [1500, 260, 270, 11], (25, 4)):
        z += height * np.exp(-((u - x) ** 2 + (v - y) ** 2) / width**2)
    return core.Grid(z, cells, "m", "bathymetry")


def _km_and_hills(cells, random):
    """East and south of the middle of a grid, km, and hills and swells of unit rms."""
    south, east = (np.indices(cells.shape).T - np.divide(cells.shape, 2)).T
    white = random.normal(size=(2, *cells.shape))
    hills, swells = (
        ndimage.gaussian_filter(w, km / cells.cell_km) for w, km in zip(white, (4, 25))
    )
    height, width = cells.spacing_km
    return east * width, south * height, hills / hills.std(), swells / swells.std()


def shelf(cells, seed=0):
    """A shelf about 100 m deep in the western two fifths, then a slope and a deep plain."""
    random = np.random.default_rng(seed)
    east, _, hills, swells = _km_and_hills(cells, random)
    beyond = np.maximum(east + 0.2 * east.max() + 6 * swells, 0)
    deep = -np.expm1(-((beyond / random.uniform(25, 60)) ** 1.5))
    z = -100 + 12 * swells + 4 * hills + deep * (90 * hills - random.uniform(2500, 4800))
    return core.Grid(z, cells, "m", "bathymetry")


def atoll(cells, seed=0):
    """A lagoon 40 m deep and 40 to 70 km wide in the middle, with steep flanks to a deep plain."""
    random = np.random.default_rng(seed)
    east, south, hills, swells = _km_and_hills(cells, random)
    beyond = np.maximum(np.hypot(east, south) + 2 * swells - random.uniform(20, 35), 0)
    deep = -np.expm1(-beyond / random.uniform(9, 16))
    z = -40 + 2 * hills + deep * (90 * hills + 80 * swells - 4500)
    return core.Grid(z, cells, "m", "bathymetry")


def twin_ocean(cells, kind, seed=0):
    """Gravity and the true seafloor, for a relief of the twin, "trench" or "sediment".

    The gravity has 2 mGal of short noise and 5 of long. Sediment buries the north of a ridge.
    """
    setting = {"relief": "ridge" if kind == "sediment" else kind}
    if kind == "trench":
        setting = {"bathymetry": trench_and_plateau(cells, seed), "hills": 120}
    twin = core.simulate_twin(cells.extent, _BRIEF, seed, cell_km=2, **setting)
    gravity, truth, random = (
        twin.gravity(cells),
        twin.bathymetry(cells),
        np.random.default_rng(seed),
    )
    for size, km in ((2, 3), (5, 30)):
        noise = ndimage.gaussian_filter(random.normal(size=cells.shape), km / cells.cell_km)
        gravity = gravity.with_values(gravity.values + size * noise / noise.std())
    return gravity, half_buried(truth) if kind == "sediment" else truth


def half_buried(truth):
    """The seafloor with a smooth plain of sediment in the north."""
    row, column = np.indices(truth.geometry.shape) * truth.geometry.cell_km
    buried = 1 / (1 + np.exp(np.minimum((row - row.mean()) / 8, 50)))
    return truth.with_values(truth.values + buried * (-3400 + column / 2 - truth.values))


def multibeam(data):
    """Satellite gravity, and the 1 km multibeam grid under it."""
    folder = data / "seafloor-texture"
    gravity, truth = (
        formats.read_grid(folder / f"{n}.par.surf.1km.sq.nc") for n in ("grav.V18", "mb")
    )
    return core.Grid(gravity.values, truth.geometry, "mGal", "gravity"), truth


def block_medians(x, y, depth, side):
    """Medians of the three in squares centred on multiples of `side`, as GMT's blockmedian has."""
    square = np.unique(np.rint(np.c_[x, y] / side), axis=0, return_inverse=True)[1].ravel()
    every = np.arange(square.max() + 1)
    return core.Soundings(
        *(np.array(ndimage.median(each, square, every)) for each in (x, y, depth))
    )


def real_case(data, name):
    """The geoid, its land, the soundings' medians and the fold of each, for "baja" or "hawaii"."""
    geoid, soundings, extent, side, block = {
        "baja": ("mx_inegi_ggm10.tif", "ship_15.txt", (244, 256, 19, 31), 2 / 60, 0.5),
        "hawaii": ("us_noaa_g2012bh0.tif", "geologists.txt", (200.5, 204.5, 18, 21), 1 / 60, 0.25),
    }[name]
    geoid = core.cut_window(formats.read_grid(data / name / geoid), extent)
    x, y, depth = np.loadtxt(data / name / soundings).T
    kept = np.isfinite(depth) & geoid.geometry.contains(x, y)
    medians = block_medians(x[kept] % 360, y[kept], np.abs(depth[kept]), side)
    land = core.LandMask(formats.builtin_coastline()).cells(geoid.geometry)
    return geoid, land, medians, (medians.x // block + 2 * (medians.y // block)) % 5


def builtin_gravity(extent, cell=1 / 30):
    cells = core.GridGeometry.covering(extent, cell)
    return core.reference_grid(formats.builtin_egm2008(), cells, core.Quantity.GRAVITY)


def with_a_new_seamount():
    """EGM2008 plus the gravity of a cone 2,500 m high on a plain, its place, and its summit's depth."""
    gravity, place = builtin_gravity((-141, -138, 25, 28)), (-139.5, 26.5)
    cells, at = gravity.geometry, core.GLOBE.positions
    km = np.linalg.norm(at(*cells.centres()) - at(*place), axis=-1)
    plain = formats.builtin_relief(cells).values[km < 18].mean()
    cone = core.forward_model(core.Grid(plain + 2500 * np.maximum(1 - km / 18, 0), cells))
    return (
        gravity.with_values(gravity.values + cone.gravity.values),
        place,
        -plain - 2500 * (1 - km.min() / 18),
    )


def cruise_case(data, name, extent):
    """As `real_case`, for one cruise and EGM2008. The folds are blocks of 0.5°."""
    gravity, lines = builtin_gravity(extent), (data / "cruises" / f"{name}.m77t").read_text()
    rows = (line.split("\t") for line in lines.splitlines() if "CORR_DEPTH" not in line)
    x, y, depth = np.array([(r[5], r[4], r[9]) for r in rows if len(r) > 9 and r[9]], float).T
    kept = gravity.geometry.contains(x, y) & (depth > 0)
    medians = block_medians(x[kept] % 360, y[kept], depth[kept], 1 / 30)
    land = core.LandMask(formats.builtin_coastline()).cells(gravity.geometry)
    return gravity, land, medians, (medians.x // 0.5 + 2 * (medians.y // 0.5)) % 5


def held_out(case, folds=(0, 1, 2, 3, 4), **options):
    """The miss and the stated error at every median of some folds. Land counts as sea level.

    The built-in relief is off unless it is asked for, since it holds the same soundings.
    """
    options.setdefault("builtin_relief", False)
    (geoid, land, every, fold), found = case, []
    for each in folds:
        seen, x, y = fold != each, every.x[fold == each], every.y[fold == each]
        given = core.Soundings(every.x[seen], every.y[seen], every.depth[seen])
        made = core.predict_depth(geoid, given, land=land, **options)
        depth = made.bathymetry.with_values(-np.nan_to_num(made.bathymetry.values)).sample(x, y)
        found.append([depth - every.depth[~seen], made.error.values[geoid.geometry.cell_of(x, y)]])
    return np.hstack(found)
