"""Simulated swaths as files in the layouts of SWOT's Expert products, to test a reader or a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...core.numerics.local_means import normalised_convolution
from ...core.tracks.sources import numeric_attribute
from ...core.tracks.tracks import CROSS_TRACK, Tracks
from ..columns.times import EPOCH
from ..gdal_calls import checked, gdal, gdal_writing, required_driver
from ..netcdf_writing import COMPRESSED, create_variable, require_disk_space, write_attributes

_COLUMNS, _PIXEL_KM, _FILL = 69, 2.0, 2147483647  # as in the real products
# Chosen by hand: the Gaussian that blurs the mean surface, and the steepest simulated roll.
_BLUR_PIXELS, _ROLL_KM_PER_M = 4, 30


def swot_files(tracks: Tracks, level: int) -> Iterator[tuple[str, Callable[[Path], None]]]:
    """For each swath, the name of its level-2 or level-3 file, and the function that writes it."""
    edges = np.searchsorted(tracks.pass_index, np.arange(len(tracks.passes) + 1))
    for index in np.flatnonzero(tracks.swaths):
        swath = tracks.take(np.arange(edges[index], edges[index + 1]))
        cycle = 1 if tracks.passes.cycle is None else int(tracks.passes.cycle[index])
        labels = cycle, int(tracks.passes.track[index])
        seconds = np.zeros(1) if swath.time is None else swath.time
        ends = EPOCH + seconds[[0, -1]].astype("timedelta64[s]")
        dates = [str(each)[:19].replace("-", "").replace(":", "") for each in ends]
        name = "SWOT_L{}_LR_SSH_Expert_{:03d}_{:03d}_{}_{}_simulated.nc"
        yield name.format(level, *labels, *dates), partial(_write, swath, level, labels)


def _write(swath: Tracks, level: int, labels: tuple[int, int], path: Path) -> None:
    times, line = np.unique(0 * swath.x if swath.time is None else swath.time, return_inverse=True)
    cross = swath.attributes[CROSS_TRACK]
    at = line, np.rint(cross / _PIXEL_KM).astype(int) + _COLUMNS // 2
    # The mean surface is blurred, so that a chain cannot take the fine detail from it.
    heights, weights = np.zeros((2, len(times), _COLUMNS))
    heights[at], weights[at] = swath.height, 1
    surface = normalised_convolution(heights, weights, _BLUR_PIXELS, prior_weight=1e-300)[at]
    anomaly = swath.height - np.round(surface, 4)
    land = np.nan_to_num(numeric_attribute(swath, "surface")) > 0
    topography = np.nan_to_num(numeric_attribute(swath, "topography_true"))
    # Each variable's values, unit and scale factor.
    pixels = {
        "longitude": (swath.x % 360, "degrees_east", 1e-6),
        "latitude": (swath.y, "degrees_north", 1e-6),
    }
    if level == 2:
        roll = np.round(cross / _ROLL_KM_PER_M * np.sin(labels[0] + labels[1]), 4)
        pixels.update(
            ssha_karin_2=(anomaly - roll, "m", 1e-4),
            ssha_karin_2_qual=(0 * line, "", 1),
            height_cor_xover=(roll, "m", 1e-4),
            height_cor_xover_qual=(0 * line, "", 1),
            mean_sea_surface_cnescls=(surface, "m", 1e-4),
            mean_dynamic_topography=(topography, "m", 1e-4),
            ancillary_surface_classification_flag=(1 * land, "", 1),
            cross_track_distance=(1e3 * cross, "m", 1),
        )
    else:
        pixels.update(
            ssha_unfiltered=(anomaly, "m", 1e-4),
            mss=(surface, "m", 1e-4),
            mdt=(topography, "m", 1e-4),
            quality_flag=(101 * land, "", 1),
        )
    require_disk_space(path, 4 * len(pixels) * len(times) * _COLUMNS)
    with gdal_writing(path):
        dataset = checked(required_driver("netCDF").CreateMultiDimensional(str(path)))
        root = dataset.GetRootGroup()
        write_attributes(root, {"platform": "SWOT", "title": "Simulated by Altigrid"})
        if level == 2:
            write_attributes(root, {"cycle_number": labels[0], "pass_number": labels[1]})
        sizes = (("num_lines", len(times)), ("num_pixels", _COLUMNS))
        dimensions = [root.CreateDimension(name, None, None, size) for name, size in sizes]
        axes = {"time": (0, times, "seconds since 2000-01-01 00:00:00.0")}
        if level == 3:
            axes[CROSS_TRACK] = (1, _PIXEL_KM * (np.arange(_COLUMNS) - _COLUMNS // 2), "km")
        for name, (axis, values, unit) in axes.items():
            array = create_variable(root, name, [dimensions[axis]], gdal.GDT_Float64)
            array.SetUnit(unit)
            array.WriteArray(values)
        for name, (values, unit, scale) in pixels.items():
            packed = np.full((len(times), _COLUMNS), _FILL, np.int32)
            packed[at] = np.rint(values / scale)
            array = create_variable(root, name, dimensions, gdal.GDT_Int32, COMPRESSED)
            array.SetNoDataValueDouble(_FILL)
            array.SetScale(scale)
            array.SetOffset(0.0)
            write_attributes(array, {"units": unit} if unit else {})
            array.WriteArray(packed)
        del array, dimensions, root, dataset
        checked()
