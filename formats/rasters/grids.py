"""Raster files to `Grid` and back."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...core.geometry import Extent, GridGeometry
from ...core.grid import Grid
from ...core.messages import AltigridError, tr
from ..crs import assumption, spatial_reference
from ..files.file_kinds import Content
from ..files.staging import replacing
from ..gdal_calls import checked, gdal, gdal_writing
from ..reading import Reading
from .netcdf_grids import write_netcdf
from .sources import REMOVED, RasterFile

NODATA = -3.4028234663852886e38  # the lowest 32-bit float
CREATION_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
GEOTIFF, NETCDF = (".tif", ".tiff"), (".nc", ".grd")


def read_grid(
    path: str | Path,
    band: int = 1,
    crs: str | None = None,
    masked: bool = True,
    *,
    extent: Extent | None = None,
    unit: str | None = None,
) -> Grid:
    """Read one band of a raster that GDAL opens, or of a Scripps, Geosoft, GRAVSOFT or ICGEM grid.

    Uneven, Mercator or rotated rows are resampled to even ones. A fill value that the file does not
    declare becomes NaN too. Values that match the built-in Earth in another unit than the file's
    are converted. Both are reported through `warnings.warn`.

    Args:
        path: The file, or another name that GDAL knows a raster by. One variable of a netCDF file is
            `NETCDF:"file.nc":name`, or `file.nc?name`.
        band: The band, counted from 1.
        crs: WKT or an authority code to use in place of the file's. With neither, the coordinates
            are taken as degrees if they could be, and else as a plane in km or m.
        masked: Whether nodata becomes NaN.
        extent: West, east, south and north of the part to read, in the raster's coordinates.
        unit: The unit of the values, such as "cm" or "0.1 mGal", in place of the file's.

    Returns:
        The grid, with the file's scale and offset applied, in m, mGal, Eötvös, µrad or nT. With no
        unit to go by, it is "m" and `unit_assumed` is set.
    """
    reading = Reading(unit=unit)
    grid = RasterFile(path, reading, band, crs, masked).read(extent)
    for text in reading.warnings:
        if text != assumption(grid.geometry.frame):  # that is documented above
            warnings.warn(text, stacklevel=2)
    return grid


def write_grid(path: str | Path, grid: Grid, metadata: Mapping[str, str] | None = None) -> None:
    """Write a grid as a compressed GeoTIFF or netCDF file, with its CRS, unit, name and removed reference.

    The values are 32-bit floats if that loses nothing, and otherwise 64-bit. An existing file is
    replaced, unless writing fails.

    Args:
        path: The file, ending in .tif or .tiff, or else .nc or .grd. Its folder must exist.
        grid: The grid.
        metadata: More text to store in the file, by key.

    Example:
        >>> from altigrid import core, formats
        >>> cells = core.GridGeometry.covering((50, 52, -36, -35), 1.0)
        >>> formats.write_grid("gravity.tif", core.Grid([[0.1, 20]], cells, "mGal", "gravity"))
        >>> grid = formats.read_grid("gravity.tif")
        >>> grid.values.tolist(), grid.unit
        ([[0.1, 20.0]], 'mGal')
    """
    if not grid.known.any():
        raise AltigridError(tr("The raster holds only nodata."))
    with replacing(path, *GEOTIFF, *NETCDF, content=Content.GRID) as partial:
        write_raster(partial, grid, metadata, exact=True)


def write_raster(
    path: Path, grid: Grid, metadata: Mapping[str, str] | None = None, exact: bool = False
) -> None:
    """Write in the format that the suffix names: in 32 bits, or 64 if `exact` needs them."""
    if path.suffix.lower() in NETCDF:
        labels, double = with_removed(metadata, grid), exact and _needs_64_bits(grid)
        write_netcdf(path, grid.geometry, grid, [grid.values], labels, double)
    else:
        write_geotiff(path, grid, metadata, exact)


def with_removed(metadata: Mapping[str, str] | None, like: Grid) -> dict[str, str]:
    """The metadata, with the reference field that was removed from `like`, if any."""
    return {**(metadata or {}), **({REMOVED: like.removed} if like.removed else {})}


def _needs_64_bits(grid: Grid) -> bool:
    return not np.array_equal(grid.values, grid.values.astype(np.float32), equal_nan=True)


def write_geotiff(
    path: str | Path, grid: Grid, metadata: Mapping[str, str] | None = None, exact: bool = False
) -> None:
    """A tiled, compressed GeoTIFF of 32-bit floats; of 64-bit ones if `exact` needs them."""
    values = np.where(grid.known, grid.values, NODATA)
    double = exact and _needs_64_bits(grid)
    with new_geotiff(path, grid.geometry, grid, metadata, double) as dataset:
        dataset.GetRasterBand(1).WriteArray(values)
        del dataset


@contextmanager
def new_geotiff(
    path: str | Path,
    geometry: GridGeometry,
    like: Grid,
    metadata: Mapping[str, str] | None,
    double: bool = False,
) -> Iterator[Any]:
    """An open GeoTIFF with the name, unit and removed reference of `like`.

    GDAL closes a file when its last reference goes, so delete yours before the block ends.
    """
    with gdal_writing(path):
        kind = gdal.GDT_Float64 if double else gdal.GDT_Float32
        create = gdal.GetDriverByName("GTiff").Create
        dataset = checked(create(str(path), *geometry.shape[::-1], 1, kind, CREATION_OPTIONS))
        dataset.SetGeoTransform([geometry.west, geometry.dx, 0, geometry.north, 0, -geometry.dy])
        if geometry.frame.crs:
            dataset.SetSpatialRef(spatial_reference(geometry.frame.crs))
        dataset.SetMetadata(with_removed(metadata, like))
        band = dataset.GetRasterBand(1)
        band.SetNoDataValue(NODATA)
        band.SetDescription(like.name)
        band.SetUnitType(like.declared_unit)
        yield dataset
        band = dataset = None
        checked()
        if not _is_complete_geotiff(Path(path)):
            raise RuntimeError(tr("The disk may be full."))


def _is_complete_geotiff(path: Path) -> bool:
    """Whether the file has every tile, each ending before the next part starts.

    GDAL does not report a write that fails as the file is closed.
    """
    dataset = checked(gdal.Open(str(path)))
    full, parts = dataset.GetRasterBand(1), [(path.stat().st_size, 0)]
    for band in (full, *map(full.GetOverview, range(full.GetOverviewCount()))):
        parts.append((int(band.GetMetadataItem("IFD_OFFSET", "TIFF")), 1))
        width, height = band.GetBlockSize()
        for x, y in np.ndindex(-(-band.XSize // width), -(-band.YSize // height)):
            offset, size = (
                band.GetMetadataItem(f"BLOCK_{key}_{x}_{y}", "TIFF") for key in ("OFFSET", "SIZE")
            )
            if not (offset and size):
                return False
            parts.append((int(offset), int(size)))
    starts, sizes = np.array(sorted(parts)).T
    return bool(sizes[-1] == 0 and (np.diff(starts) >= sizes[:-1]).all())
