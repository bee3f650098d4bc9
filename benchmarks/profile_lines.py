"""`profile` with many lines and points, and with ten times as many of both over ten times the area."""

import tempfile
import time
from pathlib import Path

import harness  # noqa: F401
import numpy as np

from altigrid import core, formats
from support.qgis_app import memory_layer, run


def seconds(folder, scale):
    rng, width = np.random.default_rng(0), 10 * scale
    cells = core.GridGeometry.covering((0, width, 0, 10), 1 / 30)
    formats.write_grid(folder / "a.tif", core.Grid(rng.normal(size=cells.shape), cells, "mGal"))
    x, y = rng.uniform([0, 0], [width, 10], (100_000 * scale, 2)).T
    points = core.Tracks.from_arrays(x, y, 0 * x, np.arange(len(x)) // 1000, unit="mGal")
    formats.write_tracks(folder / f"{scale}.gpkg", points)
    starts = rng.uniform([0, 0], [width - 2, 8], (50 * scale, 2))
    lines = memory_layer([f"LineString({a} {b},{a + 2} {b + 2})" for a, b in starts], "LineString")
    start = time.perf_counter()
    given = {"INPUT": folder / "a.tif", "LINE": lines, "POINTS": folder / f"{scale}.gpkg"}
    run("profile", **given, OUTPUT=folder / f"o{scale}.gpkg", NEARBY=folder / f"n{scale}.gpkg")
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        _, small, large = (seconds(Path(folder), scale) for scale in (1, 1, 10))
    print(f"{small:.2f} s, and {large:.2f} s: {large / small:.1f} times as long")
