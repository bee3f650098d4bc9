"""Rasters to `Grid` and back, and polygons to cell masks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...core.column_names import METRES
from ...core.frame import Frame
from ...core.grid import Grid, GridGeometry
from ...core.memory import require_memory
from ...core.messages import AltigridError, tr
from ..crs import assumed_frame, frame_of, spatial_reference
from ..gdal_calls import checked, gdal, gdal_failures, ogr
from ..paths import replacing

NODATA = -3.4028234663852886e38
CREATION_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
_REMOVED = "ALTIGRID_REFERENCE_REMOVED"
_BYTES_PER_CELL = 100


def read_grid(path: str | Path, band: int = 1, crs: str | None = None, masked: bool = True) -> Grid:
    """Read one band of any raster that GDAL can open, such as a GeoTIFF or a netCDF grid.

    Args:
        path: The file, or another name that GDAL knows a raster by.
        band: The band, counted from 1.
        crs: WKT or an authority code to use in place of the file's. With neither, the coordinates
            are taken as degrees if they could be, and else as a plane in km or m.
        masked: Whether nodata becomes NaN.

    Returns:
        The grid, with the file's scale and offset applied. Its unit is the band's, or else m.
    """
    with gdal_failures(tr("The raster '{path}' cannot be read.").format(path=path)):
        dataset = checked(gdal.Open(str(path)))
        if not 1 <= band <= dataset.RasterCount:
            raise AltigridError(
                tr("The raster '{path}' has no band {band}.").format(path=path, band=band)
            )
        rows, columns = dataset.RasterYSize, dataset.RasterXSize
        require_memory(
            float(rows) * columns * _BYTES_PER_CELL,
            tr("The raster '{path}'").format(path=path),
            tr("Clip it, or resample it to larger cells."),
        )
        source = dataset.GetRasterBand(band)
        values = checked(source.ReadAsArray()).astype(float)
        if masked:
            values[(checked(source.GetMaskBand().ReadAsArray()) == 0) | np.isinf(values)] = np.nan
    if np.isnan(values).all():
        raise AltigridError(tr("The raster '{path}' holds only nodata.").format(path=path))
    values = values * (source.GetScale() or 1.0) + (source.GetOffset() or 0.0)

    west, dx, skew_x, north, skew_y, dy = dataset.GetGeoTransform()
    if skew_x or skew_y:
        raise AltigridError(
            tr("The raster '{path}' is rotated. Warp it to north-up.").format(path=path)
        )
    if dy > 0:
        values, north = values[::-1], north + rows * dy
    if dx < 0:
        values, west = values[:, ::-1], west + columns * dx
    dx, dy = abs(dx), abs(dy)
    frame = frame_of(crs or dataset.GetProjection())
    if not frame.on_earth:
        x, y = west + dx * np.array([1, columns - 1]), north - dy * np.array([1, rows - 1])
        frame = assumed_frame(x, y)
    unit = source.GetUnitType() or ""
    return Grid(
        values,
        GridGeometry(west, north, dx, dy, columns, rows, frame),
        "m" if unit.lower() in ("", *METRES) else unit,
        source.GetDescription() or "height",
        dataset.GetMetadataItem(_REMOVED) or "",
    )


def write_grid(path: str | Path, grid: Grid, metadata: Mapping[str, str] | None = None) -> None:
    """Write a grid as a compressed GeoTIFF, with its CRS, unit, name and removed reference.

    The values are 32-bit floats if that loses nothing, and otherwise 64-bit. An existing file is
    replaced, unless writing fails.

    Args:
        path: The file, ending in .tif or .tiff. Its folder must exist.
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
    with replacing(path, ".tif", ".tiff") as partial:
        write_geotiff(partial, grid, metadata, exact=True)


def write_geotiff(
    path: str | Path, grid: Grid, metadata: Mapping[str, str] | None = None, exact: bool = False
) -> None:
    """A tiled, compressed GeoTIFF of 32-bit floats; of 64-bit ones if `exact` needs them."""
    values = np.where(grid.known, grid.values, NODATA)
    double = exact and not np.array_equal(values, values.astype(np.float32))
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
    with gdal_failures(tr("'{name}' cannot be written.").format(name=Path(path).name)):
        kind = gdal.GDT_Float64 if double else gdal.GDT_Float32
        dataset = _create("GTiff", str(path), geometry, kind)
        removed = {_REMOVED: like.removed} if like.removed else {}
        dataset.SetMetadata({**(metadata or {}), **removed})
        band = dataset.GetRasterBand(1)
        band.SetNoDataValue(NODATA)
        band.SetDescription(like.name)
        band.SetUnitType(like.unit)
        yield dataset
        band = dataset = None
        checked()


def polygon_mask(polygons: Iterable[bytes], frame: Frame, geometry: GridGeometry) -> np.ndarray:
    """Which cell centres lie inside WKB polygons, given in `frame`, in any longitude convention."""
    with gdal_failures(tr("The polygons cannot be laid on the grid.")):
        store = gdal.GetDriverByName("Memory") or gdal.GetDriverByName("MEM")
        vectors = store.Create("", 0, 0, 0, gdal.GDT_Unknown)
        both = frame.on_earth and geometry.frame.on_earth
        layer = vectors.CreateLayer("polygons", spatial_reference(frame.crs) if both else None)
        for wkb in polygons:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkb(wkb))
            layer.CreateFeature(feature)
        raster = _create("MEM", "", geometry, gdal.GDT_Byte)
        west, *rest = raster.GetGeoTransform()
        for turn in (-360, 0, 360) if geometry.frame.geographic else (0,):
            raster.SetGeoTransform([west + turn, *rest])
            gdal.RasterizeLayer(raster, [1], layer, burn_values=[1])
        return raster.ReadAsArray().astype(bool)


def _create(driver: str, path: str, geometry: GridGeometry, kind: int) -> Any:
    options = CREATION_OPTIONS if driver == "GTiff" else []
    create = gdal.GetDriverByName(driver).Create
    dataset = checked(create(path, geometry.columns, geometry.rows, 1, kind, options))
    dataset.SetGeoTransform([geometry.west, geometry.dx, 0, geometry.north, 0, -geometry.dy])
    if geometry.frame.crs:
        dataset.SetSpatialRef(spatial_reference(geometry.frame.crs))
    return dataset
