from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal

from altigrid.core import GLOBE, AltigridError, Grid, GridGeometry
from altigrid.core.quantities import ANOMALY, HEIGHT
from altigrid.formats import frame_of, write_grid
from altigrid.formats.crs import transform_points
from altigrid.formats.mean_surface import MeanSurface, declares_topex
from altigrid.formats.records import ImportOptions, Records
from altigrid.formats.track_files import read_by_content


def sea(lon, lat):
    return 30 + 10 * np.sin(np.radians(20 * lon)) * np.cos(np.radians(15 * lat))


def surface(extent=(40, 70, -40, -20), cell=0.1, frame=GLOBE):
    cells = GridGeometry.covering(extent, cell, frame)
    return Grid(sea(*frame.lonlat(*cells.centres())), cells, name="mss")


def anomalies(lon, lat, quantity=ANOMALY):
    return Records(lon, lat, np.full(len(lon), 0.1), None, None, None, quantity=quantity)


def add_surface(records, grid):
    return MeanSurface(grid).added_to(records)


LON, LAT = np.linspace(40.06, 69.9, 500), np.linspace(-39, -21, 500)


@pytest.mark.parametrize("quantity", [ANOMALY, HEIGHT])
def test_anomalies_become_heights_even_if_only_their_size_shows_it(quantity):
    records = add_surface(anomalies(LON, LAT, quantity), surface())
    np.testing.assert_allclose(
        records.height, sea(LON, LAT) + 0.1, atol=1e-3
    )  # bilinear is 2 mm off
    np.testing.assert_allclose(
        records.attributes["mss"] + records.attributes["ssha"], records.height
    )
    assert (records.quantity, records.flag.any()) == (HEIGHT, False)


def test_heights_are_untouched():
    records = replace(anomalies(LON, LAT, HEIGHT), height=sea(LON, LAT))
    assert add_surface(records, surface()) is records


@pytest.mark.parametrize(("west", "columns"), [(0, 720), (-180, 720), (-180.25, 721)])
def test_a_global_surface_has_no_seam_in_any_convention(west, columns):
    lon, cells = np.linspace(-180, 360, 5401), GridGeometry(west, -20, 0.5, 0.5, columns, 40)
    records = add_surface(anomalies(lon, 0 * lon - 30.1), Grid(sea(*cells.centres()), cells))
    np.testing.assert_allclose(records.height, sea(lon, -30.1) + 0.1, atol=1e-3)


def test_a_projected_surface_serves_and_points_off_it_or_on_nodata_are_flagged_and_counted():
    frame = frame_of("EPSG:32740")
    grid = surface((3e5, 7e5, 6.5e6, 6.9e6), 5e3, frame)
    grid = grid.with_values(np.where(grid.geometry.centres()[0] > 6e5, np.nan, grid.values))
    lon, lat = transform_points(np.array([1e5, 4e5, 5.9e5, 6.5e5]), np.full(4, 6.7e6), frame, GLOBE)
    adding = MeanSurface(grid)
    records = adding.added_to(anomalies(lon, lat))
    np.testing.assert_allclose(records.height[1:3], sea(lon, lat)[1:3] + 0.1, atol=2e-3)
    assert records.flag.tolist() == [1, 0, 0, 1]
    assert adding.warnings()[0].startswith("2 anomalies lie off")


def test_a_surface_on_topex_is_lowered(tmp_path):
    path = str(tmp_path / "mss.tif")
    write_grid(path, surface())
    assert declares_topex(path) is None
    gdal.Open(path, gdal.GA_Update).SetMetadataItem("ellipsoid", "TOPEX/Poseidon")
    for adding in (
        MeanSurface(surface(), declares_topex(path)),
        MeanSurface(replace(surface(), name="mean sea surface above T/P")),
    ):
        lowered = adding.added_to(anomalies(LON, LAT)).height
        np.testing.assert_allclose(lowered, sea(LON, LAT) + 0.1 - 0.7035, atol=3e-3)


@pytest.mark.parametrize(
    ("factor", "labels"),
    [
        (0.03, {"name": "height"}),
        (-130, {"name": "height"}),
        (100, {}),
        (1, {"unit": "mGal"}),
        (1, {"name": "mdt"}),
        (1, {"removed": "EGM96"}),
    ],
)
def test_a_raster_of_something_else_is_refused(factor, labels):
    grid = surface()
    with pytest.raises(AltigridError, match="no mean sea surface"):
        MeanSurface(replace(grid, values=factor * grid.values, **labels))


def test_anomalies_in_an_undeclared_unit_are_refused():
    with pytest.raises(AltigridError, match="too large"):
        add_surface(replace(anomalies(LON, LAT), height=np.full(500, -12.0)), surface())


def test_a_real_download_loses_its_warning(data):
    records = read_by_content(data / "rads" / "c2_240212.asc", ImportOptions())
    added = add_surface(records, surface((0, 360, -90, 90), 0.5))
    assert records.warnings and not added.warnings
    np.testing.assert_allclose(added.height - records.height, sea(added.lon, added.lat), atol=1e-3)
