import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from altigrid.processing_algs import FindCrossovers
from support.qgis_app import Log, layer_of, memory_layer, point_layer, raster, run
from support.surveys import lattice, lines

TRACKS = lines(*lattice(4), height=lambda x, y, n: np.sin(n) + x)
SQUARE = "Polygon((0.5 0.5, 1 0.5, 1 1, 0.5 1, 0.5 0.5))"


@pytest.mark.parametrize(
    ("algorithm", "parameters", "message"),
    [
        ("lsqgrid", {"CELL_SIZE": 1e-6}, r"Use a 'Cell size' \(CELL_SIZE\) of"),
        ("lsqgrid", {"CELL_SIZE": 1000}, "units of the output CRS"),
        ("lsqgrid", {"EXTENT": "20,21,0,1"}, "No point lies inside 'Extent'"),
        ("lsqgrid", {"EXTENT": "0,1,100,200"}, "not on the globe"),
        (
            "lsqgrid",
            {"HEIGHT_FIELD": "nope"},
            r"Tracks \(INPUT\) 'survey': 'Height field' \(HEIGHT_FIELD\) is 'nope'.*height, track",
        ),
        ("lsqgrid", {"TRACK_FIELD": "time"}, "alone on its track"),
        ("lsqgrid", {"MAX_GAP": 0.001}, "MAX_GAP"),
        ("lsqgrid", {"OUTPUT": "map.png"}, "Use .tif"),
        ("crossovers", {"KIND": 3}, "mission"),
        ("crossoveradjust", {"FIXED_MISSION": "Jason"}, "FIXED_MISSION"),
        ("importtracks", {}, "Give 'Files'"),
        ("importtracks", {"FILES": ["absent.bin"]}, "absent.bin"),
        ("simulatetracks", {"DAYS": 1e7}, "fewer.*DAYS"),
    ],
)
def test_a_bad_parameter_is_named_without_a_traceback(algorithm, parameters, message):
    with pytest.raises(QgsProcessingException, match=message) as error:
        run(algorithm, INPUT=layer_of(TRACKS), **parameters)
    assert "Traceback" not in str(error.value)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: memory_layer([]), "no features"),
        (lambda: memory_layer([SQUARE], "Polygon", height=[1.0]), "points or lines"),
        (lambda: point_layer([0, 1], [0, 1], colour=["red", "blue"]), "Set 'Height field'"),
        (lambda: point_layer([0, 1], [0, 1], height=["a", "b"]), "holds no numbers"),
        (lambda: point_layer([0, 1], [200, 201], height=[1.0, 2.0]), "swapped"),
        (lambda: point_layer([0, 0], [0, 0], height=[1.0, 2.0]), "one place"),
    ],
)
def test_a_layer_that_holds_no_tracks_is_refused(make, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("lsqgrid", INPUT=make())


def test_a_shapefile_is_refused_and_nothing_is_left(tmp_path):
    with pytest.raises(QgsProcessingException, match="corr_crossover"):
        run("crossoveradjust", INPUT=layer_of(TRACKS), OUTPUT=tmp_path / "a.shp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("percent", [1, 50, 90])
def test_existing_outputs_survive_a_cancelled_run(tmp_path, percent):
    outputs = {"OUTPUT": tmp_path / "a.tif", "RESIDUALS": tmp_path / "a.gpkg"}
    for path in outputs.values():
        path.write_text("precious")
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("lsqgrid", log, INPUT=layer_of(TRACKS), **outputs)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"] * 2


def test_an_unwritable_output_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    log = Log()
    with pytest.raises(QgsProcessingException, match=r"OUTPUT\) cannot be written"):
        run("lsqgrid", log, INPUT=layer_of(TRACKS), OUTPUT=tmp_path / "file" / "a.tif")
    assert not log.text


def test_text_from_a_layer_stays_text_in_a_report(tmp_path):
    names = [f"<script>${n}$" for n in TRACKS.track]
    run("crossoveradjust", INPUT=layer_of(TRACKS, track=names), REPORT=tmp_path / "a.html")
    report = (tmp_path / "a.html").read_text()
    assert "&lt;script&gt;" in report
    assert "<script>" not in report


def test_land_is_masked_and_its_points_do_not_count():
    ashore = (np.abs(TRACKS.x - 0.75) < 0.25) & (np.abs(TRACKS.y - 0.75) < 0.25)
    layer = layer_of(TRACKS, height=3.0 + 500 * ashore * TRACKS.x)
    land = memory_layer([SQUARE], "Polygon")
    values = raster(
        run("lsqgrid", INPUT=layer, MASK=land, CELL_SIZE=0.1, SPIKES=2, MAX_DISTANCE=99)["OUTPUT"]
    )
    assert np.isnan(values).sum() == np.isnan(values[10:15, 5:10]).sum() == 25
    assert np.nanmax(values) == pytest.approx(3)


def test_a_region_across_180_is_one_raster_and_the_same_every_time():
    made = run("simulatetracks", EXTENT="179,-179,10,12", DAYS=100, GEOID="TEMPORARY_OUTPUT")
    first, second = (run("lsqgrid", INPUT=made["OUTPUT"])["OUTPUT"] for _ in range(2))
    assert gdal.Open(first).GetGeoTransform()[:2] == pytest.approx(
        gdal.Open(made["GEOID"]).GetGeoTransform()[:2]
    )
    assert np.nanstd(raster(first) - raster(made["GEOID"])) < 0.2 * raster(made["GEOID"]).std()
    np.testing.assert_array_equal(raster(first), raster(second))


@pytest.mark.parametrize("length", [1e-29, 1e29])
def test_an_absurd_number_is_refused_before_any_work(length):
    log = Log()
    with pytest.raises(QgsProcessingException, match=r"LENGTH\) is .*Check its unit"):
        run("collocation", log, INPUT=layer_of(TRACKS), LENGTH=length)
    assert not log.text


def test_a_bug_shows_as_one_whatever_the_numbers(monkeypatch):
    monkeypatch.setattr(FindCrossovers, "compute", lambda self, job: {}["oops"])
    with pytest.raises(QgsProcessingException, match="KeyError: 'oops'"):
        run("crossovers", INPUT=layer_of(TRACKS), MAX_GAP=1e11)
