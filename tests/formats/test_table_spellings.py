import zipfile
from datetime import datetime

import numpy as np
import pytest
from osgeo import gdal

from altigrid.core import AltigridError
from altigrid.formats import ImportOptions
from altigrid.formats.columns.fill_values import fill_values
from altigrid.formats.columns.times import seconds_in_units
from altigrid.formats.track_files import read_track_files
from support import typed_tables as survey


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_track_files([path], options=ImportOptions(**options))

    return read


def table(top, row, count=8):
    """`row` may use its number as {n}, and 1 or 2 for its half as {half}."""
    return "\n".join([top, *(row.format(n=n, half=1 + 2 * n // count) for n in range(count))])


def first(tracks):
    at = tracks.row.argmin()
    return tracks.x[at], tracks.y[at], tracks.height[at]


@pytest.mark.parametrize("seed", range(300))
def test_a_survey_typed_in_any_combination_of_spellings_gives_the_same_points(read, seed):
    content, labels = survey.typed_survey(seed)
    imported = read(content)
    tracks, kept = imported.tracks, np.arange(survey.COUNT) != survey.MISSING_ROW
    order = np.argsort(tracks.time)
    # As closely as they were written: five decimals of a degree, and eleven of a year.
    np.testing.assert_allclose(tracks.x[order], survey.LON[kept], atol=1e-5, rtol=0)
    np.testing.assert_allclose(tracks.y[order], survey.LAT[kept], atol=1e-5, rtol=0)
    np.testing.assert_allclose(tracks.height[order], survey.DEPTH[kept], atol=1e-3, rtol=0)
    np.testing.assert_allclose(tracks.time[order], survey.SECONDS[kept], atol=1e-3, rtol=0)
    assert list(map(str, tracks.track[order])) == np.array(labels)[kept].tolist()
    assert (imported.empty_records, tracks.quantity) == (1, "depth")


@pytest.mark.parametrize(
    "top, row",
    [
        ("Longitude (°W),Latitude (°S),z", "140.125,12.5{n},4012.5"),
        ("lon_W,lat_S,z", "140.125,12.5{n},4012.5"),
        ("West longitude;South latitude;z", "140,125;12,5{n};4.012,5"),
        ("lon,lat,z\ndegrees_west,degrees_south,m", "140.125,12.5{n},4012.5"),
        ("lon lat z\ndegW degS m", "140.125 12.5{n} 4012.5"),
        ("lon (deg E),lat (deg N),z", "219.875,-12.5{n},4012.5"),
        ("N/S,lat,E/W,lon,z", "s,12.5{n},w,140.125,4012.5"),
        ("lat,hemisphere,lon,hemisphere,z", "12.5{n},South,140.125,West,4012.5"),
        ("lat,min,,lon,min,,z", "12,30.{n},S,140,7.5,W,4012.5"),
        ("Lat,,Lon,,z\ndeg,min,deg,min,m", "-12,30.{n},-140,7.5,4012.5"),
        ("Lat (°),Lat ('),Lon (°),Lon ('),z", "-12,30.{n},-140,7.5,4012.5"),
        ("LatDeg,LatMin,LatSec,LonDeg,LonMin,LonSec,z", "-12,30,{n},-140,7,30,4012.5"),
        ("latd latm lats lond lonm lons z", "-12 30 {n} -140 7 30 4012.5"),
        ("lat,ns,lon,ew,z", "1230.{n},S,14007.5,W,4012.5"),
        ("lon,lat,z", "140d07m30sW,12d30m0{n}sS,4012.5"),
        ("lon,lat,z", "-140 07.5,-12 30.{n},4012.5"),
        ("lon,lat,z", "140W07.5,12S30.{n},4012.5"),
        ("x,y,z", "140.125W,12.5{n}S,4012.5"),
        ("", "12 30.{n} S 140 7.5 W 4012.5"),
        ("", "S 12.5{n} W 140.125 4012.5"),
        ("", "-140:07:30 -12:30:0{n} 4012.5"),
        ("", "12.5{n},S,140.125,W,4012.5"),
        ("", "2015 3 4 10 15 {n} -140.125 -12.5{n} 4012.5"),
        ("", "20150304 10155{n} -140.125 -12.5{n} 4012.5"),
        ("Longitude and latitude", "-140.125 -12.5{n} 4012.5"),
        ("Survey lon lat data 2015", "-140.125 -12.5{n} 4012.5"),
        ("Ship soundings, lon, lat, March", "-140.125,-12.5{n},4012.5"),
        ("# Columns: lat lon depth", "-12.5{n} -140.125 4012.5"),
        ("# col 1: latitude\n# col 2: longitude\n# col 3: depth [km]", "-12.5{n} -140.125 4.0125"),
        ("# Depths in kilometres", "-140.125 -12.5{n} 4.0125"),
        ("a,b,Depth (km)", "-140.125,-12.5{n},4.0125"),
        ("Länge;Breite;Tiefe [m]", "-140,125;-12,5{n};4012,5"),
        ("Lon    Lat    Water depth (m)", "-140.125 -12.5{n} 4012.5"),
        ("pass lon lat z\n     deg deg cm", "1 -140.125 -12.5{n} 401250"),
        ("lon,lat,depth in kilometers", "-140.125,-12.5{n},4.0125"),
        ("lon,lat,depth （km）,line", "-140.125,-12.5{n},4.0125,"),
        ("lon,lat,DepthKm", "-140.125,-12.5{n},4.0125"),
        ('lon,lat,"Depth (km, positive down)"', "-140.125,-12.5{n},4.0125"),
        ("lon,lat,Depth (km) (MLLW)", "-140.125,-12.5{n},4.0125"),
        ("lon,lat,depth", "-140.125,-12.5{n},4.0125 km"),
        ("lon,lat,height (WGS84)", "-140.125,-12.5{n},4012.5"),
        ("lon,lat,depth (below chart datum)", "-140.125,-12.5{n},4012.5"),
        ("lon lat z", "-140.125\u00a0-12.5{n} 4\u00a0012.5\u00a0"),
        ("lon\tlat\tz", "-140.125\t\t-12.5{n}\t4012.5"),
        ("", "-140.125-12.5{n}  4012.5"),
        ("     lon   lat      z", "-140.125-12.5{n}4012.50"),
        ('"lon" "lat" "z"\n"1" -140.125 -12.5 4012.5', ""),
        ("lon,lat,z,note", '-140.125,-12.5{n},4012.5,"two\nlines"'),
    ],
)
def test_other_spellings_of_one_row(read, top, row):
    imported = read(table(top, row))
    assert first(imported.tracks) == pytest.approx((-140.125, -12.5, 4012.5))
    assert len(imported.tracks) == (8 if row else 1)


@pytest.mark.parametrize(
    "top, row, expected",
    [
        ("y,m,d,h", "2015,3,4,1{n}", "2015-03-04T10:00"),
        ("year,day,seconds", "2015,63,3695{n}", "2015-03-04T10:15:50"),
        ("year,doy", "2015,63.5{n}", "2015-03-04T12:00"),
        ("date,hour", "2015-03-04,10.25{n}", "2015-03-04T10:15"),
        ("date,time (hhmm)", "20150304,91{n}", "2015-03-04T09:10"),
        ("date,time", "20150304,091{n}", "2015-03-04T09:10"),
        ("date,time", "20150304,91{n}00", "2015-03-04T09:10"),
        ("date,time", "20150304,3698{n}", "2015-03-04T10:16:20"),
        ("date,time (s)", "2015063,6{n}", "2015-03-04T00:01"),
        ("Time (MJD)", "57085.4{n}", "2015-03-04T09:36"),
        ("time_mjd", "57085.4{n}", "2015-03-04T09:36"),
        ("mjd,sod", "57085,6{n}", "2015-03-04T00:01"),
        ("JD", "2457086.0{n}", "2015-03-04T12:00"),
        ("year", "2015.5000{n}", "2015-07-02T12:00"),
        ("time", "2015.5000{n}", "2015-07-02T12:00"),
        ("time", "23:59:5{n}", "2000-01-01T23:59:50"),
        ("time (ms)", "500{n}", "2000-01-01T00:00:05"),
    ],
)
def test_other_spellings_of_a_time(read, top, row, expected):
    tracks = read(table(top + ",lon,lat,depth", row + ",140.{n},-12.5,4012.5")).tracks
    seconds = (datetime.fromisoformat(expected) - datetime(2000, 1, 1)).total_seconds()
    assert (tracks.time.min(), tracks.height[0]) == pytest.approx((seconds, 4012.5), abs=1e-3)


def test_a_time_unit_may_end_in_a_zone_with_no_sign():
    assert seconds_in_units(np.zeros(1), "seconds since 1970-01-01 00:00:00 0") == -946_684_800


@pytest.mark.parametrize(
    "top, row, message",
    [
        ("lon,lat,Depth (cubits)", "140.{n},12,5", "cubits.*INPUT_UNIT"),
        ("lon,lat,depth (hundreds of feet)", "140.{n},12,5", "hundreds.*INPUT_UNIT"),
        ("lon,lat,depth\ndeg,deg,cubits", "140.{n},12,5", "cubits.*INPUT_UNIT"),
        ("lon lat z swh\ndeg deg mm", "140.{n} 12 5 1", "row of units"),
        ("lon (°W),lat,z", "-140.{n},12,5", "either side"),
        ("lon,lat,z", "12.{n}S,140.1E,5", "other coordinate"),
        ("lon,lat,z", "140.{n}O,12.1N,5", "140.0O.*no coordinate"),
        ("lon,lat,z", "140 7{n}.5 E,12 30 S,5", "no coordinate"),
        ("lat lon z", "-12 30.{n} 140 7.{n} 5", "5 columns.*COLUMNS"),
        ("", "-12 30.{n} 140 7.{n} 4012.{n}", "5 columns.*COLUMNS"),
        ("date,time,lon,lat,z", "20150304,101{n},140.{n},12,5", "several ways.*hhmm"),
        ("date,lon,lat,z", "150304,140.{n},12,5", "several ways.*yymmdd"),
    ],
)
def test_what_could_be_either_is_refused_with_its_cause(read, top, row, message):
    with pytest.raises(AltigridError, match=message):
        read(table(top, row))


def test_a_named_unit_settles_an_unknown_one(read):
    assert read(table("lon,lat,z (cubits)", "140.{n},12,5"), unit="0.45 m").tracks.height[0] == 2.25


@pytest.mark.parametrize(
    "values, marks",
    [
        ([4010, 4020, 4030, 4040, -9999, -999, 99999], [-9999, -999, 99999]),
        ([0.1, -0.2, 0.3, 0.15, 9.999], [9.999]),
        ([4010, 4020, -9999], [-9999]),
        ([9950, 9970, 9980, 9990, 9999], []),
        ([998, 998, 998, 999], []),
        ([200, 400, 600, 800, 999], []),
    ],
)
def test_a_fill_value_is_one_only_if_it_stands_apart(values, marks):
    assert sorted(fill_values(np.array(values, dtype=float))) == marks


def test_a_declared_fill_value_counts_however_near_it_lies(read):
    imported = read(table("# missing value: 3\nlon lat z", "140.{n} 12 {n}"))
    assert imported.tracks.height.tolist() == [0, 1, 2, 4, 5, 6, 7]


def test_geosoft_lines_are_passes_and_blank_fields_keep_their_places(read):
    text = """/ X Y Z swh
Line 10
  140.00  -12.00    1.5    2.1
  140.10  -12.00           2.2
  140.20  -12.00    1.7
  140.30  -12.00    1.8    2.3
Tie 5
  140.00  -12.10      *    2.1
  140.10  -12.10    2.5    2.1
  140.20  -12.10    2.6    2.1"""
    tracks = read(text).tracks
    assert tracks.track.tolist() == ["Line 10"] * 3 + ["Tie 5"] * 2
    assert tracks.height.tolist() == [1.5, 1.7, 1.8, 2.5, 2.6]


def test_a_hash_starts_a_label_among_words_and_a_comment_among_numbers(read):
    def labels(one):
        rows = [f"{label},140.{n},12,5" for n, label in enumerate([one, one, "#7", "#7"])]
        imported = read("\n".join(["line,lon,lat,z", *rows]))
        return sorted(map(str, imported.tracks.passes.track)), "".join(imported.warnings)

    assert labels("A") == (["#7", "A"], "")
    assert labels("6")[0] == ["6"] and "2 rows look like data" in labels("6")[1]


def test_the_log_shows_roles_units_the_first_row_and_each_row_left_out(read):
    rows = ["# by hand", "1,2", "140.9,999,5,7,a", "140.9,12,,7,a", "1,2,3,4,5,6", "Mean,12,5,7,a"]
    text = (
        table("Title\nlon (°W),lat,Depth (ft),line,note", "140.{n},12,100,7,a")
        + "\n"
        + "\n".join(rows)
    )
    notes = read(text).notes
    assert notes[0] == (
        "table: Columns: 'lon (°W)' = lon (degrees W), 'lat' = lat (degrees), 'Depth (ft)' = depth "
        "(ft), 'line' = track, 'note' = attribute."
    )
    assert notes[1] == "table: First row, as read: lon -140, lat 12, depth 30.48 m, track 7."
    assert notes[-1] == (
        "Rows left out: 1 (comments), 2 (titles and other text), 2 (another number of columns), "
        "1 (no position), 1 (no height)."
    )


@pytest.mark.parametrize("top", ["X,Y,Z", "Easting (m),Northing (m),depth", "utm_e,utm_n,z", ""])
def test_projected_coordinates_are_a_plane_or_in_the_crs_that_is_named(read, top):
    text = table(top, "500{n}00.0,10000000.0,4012.5")
    plane = read(text).tracks
    assert (plane.frame.on_earth, plane.frame.km_per_unit, plane.x[0]) == (False, 1e-3, 500_000)
    # The false origin of zone 54 south is on the equator at 141°E.
    assert first(read(text, crs="EPSG:32754").tracks) == pytest.approx((141, 0, 4012.5), abs=1e-9)


def test_kilometres_are_brought_to_the_unit_of_the_crs(read):
    tracks = read(table("x (km),y (km),z", "500.{n},10000,5"), crs="EPSG:32754").tracks
    assert first(tracks) == pytest.approx((141, 0, 5), abs=1e-9)


def test_a_plane_is_not_merged_with_degrees(tmp_path):
    (tmp_path / "a").write_text(table("x,y,z", "500{n}00,8600000,5"))
    (tmp_path / "b").write_text(table("lon,lat,z", "140.{n},12,5"))
    with pytest.raises(AltigridError, match="a, b.*CRS"):
        read_track_files(sorted(tmp_path.iterdir()))


@pytest.mark.parametrize(
    "encoding, word", [("cp1251", "Галс"), ("gbk", "测线"), ("cp932", "測線"), ("cp949", "측선")]
)
def test_labels_in_a_code_page_need_its_name(read, encoding, word):
    content = table("lon,lat,z,line", "140.{n},12,5," + word + "{half}").encode(encoding)
    assert read(content, encoding=encoding).tracks.passes.track.tolist() == [word + "1", word + "2"]
    assert "ENCODING" in read(content).warnings[0]
    for wrong in ("utf-8", "klingon", "hex"):
        with pytest.raises(AltigridError, match="ENCODING"):
            read(content, encoding=wrong)


def test_one_stray_byte_in_utf_8_changes_no_number_and_is_reported(read):
    imported = read(table("lon,lat,z,line", "140.{n},12,5,Côte").encode() + b"\n# \xff")
    assert first(imported.tracks) == (140, 12, 5)
    assert "ENCODING" in imported.warnings[0]


SIGNED_HEADERS = [
    ("lon (°W),lat (°S),gravity (µGal)", (-140, -12, 0.005)),
    ("lon (°W),lat,z", (-140, 12, 5)),
    ("lon,lat,ssh\n°E,°N,cm", (140, 12, 0.05)),
    ("lon,lat,ssh\n°,°,mm", (140, 12, 0.005)),
    ("# °E °N µGal", (140, 12, 0.005)),
    ("# gravity in µGal\nlon,lat,gravity", (140, 12, 0.005)),
]


@pytest.mark.parametrize("top, expected", SIGNED_HEADERS)
@pytest.mark.parametrize("rows", [3, 900])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250", "cp1252"])
def test_degree_and_micro_signs_are_read_with_no_encoding_named(
    read, top, expected, rows, encoding
):
    imported = read(table(top, "140.{n},12,5", rows).encode(encoding))
    assert first(imported.tracks) == pytest.approx(expected)
    assert not any("ENCODING" in text for text in imported.warnings)


@pytest.mark.parametrize("top, expected", SIGNED_HEADERS)
@pytest.mark.parametrize("encoding", ["cp437", "cp932", "gbk", "cp949", "utf-8", "utf-8-sig"])
def test_a_garbled_sign_never_gives_a_wrong_value(read, top, expected, encoding):
    text = table(top if encoding == "cp437" else top.replace("µ", "μ"), "140.{n},12,5")
    content = text.encode(encoding)
    assert first(read(content, encoding=encoding).tracks) == pytest.approx(expected)
    try:
        tracks = read(content + b"\n# \xff").tracks  # the last byte spoils UTF-8 too
    except AltigridError as error:
        assert "ENCODING" in str(error)
    else:
        assert first(tracks) == pytest.approx(expected)


def test_valid_utf_8_is_read_as_such_however_unlike_prose_it_is(read):
    imported = read(table("lon,lat,z", "140.{n},12,5", 3) + "\n141,12,\u22123.5\n")
    assert imported.tracks.height.min() == -3.5
    assert not imported.warnings


def test_utf_16_without_a_byte_order_mark_needs_its_name(read):
    content = table("lon (°W),lat,z", "140.{n},12,5").encode("utf-16-le")
    with pytest.raises(AltigridError, match="ENCODING"):
        read(content)
    assert first(read(content, encoding="utf-16-le").tracks) == (-140, 12, 5)


def test_a_byte_order_mark_is_obeyed_whatever_encoding_is_named(read):
    content = table("lon (°W),lat,z", "140.{n},12,5").encode("utf-16")
    assert first(read(content, encoding="cp1251").tracks) == (-140, 12, 5)


@pytest.mark.parametrize("suffix, system", [("xlsx", 1900), ("xlsx", 1904), ("ods", 1900)])
def test_a_workbook_of_any_name_counts_its_days_as_it_declares(tmp_path, read, suffix, system):
    (tmp_path / "a.csv").write_text(table("lon,lat,z,time", "140.{n},12,5,2000-01-02 00:00:0{n}"))
    (tmp_path / "a.csvt").write_text("Real,Real,Real,DateTime")
    gdal.VectorTranslate(str(tmp_path / f"a.{suffix}"), str(tmp_path / "a.csv"))
    with (
        zipfile.ZipFile(tmp_path / f"a.{suffix}") as old,
        zipfile.ZipFile(tmp_path / "b", "w") as new,
    ):
        for name in old.namelist():
            declared = b'<workbookPr date1904="%d"/><sheets' % (system == 1904)
            new.writestr(name, old.read(name).replace(b"<sheets", declared))
    days = 1 + 1462 * (system == 1904)  # Microsoft's figure for the two systems
    assert read((tmp_path / "b").read_bytes()).tracks.time[0] == days * 86400


@pytest.mark.parametrize(
    "name, count",
    [("hawaii/geologists.txt", 54_971), ("hawaii/c2308.txt", 709), ("baja/ship_15.txt", 82_651)],
)
def test_real_tables_lose_no_value(data, name, count):
    assert len(read_track_files([data / name]).tracks) == count
