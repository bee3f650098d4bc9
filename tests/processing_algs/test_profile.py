"""Sections through rasters whose values are known everywhere."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from altigrid import core, formats
from altigrid.core.frame import EARTH_RADIUS_KM
from support.qgis_app import Log, memory_layer, point_layer, run, table

KM_A_DEGREE = np.radians(EARTH_RADIUS_KM)
CELLS = core.GridGeometry.covering((178, 182, -2, 2), 0.05)
ENDS = {"FROM": "179,0 [EPSG:4326]", "TO": "-179,0 [EPSG:4326]"}


def raster(path, function, unit="m", name="bathymetry", cells=CELLS):
    lon, lat = cells.frame.lonlat(*cells.centres())
    formats.write_grid(path, core.Grid(function(lon % 360, lat) + 0 * lon, cells, unit, name))
    return str(path)


def slope(lon, lat):
    return -4000 + 100 * (lon - 180) + 50 * lat


def test_rasters_in_any_crs_are_cut_across_180_each_with_its_own_error(tmp_path):
    utm = core.GridGeometry.covering((5e5, 1.2e6, -2e5, 2e5), 5e3, formats.frame_of("EPSG:32660"))
    log = Log()
    made = run(
        "profile",
        log,
        INPUT=raster(tmp_path / "geoid.tif", lambda x, y: x - 170, name="geoid"),
        RASTERS=[
            raster(tmp_path / "Sea floor.tif", slope),
            raster(tmp_path / "faa.tif", lambda x, y: x - 180, "mGal", "gravity", utm),
        ],
        ERRORS=[raster(tmp_path / "e.tif", lambda x, y: 70, name="depth error")],
        REPORT=tmp_path / "report.html",
        **ENDS,
    )
    rows = table(made["OUTPUT"])
    np.testing.assert_allclose(rows["distance_km"], (rows["x"] - 179) * KM_A_DEGREE, atol=1e-6)
    assert rows["x"][[0, -1]] == pytest.approx([179, 181])
    np.testing.assert_allclose(rows["sea_floor"], slope(rows["x"], 0), atol=0.01)
    np.testing.assert_allclose(rows["faa"], rows["x"] - 180, atol=1e-3)
    np.testing.assert_allclose(rows["sea_floor_error"], 70)
    assert "geoid_error" not in rows
    assert not log.warnings
    assert (tmp_path / "report.html").read_text().count("<img") == 2


def test_soundings_near_a_bent_line_are_placed_along_it_and_take_the_rasters_sign(tmp_path):
    lon, lat = np.array([179.5, -179.98, 179.5, 178.5]), np.array([0.01, 0.5, 0.5, 0.0])
    made = run(
        "profile",
        INPUT=raster(tmp_path / "floor.tif", slope),
        LINE=memory_layer(["LINESTRING(179 0, 180 0, 180 1)"], "LineString"),
        POINTS=point_layer(lon, lat, depth=10 - slope(lon % 360, lat)),
        WIDTH=5,
        NEARBY="TEMPORARY_OUTPUT",
    )
    near = table(made["NEARBY"])
    assert near["distance_km"] == pytest.approx(np.array([0.5, 1.5]) * KM_A_DEGREE, abs=0.01)
    assert near["offset_km"] == pytest.approx(np.array([-0.01, 0.02]) * KM_A_DEGREE, abs=0.01)
    assert near["residual"] == pytest.approx([10, 10], abs=0.01)


def test_with_no_line_the_section_passes_through_the_summit(tmp_path):
    def peak(lon, lat):
        return -4000 + 3000 * np.exp(-((lon - 180.525) ** 2 + (lat - 0.725) ** 2) / 0.05)

    rows = table(run("profile", INPUT=raster(tmp_path / "peak.tif", peak))["OUTPUT"])
    assert rows["peak"].max() == pytest.approx(-1000, abs=0.1)


def test_an_error_that_fits_two_rasters_is_not_paired_in_silence(tmp_path):
    one, two = (raster(tmp_path / f"{name}.tif", slope) for name in "ab")
    error, log = raster(tmp_path / "e.tif", lambda x, y: 5, name="depth error"), Log()
    run("profile", log, INPUT=one, RASTERS=[two], ERRORS=[error], **ENDS)
    assert "fits 'b' as well" in log.warnings


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"FROM": "179,0"}, "both"),
        ({"FROM": "179,0", "TO": "179,0"}, "two different points"),
        ({"FROM": "0,179", "TO": "1,180"}, "not on the globe"),
        ({"FROM": "10,0", "TO": "11,0"}, "No line crosses"),
    ],
)
def test_a_line_that_makes_no_sense_is_refused(tmp_path, given, words):
    with pytest.raises(QgsProcessingException, match=words):
        run("profile", INPUT=raster(tmp_path / "floor.tif", slope), **given)


def test_an_output_never_replaces_a_raster_of_the_list(tmp_path):
    other = raster(tmp_path / "other.tif", slope)
    with pytest.raises(QgsProcessingException, match="RASTERS"):
        run("profile", INPUT=raster(tmp_path / "a.tif", slope), RASTERS=[other], REPORT=other)
