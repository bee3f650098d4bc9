"""What users keep from each release still opens and works. scripts/store_release.py wrote the files.

Later releases may grid better, so maps are held to the simulated truth, or loosely to the release's own.
What is read from a file is held exactly to what the release read, which is in `expected.npz` since 0.2.0.
"""

import json
import runpy
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
    QgsVectorLayer,
)

from altigrid import core, formats
from altigrid.core.tiling.checkpoints import load_tile
from support.installed import ROOT
from support.qgis_app import Log, raster, run, table
from support.scripts import script

RELEASES = sorted(path.parent for path in (ROOT / "tests" / "stored").glob("*/script.py"))
STORE = script("store_release")
REGRIDDING = 0.05
"""The relative change that a better gridder may make. A misread file changes a map by far more."""

since_0_2 = pytest.mark.parametrize(
    "stored", RELEASES[1:], indirect=True, ids=lambda folder: folder.name
)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, provider, tmp_path):
    """A copy, since QGIS and GDAL write beside the files that they open."""
    return shutil.copytree(request.param, tmp_path / "stored")


def held(path):
    """The fields of a GeoPackage's one layer, read without GDAL or Altigrid."""
    with closing(sqlite3.connect(path)) as file:
        layer, shape = file.execute(
            "SELECT table_name, column_name FROM gpkg_geometry_columns"
        ).fetchone()
        rows = file.execute(f'SELECT * FROM "{layer}" ORDER BY fid')
        columns = dict(zip((each[0] for each in rows.description), zip(*rows)))
    return {name: np.array(each) for name, each in columns.items() if name not in ("fid", shape)}


def assert_keeps(after, before, but=()):
    for name in before.keys() - set(but):
        if before[name].dtype.kind == "f":
            np.testing.assert_allclose(after[name], before[name], rtol=0, atol=1e-9, err_msg=name)
        else:
            np.testing.assert_array_equal(after[name], before[name], err_msg=name)


def expected(stored, source):
    """The arrays that the release gave for one file or algorithm, by name."""
    with np.load(stored / "expected.npz") as archive:
        names = [name for name in archive if name.startswith(f"{source}/")]
        assert names
        return {name.partition("/")[2]: archive[name] for name in names}


def relative_change(path, before):
    """The rms change of a raster since the release made it, over its standard deviation."""
    now = raster(path)
    np.testing.assert_array_equal(np.isfinite(now), np.isfinite(before))
    return np.sqrt(np.nanmean((now - before) ** 2)) / np.nanstd(before)


def corrections(columns):
    return [name for name in columns if name.startswith("corr_")]


def unexplained(path, truth):
    """The error's share of the signal, without the level and the rim, which tracks leave loose."""
    made, true = raster(path)[6:-6, 6:-6], raster(truth)[6:-6, 6:-6]
    return np.std(made - true) / np.std(true)


def test_a_layer_keeps_its_record_through_a_next_step_and_its_undoing(stored):
    layer = stored / "tracks.gpkg"
    before = held(layer) | {axis: table(layer)[axis] for axis in "xy"}
    assert corrections(before) == ["corr_reference", "corr_crossover", "corr_microlevel"]
    assert len(set(before["flag"])) > 2

    filtered = run("filtertracks", INPUT=layer, KIND=1, SHORTEST=40, OUTPUT=stored / "next.gpkg")
    after = table(filtered["OUTPUT"])
    assert_keeps(after, before, but=["height"])
    assert corrections(after) == [*corrections(before), "corr_filter"]
    assert np.nanstd(after["corr_filter"]) > 0.001
    good = before["flag"] == 0
    np.testing.assert_allclose(
        (after["height"] + after["corr_filter"])[good], before["height"][good], atol=1e-9
    )

    undone = table(run("undostep", INPUT=filtered["OUTPUT"])["OUTPUT"])
    assert_keeps(undone, before)
    assert corrections(undone) == corrections(before)


def test_a_layers_own_steps_can_be_undone(stored):
    layer, log = stored / "tracks.gpkg", Log()
    before = held(layer)
    assert (before["flag"] & int(core.Flag.MASK)).any()
    after = table(run("undostep", log, INPUT=layer, STEP="crossover, mask")["OUTPUT"])
    assert_keeps(after, before, but=["height", "flag", "corr_crossover"])
    unadjusted = before["height"] + before["corr_crossover"]
    np.testing.assert_allclose(after["height"], unadjusted, atol=1e-9)
    np.testing.assert_array_equal(after["flag"], before["flag"] & ~int(core.Flag.MASK))
    assert "microlevel" in log.warnings

    raw = table(run("undostep", INPUT=layer, STEP="all")["OUTPUT"])
    np.testing.assert_allclose(raw["height"], before["height_raw"], atol=1e-9)
    assert not raw["flag"].any()


def test_a_raster_has_its_reference_restored(stored):
    log = Log()
    restored = formats.read_grid(
        run("restorereference", log, INPUT=stored / "residual.tif")["OUTPUT"]
    )
    assert log.warnings == ""
    assert (restored.removed, restored.unit) == ("", "m")
    residual = raster(stored / "residual.tif")
    np.testing.assert_array_equal(restored.known, np.isfinite(residual))

    points = table(stored / "tracks.gpkg")
    good = points["flag"] == 0
    x, y = points["x"][good], points["y"][good]
    added = restored.with_values(restored.values - residual).sample(x, y)
    assert np.nanmax(np.abs(added - points["corr_reference"][good])) < 0.05


@pytest.mark.parametrize("algorithm", ["restorereference", "geoidtogravity"])
def test_another_reference_is_refused_for_a_raster_and_for_a_layers_grid(stored, algorithm):
    regridded = run("lsqgrid", INPUT=stored / "tracks.gpkg", CELL_SIZE=0.05, EPS=1)["OUTPUT"]
    for residual in (stored / "residual.tif", regridded):
        with pytest.raises(QgsProcessingException, match="removed is 'EGM96', but"):
            run(algorithm, INPUT=residual, MAX_DEGREE=100)


def test_a_filter_opens_whole_and_fills_a_raster(stored):
    content, pef = (
        json.loads((stored / "filter.json").read_text()),
        formats.read_pef(stored / "filter.json"),
    )
    np.testing.assert_array_equal(pef.taps, content["taps"])
    assert (pef.variance, pef.geographic) == (content["variance"], content["geographic"])
    assert list(pef.cell_size) == content["cell_size"]

    whole = formats.read_grid(stored / "residual.tif")
    hole = np.zeros(whole.values.shape, dtype=bool)
    hole[16:22, 16:22] = True
    formats.write_grid(
        stored / "holed.tif", whole.with_values(np.where(hole, np.nan, whole.values))
    )
    made = run("pefinfill", INPUT=stored / "holed.tif", FILTER=stored / "filter.json")
    error = raster(made["OUTPUT"]) - whole.values
    assert not error[whole.known & ~hole].any()
    assert np.abs(error[hole]).max() < 0.3 * np.ptp(whole.values[hole])


def test_tiles_load_with_their_values(stored):
    tiles = json.loads((stored / "tiles.json").read_text())["tiles"]
    assert len(tiles) > 1
    for name, about in tiles.items():
        bands = load_tile(stored / "tiles" / name)
        assert list(bands.shape) == about["shape"]
        assert np.nanmean(bands.astype(float) ** 2) ** 0.5 == pytest.approx(about["rms"])
        with np.load(stored / "tiles" / name) as archive:
            np.testing.assert_array_equal(bands, archive["bands"])


def test_a_run_resumed_among_stored_tiles_gives_the_raster_of_a_fresh_one(stored):
    job = json.loads((stored / "tiles.json").read_text())["parameters"]
    min((stored / "tiles").iterdir()).unlink()  # as if the run had been cut short
    resumed, fresh = (
        raster(run("lsqgrid", INPUT=stored / "strip.csv", TILE_FOLDER=folder, **job)["OUTPUT"])
        for folder in (stored / "tiles", stored / "no tiles")
    )
    assert np.isfinite(fresh).mean() > 0.9
    np.testing.assert_allclose(resumed, fresh, rtol=0, atol=1e-4)


@pytest.mark.parametrize("stored", RELEASES[:2], indirect=True, ids=lambda folder: folder.name)
def test_tiles_of_older_maths_are_remade_and_never_mixed_in(stored):
    job = json.loads((stored / "tiles.json").read_text())["parameters"]

    def grid_among(folder):
        return raster(
            run("lsqgrid", INPUT=stored / "strip.csv", TILE_FOLDER=folder, **job)["OUTPUT"]
        )

    def spoil(folder):
        """Triples every tile, and leaves it a valid file."""
        for path in folder.iterdir():
            with np.load(path) as archive:
                arrays = dict(archive)
            np.savez(path, **arrays | {"bands": 3 * arrays["bands"]})
        return {path.name for path in folder.iterdir()}

    fresh, old_names = grid_among(stored / "new"), spoil(stored / "tiles")
    np.testing.assert_allclose(grid_among(stored / "tiles"), fresh, rtol=0, atol=1e-4)
    new_names = spoil(stored / "new")
    assert not new_names & old_names
    assert new_names <= {path.name for path in (stored / "tiles").iterdir()}
    # A spoilt tile does show, if it is one that this version would use.
    assert np.nanmax(np.abs(grid_among(stored / "new") - fresh)) > 1


@since_0_2
@pytest.mark.parametrize("name", ["tracks.gpkg", "stack.gpkg", "swath.gpkg"])
def test_a_layer_opens_as_its_release_read_it(stored, name):
    assert_keeps(STORE.contents(formats.read_tracks(stored / name)), expected(stored, name))


@since_0_2
@pytest.mark.parametrize("name", ["residual.tif", "gravity.nc"])
def test_a_raster_opens_as_its_release_read_it(stored, name):
    assert_keeps(STORE.contents(formats.read_grid(stored / name)), expected(stored, name))


@since_0_2
def test_rasters_give_what_they_gave_in_their_release(stored):
    before = expected(stored, "rasters")
    restored = run("restorereference", INPUT=stored / "residual.tif")["OUTPUT"]
    # The file holds float32, which rounds a geoid of 40 m to 4 µm.
    np.testing.assert_allclose(raster(restored), before["restorereference"], rtol=0, atol=1e-5)
    # REFERENCE is the upgrade step: 0.2.0 did not remove one before a derivative.
    derivative = run("derivative", INPUT=stored / "gravity.nc", REFERENCE=0)["OUTPUT"]
    assert relative_change(derivative, before["derivative"]) < 1e-3


@since_0_2
def test_a_stack_is_gridded_as_in_its_release_and_is_not_stacked_again(stored):
    layer, cells = stored / "stack.gpkg", {"EXTENT": "50,52,-36,-34", "CELL_SIZE": 0.1}
    assert held(layer)["repeats"].max() == 8
    heights = run("lsqgrid", INPUT=layer, **cells)["OUTPUT"]
    assert relative_change(heights, expected(stored, "rasters")["lsqgrid"]) < REGRIDDING
    assert_keeps(table(run("stacktracks", INPUT=layer)["OUTPUT"]), held(layer))


@since_0_2
def test_swaths_are_stacked_as_in_their_release(stored):
    before = expected(stored, "stacktracks")
    run("stacktracks", INPUT=stored / "swath.gpkg", OUTPUT=stored / "swath_stack.gpkg")
    after = STORE.contents(formats.read_tracks(stored / "swath_stack.gpkg"))
    estimated = ["height", "height_raw", "sigma", "eddies"]
    assert_keeps(after, before, but=estimated)
    for name in estimated:  # to 1 mm, a fifth of a pixel's noise
        np.testing.assert_allclose(after[name], before[name], rtol=0, atol=1e-3, err_msg=name)


@since_0_2
def test_a_tiled_run_gives_the_map_of_its_release(stored):
    job = json.loads((stored / "tiles.json").read_text())["parameters"]
    heights = run("lsqgrid", INPUT=stored / "strip.csv", TILE_FOLDER=stored / "tiles", **job)
    assert relative_change(heights["OUTPUT"], expected(stored, "rasters")["tiles"]) < REGRIDDING


@since_0_2
def test_saved_styles_load_with_their_files(stored):
    for name, unit in (("residual.tif", " m"), ("gravity.nc", " mGal")):
        layer = QgsRasterLayer(str(stored / name))
        assert layer.renderer().type() == "singlebandpseudocolor"
        ramp = layer.renderer().shader().rasterShaderFunction()
        assert all(unit in item.label for item in ramp.colorRampItemList())
    for name in ("tracks.gpkg", "stack.gpkg", "swath.gpkg"):
        layer = QgsVectorLayer(str(stored / name))
        assert layer.renderer().type() == "graduatedSymbol"
        assert {"By height", "By mission"} <= set(layer.listStylesInDatabase()[2])


@since_0_2
def test_saved_styles_are_known_as_altigrids_and_so_follow_a_new_output(stored):
    old_sidecar = (stored / "residual.qml").read_bytes()
    run("restorereference", INPUT=stored / "residual.tif", OUTPUT=stored / "residual.tif")
    assert (stored / "residual.qml").read_bytes() != old_sidecar

    def styles():
        with closing(sqlite3.connect(stored / "tracks.gpkg")) as file:
            return file.execute("SELECT styleQML FROM layer_styles WHERE useAsDefault").fetchall()

    (old_default,) = styles()
    run("undostep", INPUT=stored / "tracks.gpkg", STEP="all", OUTPUT=stored / "tracks.gpkg")
    (new_default,) = styles()
    assert new_default != old_default


def test_a_saved_model_runs(stored):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(stored / "gravity.model3"))
    assert len(model.childAlgorithms()) == 6
    assert model.validate() == (True, [])
    truths = {"GEOID": stored / "true_geoid.tif", "GRAVITY": stored / "true_gravity.tif"}
    region = {"EXTENT": "50,52,-36,-34", "CELL_SIZE": 0.04}  # as saved in the model
    survey = run("simulatetracks", ADD_REFERENCE=True, SPIKES=0.5, **truths, **region)
    # Versions of QGIS name a model's outputs differently, but agree on their labels.
    outputs = {
        each.name(): str(stored / f"{each.description()}.tif")
        for each in model.destinationParameterDefinitions()
    }
    processing.run(model, {"tracks": survey["OUTPUT"], **outputs}, feedback=Log())
    assert unexplained(stored / "geoid.tif", truths["GEOID"]) < 0.1
    assert unexplained(stored / "gravity.tif", truths["GRAVITY"]) < 0.5
    assert np.nanmean(raster(stored / "geoid.tif") - raster(truths["GEOID"])) == pytest.approx(
        0, abs=1
    )


def test_a_script_runs(stored, monkeypatch):
    monkeypatch.chdir(stored)
    left = runpy.run_path(str(stored / "script.py"))
    for name in ("toolbox", "whole", "smooth", "collocation", "pef"):
        assert unexplained(stored / f"geoid_{name}.tif", stored / "true_geoid.tif") < 0.25, name
    for name in ("toolbox", "whole", "tiled"):
        assert unexplained(stored / f"gravity_{name}.tif", stored / "true_gravity.tif") < 0.4, name
    for before, after in left["misfits"].values():
        assert 0 < after < 0.3 * before
    for tiled in (*left["tiled"].values(), left["basin"]):
        assert tiled.tiles > 1
        assert tiled.points > 0.9 * len(left["raw"])
    assert 0 < np.nanmedian(left["errors"].values) < 1
    assert left["total"].unit == "mGal"
    if "twin" in left:  # since 0.2.0
        # That release left 0.11, 0.06 and 0.16 unexplained.
        for name in ("twin_{}gravity.tif", "swot_{}gravity.tif", "twin_{}depth.tif"):
            assert unexplained(stored / name.format(""), stored / name.format("true_")) < 0.25, name
        assert left["stacking"].stacked_passes >= 12
        assert len(left["seamounts"].x) > 1
