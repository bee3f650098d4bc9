import numpy as np
import pytest
from qgis.core import QgsProcessingException

from altigrid import core, formats
from support.qgis_app import run, table

pytestmark = pytest.mark.usefixtures("provider")
BOX = {"EXTENT": "179.5,-179.5,60,61", "DAYS": 100}


def test_missions_fly_at_their_own_rates_past_a_coast():
    made = run(
        "simulatetracks", FIELD=1, MISSIONS=[0, 3, 5], RATE=1, RATES="ers-1 = 20", COAST=True, **BOX
    )
    points = table(made["OUTPUT"])
    for label, step in {"SARAL": 1, "ERS-1": 0.05, "Jason-3": 1}.items():
        times = np.sort(points["time"][points["mission"] == label])
        assert np.median(np.diff(times)) == pytest.approx(step, abs=1e-4)
    assert set(points["surface"]) == {0, 3}
    assert set(points["cycle"][points["mission"] == "Jason-3"]) >= set(range(1, 11))


def test_a_raster_in_utm_becomes_the_seafloor(tmp_path):
    frame = formats.frame_of("EPSG:32631")
    cells = core.GridGeometry(440e3, 5060e3, 2e3, 2e3, 60, 60, frame)
    formats.write_grid(
        tmp_path / "floor.tif", core.Grid((cells.centres()[0] - 500e3) / 100 - 3000, cells)
    )
    made = run(
        "simulatetracks",
        FIELD=2,
        SEAFLOOR=tmp_path / "floor.tif",
        MISSIONS=[4],
        BATHYMETRY=tmp_path / "true.tif",
    )
    # The zone's central meridian, 3°E, has the easting 500 km.
    floor = formats.read_grid(made["BATHYMETRY"]).sample(
        np.array([3.0, 3.2]), np.array([45.0, 45.0])
    )
    assert floor == pytest.approx([-3000, -3000 + 0.2 * 788.2], abs=2)


def test_the_real_earth_gives_its_truths(tmp_path):
    names = ("GEOID", "GRAVITY", "DYNAMIC_TOPOGRAPHY", "MEAN_SEA_SURFACE")
    made = run(
        "simulatetracks",
        FIELD=3,
        EXTENT="-67,-65,18,22",
        MISSIONS=[4],
        DAYS=100,
        FRONT=1,
        GYRES=0,
        **{name: tmp_path / f"{name}.tif" for name in names},
    )
    geoid, gravity, topography, surface = (formats.read_grid(made[name]).values for name in names)
    # The Puerto Rico Trench has the lowest anomaly on Earth, about -380 mGal.
    assert -400 < gravity.min() < -330 and geoid.min() < -65
    assert np.ptp(topography) == pytest.approx(1, abs=0.01)
    assert surface == pytest.approx(geoid + topography, abs=1e-4)


def test_swot_files_of_the_real_earth_have_its_dynamic_topography(tmp_path):
    box = {"EXTENT": "-130,-129,30,32", "DAYS": 21}
    made = run(
        "simulatetracks", FIELD=3, MISSIONS=[7], FRONT=1, SWOT_FILES=tmp_path / "swot", **box
    )
    read = table(run("importtracks", FOLDER=tmp_path / "swot")["OUTPUT"])
    true = table(made["OUTPUT"])["topography_true"]
    assert np.ptp(true) > 0.5
    assert (read["mdt"].min(), read["mdt"].max()) == pytest.approx(
        (true.min(), true.max()), abs=0.01
    )


def test_the_defaults_that_a_dialog_sends_are_no_conflict(provider):
    inputs = provider.algorithm("simulatetracks").parameterDefinitions()
    sent = {each.name(): each.defaultValue() for each in inputs if not each.isDestination()}
    for field, missions in {0: 1, 1: 5, 3: 5}.items():
        made = run("simulatetracks", **{**sent, **BOX, "FIELD": field, "MISSIONS": []})
        assert len(set(table(made["OUTPUT"])["mission"])) == missions


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"MISSIONS": [0], "COAST": True}, "no effect: .*MISSIONS.*COAST"),
        ({"FIELD": 1, "MISSION": 2, "NOISE": 0.1}, "no effect: .*MISSION.*NOISE"),
        ({"FIELD": 1, "SUMMITS": "TEMPORARY_OUTPUT"}, "no effect: .*SUMMITS"),
        ({"FIELD": 1, "FRONT": 1, "DYNAMIC_TOPOGRAPHY": "TEMPORARY_OUTPUT"}, "FRONT.*DYNAMIC_TOP"),
        ({"FIELD": 3, "COAST": True, "ADD_REFERENCE": True}, "no effect: .*COAST.*ADD_REFERENCE"),
        ({"FIELD": 2}, "Give a .*SEAFLOOR"),
        ({"FIELD": 1, "MISSIONS": [0], "RATES": "Geosat=2"}, "one of: SARAL"),
        ({"FIELD": 1, "RATE": 3}, "whole number"),
    ],
)
def test_a_parameter_that_does_not_apply_is_refused(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("simulatetracks", **parameters)


def test_cruises_have_their_faults_and_change_no_other_output(tmp_path):
    given = {"FIELD": 1, "MISSIONS": [4], "ADD_REFERENCE": True, **BOX}
    asked = {"CRUISE_COUNT": 2, "CRUISE_DAYS": 0.5, "CRUISE_FAULTS": [6, 9], "CELL_SIZE": 0.02}
    files = {"CRUISES": tmp_path / "cruises.gpkg", "GRAVITY": tmp_path / "true.tif"}
    made = run("simulatetracks", **given, **asked, **files)
    alone = table(run("simulatetracks", **given)["OUTPUT"])
    assert np.array_equal(table(made["OUTPUT"])["height"], alone["height"])
    tracks = formats.read_tracks(files["CRUISES"])
    true, first = tracks.attributes["gravity_true"], tracks.track == "SIM001"
    assert tracks.unit == "mGal"
    assert (
        np.nanmedian(np.abs(formats.read_grid(made["GRAVITY"]).sample(tracks.x, tracks.y) - true))
        < 0.5
    )
    mended = np.where(first, tracks.height + tracks.attributes["eotvos_true"], tracks.height / 10)
    assert mended == pytest.approx(true, abs=4)
    with pytest.raises(QgsProcessingException, match="Without the output"):
        run("simulatetracks", **given, **asked)
