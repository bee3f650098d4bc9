import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from altigrid import core, formats
from support import gmt
from support.netcdf import write_netcdf
from support.qgis_app import Log, raster, run, table
from support.rasters import geotiff
from support.twins import error, mapped, within_two_sigma

BOX = (10, 13, 54, 56)
TWIN = {"EXTENT": "-30,-28,0,1.5", "FIELD": 1, "MISSIONS": [7], "DAYS": 63, "CELL_SIZE": 1 / 60}


@pytest.fixture(scope="module")
def simulated(provider, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swot")
    made = run("simulatetracks", **TWIN, SWOT_FILES=folder / "l3", GRAVITY=folder / "g.tif")
    run("simulatetracks", **TWIN, SWOT_FILES=folder / "l2", SWOT_LEVEL=1)
    return folder, table(made["OUTPUT"])


@pytest.mark.slow
def test_twelve_cycles_beat_gmt_and_gain_from_nadir_passes():
    swot = core.Mission("swot", cycles=12)
    twin = core.simulate_twin(BOX, [swot], 4)
    made, tracks = mapped(twin), twin.tracks
    cells = made.gravity.geometry
    truth = twin.gravity(cells).values
    theirs = gmt.gravity(gmt.surface(tracks.x, tracks.y, tracks.height, cells), cells)
    peer = gmt.best_smoothed(theirs, cells, lambda each: np.sqrt(np.mean((each - truth) ** 2)))
    assert error(twin, made.gravity) < 0.42 * peer
    assert core.compare_with_grid(made.gravity, truth).resolution_km <= 10
    mixed = mapped(core.simulate_twin(BOX, [swot, "saral", "geosat"], 4))
    assert error(twin, mixed.gravity) < 1.01 * error(twin, made.gravity)


@pytest.mark.slow
def test_the_error_map_holds_where_no_feature_is_larger_than_the_map():
    """A ridge that fills so small a map offsets all of it by one unknown number."""
    twin = core.simulate_twin(BOX, [core.Mission("swot", cycles=12)], 4, relief="seamounts")
    assert 0.9 <= np.mean(within_two_sigma(twin, mapped(twin, errors=True))) <= 0.98


@pytest.mark.parametrize("level", ["l2", "l3"])
def test_files_in_either_layout_give_the_pixels_back(simulated, level):
    folder, flown = simulated
    made = run("importtracks", FOLDER=folder / level)
    back = table(made["OUTPUT"])
    assert made["PASSES"] == len(list((folder / level).iterdir()))
    ours, theirs = (
        np.lexsort((each["cross_track_distance"], each["time"])) for each in (back, flown)
    )
    for name, within in (
        ("height", 1e-4),
        ("x", 1e-5),
        ("time", 1e-3),
        ("cycle", 0),
        ("cross_track_distance", 0),
    ):
        np.testing.assert_allclose(back[name][ours], flown[name][theirs], rtol=0, atol=within)
    clipped = table(run("importtracks", FOLDER=folder / level, EXTENT="-29.5,-29,0.5,1")["OUTPUT"])
    assert len(clipped["x"]) == np.sum(
        (np.abs(back["x"] + 29.25) <= 0.25) & (np.abs(back["y"] - 0.75) <= 0.25)
    )


def test_the_model_and_a_tiled_run_map_a_folder(simulated):
    folder, given = simulated[0], {"EXTENT": TWIN["EXTENT"], "REFERENCE": 0}
    names = (
        "gravity:Free-air anomaly",
        "gravity:Gravity error",
        "gravity:Vertical gravity gradient",
        "detect:Seamounts",
    )
    made = run(
        "swottoseamounts", FOLDER=folder / "l3", **given, **dict.fromkeys(names, "TEMPORARY_OUTPUT")
    )
    truth, whole = formats.read_grid(folder / "g.tif"), raster(made[names[0]])
    assert np.nanstd((whole - truth.values)[8:-8, 8:-8]) < 2.5
    gradient = formats.read_grid(made[names[2]])
    wanted = core.derivative(truth, core.Derivative.VERTICAL_GRADIENT).values
    assert gradient.unit == "Eötvös"
    assert np.nanstd((gradient.values - wanted)[8:-8, 8:-8]) < 0.35 * wanted.std()
    tiled = run(
        "trackstogravity", FOLDER=folder / "l2", **given, TILE_SIZE=90, ERROR="TEMPORARY_OUTPUT"
    )
    assert np.nanstd(raster(tiled["OUTPUT"]) - whole) < 0.6
    assert np.nanmedian(raster(tiled["ERROR"]) / raster(made[names[1]])) == pytest.approx(
        1, abs=0.2
    )


def test_swaths_are_stacked_and_the_steps_for_profiles_say_no(simulated):
    tracks = run("importtracks", FOLDER=simulated[0] / "l3")
    made = run("stacktracks", INPUT=tracks["OUTPUT"])
    assert (made["STACKED"], 3 * made["FAMILIES"]) == (tracks["PASSES"],) * 2
    assert np.median(table(made["OUTPUT"])["repeats"]) == 3
    for algorithm in ("crossovers", "crossoveradjust", "microlevel", "filtertracks"):
        with pytest.raises(QgsProcessingException, match="wide swaths"):
            run(algorithm, INPUT=made["OUTPUT"])


def swath(path, columns=69, **variables):
    lat, lon = np.meshgrid(0.018 * np.arange(20), 0.018 * np.arange(columns), indexing="ij")
    arrays = {
        name: np.broadcast_to(values, lat.shape).astype(float) for name, values in variables.items()
    }
    return [str(write_netcdf(path, {"latitude": lat, "longitude": lon, **arrays}, platform="SWOT"))]


def test_level_2_flags_count_and_what_cannot_be_read_is_named(provider, tmp_path):
    word, calibration = np.zeros((2, 20, 1))
    word[:3, 0], calibration[3:5, 0] = (1, 2**17, 2**31), (1, 2)
    files = swath(
        tmp_path / "a.nc",
        ssha_karin_2=0.1,
        ssha_karin_2_qual=word,
        height_cor_xover=2,
        height_cor_xover_qual=calibration,
        mean_sea_surface_cnescls=30,
    )
    made = table(run("importtracks", FILES=files)["OUTPUT"])
    np.testing.assert_allclose(made["height"], 32.1)
    assert np.flatnonzero(made["flag"][::69]).tolist() == [1, 2, 4]
    with pytest.raises(QgsProcessingException, match="250 m"):
        run("importtracks", FILES=swath(tmp_path / "b.nc", 519, ssha_unfiltered=0.1, mss=30))


def test_level_3_basic_needs_a_mean_surface(provider, tmp_path):
    log, files = Log(), swath(tmp_path / "a.nc", ssha_unfiltered=0.1, ssha_filtered=0.2, mdt=0.5)
    run("importtracks", log, FILES=files)
    assert "MEAN_SURFACE" in log.warnings
    cells = core.GridGeometry.covering((-1, 3, -1, 2), 0.1)
    surface = geotiff(tmp_path / "mss.tif", 17 + cells.centres()[0], cells, "m")
    made = table(run("importtracks", FILES=files, MEAN_SURFACE=surface)["OUTPUT"])
    np.testing.assert_allclose(made["height"], 17.1 + made["x"], atol=1e-3)


def test_the_real_macquarie_swath_has_its_heights_and_shows_the_ridge(provider, data):
    path = next((data / "swot").glob("*FOCUS.nc"))
    root = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER).GetRootGroup()
    anomaly, surface = (
        root.OpenMDArray(name).GetUnscaled().ReadAsArray() for name in ("ssha", "mss")
    )
    tracks = run("importtracks", FILES=[str(path)])["OUTPUT"]
    points, heights = table(tracks), (anomaly + surface).ravel()
    assert (len(points["x"]), set(points["cycle"]), set(points["track"])) == (12_649, {6}, {600532})
    np.testing.assert_allclose(points["height"], heights[np.isfinite(heights)], rtol=0, atol=1e-3)
    made = run("trackstogravity", INPUT=tracks, CELL_SIZE=0.03, TRACKS="TEMPORARY_OUTPUT")
    levelled, gravity = table(made["TRACKS"]), formats.read_grid(made["OUTPUT"])
    np.testing.assert_allclose(levelled["corr_mdt"], levelled["mdt"])
    ridge, trough = gravity.sample(np.array([159.0, 159.5]), np.array([-54.1, -54.4]))
    assert ridge > 150
    assert trough < -40
