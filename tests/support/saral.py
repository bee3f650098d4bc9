"""Scores of a map from the SARAL passes over the South Atlantic."""

import numpy as np
from scipy import fft

from altigrid.core.numerics.hole_filling import smooth_fill

XGM_WAVELENGTH_KM = 40_030 / 760


def against_xgm(gravity, data):
    """The sd (mGal) of the map less XGM2019, at that model's resolution, 2° inside the box."""
    rows = (data / "saral-atlantic" / "XGM2019_gravity.dat").read_text().split("end_of_head")[1]
    _, lon, lat, _, model = np.loadtxt(rows.splitlines()[1:]).T
    inner = (lon >= 328) & (lon <= 358) & (lat >= -31) & (lat <= -2)
    lon, lat, model = lon[inner], lat[inner], model[inner]
    cells, spectrum = gravity.geometry, fft.dctn(smooth_fill(gravity).values)
    down, across = (np.arange(count) / (2 * count * 111.195) for count in cells.shape)
    miss = np.full(len(lon), np.nan)
    for middle in np.arange(-30, 0, 4):  # bands of latitude, each with its own width of cell
        cycles = np.hypot(down[:, None] / cells.dy, across / cells.dx / np.cos(np.radians(middle)))
        cut = gravity.with_values(fft.idctn(spectrum * (cycles <= 1 / XGM_WAVELENGTH_KM)))
        band = np.abs(lat - middle) <= 2
        miss[band] = cut.sample(lon[band], lat[band]) - model[band]
    return float(np.nanstd(miss))


def held_out(tracks):
    """Every sixth pass, at random."""
    return np.random.default_rng(0).random(len(tracks.passes))[tracks.pass_index] < 1 / 6


def on_held_out(miss, passes):
    """The rms miss (m) of passes, each about its own mean, and that of their slopes (µrad)."""
    known = np.isfinite(miss)
    total, count = (np.bincount(passes.pass_index[known], each) for each in (miss[known], None))
    about_mean = miss[known] - (total / np.maximum(count, 1))[passes.pass_index[known]]
    slopes = (1e3 * np.diff(miss) / passes.step_km)[passes.links()]
    return float(np.sqrt(np.mean(about_mean**2))), float(np.sqrt(np.nanmean(slopes**2)))
