"""Seamount models against known and sounded depths, detection, and the speed of one window."""

from itertools import product

import numpy as np
from harness import DATA, measure

from altigrid import core
from altigrid.core.numerics.statistics import rms
from support import depths
from support import seamounts as known
from support.with_gdal import read_grid


def double_cone():
    truth, geoid, _ = known.double_cone_fields()
    x, y = geoid.geometry.centres()
    tilted, options = (
        geoid.with_values(geoid.values + 3 * x - 2 * y),
        core.InversionOptions(known.PLAIN),
    )
    model = measure(
        "One window with its error maps", core.invert_seamount, tilted, options
    ).bathymetry
    summits = known.summits(model.values, model.geometry) - known.summits(
        truth.values, truth.geometry
    )
    print(f"Noise-free: summits {summits.round()} m, rms {rms(model.values - truth.values):.0f} m")


def from_tracks(days):
    geometry, rows = known.window(0.05), []
    truth = known.double_cone(*geometry.centres()) - known.PLAIN
    for draw in range(10):
        model = core.tracks_to_seamount(
            known.paper_tracks(draw, 0, days), geometry, core.InversionOptions(known.PLAIN)
        ).seamount
        miss = model.bathymetry.values - truth
        summits = known.summits(model.bathymetry.values, geometry) - known.summits(truth, geometry)
        errors = {name: grid.values for name, grid in model.errors.items()}
        inside = np.mean(np.abs(miss) < 2 * errors["field"])
        rows.append(
            [
                *np.abs(summits),
                np.sqrt(np.mean(miss**2)),
                errors["density"].max(),
                errors["rigidity"].max(),
                100 * inside,
            ]
        )
    print(
        f"{days} days of Geosat, and Seasat: summits, rms, density, rigidity, % in 2 sigma",
        np.mean(rows, axis=0).round(),
    )


def hawaii():
    soundings = known.hawaii_soundings(DATA)
    for name, place in known.HAWAII.items():
        window = known.hawaii_window(DATA, *place)
        plain, builtin = (
            core.invert_seamount(window, core.InversionOptions(depth, builtin_relief=not depth))
            for depth in (4500, None)
        )
        scores = [known.sounded_error(plain.bathymetry, soundings, *place)]
        for block in (0.1, 0.2):
            scores += known.held_out_blocks(window, soundings, *place, block)
        scores.append(known.sounded_error(builtin.bathymetry, soundings, *place))
        scores += known.held_out_blocks(window, soundings, *place, 0.2, builtin_relief=True)[:1]
        print(f"| {name} {place} | " + " | ".join(f"{score:.0f}" for score in scores) + " |")


def detection():
    survey = core.simulate_survey((50, 60, -38, -30), seamounts=60)
    found = core.detect_seamounts(core.tracks_to_gravity(survey.tracks, None).gravity)
    real = found.charted(survey.seamounts.lon, survey.seamounts.lat)
    print(f"Detection from raw tracks: {real.sum()} of 60 found, {np.sum(~real)} false")


def scored(model, truth):
    miss, error = model.bathymetry.values - truth.values, model.errors["total"].values
    return [rms(miss), rms(error), 100 * np.mean(np.abs(miss) < 2 * error)]


def rough_ground(name, seafloor, gravity, side, coarse):
    """Rms error, stated error and % in 2 sigma on the four corners: from the median depth, held
    exact, from block means, and from a line of soundings every 30 km or so.
    """
    regional, rows, warned = known.block_means(seafloor, coarse), [], 0
    level = -np.median(seafloor.values)
    for corner in product(*((0, count - side) for count in seafloor.geometry.shape)):
        truth, window = (grid.window(*corner, side, side) for grid in (seafloor, gravity))
        lines = (
            each[side // 8 :: side // 4].ravel()
            for each in (*truth.geometry.centres(), truth.values)
        )
        models = [
            core.invert_seamount(window, core.InversionOptions(level, mean_depth_error=0)),
            core.invert_seamount(window, core.InversionOptions(regional_depth=regional)),
            core.invert_seamount(window, core.InversionOptions(), core.Soundings.of(*lines)),
        ]
        warned += any("not a plain" in text for text in models[0].warnings)
        rows.append([scored(model, truth) for model in models])
    print(f"{name}: {warned} of 4 warned", np.mean(rows, axis=0).round().tolist())


def twins():
    cells = core.GridGeometry.covering((-25.5, -23.5, -1.5, 0.5), 0.02)
    for relief in ("ridge", "seamounts"):
        twin = core.simulate_twin(missions=["geosat"], relief=relief, seed=2)
        noise = np.random.default_rng(0).normal(0, 2, cells.shape)
        gravity = twin.gravity(cells)
        gravity = gravity.with_values(gravity.values + noise)
        rough_ground(f"Twin, {relief}", twin.bathymetry(cells), gravity, 50, 25)


def catalogue():
    gradient = read_grid(DATA / "seamounts" / "VGG_smooth_SEIR.grd")
    gravity = depths.builtin_gravity(gradient.geometry.extent)
    for grid, relief in ((gradient, False), (gradient, True), (gravity, True)):
        print(f"{grid.name}, built-in relief {relief}")
        against_the_catalogue(core.detect_seamounts(grid, builtin_relief=relief))


def against_the_catalogue(found):
    listed, matches = known.catalogue_matches(DATA, found.x, found.y)
    theirs, ours = np.nonzero(matches)
    base = np.loadtxt(DATA / "seamounts" / "catalogue.txt", usecols=4)
    miss = found.summit_depth[ours] + (base + listed)[theirs]
    within = np.mean(np.abs(miss) < 2 * found.summit_error[ours])
    print(f"Summits: {miss.mean():.0f} m too deep, {rms(miss):.0f} m rms, {within:.0%} in 2 sigma")
    for low, high in ((0, 1000), (1000, 1500), (1500, 9000), (0, 9000)):
        theirs, ours = ((low < each) & (each <= high) for each in (listed, found.height))
        recall, precision = matches.any(axis=1)[theirs].mean(), matches.any(axis=0)[ours].mean()
        print(
            f"| {low}-{high} m | {theirs.sum()} | {recall:.0%} | {ours.sum()} | {precision:.0%} |"
        )


if __name__ == "__main__":
    double_cone()
    for days in (34, 170, 520):
        from_tracks(days)
    detection()
    twins()
    if DATA.is_dir():
        catalogue()
        rough_ground("Multibeam", *known.multibeam(DATA), 110, 40)
        hawaii()
