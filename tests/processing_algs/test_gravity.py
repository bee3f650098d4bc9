import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.qgis_app import Log, layer_of, point_layer, raster, run, table
from support.surveys import survey


def test_hawaiis_geoid_gives_the_ships_gravity(data, tmp_path):
    gravity = run(
        "geoidtogravity", INPUT=data / "hawaii" / "us_noaa_g2012bh0.tif", REPORT=tmp_path / "a.html"
    )["OUTPUT"]
    lon, lat, anomaly = np.genfromtxt(data / "hawaii" / "c2308.txt", usecols=(0, 1, 3)).T
    scores = run(
        "comparegrid",
        INPUT=gravity,
        POINTS=point_layer(lon, lat, FAA=anomaly),
        REPORT=tmp_path / "b.html",
    )
    assert scores["COUNT"] == 709
    assert scores["SD"] <= 5.5
    assert abs(scores["BIAS"]) <= 3
    assert np.nanstd(table(scores["OUTPUT"])["residual"]) == pytest.approx(scores["SD"])
    gradient = run("derivative", INPUT=gravity, KIND=1, REPORT=tmp_path / "c.html")["OUTPUT"]
    assert gdal.Info(gradient, format="json")["bands"][0]["unit"] == "Eötvös"


@pytest.mark.slow
def test_the_single_steps_give_the_one_dialog_result_and_remember_the_reference(geosat, tmp_path):
    layer = layer_of(geosat.take((geosat.x > 55) & (geosat.x < 63) & (geosat.y < -28)))
    whole = run(
        "trackstogravity",
        INPUT=layer,
        MAX_DEGREE=200,
        GRIDDER=1,
        SLOPE=2,  # none of the single steps below makes the slope correction
        CELL_SIZE=0.1,
        GEOID="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "a.html",
    )
    tracks = run("removereference", INPUT=layer, MAX_DEGREE=200)["OUTPUT"]
    for step in ("edittracks", "crossoveradjust", "microlevel"):
        tracks = run(step, INPUT=tracks, REPORT=tmp_path / "b.html")["OUTPUT"]
    residual = run("lsqgrid", INPUT=tracks, CELL_SIZE=0.1)["OUTPUT"]
    for algorithm, output in (("geoidtogravity", "OUTPUT"), ("restorereference", "GEOID")):
        np.testing.assert_allclose(
            raster(run(algorithm, INPUT=residual)["OUTPUT"]),
            raster(whole[output]),
            atol=0.01,
        )
        with pytest.raises(QgsProcessingException, match="'EGM2008 to degree 200', but .* 'EGM96"):
            run(algorithm, INPUT=residual, BUILT_IN_MODEL=2)


def test_two_rasters_are_compared_across_projections(data, tmp_path):
    region = {"EXTENT": "-30,-20,30,40 [EPSG:4326]", "QUANTITY": 1}
    built_in = run("referencegrid", CELL_SIZE=0.04, BUILT_IN_MODEL=2, **region)["OUTPUT"]
    from_file = run(
        "referencegrid",
        CRS="EPSG:32626",
        CELL_SIZE=10_000,
        MODEL_FILE=data / "egm96" / "egm96.gfc",
        **region,
    )["OUTPUT"]
    scores = run(
        "comparegrid",
        INPUT=from_file,
        OTHER=built_in,
        DIFFERENCE="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "a.html",
    )
    assert scores["RMS"] == pytest.approx(np.sqrt(np.nanmean(raster(scores["DIFFERENCE"]) ** 2)))
    assert scores["RMS"] < 0.5


@pytest.mark.parametrize("gridder", [0, 3])
def test_anomalies_draw_a_warning_in_the_one_dialog_too(gridder):
    log = Log()
    run(
        "trackstogravity",
        log,
        INPUT=layer_of(survey(days=60).tracks),
        GRIDDER=gridder,
        MICROLEVEL=False,
        EXTENT="51,53,-35,-34",
    )
    assert "look like anomalies" in log.warnings
