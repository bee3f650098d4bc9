"""Seamount models against known and sounded depths, detection, and the speed of one window."""

import numpy as np
from harness import DATA, measure

from altigrid import core
from altigrid.core.statistics import rms
from support import seamounts as known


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
        model = core.invert_seamount(window, core.InversionOptions(4500, errors=False))
        scores = [known.sounded_error(model.bathymetry, soundings, *place)]
        for block in (0.1, 0.2):
            scores += known.held_out_blocks(window, soundings, *place, block)
        print(f"| {name} {place} | " + " | ".join(f"{score:.0f}" for score in scores) + " |")


def detection():
    survey = core.simulate_survey((50, 60, -38, -30), seamounts=60)
    found = core.detect_seamounts(core.tracks_to_gravity(survey.tracks, None).gravity)
    real = found.charted(survey.seamounts.lon, survey.seamounts.lat)
    print(f"Detection from raw tracks: {real.sum()} of 60 found, {np.sum(~real)} false")


if __name__ == "__main__":
    double_cone()
    for days in (34, 170, 520):
        from_tracks(days)
    detection()
    if DATA.is_dir():
        hawaii()
