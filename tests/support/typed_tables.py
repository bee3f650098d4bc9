"""One survey, and the ways in which people type it. The fuzzer starts from these too."""

import bz2
import gzip
import lzma
from datetime import datetime, timedelta

import numpy as np

COUNT = 24
_STEP = np.arange(COUNT)
LON, LAT = -(140.125 + 0.0125 * _STEP), 0.1 - 0.025 * _STEP
"""Whole seconds of arc, across the equator."""
DEPTH = 4012.3 + 3.7 * _STEP
TIMES = [datetime(2016, 2, 29, 23, 45) + timedelta(seconds=97 * int(n)) for n in _STEP]
SECONDS = np.array([(time - datetime(2000, 1, 1)).total_seconds() for time in TIMES])
MISSING_ROW = 4


def _angle(name, values, letters, way):
    sides, signs = [letters[int(v < 0)] for v in values], ["-" * int(v < 0) for v in values]
    whole = np.rint(np.abs(values) * 3600).astype(int)
    parts = list(zip(signs, sides, whole // 3600, whole // 60 % 60, whole % 60))

    def cells(form):
        return [
            form.format(
                sign=sign, side=side, d=d, m=m, s=s, dm=m + s / 60, dd=d + m / 60 + s / 3600
            )
            for sign, side, d, m, s in parts
        ]

    if isinstance(way, str):
        return {name: cells(way)}
    return {title.format(name=name, both=letters): cells(form) for title, form in way.items()}


ANGLES = [
    "{sign}{dd:.5f}",
    "{dd:.5f}{side}",
    "{side}{dd:.5f}",
    "{dd:.5f}° {side}",
    "{side} {d} {dm:.3f}",
    "{d} {dm:.3f} {side}",
    "{d} {m} {s} {side}",
    "{d}°{m:02}'{s:02}\"{side}",
    "{d}° {m}′ {s}″ {side}",
    "{sign}{d}:{m:02}:{s:02}",
    "{sign}{d}°{dm:.3f}'",
    "{d:03}-{dm:06.3f}{side}",
    {"{name}": "{dd:.5f}", "{both}": "{side}"},
    {"{name}_deg": "{sign}{d}", "{name}_min": "{dm:.3f}"},
    {"{name}_d": "{d}", "{name}_m": "{m}", "{name}_s": "{s}", "{name}_hem": "{side}"},
    {"{name}(ddmm.mm)": "{d}{dm:06.3f}", "{name}_dir": "{side}"},
]
CLOCKS = [
    {"time": "%Y-%m-%dT%H:%M:%SZ"},
    {"UTC": "%Y-%m-%d %H:%M:%S"},
    {"datetime": "%d %b %Y %I:%M:%S %p"},
    {"time": "%Y%m%d%H%M%S"},
    {"time": "%Y-%jT%H:%M:%S"},
    {"date": "%d/%m/%Y", "time": "%H:%M:%S"},
    {"date": "%Y%m%d", "time": "%H%M%S"},
    {"yymmdd": "%y%m%d", "hhmmss": "%H%M%S"},
    {"year": "%Y", "doy": "%j", "time": "%H:%M:%S"},
    {"yr": "%y", "jday": "%j", "hr": "%H", "min": "%M", "sec": "%S"},
    {"YYYY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M", "ss": "%S"},
    {"Year": "%Y", "Month": "%b", "Day": "%d", "Hour": "%H", "Minute": "%M", "Second": "%S"},
    ("MJD", 51544 + SECONDS / 86400),
    ("julian_date", 2451544.5 + SECONDS / 86400),
    ("decimal_year", 2016 + (SECONDS / 86400 - 5844) / 366),
    ("unix_time", SECONDS + 946_684_800),
]
UNITS = {
    "m": 1,
    "Metres": 1,
    "km": 1e3,
    "ft": 0.3048,
    "FEET": 0.3048,
    "fathoms": 1.8288,
    "cm": 0.01,
}
LABELS = [
    ("7", "8"),
    ("99998", "99999"),
    ("10N", "10E"),
    ("10.1", "10.10"),
    ("007", "7"),
    ("102", "102A"),
]


def typed_survey(seed):
    """The bytes of a file, and the label of each row. One row has no depth."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    delimiter, unit, way = pick(",", ";", "\t", " ", "|"), pick(*UNITS), pick(*ANGLES)
    lon, lat = pick(("lon", "lat"), ("Longitude", "Latitude"), ("LONG", "LAT"))
    clock, labels = pick(*CLOCKS), np.repeat(pick(*LABELS), COUNT // 2).tolist()
    if isinstance(clock, dict):
        times = {name: [time.strftime(form) for time in TIMES] for name, form in clock.items()}
    else:
        times = {clock[0]: [f"{value:.11f}" for value in clock[1]]}
    form = pick("{:.6f}", "{:.9e}", "{:.9E}")
    depths = [form.format(value).replace("E", "D") for value in DEPTH / UNITS[unit]]
    depths[MISSING_ROW] = pick("NaN", "*", "-9999", "-999.9", "9999999", "-32768", "1e30", "n/a")
    depth = pick("Depth ({})", "depth_{}", "Depth [{} below MSL]", "Depth").format(unit)
    blocks = [
        {**_angle(lon, LON, "EW", way), **_angle(lat, LAT, "NS", way)},
        times,
        {depth: depths},
    ]
    if delimiter in ";\t" and pick(True, False):
        blocks = [{k: [c.replace(".", ",") for c in v] for k, v in each.items()} for each in blocks]
    blocks.append({pick("line", "Pass"): labels})
    columns = {name: cells for at in rng.permutation(4) for name, cells in blocks[at].items()}
    top = [list(columns)]
    if depth == "Depth":
        top.append([unit if name == depth else "-" for name in columns])
    mark = pick("", "# ", "%")
    lines = [mark + delimiter.join(row) for row in top]
    lines += [delimiter.join(row) for row in zip(*columns.values())]
    lines[:0] = pick(
        [], ["Longitude and latitude of cruise 12", ""], ["# made on 2016-03-02, by hand"]
    )
    lines[12:12] = pick([], [""], ["# 2 hours lost"])
    content = pick("\n", "\r\n").join(lines).encode(pick("utf-8", "utf-8-sig", "utf-16"))
    return pick(bytes, bytes, gzip.compress, bz2.compress, lzma.compress)(content), labels
