import shutil
import subprocess

import numpy as np
import pytest

from altigrid.core import AltigridError
from altigrid.formats.records import ImportOptions
from altigrid.formats.track_files import read_track_files

TITLES = "SURVEY_ID\tTIMEZONE\tDATE\tTIME\tLAT\tLON\tPOS_TYPE\tNAV_QUALCO\tBAT_TTIME\tCORR_DEPTH\n"
NOON = -5419 * 86400 + 12 * 3600  # 1985-03-01


def read(*paths, **options):
    return read_track_files(paths, options=ImportOptions(**options))


def cruise(path, changes=(), titles=TITLES, faa="-5.5"):
    """Six rows a minute apart. `changes` has (row, column, text), both counted from 0."""
    rows = [["S1", "0", "19850301", f"120{n}", f"20.0{n}", "-158", *[""] * 18] for n in range(6)]
    for row in rows:
        row[9], row[22] = "4000", faa
    for row, column, text in changes:
        rows[row][column] = text
    path.write_text(titles + "".join("\t".join(row).rstrip() + "\r\n" for row in rows))
    return path


def test_quality_codes_count_for_their_own_quantity_and_for_the_position(tmp_path):
    path = cruise(tmp_path / "a", [(0, 23, "4"), (1, 23, "2"), (2, 12, "5"), (3, 7, "6")])
    assert np.flatnonzero(read(path).tracks.flag).tolist() == [0, 3]
    assert np.flatnonzero(read(path, variable="Bathymetry").tracks.flag).tolist() == [2, 3]


@pytest.mark.parametrize("titles", [TITLES, ""])
@pytest.mark.parametrize("undated", [(2, 5), range(6)])
def test_rows_without_a_date_are_kept_and_usable(tmp_path, titles, undated):
    blanks = [(row, column, "") for row in undated for column in (2, 3)]
    imported = read(cruise(tmp_path / "a", blanks, titles))
    tracks = imported.tracks
    assert (len(tracks.good()), tracks.quantity) == (6, "gravity")
    assert ("no dates" if len(undated) == 6 else "no time") in imported.warnings[0]
    assert (
        tracks.time is None
        if len(undated) == 6
        else (tracks.time == NOON + 60 * np.arange(6)).all()
    )


def test_minutes_that_lost_their_leading_zero_do_not_scramble_the_track(tmp_path):
    """As in NCEI's files of R/V Ewing: 01 became 10, and 06 to 09 were left out."""
    minutes = ["00", "10", "20", "30", "40", "50", *[None] * 4, *map(str, range(10, 60))]
    clocks = [f"{hour}{each}" if each else "" for hour in (12, 13) for each in minutes]
    rows = [
        ["S1", "0", "19850301", c, f"{n / 200}", "-158", *[""] * 16, "1"]
        for n, c in enumerate(clocks)
    ]
    (tmp_path / "a").write_text(TITLES + "".join("\t".join(row) + "\n" for row in rows))
    tracks = read(tmp_path / "a").tracks
    np.testing.assert_array_equal(tracks.time, NOON + 60 * np.arange(120))
    np.testing.assert_array_equal(tracks.y, np.arange(120) / 200)


def test_a_line_that_is_no_record_is_counted(tmp_path):
    assert "1 of its lines" in read(cruise(tmp_path / "a", [(2, 4, "north")])).warnings[0]


def test_an_import_holds_one_quantity(tmp_path):
    paths = cruise(tmp_path / "a"), cruise(tmp_path / "b", faa="")
    with pytest.raises(AltigridError, match="different quantities"):
        read(*paths)
    assert read(*paths, variable="depth").tracks.height.tolist() == [4000] * 12


@pytest.mark.parametrize(("kind", "zone_and_year"), [("5", "+101985"), ("3", "+100085")])
def test_classic_records_are_read_by_their_columns(tmp_path, kind, zone_and_year):
    def record(minute, faa, code):
        place = f"03010200{minute}00-201{minute}000-158500001"
        magnetics = "9" * 12 + "+999999+9999+99999"
        measured = f"053333040005631{magnetics}9787000+00100{faa}"
        return f"{kind}S1      {zone_and_year}{place}{measured}{'9' * 11}{code}\n"

    text = record(0, "-0055", 9) + record(3, "+9999", 9) + record(5, "+0999", 5)
    (tmp_path / "a").write_text(text + record(7, "  123", 9))
    tracks = read(tmp_path / "a").tracks
    assert (tracks.height.tolist(), tracks.flag.tolist()) == ([-5.5, 99.9, 12.3], [0, 1, 0])
    assert (tracks.x[1], tracks.y[1], tracks.time[1]) == (-158.5, -20.15, NOON + 30)
    assert read(tmp_path / "a", variable="depth").tracks.height.tolist() == [4000.5] * 4


@pytest.mark.parametrize(("code", "suffix"), [("a", "mgd77"), ("c", "nc")])
def test_a_real_cruise_is_the_same_after_gmt_has_converted_it(data, tmp_path, code, suffix):
    source = data / "survey-lines" / "dme28.m77t"
    assert (len(read(source).tracks), len(read(source, variable="depth").tracks)) == (3943, 3885)
    if not shutil.which("gmt"):
        pytest.skip("needs GMT")
    titles, *rows = source.read_text().splitlines(keepends=True)
    (tmp_path / source.name).write_text("".join([titles, rows[0], *rows]))  # GMT wants two headers
    subprocess.run(["gmt", "mgd77convert", "dme28", "-Fm", f"-T{code}"], cwd=tmp_path, check=True)
    ours, theirs = (
        read(source, variable="depth"),
        read(tmp_path / f"dme28.{suffix}", variable="depth"),
    )
    assert not theirs.warnings
    assert theirs.tracks.passes.track.tolist() == ["DME28"]
    for name in ("x", "y", "time", "height"):
        found, wanted = getattr(theirs.tracks, name), getattr(ours.tracks, name)
        np.testing.assert_allclose(found, wanted, rtol=0, atol=2e-5)
    gravity = ours.tracks.attributes["faa"]  # where it is missing, GMT writes zero
    np.testing.assert_allclose(theirs.tracks.attributes["faa"], np.nan_to_num(gravity), atol=1e-4)
