"""Track layers among the files of an import."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException

from altigrid import formats
from altigrid.formats.layers.files import layer_names
from support.long_tables import ANOMALIES, long_table
from support.qgis_app import Log, opened, raster, run, table

pytestmark = pytest.mark.usefixtures("provider")

COUNT = 30
ALONG = np.linspace(-0.8, 0.8, COUNT)


def height(number):
    """Near the geoid at 30°W 20°S, with a bias for each pass and a spike on pass 1."""
    return np.round(-7 + ALONG + number / 10 + 3 * (number == 1) * (np.arange(COUNT) == 15), 4)


def passes(path, numbers, labels=None, timed=True, rows=slice(None), scale=1):
    """A table of passes that run north-east if odd and north-west if even, a day apart."""
    lines = ["lon,lat,ssh,pass" + ",time" * timed]
    for number, label in zip(numbers, labels or numbers):
        x = -30 + number / 10 + ALONG * (0.3 if number % 2 else -0.3)
        time = 5e8 + 86400 * number + np.arange(COUNT)
        columns = [x, -20 + ALONG, scale * height(number), [label] * COUNT, time][: 4 + timed]
        lines += [",".join(map(str, row)) for row in zip(*columns)][rows]
    path.write_text("\n".join(lines))
    return str(path)


def imported(*files, log=None, **parameters):
    return run("importtracks", log, FILES=list(map(str, files)), **parameters)


@pytest.fixture
def adjusted(tmp_path):
    """Passes 1 to 3, edited and adjusted."""
    edited = run("edittracks", INPUT=imported(passes(tmp_path / "jan.csv", [1, 2, 3]))["OUTPUT"])
    run("crossoveradjust", INPUT=edited["OUTPUT"], OUTPUT=tmp_path / "all.gpkg")
    return tmp_path / "all.gpkg"


def assert_extended(merged, before, numbers):
    """The rows of `before` come first and unchanged, and then those of some new passes."""
    after, count = table(merged), len(before["x"])
    assert before["flag"].any() and np.abs(before["corr_crossover"]).max() > 0.01
    for name in before.keys() - {"fid"}:
        np.testing.assert_allclose(
            after[name][:count].astype(float), before[name], 0, 1e-6, err_msg=name
        )
    new = np.ravel([height(number) for number in numbers])
    for name in ("height", "height_raw"):
        np.testing.assert_allclose(after[name][count:], new)


@pytest.mark.parametrize(
    "suffix", ["gpkg", "sqlite", "geojson", "geojsonl", "gml", "kml", "nc", "tab", "csv", "xlsx"]
)
def test_new_passes_are_added_to_a_layer_in_any_format(tmp_path, adjusted, suffix):
    (folder := tmp_path / "data").mkdir()
    run("crossoveradjust", INPUT=adjusted, OUTPUT=folder / f"saved.{suffix}")
    passes(folder / "feb.csv", [4, 5], scale=1000)
    log = Log()
    made = run("importtracks", log, FOLDER=folder, VARIABLE="ssh", INPUT_UNIT="mm")
    assert (made["POINTS"], made["PASSES"], made["SKIPPED"]) == (5 * COUNT, 5, 0)
    assert_extended(made["OUTPUT"], table(adjusted), [4, 5])
    assert "Run them again: edittracks, crossoveradjust." in log.warnings
    undone = table(run("undostep", INPUT=made["OUTPUT"], STEP="all")["OUTPUT"])
    np.testing.assert_allclose(undone["height"], np.ravel([height(n) for n in range(1, 6)]))
    assert not undone["flag"].any()


@pytest.mark.parametrize("suffix", ["shp", "fgb"])
def test_a_layer_in_other_formats_is_known_to_hold_its_passes(tmp_path, suffix):
    first = passes(tmp_path / "jan.csv", [1, 2])
    imported(first, OUTPUT=tmp_path / f"saved.{suffix}")
    assert len(formats.read_tracks(tmp_path / f"saved.{suffix}")) == 2 * COUNT
    made = run("importtracks", FOLDER=tmp_path)
    assert (made["POINTS"], made["PASSES"], made["SKIPPED"]) == (2 * COUNT, 2, 0)


def test_passes_that_a_layer_has_are_not_added_again(tmp_path, adjusted):
    log = Log()
    made = imported(passes(tmp_path / "year.csv", [2, 3, 4]), adjusted, log=log)
    assert_extended(made["OUTPUT"], table(adjusted), [4])
    assert table(made["OUTPUT"])["track"].tolist() == np.repeat([1, 2, 3, 4], COUNT).tolist()
    assert "60 points are already in all.gpkg" in log.text


@pytest.mark.parametrize("timed", [True, False])
def test_a_pass_that_a_layer_has_in_part_is_completed(tmp_path, timed):
    imported(
        passes(tmp_path / "a.csv", [1], timed=timed, rows=slice(12)), OUTPUT=tmp_path / "a.gpkg"
    )
    made = imported(tmp_path / "a.gpkg", passes(tmp_path / "b.csv", [1, 2], [8, 9], timed))
    assert (made["POINTS"], made["PASSES"]) == (2 * COUNT, 2)


def test_a_reprocessed_pass_is_kept_but_flagged(tmp_path, adjusted):
    log, files = Log(), [adjusted, passes(tmp_path / "new.csv", [2], scale=1.01)]
    made = imported(*files, log=log, OUTPUT=tmp_path / "both.gpkg")
    assert_extended(imported(adjusted)["OUTPUT"], table(adjusted), [])
    assert table(made["OUTPUT"])["flag"][3 * COUNT :].tolist() == [4] * COUNT
    assert "with another height" in log.warnings
    assert imported(made["OUTPUT"], files[1])["POINTS"] == 4 * COUNT


def test_labels_that_come_back_each_month_make_new_passes(tmp_path):
    layer = imported(passes(tmp_path / "month.csv", [1]), OUTPUT=tmp_path / "1.gpkg")["OUTPUT"]
    for number in (2, 3):
        new = passes(tmp_path / "month.csv", [number], [1])
        layer = imported(new, layer, OUTPUT=tmp_path / f"{number}.gpkg")["OUTPUT"]
    assert table(layer)["track"][::COUNT].tolist() == ["1", "month:1", "month (2):1"]


def test_residuals_are_never_mixed_with_whole_heights(tmp_path):
    for name, numbers in (("a", [1, 2]), ("b", [3])):
        source = passes(tmp_path / f"{name}.csv", numbers)
        run("removereference", INPUT=source, OUTPUT=tmp_path / f"{name}.gpkg")
    residuals = [table(tmp_path / f"{name}.gpkg") for name in "ab"]
    alike = table(imported(tmp_path / "a.gpkg", tmp_path / "b.gpkg")["OUTPUT"])
    for name in ("height", "corr_reference", "reference", "flag"):
        assert alike[name].tolist() == [value for each in residuals for value in each[name]]
    log = Log()
    mixed = table(imported(tmp_path / "a.gpkg", tmp_path / "b.csv", log=log)["OUTPUT"])
    np.testing.assert_allclose(mixed["height"], np.ravel([height(n) for n in (1, 2, 3)]))
    assert (
        mixed["unused_reference"][: 2 * COUNT].tolist() == residuals[0]["corr_reference"].tolist()
    )
    assert not mixed["flag"].any() and "Run them again: removereference" in log.warnings


def test_of_several_layers_the_most_processed_copy_of_each_pass_is_read(tmp_path, adjusted):
    project = tmp_path / "project.gpkg"
    imported(
        tmp_path / "jan.csv", OUTPUT=f"{project}|layername=raw", LINES=f"{project}|layername=lines"
    )
    run("crossoveradjust", INPUT=adjusted, OUTPUT=f"{project}|layername=level")
    imported(passes(tmp_path / "feb.csv", [4]), OUTPUT=f"{project}|layername=feb")
    log = Log()
    assert_extended(imported(project, log=log)["OUTPUT"], table(adjusted), [4])
    assert "are not read: lines" in log.text
    assert imported(f"{project}|layername=feb")["POINTS"] == COUNT
    assert run("importtracks", FILES=[opened(f"{project}|layername=feb")])["POINTS"] == COUNT
    assert imported(f"{project}|layername=lines")["PASSES"] == 3


@pytest.mark.parametrize("given", ["FOLDER", "FILES", "named layer"])
def test_the_output_may_be_the_layer_that_is_added_to(tmp_path, adjusted, given):
    before, new = table(adjusted), passes(tmp_path / "feb.csv", [4, 5])
    imported(new, OUTPUT=tmp_path / "other.tmp.gpkg", LINES=f"{adjusted}|layername=lines")
    for each in ("other.tmp.gpkg", "jan.csv"):
        (tmp_path / each).unlink()
    sources = {
        "FOLDER": {"FOLDER": tmp_path},
        "FILES": {"FILES": [str(adjusted), new]},
        "named layer": {"FILES": [f"{adjusted}|layername=all", new]},
    }[given]
    for _ in range(2):  # pass 5 is on 2015-11-10
        made = run("importtracks", **sources, START="2015-11-10", OUTPUT=adjusted)
        assert_extended(made["OUTPUT"], before, [5])
    assert sorted(layer_names(adjusted)) == ["all", "lines"]


def test_a_layer_that_could_not_be_kept_is_not_overwritten(tmp_path, adjusted):
    own, before = f"{adjusted}|layername=all", table(adjusted)
    lines = imported(adjusted, LINES=tmp_path / "lines.gpkg")["LINES"] + "|layername=lines"
    for given in (
        {"FOLDER": tmp_path, "LINES": adjusted},
        {"FILES": [own], "LINES": own},
        {"FILES": [str(adjusted)], "LINES": adjusted},
        {"FILES": [str(tmp_path / "lines.gpkg")], "OUTPUT": lines},
        {"FILES": [lines], "OUTPUT": lines},
    ):
        with pytest.raises(QgsProcessingException, match="would overwrite"):
            run("importtracks", **given)
    assert_extended(adjusted, before, [])
    assert opened(lines).featureCount() == 3


def test_running_again_into_the_folder_gives_the_new_result(tmp_path):
    passes(tmp_path / "a.csv", [2, 3], scale=1000)
    outputs = {"OUTPUT": tmp_path / "tracks.gpkg", "LINES": tmp_path / "lines.gpkg"}
    for unit in ("m", "mm", "mm"):
        made = run("importtracks", FOLDER=tmp_path, INPUT_UNIT=unit, **outputs)
    np.testing.assert_allclose(table(made["OUTPUT"])["height"], np.r_[height(2), height(3)])


def test_a_map_of_a_folder_is_not_changed_by_its_own_earlier_points(tmp_path):
    passes(tmp_path / "a.csv", range(2, 8))
    given = {"FOLDER": tmp_path, "CELL_SIZE": 0.1, "RESIDUALS": tmp_path / "points.gpkg"}
    first, second = (raster(run("lsqgrid", **given)["OUTPUT"]) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    (tmp_path / "a.csv").unlink()
    np.testing.assert_allclose(raster(run("lsqgrid", **given)["OUTPUT"]), first, atol=1e-3)
    assert opened(given["RESIDUALS"]).featureCount() == 6 * COUNT


def test_a_long_table_is_read_straight_as_input_and_as_a_layer(tmp_path):
    (path := tmp_path / "a.csv").write_text(long_table("mdt", "sla_unfiltered"))
    options = ["X_POSSIBLE_NAMES=longitude", "Y_POSSIBLE_NAMES=latitude", "KEEP_GEOM_COLUMNS=NO"]
    source = gdal.OpenEx(str(path), open_options=[*options, "AUTODETECT_TYPE=YES"])
    gdal.VectorTranslate(
        str(tmp_path / "a.gpkg"), source, format="GPKG", dstSRS="EPSG:4326", reproject=False
    )
    for given in (path, tmp_path / "a.gpkg"):
        found = table(run("filtertracks", INPUT=given)["OUTPUT"])
        np.testing.assert_allclose([found["height_raw"], found["mdt"] - 1], [ANOMALIES] * 2)
    found = table(run("filtertracks", INPUT=path, HEIGHT_FIELD="mdt")["OUTPUT"])
    np.testing.assert_allclose(found["height_raw"], ANOMALIES + 1)


def test_parquet_is_read_or_else_named(tmp_path):
    (text := tmp_path / "a.csv").write_text(long_table("sla_unfiltered"))
    path = tmp_path / "a.parquet"
    if ogr.GetDriverByName("Parquet"):
        gdal.VectorTranslate(str(path), str(text), format="Parquet")
        np.testing.assert_allclose(table(imported(path)["OUTPUT"])["height"], ANOMALIES)
        return
    path.write_bytes(b"PAR1\x15\x04" + bytes(40) + b"PAR1")
    for algorithm, given in (
        ("importtracks", {"FILES": [str(path)]}),
        ("edittracks", {"INPUT": path}),
    ):
        with pytest.raises(QgsProcessingException, match="a.parquet.*It is a Parquet file"):
            run(algorithm, **given)
