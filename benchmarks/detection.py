"""Detection against Scripps's catalogue, and against cones planted in the built-in gravity.

Give the path of the catalogue, all.xyhrdnc of Gevorgian et al. (2023), as the argument. Without it
only the cones are run. The thresholds were chosen on TUNING, and frozen before HELD_OUT was run.
"""

import sys

import numpy as np
from harness import DATA
from scipy import spatial

from altigrid import core, formats
from altigrid.core.numerics.statistics import rms
from support.depths import builtin_gravity

TUNING = {
    "Southeast Indian Ridge": (63, 87, -44.5, -32.5),
    "Off California": (211, 235, 31, 40),
    "Shatsky Rise": (160, 170, 36, 45),
}
HELD_OUT = {
    "Gulf of Alaska": (200, 225, 46, 54),
    "North of Mendocino": (200, 229, 40.5, 46),
    "Central North Pacific": (180, 200, 36, 48),
    "Emperor chain": (170, 180, 36, 45),
}
HAWAII = (199, 206, 18, 24)
_CLASSES_M = (0, 1000, 1500, 2000, 9000)
_CONES_M, _CONE_SLOPE = (750, 1000, 1250, 1500, 2000, 3000), 0.2


def km_between(x, y, other_x, other_y):
    at = core.GLOBE.positions
    return spatial.distance.cdist(at(x, y), at(other_x, other_y))


def compare(field, extent, catalogue):
    """The listed heights, which of them are found, and which detections are listed.

    A detection matches each seamount within whose listed radius it lies.
    """
    west, east, south, north = extent

    def inside(x, y):
        return (west < x % 360) & (x % 360 < east) & (south < y) & (y < north)

    (lon, lat, height, radius), found = catalogue, core.detect_seamounts(field)
    matches, listed = km_between(lon, lat, found.x, found.y) < radius[:, None], inside(lon, lat)
    return height[listed], matches[listed].any(1), matches.any(0)[inside(found.x, found.y)]


def print_row(name, height, found, listed):
    size = np.digitize(height, _CLASSES_M, right=True)
    classes = " | ".join(
        f"{found[size == n].mean():.0%} of {np.sum(size == n)}" for n in (1, 2, 3, 4)
    )
    print(
        f"| {name} | {found.mean():.0%} of {len(found)} | {listed.mean():.0%} of {len(listed)} "
        f"| {classes} | over 1,000 m: {found[size > 1].mean():.0%} |",
        flush=True,
    )


def against_the_catalogue(path):
    catalogue = np.loadtxt(path, usecols=range(4)).T
    for title, regions in (("Tuning", TUNING), ("Held out", HELD_OUT)):
        rows = []
        for name, extent in regions.items():
            gravity = builtin_gravity(np.add(extent, (-0.5, 0.5, -0.5, 0.5)).tolist())
            rows.append(compare(gravity, extent, catalogue))
            print_row(name, *rows[-1])
        print_row(f"{title}, pooled", *map(np.concatenate, zip(*rows)))
    if DATA.is_dir():
        geoid = formats.read_grid(DATA / "hawaii" / "us_noaa_g2012bh0.tif")
        print_row("Hawaii, GEOID12B", *compare(geoid, HAWAII, catalogue))


def planted_cones(extent=(205, 220, 41, 46)):
    """A cone in each square degree, on the median depth. The built-in Earth does not have them."""
    gravity, random = builtin_gravity(extent), np.random.default_rng(0)
    cells, (west, east, south, north) = gravity.geometry, extent
    relief = formats.builtin_relief(cells)
    places = np.reshape(np.meshgrid(np.arange(west, east), np.arange(south, north)), (2, -1))
    x, y = places + random.uniform(0.3, 0.7, places.shape)
    height = np.resize(_CONES_M, len(x))
    km = km_between(x, y, *(axis.ravel() for axis in cells.centres()))
    cones = np.maximum(height[:, None] - 1e3 * _CONE_SLOPE * km, 0).sum(axis=0).reshape(cells.shape)
    added = core.forward_model(core.Grid(np.median(relief.values) + cones, cells)).gravity
    found = core.detect_seamounts(gravity.with_values(gravity.values + added.values))
    apart = km_between(x, y, found.x, found.y)
    hit, nearest = apart.min(axis=1) < 7, apart.argmin(axis=1)
    for size in _CONES_M:
        print(f"| Cones of {size} m | {hit[height == size].sum()} of {np.sum(height == size)} |")
    miss = (found.summit_depth[nearest] + relief.sample(x, y) + height)[hit]
    within = np.mean(np.abs(miss) < 2 * found.summit_error[nearest][hit])
    print(f"Summits: {miss.mean():.0f} m too deep, {rms(miss):.0f} m rms, {within:.0%} in 2 sigma")


if __name__ == "__main__":
    planted_cones()
    if sys.argv[1:]:
        against_the_catalogue(sys.argv[1])
