import numpy as np
import pytest
from osgeo import gdal, ogr

from altigrid.core import GLOBE, GridGeometry
from altigrid.formats.coastlines import coastline_of
from altigrid.formats.crs import frame_of
from altigrid.formats.rasters.grids import read_grid


def test_a_scaled_south_up_raster_is_read_north_row_first(tmp_path):
    dataset = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "a.tif"), 2, 2, 1, gdal.GDT_Int16)
    dataset.SetGeoTransform([10, 1, 0, 20, 0, 2])
    band = dataset.GetRasterBand(1)
    band.WriteArray(np.array([[1, 2], [3, -9]]))
    band.SetNoDataValue(-9)
    band.SetScale(10)
    band = dataset = None
    grid = read_grid(tmp_path / "a.tif")
    np.testing.assert_array_equal(grid.values, [[30, np.nan], [10, 20]])
    assert grid.geometry.extent == (10, 12, 20, 24)


def test_a_polygon_masks_a_grid_in_the_other_longitude_convention():
    box = ogr.CreateGeometryFromWkt(
        "POLYGON ((-179 0, -178 0, -178 1, -179 1, -179 0))"
    ).ExportToWkb()
    centres = GridGeometry.covering((179, 183, 0, 2), 1).centres()
    mask = coastline_of([bytes(box)], GLOBE).contains(*centres, GLOBE)
    assert np.argwhere(mask).tolist() == [[1, 2]]


def test_mercator_cells_have_their_size_on_the_ground():
    at_60_north = GridGeometry(0, 8_399_738 + 5000, 1000, 1000, 10, 10, frame_of("EPSG:3857"))
    assert np.mean(at_60_north.cell_size_km()) == pytest.approx(0.5, rel=0.005)
