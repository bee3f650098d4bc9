"""The grids of other programs are read on their own nodes, or refused with the cause."""

import gzip
import re
import zipfile

import numpy as np
import pytest
from osgeo import gdal

from altigrid import core, formats
from support.grid_files import gdf, geosoft, gravsoft, gxf, netcdf, xyz, zarr
from support.rasters import geotiff

X, Y = 234 + 0.05 * np.arange(14), -31 + 0.1 * np.arange(9)
pytestmark = pytest.mark.filterwarnings("ignore:It has no header")


def field(x, y):
    return 20 * np.sin(3 * x) * np.cos(2 * y)


VALUES = field(X, Y[:, None])
HOLED = np.where((X[2] == X) & (Y[:, None] == Y[1]), np.nan, VALUES)


def assert_reads(path, values=VALUES, within=1e-6, **options):
    grid = formats.read_grid(path, **options)
    np.testing.assert_allclose(grid.geometry.x, X, atol=1e-9, rtol=0)
    np.testing.assert_allclose(grid.geometry.y, Y[::-1], atol=1e-9, rtol=0)
    np.testing.assert_allclose(grid.values, values[::-1], atol=within, rtol=0)
    return grid


@pytest.mark.parametrize("sense", [1, -1, 2, -2, 3, -3, 4, -4])
@pytest.mark.parametrize("write", [gxf, geosoft])
def test_every_storage_sense_gives_the_same_grid(tmp_path, write, sense):
    assert_reads(write(tmp_path / "a.grd", VALUES, X, Y, sense=sense))


@pytest.mark.parametrize("sense", [1, -2, 3, -4])
def test_gdal_finds_the_same_order_in_the_senses_that_it_reads(tmp_path, sense):
    path = gxf(tmp_path / "a.gxf", VALUES, X, Y, sense, DUMMY=-1e32)
    np.testing.assert_allclose(gdal.Open(str(path)).ReadAsArray(), VALUES[::-1], atol=1e-5)


@pytest.mark.parametrize(
    "transform", ['0.5,-3,"gu"', "0.5 -3 gu", '"0.5", "-3", "gu"', "0,5 -3 gu"]
)
def test_a_gxf_is_scaled_and_only_its_dummy_is_nodata(tmp_path, transform):
    counts = np.arange(126.0).reshape(9, 14)
    counts[3, 3] = 999999
    path = gxf(tmp_path / "a.gxf", counts, X, Y, TRANSFORM=transform, DUMMY='"9.99999e5"')
    grid = assert_reads(path, np.where(counts > 999, np.nan, 0.1 * (0.5 * counts - 3)))
    assert grid.unit == "mGal"


def test_a_gxf_may_have_quotes_comments_and_windows_line_ends(tmp_path):
    text = gxf(tmp_path / "a.gxf", HOLED, X, Y, DUMMY="*", TITLE="Depth (ft)").read_text()
    text = re.sub(r"(?m)^(\S+\d)$", r'"\1"\nA comment', text).replace("nan", "*")
    (tmp_path / "a.gxf").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert assert_reads(tmp_path / "a.gxf", 0.3048 * HOLED).quantity == "depth"


def test_a_gxf_in_base_90_has_repeats_and_dummies(tmp_path):
    body = '$ a comment\n%%%&&%!!\n""%(\n%*~~\n'  # 0 1 90 dummy; three times 5, then 8099
    more = {"GTYPE": 2, "TRANSFORM": "0.5 1", "body": body}
    path = gxf(tmp_path / "a.gxf", np.zeros((2, 4)), X, Y, **more)
    wanted = [[3.5, 3.5, 3.5, 4050.5], [1, 1.5, 46, np.nan]]
    np.testing.assert_array_equal(formats.read_grid(path).values, wanted)


def test_a_gxf_gives_the_unit_and_the_crs_of_its_coordinates(tmp_path):
    x, y = np.arange(14.0), np.arange(9.0)
    plane = formats.read_grid(gxf(tmp_path / "a.gxf", VALUES, x, y, UNIT_LENGTH='"ft",0.3048'))
    assert plane.geometry.cell_km == pytest.approx(0.3048e-3)
    utm = (
        '"WGS 84 / UTM zone 33N"\n"WGS 84",6378137,0.08181919084,0\n'
        '"Transverse Mercator",0,15,0.9996,500000,0'
    )
    for unit, size in (("m,1", 1), ("km,1000", 1e3)):
        more = {"UNIT_LENGTH": unit, "MAP_PROJECTION": utm}
        cells = formats.read_grid(
            gxf(tmp_path / "a.gxf", VALUES, x + 5e5 / size, y, **more)
        ).geometry
        lon, lat = cells.frame.lonlat(cells.x[:1], cells.y[-1:])
        assert (*lon, *lat) == pytest.approx((15, 0), abs=1e-6)


@pytest.mark.parametrize("angle", [30, -110, 90])
def test_a_rotated_grid_is_turned_about_its_origin(tmp_path, angle):
    x, y = 1000 * np.arange(40.0), 1500 * np.arange(30.0)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    east, north = x * cos - y[:, None] * sin, x * sin + y[:, None] * cos
    given = field(east / 3e4, north / 3e4), x + 4e5, y + 65e5
    for path in (
        gxf(tmp_path / "a.gxf", *given, ROTATION=angle),
        geosoft(tmp_path / "a.grd", *given, sense=-1, turn=angle),
    ):
        grid = formats.read_grid(path)
        at = grid.geometry.centres()
        miss = grid.values - field((at[0] - 4e5) / 3e4, (at[1] - 65e5) / 3e4)
        assert np.nanmedian(np.abs(miss)) < 0.01
        assert grid.known.sum() == pytest.approx(40 * 45, rel=0.03)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "i1", "<u2", "<i2", "<u4", "<i4", "<f4", "<f8"])
def test_every_type_of_geosoft_grid_is_unpacked(tmp_path, dtype, compressed):
    path = geosoft(tmp_path / "a.grd", HOLED, X, Y, dtype, 1, compressed, (-21, 3))
    assert_reads(path, HOLED, 1e-5 if "f" in dtype else 0.17)


def test_a_geosoft_grid_takes_its_crs_from_the_xml_beside_it(tmp_path):
    path = geosoft(tmp_path / "a.grd", VALUES, 5e5 + X, Y)
    (tmp_path / "a.grd.xml").write_text(
        '<lineage><projection wellknown_epsg="4326"/></lineage>'
        '<georeference><projection wellknown_epsg="32633"/></georeference>'
    )
    assert "UTM zone 33N" in formats.read_grid(path).geometry.frame.crs


@pytest.mark.parametrize("name", ["a.gri", "a.txt"])
def test_a_gravsoft_grid_runs_from_the_north(tmp_path, name):
    assert assert_reads(gravsoft(tmp_path / name, HOLED, X, Y), HOLED).geometry.frame.on_earth


def test_a_gravsoft_label_may_round_its_step_and_numbers_may_touch(tmp_path):
    x = np.arange(601) / 60
    path = gravsoft(tmp_path / "a.gri", field(x, Y[:, None]), x, Y, digits=4)
    path.write_text(re.sub(r"(\.\d{8}) -", r"\1-", path.read_text()))
    grid = formats.read_grid(path)
    np.testing.assert_allclose(grid.values, field(*grid.geometry.centres()), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "unit", "found"),
    [("gravity_anomaly", "mgal", "gravity"), ("geoid", "meter", "geoid")],
)
def test_an_icgem_grid_has_its_unit_and_its_gaps(tmp_path, name, unit, found):
    assert assert_reads(gdf(tmp_path / "a.gdf", HOLED, X, Y, name, unit), HOLED).quantity == found


def test_icgem_points_on_every_other_node_are_a_grid_with_a_band_for_each_functional(tmp_path):
    header = (
        "description of columns ---\n 1 identifier (from input)\n 2 longitude [degree]\n"
        " 3 latitude [degree]\n 4 h_over_ell [meter]\n ---\n 5 height_anomaly [meter]\n"
        " 6 gravity_anomaly [mGal] gravity(h) - gamma\nend_of_head ==="
    )
    even = (np.add.outer(np.arange(9), np.arange(14)) % 2 == 0).ravel()
    path = xyz(tmp_path / "a.dat", VALUES, X, Y, header, "P1 %.4f %.4f 0.0E+00 7 %.8f", even)
    grid = assert_reads(path, within=0.6, band=2)  # 3% of the amplitude, which an edge may miss
    np.testing.assert_allclose(grid.values.ravel()[even], VALUES[::-1].ravel()[even], atol=1e-7)
    assert (grid.unit, formats.read_grid(path).unit) == ("mGal", "m")


@pytest.mark.parametrize(("west", "south"), [(234, -30), (359.7, 60), (10, -0.3)])
def test_scripps_points_on_mercator_rows_are_resampled(tmp_path, west, south):
    x = west + (np.arange(48) + 0.5) / 60
    y = np.degrees(np.arctan(np.sinh(np.arcsinh(np.tan(np.radians(south))) + np.radians(x - west))))
    grid = formats.read_grid(xyz(tmp_path / "a.cgi", field(x - west, y[:, None]), x % 360, y))
    lon, lat = grid.geometry.centres()
    assert grid.values.shape[1] == 48
    assert grid.geometry.y[[0, -1]] == pytest.approx(y[[-1, 0]], abs=1e-4)
    np.testing.assert_allclose(grid.values, field((lon - west) % 360, lat), atol=2e-3)


@pytest.mark.parametrize(
    ("header", "form"),
    [("", "%.2f\t%.1f\t%.8f"), ("Longitude;Latitude;FAA (mGal)", "%.2f;%.1f;%.8f")],
)
def test_an_xyz_table_may_be_in_any_order_and_lack_nodes(tmp_path, header, form):
    values = np.where(X[5] == X, np.nan, HOLED)
    keep = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(values[::-1])))
    grid = assert_reads(xyz(tmp_path / "a.xyz", values, X, Y, header, form, keep), values)
    assert grid.unit == ("mGal" if header else "m")


def test_an_xyz_plane_is_not_taken_for_latitude_and_longitude(tmp_path):
    x, y = 5.0 * np.arange(14), 25.0 * np.arange(9)
    grid = formats.read_grid(xyz(tmp_path / "a.xyz", VALUES, x, y))
    assert not grid.geometry.frame.on_earth
    np.testing.assert_allclose(grid.values, VALUES[::-1], atol=1e-7)


@pytest.mark.parametrize("keep", [slice(None, None, 15), slice(14)])
def test_a_track_is_no_grid(tmp_path, keep):
    with pytest.raises(core.AltigridError, match="do not lie on a regular grid.*as tracks"):
        formats.read_grid(xyz(tmp_path / "a.xyz", VALUES, X, Y, keep=keep))


@pytest.mark.parametrize(
    "write", [gxf, geosoft, gravsoft, gdf, lambda *given: geosoft(*given, compressed=True)]
)
def test_a_grid_may_be_packed_or_windowed_but_not_cut_short(tmp_path, write):
    data = (path := write(tmp_path / "a.gri", VALUES, X, Y)).read_bytes()
    part = formats.read_grid(path, extent=(-125.91, -125.79, -30.85, -30.55))
    np.testing.assert_allclose(part.values, VALUES[4:1:-1, 2:5], atol=1e-6)
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    assert_reads(tmp_path / "a.gz")
    path.write_bytes(data[:-100])
    with pytest.raises(core.AltigridError, match="a.gri.*cut short"):
        formats.read_grid(path)


@pytest.mark.parametrize(("write", "name"), [(netcdf, "a b.nc"), (zarr, "a b.zarr")])
def test_the_name_that_is_offered_for_a_variable_is_accepted(tmp_path, write, name):
    path = write(tmp_path / name, X, Y, "cm", mss=100 * VALUES, err=0 * VALUES + 1)
    for wrong in (path, f"{path}?other"):
        with pytest.raises(core.AltigridError) as error:
            formats.read_grid(wrong)
        (offered,) = (each for each in str(error.value).split("\n") if each.endswith("mss"))
    for spelling in (offered, offered.replace('"', ""), f"{path}?MSS"):
        assert_reads(spelling)
    assert_reads(write(tmp_path / f"one{path.suffix}", X, Y, z=VALUES))


def test_an_archive_of_several_files_is_to_be_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(gxf(tmp_path / "a.gxf", VALUES, X, Y), "a.gxf")
        archive.writestr("a.prj", "")
    with pytest.raises(core.AltigridError, match="several files: a.gxf, a.prj. Unpack"):
        formats.read_grid(tmp_path / "a.zip")


def test_a_raster_of_another_planet_is_read(tmp_path):
    cells = core.GridGeometry.covering((0, 14e3, 0, 9e3), 1e3, formats.frame_of("EPSG:32633"))
    path = geotiff(tmp_path / "a.tif", VALUES, cells, crs="+proj=eqc +R=3396190")
    np.testing.assert_array_equal(formats.read_grid(path).values, VALUES)
