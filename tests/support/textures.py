"""Lomask's experiment: half of a grid is dense, and the other half is crossed by tracks."""

import numpy as np
from scipy import ndimage

from altigrid.core import PLANE, Grid, GridGeometry
from altigrid.core.numerics.hole_filling import smooth_fill

from . import gmt
from .surveys import lines
from .with_gdal import read_grid

SPACING = 12


def on_unit_cells(values):
    return Grid(values, GridGeometry(0, len(values), 1, 1, values.shape[1], len(values), PLANE))


def seafloor(data, name):
    """A real grid without its long wavelengths."""
    file, stride = {"rise": ("spac_33.nc", 2), "multibeam": ("mb.par.surf.1km.sq.nc", 1)}[name]
    values = read_grid(data / "seafloor-texture" / file).values[::stride, ::stride]
    return on_unit_cells(values - ndimage.gaussian_filter(values, 25))


def random_texture(side=160, stretch=1.0, azimuth=0.0, seed=0):
    """A red random field, `stretch` times as long along `azimuth` (degrees from north) as across."""
    east, south = np.meshgrid(*[np.fft.fftfreq(2 * side)] * 2)
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    squared = (stretch * (east * sine - south * cosine)) ** 2 + (east * cosine + south * sine) ** 2
    noise = np.fft.fft2(np.random.default_rng(seed).normal(size=squared.shape))
    values = np.fft.ifft2(noise / (squared + (0.02 * stretch**0.5) ** 2)).real[:side, :side]
    return on_unit_cells(values / values.std())


def coverage(shape, dense="south", pattern="steep"):
    """Known cells. Steep tracks run as Geosat's do, and are 12 cells apart along a row."""
    row, column = np.indices(shape)
    families = {
        "steep": ((column + row // 2) % SPACING, (column - row // 2) % SPACING),
        "diagonal": ((row + column) % 17, (row - column) % 17),
        "square": (row % SPACING, column % SPACING),
    }[pattern]
    halves = {"south": row >= shape[0] // 2, "west": column < shape[1] // 2, None: False}
    return halves[dense] | (families[0] == 0) | (families[1] == 0)


def with_holes(truth, known):
    return truth.with_values(np.where(known, truth.values, np.nan))


def gap_error(values, truth, known):
    return np.sqrt(np.nanmean((values - truth.values)[~known] ** 2))


def best_smooth_error(truth, known):
    """The best of the thin plate, three tensions, the membrane and GMT's surface."""
    x, y = truth.geometry.centres()
    fills = [smooth_fill(with_holes(truth, known), t).values for t in (0, 0.05, 0.2, 0.5, 1)]
    fills.append(gmt.surface(x[known], y[known], truth.values[known], truth.geometry))
    return min(gap_error(fill, truth, known) for fill in fills)


def biased_tracks(truth, dense="south", noise=0.02):
    """Steep tracks, a cell apart in the dense half, each off by as much as the texture's rms."""
    rows, columns = truth.values.shape
    y, passes = np.arange(rows) + 0.5, []
    for way in (0.5, -0.5):
        for offset in range(-rows, columns + rows):
            x = offset + 0.5 + way * (rows - 0.5 - y)
            half = {"south": y < rows / 2, "west": x < columns / 2, None: False}[dense]
            keep = (x > 0) & (x < columns) & (half | (offset % SPACING == 0))
            passes += [np.column_stack([x, y])[keep]] * int(keep.sum() > 3)
    rng, size = np.random.default_rng(0), truth.values.std()
    biases = rng.normal(size=len(passes) + 1)
    return lines(
        *passes,
        height=lambda x, y, n: truth.sample(x, y)
        + size * (biases[n] + rng.normal(0, noise, len(x))),
        frame=PLANE,
    )
