"""From users' files to clean heights, through the toolbox."""

import numpy as np
import pytest

from altigrid.formats.rasters.grids import read_grid
from support.qgis_app import Log, memory_layer, point_layer, run, table
from support.saral import against_xgm
from support.surveys import lattice, lines


@pytest.mark.slow
def test_saral_is_edited_adjusted_and_taken_to_gravity(data, tmp_path):
    log = Log()
    imported = run("importtracks", log, FOLDER=data / "saral-atlantic" / "ssh")
    assert log.warnings == ""
    assert (imported["POINTS"], imported["PASSES"], imported["SKIPPED"]) == (50_618, 116, 0)
    edited = run("edittracks", INPUT=imported["OUTPUT"], REPORT=tmp_path / "a.html")
    assert edited["FLAGGED"] <= 0.06 * 50_618
    assert run("crossoveradjust", INPUT=edited["OUTPUT"])["RMS_AFTER"] <= 0.055

    gravity = read_grid(run("trackstogravity", INPUT=imported["OUTPUT"])["OUTPUT"])
    assert against_xgm(gravity, data) <= 3
    assert against_xgm(gravity, data) <= 4.5


def test_bengals_two_missions_adjust_together(data):
    edited = run("edittracks", INPUT=run("importtracks", FOLDER=data / "bengal")["OUTPUT"])[
        "OUTPUT"
    ]
    adjusted = run("crossoveradjust", INPUT=edited, FIXED_MISSION="Jason-2")["OUTPUT"]
    before, after = (run("crossovers", INPUT=layer, KIND=3) for layer in (edited, adjusted))
    assert after["COUNT"] > 1000
    assert after["RMS"] < before["RMS"]
    assert abs(table(after["OUTPUT"])["difference"].mean()) < 0.005


def test_corrections_are_filled_swapped_and_undone_on_a_real_pass(data, tmp_path):
    (tmp_path / "broken.nc").write_bytes(b"CDF\x01 and no more")
    files, log = (
        [str(next((data / "agency-l2").glob("S6*NT*"))), str(tmp_path / "broken.nc")],
        Log(),
    )
    imported = run("importtracks", log, FILES=files, START="2023-12-16", END="2023-12-17")
    assert imported["SKIPPED"] == 1
    assert "broken.nc" in log.warnings
    before = table(imported["OUTPUT"])
    filled = table(
        run("applycorrections", INPUT=imported["OUTPUT"], REPORT=tmp_path / "a.html")["OUTPUT"]
    )
    assert np.count_nonzero(filled["flag"]) < 0.5 * np.count_nonzero(before["flag"])
    np.testing.assert_array_equal(filled["filled_iono"] > 0, np.isnan(before["corr_iono"]))

    swapped = run(
        "applycorrections",
        INPUT=imported["OUTPUT"],
        CORRECTION="wet",
        ACTION=1,
        EXCLUDE="dac",
        FILL=False,
    )["OUTPUT"]
    expected = (
        before["height"]
        + np.nan_to_num(before["corr_wet"])
        - before["wet_model"]
        + before["corr_dac"]
    )
    np.testing.assert_allclose(table(swapped)["height"], expected)
    undone = table(run("undostep", INPUT=swapped, STEP="all", REPORT=tmp_path / "b.html")["OUTPUT"])
    np.testing.assert_allclose(undone["height"], before["height_raw"])


def test_a_projected_mask_flags_and_undo_says_what_to_rerun():
    tracks, log = lines(*lattice(4), height=lambda x, y, n: 0.1 * n), Log()
    land = memory_layer(
        ["Polygon((-1 -9e5, 55660 -9e5, 55660 9e5, -1 9e5, -1 -9e5))"], "Polygon", crs="EPSG:3857"
    )
    edited = run(
        "edittracks",
        INPUT=point_layer(tracks.x, tracks.y, ssh=tracks.height, track=tracks.track),
        MASK=land,
    )["OUTPUT"]
    np.testing.assert_array_equal(table(edited)["flag"], 64 * (tracks.x <= 0.5))
    undone = run(
        "undostep", log, INPUT=run("crossoveradjust", INPUT=edited)["OUTPUT"], STEP="mask"
    )["OUTPUT"]
    assert not table(undone)["flag"].any()
    assert "crossoveradjust" in log.warnings


def test_text_numbers_in_a_layer_and_a_messy_table_as_input_give_the_clean_result(tmp_path):
    tracks = lines(*lattice(4), height=lambda x, y, n: 0.125 * n)
    text = {
        "SSH": [f"{h}".replace(".", ",") for h in tracks.height],
        "Pass": [f"p{n}" for n in tracks.track],
    }
    text["Time"] = [f"25/01/2015 00:{t // 60:02.0f}:{t % 60:02.0f}" for t in tracks.time]
    rows = (
        f"{x:.9f};{y:.9f};".replace(".", ",") + ";".join(rest)
        for x, y, *rest in zip(tracks.x, tracks.y, *text.values())
    )
    (tmp_path / "a.csv").write_text(
        "\n".join(["My survey", "Lon;Lat;SSH;Pass;Time", *rows]), encoding="cp1252"
    )
    for layer in (point_layer(tracks.x, tracks.y, **text), tmp_path / "a.csv"):
        found = run("crossovers", INPUT=layer, MAX_TIME_APART=1)
        assert (found["COUNT"], found["RMS"]) == pytest.approx((16, 0.125 * 18.5**0.5))


def test_corrections_and_flags_are_picked_as_well_as_typed():
    x = np.linspace(50, 51, 40)
    columns = {"height": x - 0.3, "corr_wet": 0 * x + 0.1, "corr_dac": 0 * x + 0.2}
    flag = np.where(np.arange(40) == 5, 1024, 0)
    layer = point_layer(x, x - 85, height_raw=x, flag=flag, **columns)
    left_out = run("applycorrections", INPUT=layer, EXCLUDE_FIELDS=["corr_wet"], EXCLUDE="wet")
    np.testing.assert_allclose(table(left_out["OUTPUT"])["height"], x - 0.2)
    back = run("applycorrections", INPUT=left_out["OUTPUT"], INCLUDE_FIELDS=["unused_wet"])
    np.testing.assert_allclose(table(back["OUTPUT"])["height"], x - 0.3)
    undone = table(run("undostep", INPUT=layer, STEP_FIELDS=["corr_wet"], REASONS=[0])["OUTPUT"])
    np.testing.assert_allclose(undone["height"], x - 0.2)
    assert not undone["flag"].any()
    log = Log()
    same = table(run("undostep", log, INPUT=layer, REASONS=[1])["OUTPUT"])
    np.testing.assert_allclose(same["height"], x - 0.3)
    assert "No point has the flag" in log.warnings


@pytest.mark.parametrize(
    ("end", "kept"),
    [("2015-03-04", 4), ("2015-03-04 10:15", 2), ("2015-03-04 10h15", 2), ("20150304T1015", 2)],
)
def test_an_end_is_a_whole_day_only_if_it_has_no_time(tmp_path, end, kept):
    times = ["04T10:00:00", "04T10:00:01", "04T20:00:00", "04T20:00:01", "05T01:00:00"]
    rows = [f"a,-20.{n},-30.{n},2015-03-{time},1.{n}" for n, time in enumerate(times)]
    (tmp_path / "a.csv").write_text("\n".join(["track,lon,lat,time,height", *rows]))
    imported = run("importtracks", FILES=[str(tmp_path / "a.csv")], END=end)
    assert len(table(imported["OUTPUT"])["height"]) == kept


def test_heights_are_called_unchanged_only_when_they_are():
    x = np.linspace(50, 51, 40)
    layer, logs = point_layer(x, x - 85, height=x, tide=0 * x + 0.2), (Log(), Log())
    run("applycorrections", logs[0], INPUT=layer)
    assert "unchanged" in logs[0].warnings
    added = {"CORRECTION": "ocean_tide", "ALTERNATIVE_FIELD": "tide", "ACTION": 1}
    made = run("applycorrections", logs[1], INPUT=layer, **added)
    np.testing.assert_allclose(table(made["OUTPUT"])["height"], x - 0.2)
    assert "unchanged" not in logs[1].warnings
    assert "40 heights were changed" in logs[1].text
