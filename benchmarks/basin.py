"""Twenty million points to a 1' gravity grid through qgis_process, and its seams.

It takes about ten minutes and 6 GB of disk, and 10 GB of memory to simulate.
Name a folder to keep the files in.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import measure_program
from scipy import fft, ndimage

from altigrid import core
from altigrid.core.simulation.altimeters.orbits import ORBITS, ground_track
from altigrid.formats.layers.geopackage import write_geopackage
from altigrid.formats.layers.tracks import track_features
from altigrid.formats.rasters.grids import read_grid
from support.surveys import KM_PER_DEGREE, inner_rms

EXTENT, PART = (150, 217, -33.5, 33.5), (176, 186, -5, 5)
GEOMETRY = core.GridGeometry.covering(EXTENT, 1 / 60)


def sea_surface(rng):
    """A random field of 20 mGal from sources 6 km down, with its gravity where cells are square."""
    side = fft.next_fast_len(max(GEOMETRY.shape) + 100)
    k = 2 * np.pi * np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side)) / (KM_PER_DEGREE / 60)
    spectrum = fft.rfft2(rng.normal(size=(side, side))) * np.exp(-6 * k) * k / (k + 0.02) ** 2
    gravity = fft.irfft2(spectrum, (side, side))
    geoid = fft.irfft2(spectrum / np.maximum(k, 1e-9), (side, side)) * 1e-2 / 9.7803
    return (
        20 / gravity.std() * each[: GEOMETRY.rows, : GEOMETRY.columns] for each in (geoid, gravity)
    )


def simulate(folder):
    os.environ["ALTIGRID_MEMORY_GB"] = "12"  # for the simulation alone
    rng = np.random.default_rng(0)
    geoid, gravity = sea_surface(rng)
    ground = ground_track(ORBITS["geosat-geodetic"], EXTENT, 1600, 2.0, rng, None)
    height = ndimage.map_coordinates(geoid, GEOMETRY.locate(ground.lon, ground.lat), mode="nearest")
    height += core.ErrorModel(spike_fraction=0.003).draw(ground, 2.0, rng)
    tracks = core.Tracks.from_arrays(ground.lon, ground.lat, height, ground.number, ground.time)
    write_geopackage(folder / "basin.gpkg", track_features(tracks))
    near = core.GridGeometry.covering(PART, 1).padded(2, 2).contains(tracks.x, tracks.y)
    write_geopackage(folder / "part.gpkg", track_features(tracks.take(near)))
    np.save(folder / "truth", gravity.astype(np.float32))
    print(f"{len(tracks):,} points on {len(tracks.passes):,} passes", flush=True)


def run(folder):
    if not (folder / "truth.npy").exists():
        simulate(folder)
    for name, extent in (("basin", EXTENT), ("part", PART)):
        settings = {"EXTENT": ",".join(map(str, extent)), "CELL_SIZE": 1 / 60, "REFERENCE": 0}
        settings["LAND"] = 2  # the simulated sea has no land
        files = {"INPUT": f"{name}.gpkg", "OUTPUT": f"{name}.tif"}
        measure_program(name, folder, "trackstogravity", **settings, **files)
    basin, part = (read_grid(folder / f"{name}.tif") for name in ("basin", "part"))
    row, column = (int(each) for each in GEOMETRY.cell_of(part.geometry.x[0], part.geometry.y[0]))
    cells = np.s_[row : row + part.geometry.rows, column : column + part.geometry.columns]
    truth, tiled = np.load(folder / "truth.npy")[cells], basin.values[cells]
    # The part knows nothing of the field outside it, which costs it a smooth error of its own.
    difference = tiled - part.values
    seams = difference - ndimage.gaussian_filter(difference, 50, mode="nearest")
    print(
        f"Tiled less untiled: {inner_rms(difference):.2f} mGal rms; under 500 km, {inner_rms(seams):.2f}"
    )
    print(
        f"Errors: tiled {inner_rms(tiled - truth):.2f}, untiled {inner_rms(part.values - truth):.2f}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run(Path(sys.argv[1] if sys.argv[1:] else scratch))
