"""Simulated swaths as files in the layouts of SWOT's Expert products, to test a reader or a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...core.libraries import ndimage
from ...core.messages import tr
from ...core.tracks.sources import numeric_attribute
from ...core.tracks.tracks import CROSS_TRACK, Tracks
from ..columns.times import EPOCH
from ..gdal_calls import checked, gdal, gdal_failures
from ..netcdf import require_disk_space
from ..rasters.netcdf_grids import describe

_COLUMNS, _PIXEL_KM = 69, 2.0
_FILL = 2147483647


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
        name = "SWOT_L{}_LR_SSH_Expert_{:03d}_{:03d}_{}_{}_simulated.nc".format(
            level, *labels, *dates
        )
        yield name, partial(_write, swath=swath, level=level, labels=labels)


def _write(path: Path, swath: Tracks, level: int, labels: tuple[int, int]) -> None:
    times, line = np.unique(0 * swath.x if swath.time is None else swath.time, return_inverse=True)
    cross = swath.attributes[CROSS_TRACK]
    at = line, np.rint(cross / _PIXEL_KM).astype(int) + _COLUMNS // 2
    # The mean surface is blurred, so that a chain cannot take the fine detail from it.
    layers = np.zeros((2, len(times), _COLUMNS))
    layers[0][at], layers[1][at] = swath.height, 1
    total, weight = (ndimage.gaussian_filter(each, 4)[at] for each in layers)
    surface = total / weight
    anomaly, land = (
        swath.height - np.round(surface, 4),
        np.nan_to_num(numeric_attribute(swath, "surface")) > 0,
    )
    topography = np.nan_to_num(numeric_attribute(swath, "topography_true"))
    pixels = {
        "longitude": (swath.x % 360, "degrees_east", 1e-6),
        "latitude": (swath.y, "degrees_north", 1e-6),
    }
    if level == 2:
        roll = np.round(cross / 30 * np.sin(labels[0] + labels[1]), 4)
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
    with gdal_failures(tr("'{name}' cannot be written.").format(name=path.name)):
        dataset = checked(gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path)))
        root, real = dataset.GetRootGroup(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
        numbers = (
            dict(zip(("cycle_number", "pass_number"), map(np.int32, labels))) if level == 2 else {}
        )
        describe(root, {"platform": "SWOT", "title": "Simulated by Altigrid", **numbers})
        sizes = (("num_lines", len(times)), ("num_pixels", _COLUMNS))
        dimensions = [root.CreateDimension(name, None, None, size) for name, size in sizes]
        axes = {"time": (0, times, "seconds since 2000-01-01 00:00:00.0")}
        if level == 3:
            axes[CROSS_TRACK] = (1, _PIXEL_KM * (np.arange(_COLUMNS) - _COLUMNS // 2), "km")
        for name, (axis, values, unit) in axes.items():
            array = root.CreateMDArray(name, [dimensions[axis]], real)
            array.SetUnit(unit)
            array.WriteArray(values)
        for name, (values, unit, scale) in pixels.items():
            whole = np.full((len(times), _COLUMNS), _FILL, np.int32)
            whole[at] = np.rint(values / scale)
            array = root.CreateMDArray(
                name,
                dimensions,
                gdal.ExtendedDataType.Create(gdal.GDT_Int32),
                ["COMPRESS=DEFLATE", "ZLEVEL=1"],
            )
            array.SetNoDataValueDouble(_FILL)
            array.SetScale(scale)
            array.SetOffset(0.0)
            describe(array, {"units": unit} if unit else {})
            array.WriteArray(whole)
        del array, dimensions, root, dataset
        checked()
