"""Several missions through the dialogs: the log, the report and the error map."""

import re

import numpy as np
import pytest
from osgeo import gdal

from support.qgis_app import Log, raster, run

REGION = {"EXTENT": "60,62.5,-1,1", "CELL_SIZE": 0.04}


@pytest.fixture(scope="module")
def ocean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twin")
    outputs = {"OUTPUT": folder / "tracks.gpkg", "GRAVITY": folder / "true.tif"}
    return run("simulatetracks", FIELD=1, MISSIONS=[0, 3], RATE=2, DAYS=340, **REGION, **outputs)


@pytest.mark.parametrize("given", [{}, {"TILE_SIZE": 35}, {"GRIDDER": 3, "MICROLEVEL": False}])
@pytest.mark.slow
def test_gravity_comes_with_its_error_and_its_resolution(given, ocean, tmp_path):
    log, outputs = Log(), {"ERROR": tmp_path / "error.tif", "REPORT": tmp_path / "report.html"}
    made = run(
        "trackstogravity", log, INPUT=ocean["OUTPUT"], REFERENCE=0, **REGION, **outputs, **given
    )
    miss = raster(made["OUTPUT"]) - raster(ocean["GRAVITY"])
    assert 0.9 < np.mean(np.abs(miss) < 2 * raster(made["ERROR"])) < 0.99
    dataset = gdal.Open(made["ERROR"])
    assert dataset.GetRasterBand(1).GetUnitType() == "mGal"
    for text in (log.text, outputs["REPORT"].read_text(encoding="utf-8")):
        assert re.search(r"Resolution \(full wavelength\).*?\d+ km", text)


@pytest.mark.parametrize("algorithm", ["lsqgrid", "collocation"])
def test_the_log_and_the_report_give_each_missions_noise_and_weight(algorithm, ocean, tmp_path):
    log, report = Log(), tmp_path / "report.html"
    run(algorithm, log, INPUT=ocean["OUTPUT"], REPORT=report, **REGION)
    shares = dict(
        re.findall(r"^(SARAL|ERS-1), .*white noise.*misfit.*weight (.*)%", log.text, re.MULTILINE)
    )
    # Their noises are 2.9 and 14 cm, on equally many points: 23 parts in 24, less SARAL's signal.
    assert 85 < float(shares["SARAL"]) < 98
    assert sum(map(float, shares.values())) == pytest.approx(100, abs=0.2)
    assert "<td>ERS-1, " in report.read_text(encoding="utf-8")
