"""The whole globe in tiles, against a known field: globe.py [folder to keep the files in]

The sea is EGM96 to degree 360, with no land, and degree 60 is the reference. The orbit is CryoSat-2's,
tilted to pass 20 km from the poles, with the standard survey's errors.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import measure_program

from altigrid import core, formats
from altigrid.core.numerics.statistics import rms
from altigrid.core.simulation.altimeters.orbits import ORBITS, ground_track
from altigrid.formats.layers.geopackage import write_geopackage
from altigrid.formats.layers.tracks import track_features

EXTENT, CELL = (-180, 180, -90, 90), 0.2


def simulate(folder, model):
    rng, orbit = np.random.default_rng(0), replace(ORBITS["cryosat-2"], inclination=90.18)
    ground = ground_track(orbit, EXTENT, 100, 0.3, rng)
    height = model.at(ground.lon, ground.lat, core.Quantity.GEOID)
    height += core.ErrorModel(spike_fraction=0.003).draw(ground, 0.3, rng)
    tracks = core.Tracks.from_arrays(ground.lon, ground.lat, height, ground.number, ground.time)
    write_geopackage(folder / "globe.gpkg", track_features(tracks))
    print(f"{len(tracks):,} points on {len(tracks.passes):,} passes", flush=True)


def run(folder):
    model = formats.builtin_egm96()
    if not (folder / "globe.gpkg").exists():
        simulate(folder, model)
    settings = {
        "EXTENT": ",".join(map(str, EXTENT)),
        "CELL_SIZE": CELL,
        "BUILT_IN_MODEL": 2,
        "MAX_DEGREE": 60,
        "LAND": 2,
    }
    files = {"INPUT": "globe.gpkg", "OUTPUT": "globe.tif"}
    measure_program("The globe", folder, "trackstogravity", **settings, **files)
    made = formats.read_grid(folder / "globe.tif")
    truth = core.reference_grid(model, made.geometry, core.Quantity.GRAVITY).values
    miss, (lon, lat) = made.values - truth, np.abs(made.geometry.centres())
    print(f"Field {rms(truth):.1f} mGal; {np.isnan(miss).sum()} cells of nodata")
    for title, cells in {
        "Within 60° of the equator": lat < 60,
        "There, within 1° of 180°": (lat < 60) & (lon > 179),
        "From 62° to 70°, where the caps join": (lat > 62) & (lat < 70),
        "From 70° to 88°": (lat > 70) & (lat < 88),
        "Within 2° of the poles": lat > 88,
    }.items():
        print(f"| {title} | {rms(miss[cells & made.known]):.2f} mGal |")
    steps = np.sqrt(np.nanmean((miss - np.roll(miss, 1, axis=1))[lat[:, 0] < 60] ** 2, axis=0))
    print(
        f"The error's step between columns: {np.median(steps):.3f} mGal as a rule, "
        f"{steps[0]:.3f} across 180°, {steps.max():.3f} at most"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run(Path(sys.argv[1] if sys.argv[1:] else scratch))
