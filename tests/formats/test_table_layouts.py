"""Long tables, GeoCSV, ICGEM's points, times in parts or in days, and missions' spellings."""

from datetime import datetime

import numpy as np
import pytest

from altigrid.core import AltigridError, Tracks
from altigrid.formats import ImportOptions
from altigrid.formats.track_files import read_track_files
from support.long_tables import ANOMALIES, long_table

STEPS = np.arange(12)


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"table{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents):
            path.write_text(content)
        return read_track_files(paths, options=ImportOptions(**options))

    return read


def seconds(*date):
    return (datetime(*date) - datetime(2000, 1, 1)).total_seconds()


@pytest.mark.parametrize("variable", [None, "value", "SLA_unfiltered"])
@pytest.mark.parametrize("level", ["depth", "elevation"])
@pytest.mark.parametrize("others", [(), ("mdt", "sla_filtered")])
def test_a_long_table_gives_its_anomalies(read, variable, level, others):
    content = long_table(*others, "sla_unfiltered").replace("depth,", level + ",")
    tracks = read(content, variable=variable).tracks
    np.testing.assert_allclose(tracks.height, ANOMALIES)
    assert (tracks.quantity, len(tracks.passes)) == ("sea-level anomaly", 2)
    assert set(tracks.mission) == {"Jason-3"} and not tracks.flag.any()
    if others:
        np.testing.assert_allclose(tracks.attributes["mdt"], ANOMALIES + 1)


def test_the_variables_of_a_long_table_are_matched_by_time_and_place(read):
    top, *rows = long_table("mdt", "sla_unfiltered").splitlines()
    rows[-1] = rows[-1].replace(",1,Somewhere", ",4,Somewhere")
    content = "\n".join([top, *rows[:0:-1]])
    tracks = read(content).tracks
    np.testing.assert_allclose(tracks.attributes["mdt"], np.r_[np.nan, ANOMALIES[1:] + 1])
    assert tracks.flag.tolist() == [0] * (len(ANOMALIES) - 1) + [1]
    chosen = read(content, variable="mdt").tracks
    assert chosen.quantity == "dynamic topography"
    np.testing.assert_allclose(chosen.height, ANOMALIES[1:] + 1)


def test_the_seconds_of_a_long_table_count_from_1970(read):
    content = long_table("sla_unfiltered").replace("2023-11-14T22:13:", "17000000")
    content = content.replace("2023-11-15T22:13:", "17000864").replace("Z,", ",")
    assert read(content).tracks.time[0] == seconds(2023, 11, 14, 22, 13, 20)


@pytest.mark.parametrize("variable", [None, "value", "sla"])
def test_a_long_table_with_no_height_lists_its_variables(read, variable):
    with pytest.raises(AltigridError, match="VARIABLE to one of its variables: VAVH, WIND"):
        read(long_table("VAVH", "WIND"), variable=variable)


@pytest.mark.parametrize("name", ["value", "sla_filtered", "faa"])
def test_a_level_of_zero_is_not_the_measurement(read, name):
    rows = (f"50,{n / 20},0,{n + 1}" for n in STEPS)
    assert read("\n".join([f"lon,lat,depth,{name}", *rows])).tracks.height[-1] == 12


@pytest.mark.parametrize("delimiter", [",", " ", ";"])
@pytest.mark.parametrize("variable", [False, True])
@pytest.mark.parametrize(
    "top, row",
    [
        ("year,month,day,h,m,s,lon,lat,depth", "2019,7,9,10,{m},30,{place},{z}"),
        ("y,m,d,h,m,s,lon,lat,depth", "2019,7,9,10,{m},30,{place},{z}"),
        ("Y,M,D,H,M,S,lon,lat,z", "19,07,09,10,{m:02},30,{place},{z}"),
        ("h,m,s,d,m,y,lon,lat,depth", "10,{m},30,9,7,2019,{place},{z}"),
        ("lon,lat,faa,m,d,y,h,m,s", "{place},{z},7,9,2019,10,{m},30"),
        ("dd,mm,yyyy,hh,mm,ss,lon,lat,h", "9,7,2019,10,{m},30,{place},{z}"),
        ("hh,mm,ss,yy,mm,dd,lon,lat,depth", "10,{m},30,19,7,9,{place},{z}"),
        ("yr,mo,dy,hr,mn,sc,lon,lat,depth", "2019,7,9,10,{m},30,{place},{z}"),
        ("year,doy,h,m,s,lon,lat,depth", "2019,190,10,{m},30,{place},{z}"),
        ("year,day,h,m,s,lon,lat,depth", "2019,190,10,{m},30,{place},{z}"),
        ("date,h,m,s,lon,lat,depth", "2019-07-09,10,{m},30,{place},{z}"),
        ("year,month,day,h,lon,lat,depth", "2019,7,9,{h:.9f},{place},{z}"),
        ("year,month,day,h,m,s,lon,lat,h", "2019,7,9,10,{m},30,{place},{z}"),
        ("lon,lat,H,y,m,d,h,m,s", "{place},{z},2019,7,9,10,{m},30"),
        ("y,m,d,h,m,s,easting,northing,depth", "2019,7,9,10,{m},30,{place},{z}"),
    ],
)
def test_short_names_of_time_parts_are_not_taken_for_the_height(
    read, top, row, delimiter, variable
):
    rows = (
        row.format(m=n, h=10 + (n + 0.5) / 60, place=f"151.3,{-36 - n / 500}", z=3600.5 + n)
        for n in STEPS
    )
    name = next((each for each in ("depth", "faa", "z") if each in top and variable), None)
    tracks = read("\n".join([top, *rows]).replace(",", delimiter), variable=name).tracks
    np.testing.assert_allclose(tracks.height, 3600.5 + STEPS)
    np.testing.assert_allclose(tracks.y, -36 - STEPS / 500)
    np.testing.assert_allclose(tracks.time, seconds(2019, 7, 9, 10, 0, 30) + 60 * STEPS, 0, 1e-3)


def test_a_remark_gives_its_unit_to_the_depth_and_not_to_the_hour(read):
    rows = (f"2019,7,9,10,{n},151.3,{n / 500},1000" for n in STEPS)
    tracks = read("\n".join(["# Units: feet", "y,m,d,h,m,lon,lat,depth", *rows])).tracks
    assert (tracks.height[0], tracks.time[1]) == pytest.approx((304.8, seconds(2019, 7, 9, 10, 1)))


def test_a_height_named_h_may_follow_the_date(read):
    rows = (f"2019,7,9,{10.5 - n % 3},151.3,{n / 500},4000" for n in STEPS)
    assert read("\n".join(["year,month,day,h,lon,lat,depth", *rows])).tracks.height[0] == 10.5


@pytest.mark.parametrize("name", ["time", "date", "time (days)"])
@pytest.mark.parametrize("first", [42005.25, 57023.25, 23741.25])
@pytest.mark.parametrize(
    "days, degrees", [(1 / 86400, 0.06), (1 / 144, 0.02), (0.25, 0.02), (1, 2)]
)
def test_day_numbers_are_dates(read, name, first, days, degrees):
    rows = (f"{first + n * days:.9f},50,{n * degrees},4000" for n in STEPS)
    imported = read("\n".join([f"{name},lon,lat,depth", *rows]))
    wanted = seconds(2015, 1, 1, 6) + 86400 * days * STEPS
    np.testing.assert_allclose(imported.tracks.time, wanted, 0, 1e-3)
    assert "puts them near 2015-01-0" in imported.warnings[0]


@pytest.mark.parametrize(
    "name, step, degrees",
    [
        ("time", 0.05, 0.003),
        ("time", 0.0125, 0.00075),
        ("time", 1, 0.06),
        ("time", 0.5, 2e-5),
        ("time (s)", 0.25, 1),
        ("seconds", 0.25, 1),
    ],
)
def test_seconds_of_the_day_stay_seconds(read, name, step, degrees):
    rows = (f"{42005.25 + n * step},50,{n * degrees:.6f},4000" for n in STEPS)
    imported = read("\n".join([f"{name},lon,lat,depth", *rows]))
    np.testing.assert_allclose(imported.tracks.time, 42005.25 + step * STEPS)
    assert not imported.warnings


def test_a_mission_is_one_however_it_is_spelt(read):
    names = ["Jason-3", "JASON-3", " jason 3 ", "Jason3", "jason_3", "Jason-3 "] * 2
    tracks = Tracks.from_arrays(0 * STEPS, STEPS / 20, STEPS, 7, STEPS, mission=names)
    assert tracks.passes.mission.tolist() == ["Jason-3"]
    rows = [f"50,{n / 20},1,{n},{name},4,7" for n, name in zip(STEPS, names)]
    top = "lon,lat,ssh,time,mission,cycle,pass"
    merged = read("\n".join([top, *rows[:7]]), "\n".join([top, *rows[7:]])).tracks
    assert merged.passes.mission.tolist() == ["Jason-3"]


def test_missions_that_differ_stay_apart():
    names = ["ERS-1", "ERS-1 GM", "ship 1-1", "ship 11", " ", None]
    tracks = Tracks.from_arrays(0 * STEPS, STEPS / 20, STEPS, 7, mission=names * 2)
    assert tracks.passes.mission.tolist() == [None, *names[:4]]


GEOCSV = """#dataset: GeoCSV 2.0
#title: Cruise 12, leg 3
#field_unit: ISO_8601,degree_east,degree_north,(unitless),meter/second,{unit}
#field_type: datetime,float,float,integer,float,float
#field_standard_name: iso_time,ship_longitude,ship_latitude,nsv,speed_made_good,depth
#field_long_name: date and time,longitude of vessel,latitude of vessel,satellites,speed,depth
#ellipsoid: WGS-84 (EPSG:4326)
#delimiter: ,
#field_missing: {missing}
#source_event: doi:10.0000/123456
{top}
"""


@pytest.mark.parametrize("delimiter", [",", "|", "\t"])
@pytest.mark.parametrize("variable", [None, "depth"])
@pytest.mark.parametrize("unit, size", [("meter", 1), ("fathom", 1.8288)])
@pytest.mark.parametrize("missing, mark", [("NAN", "NAN"), ("-1", "-1.0"), (",,,0,,7", "7")])
@pytest.mark.parametrize(
    "top", ["iso_time,ship_longitude,ship_latitude,nsv,speed_made_good,depth", "t,lon,lat,a,b,c"]
)
def test_geocsv_is_read_by_its_keywords(read, delimiter, variable, unit, size, missing, mark, top):
    rows = (
        f"2020-09-14T13:{n:02}:00.50Z,{-125 + n / 400},-30,9,5.1,{4000 + n if n else mark}"
        for n in STEPS
    )
    content = GEOCSV.format(unit=unit, missing=missing, top=top) + "\n".join(rows)
    tracks = read(content.replace(",", delimiter), variable=variable).tracks
    np.testing.assert_allclose(tracks.height, size * (4000 + STEPS[1:]))
    np.testing.assert_allclose(tracks.x, -125 + STEPS[1:] / 400)
    assert (tracks.quantity, len(tracks.passes)) == ("depth", 1)
    assert tracks.time[0] == seconds(2020, 9, 14, 13, 1) + 0.5


def test_geocsv_names_its_time_by_its_type(read):
    top = "# dataset: GeoCSV 2.0\n# field_type: datetime|float|float|float\nStart|Lat|Lon|Depth\n"
    rows = (f"2020-09-14T13:{n:02}:00Z|-30|{n / 400}|4000" for n in STEPS)
    assert read(top + "\n".join(rows)).tracks.time[1] == seconds(2020, 9, 14, 13, 1)


def icgem_points(functionals, count=12):
    top = [
        "     generating_date     2024/06/29",
        "          flatrefpot      3.3528E-03   (1/298.257)",
        "description of columns ------------------",
        " 1 identifier (from input)",
        " 2 longitude  (from input)    [degree]",
        " 3 latitude   (from input)    [degree]",
        " 4 h_over_ell (from input)     [meter]",
        " ------------------------",
        *(f"{n:2} {each}  sph. approx. (h=0)" for n, each in enumerate(functionals, 5)),
        "end_of_head =============================",
    ]
    values = "  ".join(f"{n}.5E+00" for n in range(5, 5 + len(functionals)))
    return "\n".join(top + [f"{n}  326.0  {-33 + n / 2}  1.0E+01  {values}" for n in range(count)])


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize(
    "functionals, variable, value, quantity",
    [
        (["gravity_anomaly  [mGal]"], None, 5.5, "gravity"),
        (["gravity_disturbance_sa [mGal]"], None, 5.5, "gravity"),
        (["height_anomaly [meter]"], None, 5.5, "height"),
        (["gravity [mGal]", "gravity_anomaly [mGal]"], None, 6.5, "gravity"),
        (["gravity_anomaly [mGal]", "geoid [meter]"], None, 6.5, "height"),
        (
            ["gravity_potential [m**2/s**2]", "gravity_anomaly_bg [mGal]"],
            "gravity_anomaly_bg",
            6.5,
            "gravity",
        ),
    ],
)
def test_icgem_points_give_their_functional(read, count, functionals, variable, value, quantity):
    tracks = read(icgem_points(functionals, count), variable=variable).tracks
    assert (tracks.height.tolist(), tracks.quantity) == ([value] * count, quantity)
    assert (tracks.x[0], tracks.y[0]) == (-34, -33)
