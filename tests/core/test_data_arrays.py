from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import GLOBE, PLANE, AltigridError, Frame, Grid, GridGeometry

xarray = pytest.importorskip("xarray")
PROJECTED = Frame(False, "EPSG:32740", lambda x, y: (x / 2, y / 2))


def grid_on(frame, rows=3):
    values = np.arange(4.0 * rows).reshape(rows, 4)
    values[0, 1] = np.nan
    cells = GridGeometry(179.9, -35.1, 1 / 15, 0.07, 4, rows, frame)
    return Grid(values, cells, "mGal", "gravity", "EGM96, 0123abcd")


def array(x, y, names=("lon", "lat"), **attributes):
    """Each value is its x plus a thousand times its y."""
    values = np.add.outer(1000 * np.asarray(y, float), np.asarray(x, float))
    coordinates = {names[1]: (names[1], y), names[0]: (names[0], x, attributes)}
    return xarray.DataArray(values, coordinates, names[::-1])


@pytest.mark.parametrize("frame", [GLOBE, PLANE, replace(PLANE, km_per_unit=1e-3), PROJECTED])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_round_trip_loses_nothing(frame, rows):
    grid = grid_on(frame, rows)
    back = Grid.from_xarray(grid.to_xarray())
    np.testing.assert_array_equal(back.values, grid.values)
    assert (back.geometry, back.geometry.frame.to_lonlat) == (grid.geometry, frame.to_lonlat)
    assert (back.unit, back.name, back.removed) == ("mGal", "gravity", "EGM96, 0123abcd")


def test_the_array_rises_northwards_and_survives_a_file_and_a_slice(tmp_path):
    grid = grid_on(GLOBE)
    made = grid.to_xarray()
    assert made.values[:, 0].tolist() == [8, 4, 0]
    np.testing.assert_allclose(made.latitude, [-35.275, -35.205, -35.135])
    made.to_netcdf(tmp_path / "grid.nc")
    back = Grid.from_xarray(xarray.load_dataset(tmp_path / "grid.nc"))
    assert (back.geometry, back.removed) == (grid.geometry, grid.removed)
    part = Grid.from_xarray(made[:, 1::2] * 2)
    np.testing.assert_allclose(part.geometry.x, grid.geometry.x[1::2])


@pytest.mark.parametrize("names", [("lon", "lat"), ("Longitude", "Latitude"), ("x", "y")])
@pytest.mark.parametrize("east, north", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("turned", [False, True])
def test_any_order_of_axes_gives_the_same_grid(names, east, north, turned):
    given = array([10, 11, 12][::east], [1.0, 3.0][::north], names, units="degrees_east")
    grid = Grid.from_xarray(given.T if turned else given)
    assert grid.values.tolist() == [[3010, 3011, 3012], [1010, 1011, 1012]]
    assert grid.geometry == GridGeometry(9.5, 4, 1, 2, 3, 2)


def test_single_precision_coordinates_are_even_enough():
    x = (350 + np.arange(500) / 240).astype(np.float32)
    cells = Grid.from_xarray(array(x, np.float32([60, 60.1]))).geometry
    np.testing.assert_allclose(cells.x, 350 + np.arange(500) / 240, atol=3e-5, rtol=0)  # one ulp


def test_longitudes_carry_on_across_the_date_line():
    assert Grid.from_xarray(array([178, 179, -180], [0, 1])).geometry.x.tolist() == [178, 179, 180]


def test_a_plane_is_known_by_its_unit_its_size_or_the_caller():
    plane = ("easting", "northing")
    for given, frame, km in (
        (array([0, 2000], [0, 2000], plane), None, 2),
        (array([0, 2], [0, 2], ("x", "y"), units="km"), None, 2),
        (array([0, 2], [0, 2], plane, units="m"), None, 0.002),
        (array([0, 2], [0, 2], plane).expand_dims("upward"), PLANE, 2),
    ):
        assert Grid.from_xarray(given, frame).geometry.cell_km == pytest.approx(km)


@pytest.mark.parametrize(
    "given, said",
    [
        (array([0, 1, 2.1], [0, 1]), "'lon' does not have"),
        (array([0, 2, 1], [0, 1]), "'lon' does not have"),
        (array([0, 0], [0, 1]), "'lon' does not have"),
        (array([0, 1], [0, np.nan]), "'lat' does not have"),
        (array([0, 1], [0]), "'lat' does not have"),
        (array([0, 1], [0, 1]).assign_coords(lon=["a", "b"]), "'lon' does not have"),
        (array([0, 1], [0, 1], ("x", "y")), "Give `frame`"),
        (array([0, 1], [0, 1], ("easting", "northing")), "Give `frame`"),
        (array([0, 1], [200, 201]), "Give `frame`"),
        (array([0, 1], [0, 1], ("x", "y"), units="m").assign_coords(spatial_ref=0), "Give `frame`"),
        (array([0, 1], [0, 1], ("x", "y"), frame="projected", crs="?", km_per_unit=1), "`frame`"),
        (array([0, 1], [0, 1], ("lon", "northing")), "dimensions"),
        (array([0, 1], [0, 1]).expand_dims(time=2), "dimensions"),
        (array([0, 1], [0, 1]).drop_vars("lon"), "dimensions"),
        (xarray.Dataset(dict.fromkeys("ab", array([0, 1], [0, 1]))), "one DataArray"),
        (np.zeros((2, 2)), "one DataArray"),
    ],
)
def test_a_doubtful_array_is_refused(given, said):
    with pytest.raises(AltigridError, match=said):
        Grid.from_xarray(given)
