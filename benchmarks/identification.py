"""How often a raster with no unit is matched to the built-in Earth rightly, wrongly or not at all."""

from collections import Counter
from dataclasses import replace

import numpy as np
from harness import DATA
from scipy import ndimage

from altigrid import core, formats
from altigrid.core.earth.identification import Match, earth_match

RNG = np.random.default_rng(1)
MODEL = formats.builtin_egm2008()
UNITS = {"geoid": (1, 0.01), "gravity": (1, 0.1), "elevation": (1, -1, 0.3048, -1.8288, 1e3)}


def random_cells(side):
    west, south = RNG.uniform(-180, 170), RNG.uniform(-65, 65 - side)
    return core.GridGeometry.covering((west, west + side, south, south + side), side / 60)


def earth(quantity, cells):
    if quantity == "elevation":
        return formats.builtin_relief(cells).values
    return core.reference_grid(MODEL, cells, core.Quantity[quantity.upper()]).values


def tally(title, trials):
    counts = Counter(
        "none" if (found := earth_match(grid)) is None else "right" if found == truth else "wrong"
        for grid, truth in trials
    )
    print(f"| {title} | {counts['right']} | {counts['none']} | {counts['wrong']} |", flush=True)


def real(side, count, elsewhere=False):
    """The Earth's fields, blurred by up to two cells, with white noise of 30% of their short waves."""
    for _ in range(count):
        cells = random_cells(side)
        for quantity, units in UNITS.items():
            values = ndimage.gaussian_filter(earth(quantity, cells), RNG.uniform(0, 2))
            rough = np.std(values - ndimage.gaussian_filter(values, 5))
            factor = RNG.choice(units)
            values = (values + RNG.normal(0, 0.3 * rough, cells.shape)) / factor
            moved = replace(cells, west=cells.west + RNG.uniform(2 * side, 360 - 2 * side))
            yield core.Grid(values, moved if elsewhere else cells), Match(quantity, factor)


def measured():
    """Parts of grids that others made, 2° on a side."""
    for name, quantity in (
        ("seamounts/VGG_smooth_SEIR.grd", "gravity gradient"),
        ("hawaii/us_noaa_g2012bh0.tif", "geoid"),
        ("baja/mx_inegi_ggm10.tif", "geoid"),
        ("saral-atlantic/XGM2019_gravity.dat", "gravity"),
    ):
        grid = formats.read_grid(DATA / name)
        size = max(int(2 / grid.geometry.dx), 40)
        corners = RNG.integers(np.subtract(grid.geometry.shape, size), size=(40, 2)).tolist()
        tally(name, ((grid.window(*each, size, size), Match(quantity, 1)) for each in corners))


if __name__ == "__main__":
    print("| Rasters | Right | No match | Wrong |\n|---|---|---|---|")
    for side in (1, 2, 6):
        tally(f"The Earth's, {side}° wide", real(side, 60))
        tally(f"The same at another longitude, {side}° wide", real(side, 200, elsewhere=True))
    measured()
