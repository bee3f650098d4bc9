"""Runs in tiles, from layers and from folders."""

import re
import shutil
import subprocess
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from altigrid.processing_algs.parameters import track_batches
from support.installed import environment, link_checkout, qgis_process
from support.qgis_app import Log, raster, run, table
from support.surveys import inner_rms

REGION = {"EXTENT": "50,54,-36,-33", "CELL_SIZE": 0.04}


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "tracks.gpkg"
    return run("simulatetracks", OUTPUT=path, ADD_REFERENCE=True, **REGION)["OUTPUT"]


def test_a_folder_in_batches_gives_the_untiled_gravity(tracks, tmp_path, monkeypatch):
    monkeypatch.setattr(track_batches, "BATCH_BYTES", 200_000)
    points = table(tracks)
    (tmp_path / "passes").mkdir()
    for part in range(8):
        rows = np.c_[tuple(points[name] for name in ("x", "y", "height", "track"))]
        own = rows[points["track"] % 8 == part]
        np.savetxt(
            tmp_path / "passes" / f"{part}.txt", own, header="lon lat ssh track", comments=""
        )
    log = Log()
    outputs = {
        "OUTPUT": tmp_path / "g.tif",
        "GEOID": tmp_path / "n.tif",
        "REPORT": tmp_path / "r.html",
    }
    made = run(
        "trackstogravity", log, FOLDER=tmp_path / "passes", TILE_SIZE=55, **REGION, **outputs
    )
    assert log.text.count("passes.") > 1
    assert "Tiles: 4" in log.text
    whole = run("trackstogravity", INPUT=tracks, GEOID="TEMPORARY_OUTPUT", **REGION)
    assert inner_rms(raster(made["OUTPUT"]) - raster(whole["OUTPUT"])) < 0.3
    assert np.std(raster(made["GEOID"]) - raster(whole["GEOID"])) < 0.02
    dataset = gdal.Open(made["OUTPUT"])
    band = dataset.GetRasterBand(1)
    assert (band.GetOverviewCount(), band.GetUnitType()) == (1, "mGal")
    assert {path.name for path in tmp_path.iterdir()} == {"passes", "g.tif", "n.tif", "r.html"}


@pytest.mark.parametrize("bulk", [True, False])
def test_a_layer_read_in_batches_gives_the_same_grid(bulk, tracks, monkeypatch):
    expected = raster(run("lsqgrid", INPUT=tracks, TILE_SIZE=55, ADJUST=True, **REGION)["OUTPUT"])
    monkeypatch.setattr(track_batches, "MOST_AT_ONCE", 5000)
    monkeypatch.setattr(track_batches, "BATCH_POINTS", 5000)
    if not bulk:
        monkeypatch.setattr(track_batches, "read_geopackage", lambda *_: None)
    log = Log()
    made = raster(run("lsqgrid", log, INPUT=tracks, TILE_SIZE=55, ADJUST=True, **REGION)["OUTPUT"])
    assert log.text.count("passes.") > 2
    np.testing.assert_allclose(made, expected, atol=0.005)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"TILE_SIZE": 5}, "at least 32"),
        ({"TILE_SIZE": 50, "RESIDUALS": "TEMPORARY_OUTPUT"}, "RESIDUALS cannot"),
        ({"TILE_SIZE": 50, "EXTENT": "0,4,0,4"}, "EXTENT"),
        ({"FOLDER": "."}, "either"),
        ({"INPUT": None}, "either"),
    ],
)
def test_what_cannot_be_done_is_refused(parameters, message, tracks):
    with pytest.raises(QgsProcessingException, match=message):
        run("lsqgrid", **{"INPUT": tracks, **parameters})


def test_a_killed_process_resumes_to_the_same_raster(tracks, tmp_path):
    plugins = link_checkout(tmp_path)
    qgis_process(tmp_path, plugins, "plugins", "enable", "altigrid")
    settings = {
        "INPUT": tracks,
        "TILE_SIZE": 40,
        "EPS": 2,
        "ROUGHENER": 2,
        "TENSION": 0.05,
        **REGION,
    }
    arguments = ["run", "altigrid:lsqgrid", "--", "OUTPUT=a.tif"]
    arguments += [f"{key}={value}" for key, value in settings.items()]
    command = [shutil.which("qgis_process.bin") or "qgis_process", *arguments]
    process = subprocess.Popen(command, cwd=tmp_path, env=environment(tmp_path, plugins))
    while process.poll() is None and not any(tmp_path.glob("a.tif.tiles/*.npz")):
        time.sleep(0.01)
    process.kill()
    process.wait()
    assert not (tmp_path / "a.tif").exists()
    assert re.search("earlier run: [1-9]", qgis_process(tmp_path, plugins, *arguments).stdout)
    expected = raster(run("lsqgrid", **settings)["OUTPUT"])
    np.testing.assert_array_equal(raster(tmp_path / "a.tif"), expected)
