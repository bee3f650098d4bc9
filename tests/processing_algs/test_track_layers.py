"""The track-layer convention, through `processing.run`."""

from unittest.mock import ANY

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject

from altigrid.formats.layers.geopackage import read_geopackage
from altigrid.processing_algs.jobs import read_layers
from support.qgis_app import Log, layer_of, memory_layer, opened, point_layer, raster, run, table
from support.surveys import lattice, lines

TRACKS = lines(*lattice(4, corner=(20, 50)), height=lambda x, y, n: np.sin(n) + 0.1 * x)
LEVEL = 0.1 * TRACKS.x + np.sin(np.arange(1, 9)).mean()


def adjusted(layer, log=None, **more):
    return run("crossoveradjust", log, INPUT=layer, MODEL=0, **more)["OUTPUT"]


@pytest.fixture
def file(tmp_path):
    return adjusted(layer_of(TRACKS), OUTPUT=tmp_path / "tracks.gpkg")


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "a.gpkg", "a.geojson", "a.csv"])
def test_every_point_and_attribute_is_kept_in_order_and_a_second_run_replaces_the_first(
    tmp_path, destination
):
    order = np.random.default_rng(0).permutation(len(TRACKS))
    note = [None if n % 7 == 0 else f"é<{n}>'" for n in range(len(order))]
    layer = point_layer(
        TRACKS.x[order],
        TRACKS.y[order],
        SSH=TRACKS.height[order],
        Pass=TRACKS.track[order],
        T=TRACKS.time[order],
        note=note,
    )
    log = Log()
    first = adjusted(
        layer, log, OUTPUT=tmp_path / destination if "." in destination else destination
    )
    assert "height: field 'SSH'" in log.text
    columns = table(adjusted(first))
    assert [value or None for value in columns["note"]] == note
    assert [name for name in columns if "corr_" in name] == ["corr_crossover"]
    np.testing.assert_allclose(columns["height"], LEVEL[order], atol=1e-4)
    np.testing.assert_allclose(columns["height_raw"], TRACKS.height[order])
    np.testing.assert_allclose(columns["height"], columns["height_raw"] - columns["corr_crossover"])


def test_nulls_and_empty_geometries_are_counted_flagged_and_kept(tmp_path):
    shapes = [f"Point({x} {y})" for x, y in zip(TRACKS.x, TRACKS.y)]
    height, track = TRACKS.height.tolist(), TRACKS.track.tolist()
    shapes[3], height[70], height[71], track[200] = None, None, float("nan"), None
    log = Log()
    output = adjusted(
        memory_layer(shapes, height=height, track=track), log, OUTPUT=tmp_path / "a.gpkg"
    )
    assert "4 points are flagged, and kept" in log.warnings
    assert np.flatnonzero(table(adjusted(output))["flag"]).tolist() == [3, 70, 71, 200]


def test_fields_that_the_record_would_overwrite_are_set_aside():
    layer = layer_of(TRACKS, other=TRACKS.height + 5, flag=["ok"] * len(TRACKS))
    columns = table(adjusted(layer, HEIGHT_FIELD="other"))
    np.testing.assert_allclose(columns["in_height"], TRACKS.height)
    assert set(columns["in_flag"]) == {"ok"}
    np.testing.assert_allclose(columns["height"], LEVEL + 5, atol=1e-4)


def test_a_height_edited_by_hand_goes_on_the_record():
    columns = table(adjusted(layer_of(TRACKS, height_raw=TRACKS.height + 2)))
    np.testing.assert_allclose(columns["corr_external"], 2)


def test_lines_give_height_in_z_and_time_in_m():
    parts = np.split(np.column_stack([TRACKS.x, TRACKS.y, TRACKS.height, TRACKS.time]), 8)
    shapes = [
        "LineStringZM({})".format(",".join(" ".join(map(str, row)) for row in part))
        for part in parts
    ]
    columns = table(
        adjusted(
            memory_layer([*shapes, "LineStringZM(0 0 0 0)"], "LineStringZM", name=list("abcdefghi"))
        )
    )
    np.testing.assert_allclose(columns["height"][:-1], LEVEL, atol=1e-4)
    assert columns["time"][:-1].tolist() == TRACKS.time.tolist()
    assert (columns["name"][61], columns["flag"][-1]) == ("b", 8)


def test_a_projected_layer_stays_projected_and_grids_in_degrees_or_as_asked(file, tmp_path):
    projected = str(tmp_path / "utm.gpkg")
    gdal.VectorTranslate(projected, file, dstSRS="EPSG:32634")
    assert adjusted(projected).crs().authid() == "EPSG:32634"
    in_degrees = gdal.Open(run("lsqgrid", INPUT=projected, CELL_SIZE=0.1)["OUTPUT"])
    assert in_degrees.GetGeoTransform()[1] == 0.1
    in_metres = run(
        "lsqgrid", INPUT=file, CRS="EPSG:32634", EXTENT="20.5,21.5,50.5,51.5 [EPSG:4326]"
    )["OUTPUT"]
    assert np.nanmean(raster(in_metres)) == pytest.approx(LEVEL.mean(), abs=0.005)


def test_selections_filters_and_unsaved_edits_count(file):
    layer = opened(file)
    QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("track != 1")
    assert (
        run("crossovers", INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True))["COUNT"]
        == 12
    )
    assert run("crossovers", INPUT=layer)["COUNT"] == 16
    layer.startEditing()
    layer.deleteSelectedFeatures()
    assert run("crossovers", INPUT=layer)["COUNT"] == 0
    layer.rollBack()
    layer.setSubsetString("track > 2")
    assert run("crossovers", INPUT=layer)["COUNT"] == 8
    QgsProject.instance().clear()


def test_the_bulk_path_reads_what_qgis_reads(tmp_path, monkeypatch):
    count = len(TRACKS)
    extra = {
        "text": [None if n % 5 == 0 else "é" * (n % 3) for n in range(count)],
        "whole": [None if n % 4 == 0 else n for n in range(count)],
        "real": [None if n % 3 == 0 else n / 7 for n in range(count)],
    }
    file = adjusted(layer_of(TRACKS, **extra), OUTPUT=tmp_path / "tracks.gpkg")
    if read_geopackage(file) is None:
        pytest.skip("this GDAL has no Arrow stream")
    in_bulk = table(adjusted(file))
    monkeypatch.setattr(read_layers, "geopackage_of", lambda layer: None)
    np.testing.assert_equal(in_bulk, table(adjusted(file)))
    assert in_bulk["text"].tolist() == extra["text"]


def test_dates_become_seconds_since_2000_and_other_types_survive(tmp_path):
    rows = (
        f"{x},{y},{h},{n},2000-01-02T00:{t // 60:02.0f}:{t % 60:02.0f},2020-05-06,1"
        for x, y, h, n, t in zip(TRACKS.x, TRACKS.y, TRACKS.height, TRACKS.track, TRACKS.time)
    )
    (tmp_path / "a.csv").write_text("\n".join(["lon,lat,ssh,pass,utc,day,ok", *rows]))
    (tmp_path / "a.csvt").write_text("Real,Real,Real,Integer,DateTime,Date,Integer(Boolean)")
    for output in ("TEMPORARY_OUTPUT", tmp_path / "a.gpkg"):
        columns = table(adjusted(tmp_path / "a.csv", OUTPUT=output))
        assert columns["time"].tolist() == (86400 + TRACKS.time).tolist()
        assert columns["utc"][61].toUTC().toString("dd HH:mm:ss") == "02 00:01:01"
        assert (columns["day"][0].toString("yyyy-MM-dd"), columns["ok"][0]) == ("2020-05-06", True)


def test_a_written_geopackage_can_be_edited_and_indexed(file):
    dataset = ogr.Open(file, update=1)
    layer = dataset.GetLayer(0)
    assert layer.GetExtent() == (20, 22, 50, 52)
    layer.DeleteFeature(1)
    dataset.ReleaseResultSet(dataset.ExecuteSQL("SELECT CreateSpatialIndex('tracks', 'geom')"))
    assert layer.GetFeatureCount() == len(TRACKS) - 1
    assert layer.TestCapability(ogr.OLCFastSpatialFilter)


def test_a_layer_can_be_added_to_an_existing_geopackage(file):
    adjusted(layer_of(TRACKS), OUTPUT=f"ogr:dbname='{file}' table=\"again\" (geom)")
    assert {layer.GetName(): len(layer) for layer in ogr.Open(file)} == {
        "tracks": len(TRACKS),
        "again": len(TRACKS),
        "layer_styles": ANY,
    }
