"""Predict depth and its model, through Processing."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from altigrid import core, formats, workflows
from altigrid.core.numerics.statistics import rms
from support import depths
from support.qgis_app import Log, point_layer, raster, run, start_qgis, table
from support.rasters import geotiff

CELLS = core.GridGeometry.covering((-151, -148, -41, -38), 0.05)


@pytest.fixture(scope="module")
def ocean(provider, tmp_path_factory):
    gravity, truth = depths.twin_ocean(CELLS, "seamounts")
    path = tmp_path_factory.mktemp("depth") / "gravity.tif"
    return geotiff(path, gravity.values, CELLS, "mGal"), truth


def test_soundings_become_a_map_a_report_and_a_list_of_what_was_left_out(ocean, tmp_path):
    (gravity, truth), log = ocean, Log()
    given, line = depths.sounded(truth, 24)
    biased = line == np.argmax(np.bincount(line))
    depth, spike = given.depth + 400 * biased, np.flatnonzero(~biased)[200]
    depth[spike] += 3000
    names = [f"<ship {each}>" for each in line]
    layer = point_layer(given.x + 360, given.y, elevation=-depth, cruise=names)
    files = {
        "ERROR": tmp_path / "e.tif",
        "SCREENED": tmp_path / "s.gpkg",
        "REPORT": tmp_path / "r.html",
    }
    made = run("predictdepth", log, INPUT=gravity, SOUNDINGS=layer, **files)
    miss = raster(made["OUTPUT"]) - truth.values
    assert rms(miss) < made["RMS_SOUNDINGS"]
    assert made["RMS"] < made["RMS_SOUNDINGS"]
    assert np.mean(np.abs(miss) < 2 * raster(made["ERROR"])) > 0.9
    screened = table(made["SCREENED"])
    np.testing.assert_allclose(screened["depth"], depth)
    np.testing.assert_array_equal(screened["reason"] == "biased cruise", biased)
    assert screened["reason"][spike] == "blunder"
    assert f"Left out, biased cruise: {biased.sum()}" in log.text
    page = files["REPORT"].read_text()
    for words in ("Soundings alone", "new survey", f"&lt;ship {line[biased][0]}&gt;"):
        assert words in page


def test_a_cruise_in_fathoms_is_named_in_the_log_the_report_and_the_layer(ocean, tmp_path):
    (gravity, truth), log = ocean, Log()
    given, line = depths.sounded(truth, 6)
    depth = np.where(line == 2, given.depth / 1.8288, given.depth)
    layer = point_layer(given.x, given.y, depth=depth, cruise=[f"ship {n}" for n in line])
    files = {"SCREENED": tmp_path / "s.gpkg", "REPORT": tmp_path / "r.html"}
    made = run("predictdepth", log, INPUT=gravity, SOUNDINGS=layer, METHOD=1, **files)
    reasons = table(made["SCREENED"])["reason"]
    np.testing.assert_array_equal(reasons == "converted from fathoms", line == 2)
    assert f"{np.sum(line == 2)} soundings are in fathoms" in log.warnings
    assert "ship 2" in files["REPORT"].read_text()


def test_a_regional_raster_may_have_any_crs_or_cover_the_globe(ocean, tmp_path):
    (gravity, truth), log = ocean, Log()
    wide = np.pad(truth.values, 20, "edge"), CELLS.padded(20, 20)
    plain = str(geotiff(tmp_path / "plain.tif", *wide, "m", np.nan))
    gdal.Warp(str(tmp_path / "utm.tif"), plain, dstSRS="EPSG:32706", resampleAlg="bilinear")
    globe = core.GridGeometry.covering((0, 360, -90, 90), 0.25)
    everywhere = truth.values[CELLS.cell_of(*globe.centres())]
    geotiff(tmp_path / "globe.tif", -everywhere / 0.3048, globe, "ft")
    given = {"INPUT": gravity, "EXTENT": "-150.5,-148.5,-40.5,-38.5", "REPORT": tmp_path / "r.html"}
    first, *others = (
        raster(run("predictdepth", log, REGIONAL_DEPTH=tmp_path / name, **given)["OUTPUT"])
        for name in ("plain.tif", "utm.tif", "globe.tif")
    )
    assert rms(first - truth.values[10:50, 10:50]) < truth.values[10:50, 10:50].std()
    assert rms(others[0] - first) < 10
    assert rms(others[1] - first) < 100  # its cells are points 25 km apart
    assert "nothing checks this map" in log.warnings


def test_a_notebook_gets_the_dialogs_map_with_its_land_and_relief(tmp_path):
    gravity = depths.builtin_gravity((203, 205.5, 18, 20.5))  # round the island of Hawaii
    path = geotiff(tmp_path / "g.tif", gravity.values, gravity.geometry, "mGal")
    x, y, depth = [203.2, 203.3, 203.4], [18.2] * 3, [4500.0, 4550.0, 4600.0]
    dialog = run("predictdepth", INPUT=path, SOUNDINGS=point_layer(x, y, depth=depth))["OUTPUT"]
    known = workflows.KnownDepths(
        core.Tracks.from_arrays(np.array(x), np.array(y), np.array(depth))
    )
    with pytest.warns(UserWarning, match="nothing checks this map"):
        result = workflows.map_depth(formats.read_grid(path), known)
    workflows.write_report(tmp_path / "r.html", result)
    assert "Predict depth" in (tmp_path / "r.html").read_text()
    notebook = result.map.bathymetry.values
    assert np.isnan(notebook).any()
    np.testing.assert_allclose(notebook, raster(dialog), rtol=1e-6)  # the file is float32


def test_the_wrong_layers_are_refused(ocean):
    gravity, ship = ocean[0], point_layer([-150, -149.9], [-40, -40], faa=[3.0, 4.0])
    for given, message in (
        ({}, "Give .*SOUNDINGS.*REGIONAL_DEPTH. or both"),
        ({"SOUNDINGS": ship}, "not depths"),
        ({"REGIONAL_DEPTH": gravity}, "REGIONAL_DEPTH.* holds gravity"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("predictdepth", INPUT=gravity, **given)


def test_the_model_goes_from_pass_files_to_a_depth_map(provider, tmp_path):
    cells = core.GridGeometry.covering((-150, -148.4, -40, -38.4), 0.04)
    missions = [core.Mission("saral", rate_hz=1)]
    twin = core.simulate_twin(cells.extent, missions, relief="seamounts", cell_km=2)
    tracks, truth = twin.tracks, twin.bathymetry(cells)
    rows = np.c_[tracks.x, tracks.y, tracks.height, tracks.pass_index]
    np.savetxt(tmp_path / "passes.txt", rows, "%.10g", header="lon lat ssh track", comments="")
    ships = depths.sounded(truth, 8)[0]
    layer = point_layer(ships.x, ships.y, depth=ships.depth)
    outputs = start_qgis().algorithm("filestodepth").destinationParameterDefinitions()
    made = run(
        "filestodepth",
        FOLDER=tmp_path,
        SOUNDINGS=layer,
        EXTENT="-150,-148.4,-40,-38.4",
        CELL_SIZE=0.04,
        **{each.name(): "TEMPORARY_OUTPUT" for each in outputs},
    )
    alone = core.predict_depth(twin.gravity(cells), ships, method=3).bathymetry.values
    miss = raster(made["depth:Predicted bathymetry"]) - truth.values
    assert rms(miss[np.isfinite(miss)]) < 0.7 * rms(alone - truth.values)


def test_built_in_gravity_goes_to_seamounts_and_depths_with_no_other_input(provider, tmp_path):
    """Off Chile, where most of the box is land. Ships find 8,065 m in the trench."""
    box = {"EXTENT": "-73.4,-66.6,-26,-23 [EPSG:4326]", "CELL_SIZE": 1 / 30}
    gravity, log = run("referencegrid", QUANTITY=1, **box)["OUTPUT"], Log()
    reports = {name: tmp_path / f"{name}.html" for name in ("depth", "found", "model")}
    depth = raster(run("predictdepth", log, INPUT=gravity, REPORT=reports["depth"])["OUTPUT"])
    assert np.isnan(depth[:, 100:]).all()
    assert -8300 < np.nanmin(depth) < -7500
    found = run("detectseamounts", log, INPUT=gravity, REPORT=reports["found"])["OUTPUT"]
    points = table(found)
    assert points["x"].max() < -70.5
    assert points["summit_depth"].min() > 0 < points["summit_error"].min()
    model = run("seamountinversion", log, INPUT=gravity, SEAMOUNTS=found, REPORT=reports["model"])
    assert model["SUMMIT_DEPTH"] > 500
    assert log.text.count("regional depth is from the built-in relief") == 3
    assert all("built-in relief, ETOPO1" in each.read_text() for each in reports.values())
    with pytest.raises(QgsProcessingException, match="SOUNDINGS"):
        run("predictdepth", INPUT=gravity, BUILTIN_RELIEF=2)


def test_a_raster_with_no_crs_does_without_the_relief(provider, tmp_path):
    gravity, log = depths.builtin_gravity((-159, -157, 18, 19.5)), Log()
    path = str(geotiff(tmp_path / "bare.tif", gravity.values, gravity.geometry, "mGal"))
    gdal.Open(path, gdal.GA_Update).SetProjection("")
    found = table(run("detectseamounts", log, INPUT=path)["OUTPUT"])
    assert set(found["base_depth"]) == {4500}
    assert "the built-in relief is not used" in log.text
    with pytest.raises(QgsProcessingException, match="no CRS"):
        run("detectseamounts", INPUT=path, BUILTIN_RELIEF=1)
