from datetime import datetime, timedelta

import numpy as np
import pytest
from osgeo import gdal

from altigrid.core import AltigridError
from altigrid.formats.columns.times import DateOrder
from altigrid.formats.records import ImportOptions
from altigrid.formats.track_files import read_track_files

COUNT, START = 24, datetime(2015, 3, 17, 23, 59, 50)
LON, LAT = (
    np.round(np.linspace(-160.5, -159.1, COUNT), 4),
    np.round(np.linspace(-10.25, -9.1, COUNT), 4),
)
HEIGHT, PASS = np.round(12 + np.sin(np.arange(COUNT)), 3), np.repeat([7, 8], COUNT // 2)
TIMES = [START + timedelta(seconds=n) for n in range(COUNT)]
SECONDS = [(time - datetime(2000, 1, 1)).total_seconds() for time in TIMES]
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%d %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%y %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%Y%m%dT%H%M%S",
]


def read(tmp_path, *texts, encoding="utf-8", **options):
    for number, text in enumerate(texts):
        (tmp_path / f"t{number}.txt").write_bytes(text.encode(encoding))
    return read_track_files(sorted(tmp_path.glob("*.txt")), options=ImportOptions(**options))


def assert_clean(tracks, timed=True):
    np.testing.assert_allclose([tracks.x, tracks.y, tracks.height], [LON, LAT, HEIGHT], atol=1e-9)
    assert np.bincount(tracks.pass_index).tolist() == [12, 12]
    assert not timed or tracks.time.tolist() == SECONDS


@pytest.mark.parametrize("seed", range(80))
def test_a_table_saved_in_any_way_gives_the_clean_result(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    delimiter, millimetres = pick(",", ";", "\t", " ", "   ", ", "), pick(True, False)
    decimal, quote = pick(".", ","), pick("", '"')
    spelling = pick(*SPELLINGS[:3] if delimiter.strip(" ") == "" else SPELLINGS)
    quote = '"' if decimal == "," and "," in delimiter else quote
    columns = {
        pick("lon", "Longitude", "LON (°E)"): [
            f"{v:.4f}".replace(".", decimal) for v in pick(LON, LON + 360)
        ],
        pick("lat", "LAT", "Latitude [deg]"): [f"{v:.4f}".replace(".", decimal) for v in LAT],
        pick("SSH (mm)", "ssh_mm") if millimetres else pick("ssh", "Height"): [
            f"{1000 * v:.0f}" if millimetres else f"{v:.3f}".replace(".", decimal) for v in HEIGHT
        ],
        pick("Pass", "track"): list(map(pick("{}", "é-{}").format, PASS)),
        pick("time", "UTC"): [time.strftime(spelling) for time in TIMES],
    }
    names = [list(columns)[at] for at in rng.permutation(5)]
    rows = [[columns[name][at] for name in names] for at in range(COUNT)]
    hole = [
        pick("NaN", "-9999", *[""] * bool(delimiter.strip(" "))) if name[0] in "sSH" else cell
        for name, cell in zip(names, rows[3])
    ]
    lines = [
        delimiter.join(quote + cell + quote for cell in row)
        for row in [names, *rows[:4], hole, *rows[4:]]
    ]
    lines[9:9] = pick([], [""], ["# a remark, with 1 or 2 numbers"], [delimiter * 4])
    lines[:0] = pick([], ["Passes of März 2015", ""], ["# made by hand", "% cycle 20"])
    newline = pick("\n", "\r\n", "\r")
    imported = read(
        tmp_path,
        newline.join(lines) + pick("", newline),
        encoding=pick("utf-8", "utf-8-sig", "utf-16", "cp1252"),
    )
    assert_clean(imported.tracks)
    assert imported.empty_records == 1


def rows(*columns, between=" "):
    return "\n".join(between.join(map(str, row)) for row in zip(*columns))


@pytest.mark.parametrize(
    "columns",
    [
        (LON, LAT, HEIGHT, PASS, SECONDS),
        (PASS, SECONDS, LAT, LON, HEIGHT),
        (LON, LAT, TIMES, HEIGHT, PASS),
    ],
)
def test_columns_without_a_header_are_told_apart_and_named_in_a_warning(tmp_path, columns):
    imported = read(tmp_path, rows(*columns))
    assert_clean(imported.tracks)
    assert "COLUMNS" in imported.warnings[0]


def test_what_is_ambiguous_names_the_parameter_that_settles_it(tmp_path):
    unnamed = rows(LON, LAT, np.cos(HEIGHT), HEIGHT, PASS)
    with pytest.raises(AltigridError, match="COLUMNS"):
        read(tmp_path, unnamed)
    assert_clean(
        read(tmp_path, unnamed, columns=("lon", "lat", "swh", "ssh", "pass")).tracks, timed=False
    )
    dated = "lon,lat,ssh,date,time\n" + rows(
        LON,
        LAT,
        HEIGHT,
        ["01/02/2000"] * COUNT,
        [f"00:00:{n:02}" for n in range(COUNT)],
        between=",",
    )
    with pytest.raises(AltigridError, match="01/02/2000.*DATE_ORDER"):
        read(tmp_path, dated)
    assert [
        read(tmp_path, dated, date_order=order).tracks.time[1] for order in list(DateOrder)[1:]
    ] == [31 * 86400 + 1, 86401]


def test_gmt_segments_are_passes_and_labels_do_not_collide_between_files(tmp_path):
    segments = "".join(
        f"> line {n}\n{rows(LON[part], LAT[part], HEIGHT[part])}\n"
        for n, part in enumerate(np.split(np.arange(COUNT), 2))
    )
    assert_clean(read(tmp_path, segments).tracks, timed=False)
    labelled = "lon lat z pass\n" + rows(LON, LAT, HEIGHT, PASS)
    assert read(tmp_path, segments, labelled, labelled).tracks.passes.track.tolist() == [
        "1",
        "2",
        "t1:7",
        "t1:8",
        "t2:7",
        "t2:8",
    ]


def test_a_workbook_is_a_table(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Lon,Lat,SSH,Pass,Time\n" + rows(LON, LAT, HEIGHT, PASS, TIMES, between=",")
    )
    (tmp_path / "a.csvt").write_text("Real,Real,Real,Integer,DateTime")
    gdal.VectorTranslate(str(tmp_path / "a.xlsx"), str(tmp_path / "a.csv"))
    assert_clean(read_track_files([tmp_path / "a.xlsx"]).tracks)


def test_rads2asc_has_a_header_for_each_pass(tmp_path):
    head = "# RADS_ASC\n# Satellite = JASON-2\n# Cycle     = 012\n# Pass      = {:04}\n" + "".join(
        f"# Col  {n}    = {title}\n"
        for n, title in enumerate(
            [
                "time [seconds since 1985-01-01 00:00:00 UTC]",
                "latitude [degrees_north]",
                "longitude [degrees_east]",
                "sea level anomaly [m]",
            ],
            1,
        )
    )
    parts = [
        rows(
            np.array(SECONDS)[n == PASS] + 473_299_200,
            LAT[n == PASS],
            LON[n == PASS] + 360,
            HEIGHT[n == PASS],
        )
        for n in (7, 8)
    ]
    imported = read(tmp_path, "\n\n".join(head.format(n) + part for n, part in zip((7, 8), parts)))
    assert_clean(imported.tracks)
    assert imported.tracks.passes.names([1]) == ["Jason-2 cycle 12 pass 8"]
    assert "anomalies" in imported.warnings[0]


def test_mgd77t_gives_gravity_or_depth_in_utc(tmp_path):
    lines = [
        "\t".join(
            [
                "C2308",
                "10",
                "20000101",
                f"{1200 + n}.5",
                "21.2",
                f"-157.{n}",
                "",
                "",
                "",
                "4000",
                *[""] * 12,
                "-5.5",
            ]
        )
        for n in range(3)
    ]
    text = "SURVEY_ID\tTIMEZONE\tDATE\tTIME\tLAT\tLON\n" + "\n".join(lines)
    tracks = read(tmp_path, text).tracks
    assert (tracks.height[1], tracks.time[1], tracks.x[1], tracks.track[1]) == (
        -5.5,
        22 * 3600 + 90,
        -157.1,
        "C2308",
    )
    assert read(tmp_path, text, variable="CORR_DEPTH").tracks.height[0] == 4000


@pytest.mark.parametrize("seed", range(40))
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    content = bytearray(
        ("lon,lat,ssh,pass,time\n" + rows(LON, LAT, HEIGHT, PASS, TIMES, between=",")).encode()
    )
    for at in rng.integers(0, len(content), 12):
        content[at] = rng.choice(list(b',;"\n -.9x\t:#>'))
    try:
        assert (
            len(read(tmp_path, content[: rng.integers(10, len(content))].decode()).tracks) <= COUNT
        )
    except AltigridError as error:
        assert "t0.txt" in str(error) or "no heights" in str(error)
