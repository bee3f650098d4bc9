import numpy as np
import pytest
from osgeo import gdal

from altigrid import core, formats
from altigrid.core.gravity.recognition import likely_quantity
from support.gmt import gmt
from support.rasters import geotiff, netcdf_grid

CELLS = core.GridGeometry.covering((50, 53, -36, -34), 0.05)


def wave(lon, lat):
    return 20 * np.sin(3 * lon) * np.cos(2 * lat)


def assert_is_the_wave(grid, within=1e-9):
    assert grid.geometry.frame.geographic
    np.testing.assert_allclose(grid.values, wave(*grid.geometry.centres()), atol=within)


@pytest.mark.parametrize(
    ("unit", "base", "size"),
    [("cm", "m", 0.01), ("ft", "m", 0.3048), ("milligal", "mGal", 1), ("m s-2", "mGal", 1e5)],
)
def test_a_declared_unit_is_converted(tmp_path, unit, base, size):
    values = wave(*CELLS.centres()) / size
    for path in (
        geotiff(tmp_path / "a.tif", values, CELLS, unit),
        geotiff(tmp_path / "b.tif", values, CELLS, name=f"field [{unit}]"),
        netcdf_grid(tmp_path / "a.nc", values, CELLS.x, CELLS.y, unit),
    ):
        assert_is_the_wave(grid := formats.read_grid(path))
        assert (grid.unit, grid.unit_assumed) == (base, False)


def test_no_unit_is_written_that_was_not_read(tmp_path):
    grid = formats.read_grid(geotiff(tmp_path / "a.tif", wave(*CELLS.centres()), CELLS))
    for name in ("b.tif", "b.nc"):
        formats.write_grid(tmp_path / name, grid)
        assert formats.read_grid(tmp_path / name).unit_assumed


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("uneven", [False, True])
def test_netcdf_values_lie_on_their_own_coordinates(tmp_path, swapped, way, uneven):
    lon, share = np.linspace(50, 53, 61), np.linspace(0, 1, 80)
    lat = (-36 + 2 * (share + 0.3 * uneven * share * (1 - share)))[::way]
    path = netcdf_grid(tmp_path / "a.nc", wave(lon, lat[:, None]), lon, lat, "m", swapped)
    assert_is_the_wave(grid := formats.read_grid(path), 1e-3)
    assert grid.geometry.y[[0, -1]] == pytest.approx([-34, -36])
    assert_is_the_wave(part := formats.read_grid(path, extent=(51, 52, -35.5, -35)), 1e-3)
    assert part.geometry.x[[0, -1]] == pytest.approx([51, 52])


def test_netcdf_longitudes_may_wrap(tmp_path):
    lon, lat = np.arange(178, 182.01, 0.1), np.arange(10, 12, 0.1)
    path = netcdf_grid(tmp_path / "a.nc", wave(lon, lat[:, None]), (lon + 180) % 360 - 180, lat)
    assert_is_the_wave(formats.read_grid(path), 1e-6)


@pytest.fixture(scope="module")
def scripps(tmp_path_factory):
    """A file of 4' cells."""
    path, step = tmp_path_factory.mktemp("img") / "grav_9.4.img", 4 / 60
    lat = np.degrees(2 * np.arctan(np.exp(np.radians(step * (1583.5 - np.arange(3168)))))) - 90
    np.rint(10 * wave(step * (np.arange(5400) + 0.5), lat[:, None])).astype(">i2").tofile(path)
    return path


def test_a_scripps_file_and_gmts_mercator_cut_of_it_are_read_alike(scripps):
    grid = formats.read_grid(scripps, extent=(200, 204, 50, 54))
    assert grid.unit == "mGal"
    assert_is_the_wave(grid, 0.1)
    gmt(
        scripps.parent,
        "img2grd",
        scripps.name,
        "-R200/204/50/54",
        "-I4",
        "-M",
        "-T1",
        "-S0.1",
        "-Gm.nc",
    )
    assert_is_the_wave(formats.read_grid(scripps.with_name("m.nc")), 0.2)
    assert formats.read_grid(scripps.with_name("m.nc")).geometry.extent[:2] == pytest.approx(
        (200, 204)
    )


def test_a_window_may_cross_the_edge_of_a_global_raster(tmp_path, scripps):
    cells = core.GridGeometry.covering((0, 360, -5, 5), 1)
    path = geotiff(tmp_path / "a.tif", np.cos(np.radians(cells.centres()[0] + 20)), cells)
    part = formats.read_grid(path, extent=(-3, 4, -2, 2))
    assert part.geometry.extent == pytest.approx((-3, 4, -2, 2))
    np.testing.assert_allclose(part.values[0], np.cos(np.radians(part.geometry.x + 20)))
    assert formats.read_grid(scripps, extent=(-1, 1, 0, 1)).geometry.columns == 30


def test_an_undeclared_fill_value_is_nodata_and_is_told(tmp_path):
    values = wave(*CELLS.centres())
    values[:5, :4] = -9999
    with pytest.warns(UserWarning, match="20 cells hold -9999"):
        grid = formats.read_grid(geotiff(tmp_path / "a.tif", values, CELLS))
    np.testing.assert_array_equal(grid.known, values > -9999)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32740"])
def test_gmt_and_gdal_find_a_netcdf_output_on_its_nodes(tmp_path, crs):
    box, size = ((170, 190, 10, 16), 1) if crs == "EPSG:4326" else ((4e5, 5e5, 6e6, 6.06e6), 1e4)
    cells = core.GridGeometry.covering(box, size, formats.frame_of(crs))
    x, y = cells.centres()
    values = np.where(x == x.max(), np.nan, (x + 3 * y) / size)
    formats.write_grid(tmp_path / "a.nc", core.Grid(values, cells, "mGal", "gravity", "EGM96"))
    rows = np.frombuffer(gmt(tmp_path, "grd2xyz", "a.nc", "-bo3d"), float).reshape(*cells.shape, 3)
    np.testing.assert_allclose(rows[..., 0] % 360 if size == 1 else rows[..., 0], x)
    np.testing.assert_allclose(rows[..., 1:], np.dstack([y, values]), rtol=1e-6)
    assert gdal.Open(str(tmp_path / "a.nc")).GetGeoTransform() == pytest.approx(
        (box[0], size, 0, box[3], 0, -size)
    )
    back = formats.read_grid(tmp_path / "a.nc")
    np.testing.assert_array_equal(back.values, values)
    assert (back.unit, back.name, back.removed) == ("mGal", "gravity", "EGM96")
    assert back.geometry.frame.geographic == (size == 1)


def test_real_grids_with_no_unit_are_recognised_or_left_in_doubt(data):
    def found(grid):
        return likely_quantity(core.Grid(grid.values, grid.geometry))

    for name in ("hawaii/us_noaa_g2012bh0.tif", "baja/mx_inegi_ggm10.tif"):
        geoid = formats.read_grid(data / name)
        assert found(geoid) == core.Quantity.GEOID
        assert found(core.gravity_from_geoid(geoid)) == core.Quantity.GRAVITY
    for path in (data / "seafloor-texture").glob("*.nc"):
        assert found(formats.read_grid(path)) == (
            core.Quantity.GRAVITY if "grav" in path.name else None
        )
    assert found(formats.read_grid(next((data / "seamounts").glob("*.grd")))) is None
