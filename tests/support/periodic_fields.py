"""Random geoids on a periodic plane, whose gravity is exact, and windows cut from them."""

import numpy as np
from scipy import ndimage

from altigrid.core import PLANE, Grid, GridGeometry

CELL_KM = 4.0
GAMMA_MGAL = 9.80665e5


def random_field(seed, length_km=40.0, longest_km=None, side=256):
    """A Matérn geoid (m) and its gravity (20 mGal rms), without waves beyond `longest_km`."""
    axis = 2 * np.pi * np.fft.fftfreq(side, CELL_KM)
    k = np.hypot(axis[:, None], axis)
    waves = np.fft.fft2(np.random.default_rng(seed).normal(size=k.shape))
    waves *= (k**2 + length_km**-2) ** -1.25 * np.exp(-3 * k)
    if longest_km:
        waves *= k > 2 * np.pi / longest_km
    geoid, gravity = np.fft.ifft2(waves).real, np.fft.ifft2(waves * k).real * GAMMA_MGAL / 1e3
    return geoid * 20 / gravity.std(), gravity * 20 / gravity.std()


def on_plane(values):
    rows, columns = values.shape
    extent = (0, columns * CELL_KM, 0, rows * CELL_KM)
    return Grid(values, GridGeometry.covering(extent, CELL_KM, PLANE))


def window(seed, shape=(64, 80), land=False, **spectrum):
    """A corner of a random geoid, with a quarter of it land if asked, and the true gravity."""
    geoid, gravity = (each[: shape[0], : shape[1]] for each in random_field(seed, **spectrum))
    if land:
        relief = ndimage.gaussian_filter(np.random.default_rng(seed + 99).normal(size=shape), 7)
        geoid = np.where(relief > np.quantile(relief, 0.75), np.nan, geoid)
    return on_plane(geoid), gravity


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))
