"""A notebook and a dialog get the same map from the same call."""

import logging
import subprocess
import sys

import numpy as np
import pytest

from altigrid import core, formats, workflows
from altigrid.workflows import sources
from support.qgis_app import Log, raster, run
from support.surveys import assert_same_map

GUAM = (143.8, 145.6, 12.6, 14.2)


@pytest.fixture(scope="module")
def tracks():
    return core.simulate_earth(GUAM, [core.Mission("saral", 1)]).tracks


@pytest.fixture(scope="module")
def layer(tracks, tmp_path_factory):
    formats.write_tracks(path := tmp_path_factory.mktemp("layer") / "tracks.gpkg", tracks)
    return path


def test_default_gravity_from_a_layer_has_the_dialogs_land_error_and_log(layer, caplog, tmp_path):
    dialog = run("trackstogravity", log := Log(), INPUT=layer, ERROR="TEMPORARY_OUTPUT")
    with caplog.at_level(logging.INFO, "altigrid"):
        made = workflows.map_gravity(layer)
    assert_same_map(made.gravity.values, raster(dialog["OUTPUT"]))
    assert_same_map(made.error.values, raster(dialog["ERROR"]))
    assert np.isnan(made.gravity.sample(np.array([144.72]), np.array([13.35])))  # on Guam
    assert made.summary()[0] in caplog.text
    assert made.summary()[0] in log.text
    workflows.write_report(tmp_path / "report.html", made)
    assert "Error and resolution" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_heights_from_a_folder_in_tiles_are_the_dialogs(tracks, tmp_path):
    (folder := tmp_path / "passes").mkdir()
    rows = np.c_[tracks.x, tracks.y, tracks.height, tracks.track]
    np.savetxt(folder / "all.txt", rows, header="lon lat ssh track", comments="")
    dialog = run("lsqgrid", FOLDER=folder, CELL_SIZE=0.04, TILE_SIZE=32, ADJUST=True)
    made = workflows.map_heights(
        folder, workflows.Region(cell_size=0.04, tile_size=32), adjust=True
    )
    assert made.tiles == 4
    assert_same_map(made.mosaics[0].whole().values, raster(dialog["OUTPUT"]))
    workflows.write_report(tmp_path / "report.html", made)
    assert "Crossover adjustment" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_large_layer_is_read_in_the_dialogs_batches(layer, tracks, monkeypatch, caplog):
    monkeypatch.setattr(sources, "MOST_AT_ONCE", len(tracks) // 3)
    monkeypatch.setattr(sources, "BATCH_POINTS", len(tracks) // 3)
    dialog = run("lsqgrid", log := Log(), INPUT=layer, CELL_SIZE=0.04)
    with caplog.at_level(logging.INFO, "altigrid"):
        made = workflows.map_heights(layer, workflows.Region(cell_size=0.04))
    assert caplog.text.count("passes.") == log.text.count("passes.")
    assert_same_map(made.mosaics[0].whole().values, raster(dialog["OUTPUT"]))


def test_an_unknown_output_is_refused_by_name(tracks):
    with pytest.raises(core.AltigridError, match="no output geiod"):
        workflows.map_gravity(tracks, outputs=["geiod"])


def test_workflows_need_no_qgis(layer):
    script = (
        "import sys; sys.modules['qgis'] = None; from altigrid import workflows; "
        f"print(workflows.map_heights({str(layer)!r}).mosaics[0].unit)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "m"
