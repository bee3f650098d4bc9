"""Whether the stated errors of seamount models hold on seafloors that no constant was chosen on."""

from functools import partial
from itertools import product

import numpy as np
from harness import DATA

from altigrid import core, formats
from altigrid.core.earth.relief import RELIEF
from altigrid.core.numerics.statistics import rms
from support import depths
from support import seamounts as known

FRESH_SEEDS = range(100, 106)
_SIDE = 50  # of a twin's window, in cells
CRUISES = ("ew0007", "ew0112", "78123006", "nbp9908")


def spread_of_plains(count=4000):
    """How far the median depth of a 1° window lies from the mean depth of the sea round it."""
    random = np.random.default_rng(0)
    lon, lat = (
        random.uniform(0, 360, count),
        np.degrees(np.arcsin(random.uniform(-0.87, 0.87, count))),
    )

    def square(side, nodes):
        east, north = np.reshape(
            np.meshgrid(*[np.linspace(-side / 2, side / 2, nodes)] * 2), (2, -1)
        )
        return -RELIEF.at(lon[:, None] + east, lat[:, None] + north)

    window = square(1, 7)
    deep = (window.min(axis=1) > 0) & (np.median(window, axis=1) > 2000)
    plain = np.median(window[deep], axis=1)
    print(f"Plains: {plain.mean():.0f} ± {plain.std():.0f} m")
    for side in (5, 10, 20):
        around = square(side, 11)[deep]
        miss = plain - np.nanmean(np.where(around > 0, around, np.nan), axis=1)
        print(f"Less the mean depth of the {side}° square: {rms(miss):.0f} m rms")


def twin_windows(seeds):
    """Gravity and the true seafloor. The crust and the noise are drawn at random."""
    cells = core.GridGeometry.covering((-25.5, -23.5, -1.5, 0.5), 0.02)
    brief = [core.Mission("saral", rate_hz=1, days=20)]
    for seed, (kind, relief) in product(seeds, enumerate(("ridge", "fast-ridge", "seamounts"))):
        random = np.random.default_rng([seed, kind])
        crust = core.Crust(10 ** random.uniform(21, 22.5), random.normal(2600, 100))
        twin = core.simulate_twin(cells.extent, brief, seed, relief=relief, crust=crust)
        gravity, seafloor = twin.gravity(cells), twin.bathymetry(cells)
        noise = random.normal(0, random.uniform(1, 4), cells.shape)
        gravity, coarse = (
            gravity.with_values(gravity.values + noise),
            known.block_means(seafloor, 25),
        )
        for corner in ((0, 0), (_SIDE, _SIDE)):
            window, truth = (grid.window(*corner, _SIDE, _SIDE) for grid in (gravity, seafloor))
            yield window, truth.values, seafloor, coarse


def sounded_windows(field_in, lon, lat, elevation, least_cells, most=None):
    """The 1° squares of deep sea that have soundings in enough cells, with those cells' means."""
    found = []
    for west, south in np.unique(np.floor(np.c_[lon, lat]), axis=0).tolist():
        window = field_in((west, west + 1, south, south + 1))
        truth = known.cell_means(window.geometry, lon, lat, elevation)
        deep = formats.builtin_relief(window.geometry).values.max() < -200
        if deep and np.isfinite(truth).sum() > least_cells:
            around = (west - 0.5, west + 1.5, south - 0.5, south + 1.5)
            relief = formats.builtin_relief(core.GridGeometry.covering(around, 0.05))
            found.append((window, truth, relief, known.block_means(relief, 10)))
    return found[:: -(-len(found) // most)] if most and found else found


def baja_windows():
    """INEGI's geoid, where soundings lie in three cells of ten."""
    geoid = formats.read_grid(DATA / "baja" / "mx_inegi_ggm10.tif")
    lon, lat, elevation = np.loadtxt(DATA / "baja" / "ship_15.txt").T
    return sounded_windows(partial(core.cut_window, geoid), lon - 360, lat, elevation, 0.3 * 24**2)


def cruise_windows():
    """EGM2008, in up to six squares that each cruise crosses."""
    for name in CRUISES:
        lines = (DATA / "cruises" / f"{name}.m77t").read_text().splitlines()
        rows = (line.split("\t") for line in lines if "CORR_DEPTH" not in line)
        lon, lat, depth = np.array(
            [(r[5], r[4], r[9]) for r in rows if len(r) > 9 and r[9]], float
        ).T
        yield from sounded_windows(depths.builtin_gravity, lon, lat, -depth, 25, most=6)


def models(windows, real):
    """The model and the truth, for each way of giving the regional depth. Refusals are None."""
    random = np.random.default_rng(0)
    for window, truth, around, coarse in windows:
        depth = -np.median(around.sample(*window.geometry.centres()))
        ways = {
            "The window's depth, held exact": {"mean_depth": depth, "mean_depth_error": 0},
            "A depth 750 m wrong, rms": {"mean_depth": max(random.normal(depth, 750), 1000)},
            "A coarse raster": {"regional_depth": coarse},
        }
        ways = {name: {**way, "builtin_relief": False} for name, way in ways.items()}
        for name, way in {**ways, **({"The built-in relief": {}} if real else {})}.items():
            try:
                yield name, core.invert_seamount(window, core.InversionOptions(**way)), truth
            except core.AltigridError:
                yield name, None, truth


def report(title, results):
    """Windows modelled, rms miss, rms stated error, cells within 2 sigma, the same in the worst
    window, and summits within 2 sigma, which means little where soundings may miss the summit.
    """
    results = list(results)
    for name in dict.fromkeys(each[0] for each in results):
        tried = [each[1:] for each in results if each[0] == name]
        rows = []
        for model, truth in (each for each in tried if each[0] is not None):
            miss, error = model.bathymetry.values - truth, model.errors["total"].values
            miss, error = miss[np.isfinite(miss)], error[np.isfinite(miss)]
            summit = abs(model.summit_depth + np.nanmax(truth)) < 2 * model.summit_error
            rows.append([rms(miss), rms(error), np.mean(np.abs(miss) < 2 * error), summit])
        miss, error, within, summits = np.transpose(rows)
        print(
            f"| {title} | {name} | {len(rows)} of {len(tried)} | {rms(miss):.0f} | {rms(error):.0f} "
            f"| {within.mean():.0%} | {within.min():.0%} | {summits.mean():.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    spread_of_plains()
    report("Twins", models(twin_windows(FRESH_SEEDS), real=False))
    if DATA.is_dir():
        report("Baja", models(baja_windows(), real=True))
        report("Cruises", models(cruise_windows(), real=True))
