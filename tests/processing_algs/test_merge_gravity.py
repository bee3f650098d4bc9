"""Merge ship gravity, SHIP_GRAVITY and the model of cruises, as a user runs them."""

import shutil

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from altigrid import formats
from altigrid.core.numerics.statistics import rms
from support.qgis_app import Log, raster, run, start_qgis, table

TEMPORARY = "TEMPORARY_OUTPUT"
REGION = {"EXTENT": "50,52,-36,-34"}


@pytest.fixture(scope="module")
def twin():
    given = {"CRUISES": TEMPORARY, "CRUISE_COUNT": 2, "CRUISE_DAYS": 3, "CRUISE_FAULTS": [0]}
    return run("simulatetracks", FIELD=1, **REGION, **given)


def test_a_real_cruise_alone_improves_the_built_in_field(data, tmp_path):
    files, report = [str(data / "cruises" / "ew0007.m77t")], tmp_path / "report.html"
    box = "-46,-43,44,47"
    made = run("mergegravity", FILES=files, EXTENT=box, TRACKS=TEMPORARY, REPORT=report)
    assert made["RMS"] < 0.7 * made["RMS_BEFORE"]
    points = table(made["TRACKS"])
    assert len(points["x"]) == len(formats.read_tracks(files[0]))
    assert np.nanmean(points["corr_level"]) == pytest.approx(13.2, abs=1)
    assert "held out" in report.read_text(encoding="utf-8")


def test_ship_gravity_in_the_main_job_is_the_two_algorithms_whole_or_in_tiles(twin):
    given = {"INPUT": twin["OUTPUT"], "REFERENCE": 0, "CELL_SIZE": 0.04, **REGION}
    plain = run("trackstogravity", ERROR=TEMPORARY, **given)
    rasters = {"GRAVITY": plain["OUTPUT"], "GRAVITY_ERROR": plain["ERROR"], "CELL_SIZE": 0.04}
    expected = raster(run("mergegravity", INPUT=twin["CRUISES"], **rasters)["OUTPUT"])
    change = rms(expected - raster(plain["OUTPUT"]))
    assert change > 0.3
    log = Log()
    whole = run("trackstogravity", log, SHIP_GRAVITY=twin["CRUISES"], **given)
    assert rms(raster(whole["OUTPUT"]) - expected) < 0.1 * change
    assert "held out" in log.text
    tiled = run("trackstogravity", SHIP_GRAVITY=twin["CRUISES"], TILE_SIZE=32, **given)
    assert rms(raster(tiled["OUTPUT"]) - expected) < 0.5 * change


def test_a_projected_raster_gives_a_map_in_its_crs(twin, tmp_path):
    box = "430000,570000,6050000,6200000 [EPSG:32739]"
    base = run("referencegrid", EXTENT=box, CRS="EPSG:32739", CELL_SIZE=2000, QUANTITY=1)["OUTPUT"]
    made = run("mergegravity", INPUT=twin["CRUISES"], GRAVITY=base, UPDATE=TEMPORARY)
    cells = formats.read_grid(made["OUTPUT"]).geometry
    assert not cells.frame.geographic and cells.extent[0] == pytest.approx(430000, abs=2000)
    assert rms(raster(made["UPDATE"])) > 0.3


def test_no_cruise_or_one_off_the_map_is_refused(twin):
    with pytest.raises(QgsProcessingException, match="Give the cruises"):
        run("mergegravity")
    with pytest.raises(QgsProcessingException, match="on or near the map"):
        run("mergegravity", INPUT=twin["CRUISES"], EXTENT="0,1,0,1")


@pytest.mark.slow
def test_the_model_goes_from_a_cruise_to_depths_that_fit_its_soundings(data, tmp_path):
    path = shutil.copy(data / "cruises" / "ew0007.m77t", tmp_path)
    outputs = start_qgis().algorithm("cruisestodepth").destinationParameterDefinitions()
    wanted = {each.name(): TEMPORARY for each in outputs}
    made = run("cruisestodepth", FOLDER=tmp_path, EXTENT="-46,-43,44,47", **wanted)
    depth = formats.read_grid(next(v for k, v in made.items() if k.startswith("depth:Pred")))
    ship = formats.read_tracks(path, options=formats.ImportOptions(variable="depth"))
    assert np.nanmedian(np.abs(depth.sample(ship.x, ship.y) + ship.height)) < 30
