"""Tracks to gravity on default settings over the simulated real Earth, from one pass to five missions."""

import numpy as np

from altigrid import core, formats
from altigrid.core import Mission
from altigrid.core.numerics.statistics import rms

BOX = (50, 54, -37, -33)
CELLS = core.GridGeometry.covering(BOX, 2.5 / 60)
FIVE = ["saral", "cryosat-2", "jason-geodetic", "ers-1", "geosat"]
MODEL = formats.builtin_egm2008()


def row(title, missions, one_pass=False, **ocean):
    survey = core.simulate_earth(BOX, missions, **ocean)
    tracks, truth = survey.tracks, survey.gravity(CELLS).values
    if one_pass:
        tracks = tracks.take(tracks.pass_index == np.bincount(tracks.pass_index).argmax())
    made = core.tracks_to_gravity(tracks, MODEL, CELLS, core.GravityOptions(errors=True))
    miss = made.gravity.values - truth
    ocean = rms(
        (made.dynamic_topography.values - survey.dynamic_topography(CELLS).values)[
            made.dynamic_topography.known
        ]
    )
    print(
        f"| {title} | {rms(miss - made.update.values):.2f} | {rms(miss):.2f} | {rms(made.error.values):.2f} "
        f"| {np.mean(np.abs(miss) < 2 * made.error.values):.0%} | {100 * ocean:.1f} cm "
        f"| {made.pilot.resolution.wavelength_km:.0f} km |",
        flush=True,
    )


if __name__ == "__main__":
    row("One pass", [Mission("saral", days=35)], one_pass=True)
    row("SARAL, 35 days", [Mission("saral", days=35)])
    row("Jason-3, a year of repeats", ["jason-repeat"])
    row("CryoSat-2, a year", [Mission("cryosat-2", days=365)])
    row("SARAL, a year", [Mission("saral", days=365)])
    row("Five missions, with no front", FIVE, front_m=0)
    row("Five missions, with a front of 1 m", FIVE, front_m=1)
    row("SWOT, twelve cycles", ["swot"])
