"""The Radar Altimeter Database System: its netCDF pass files, and the text of rads2asc."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.column_names import metres_per_unit
from ...core.messages import AltigridError, tr
from ...core.quantities import ANOMALY, HEIGHT
from ...core.tracks.flags import Flag
from ..columns.numbers import as_numbers
from ..columns.numeric_dates import digit_pairs, seconds_at
from ..columns.times import SECONDS_1985_TO_2000, seconds_in_units
from ..files.paths import require_memory_to_read, truncated_file
from ..files.text import as_text, read_text
from ..records import ImportOptions, Records, no_height, pass_label
from .anomalies import anomaly_warning
from .labels import mission_name, topex_to_wgs84
from .products.product import Product, Rate
from .validity import rejected_by_rads

_REANALYSIS = {"dry": "dry_tropo_era5?", "iono": "iono_gim iono_nic09", "ssb": "ssb_hyb"}

# A bare name, such as `alt`, is what rads2nc writes for the mission's default.
RADS = Product(
    "RADS",
    Rate(
        "time",
        "lat",
        "lon",
        r"alt alt_gdrg alt_gdrf alt_gdre alt_gdrd alt_reaper alt_gdrcp alt_(?!rate|\d|\w*flag)\w+",
        "range range_k[ua]",
    ),
    None,
    "ssha sla",
    r"mss mss_hybrid\d+ mss_dtu2\d mss_dtu1[58] mss_(?!annual)\w+",
    {
        "dry": r"dry_tropo dry_tropo_ecmwf dry_tropo_(?!airtide)\w+",
        "wet": r"wet_tropo wet_tropo_rad gpd_wet_tropo_cor wet_tropo_ecmwf wet_tropo_era5? "
        r"wet_tropo_(?!diff)\w+",
        "iono": r"iono iono_alt_smooth iono_gim iono_alt iono_nic09 iono_\w+",
        "ssb": r"ssb ssb_cls ssb_\w+",
        "solid_tide": "tide_solid",
        "ocean_tide": r"tide_ocean tide_ocean_fes22 tide_ocean_fes14 tide_ocean_got410 tide_ocean_\w+",
        "load_tide": r"tide_load tide_load_fes22 tide_load_fes14 tide_load_got410 tide_load_\w+",
        "long_tide": "? tide_non_equil",
        "pole_tide": "tide_pole",
        "internal_tide": r"? tide_internal\w*",
        "dac": r"inv_bar dac inv_bar_mog2d_era inv_bar_mog2d dac_\w+ inv_bar_static(_era)?",
        "slope": "? surface_slope_cor",
        "frame": "ref_frame_offset ?",
    },
    {
        "wet_model": "wet_tropo_ecmwf wet_tropo_era5?",
        "iono_model": "iono_gim iono_nic09",
        "swh": "swh(_k[ua])?",
        "sigma0": "sig0(_k[ua])?",
        "range_rms": "range_rms(_k[ua])?",
        "range_count": "range_numval(_k[ua])?",
        "surface": "surface_type surface_class",
    },
    topex=True,
    preferred={
        "Geosat": {**_REANALYSIS, "wet": "wet_tropo_era5?", "iono": "iono_nic09"},
        "GFO": {**_REANALYSIS, "wet": "wet_tropo_rad wet_tropo_era5?"},
        "ERS-1": {"iono": "iono_nic09", "ssb": "ssb_bm3"},
        "ERS-2": {"ssb": "ssb_bm3"},
        "Poseidon": {"iono": "iono_nic09", "ssb": "ssb_bm3"},
    },
)

_MEMORY_PER_BYTE = 15  # while text is parsed, for each byte of the file; a rule of thumb
_HEADER = re.compile(r"((?:^[ \t]*#.*\n\s*)+)", re.MULTILINE)
_CLOCK = r"(?i)(time( relative to equator crossing)?|modified julian days?)\s*(\[.*)?"


def is_rads_ascii(head: bytes) -> bool:
    return as_text(head).lstrip().startswith("# RADS_ASC")


def read_rads_ascii(path: Path, options: ImportOptions) -> Records:
    """Each pass is read by its own header, so a file may hold several satellites."""
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    headers, passes = [], []
    for keys, cells in _passes(read_text(path, None, [])):
        headers.append(keys)
        passes.append(_columns(keys, cells))
    if not passes:
        raise truncated_file()
    counts = [len(each["track"]) for each in passes]
    columns = {
        title: np.concatenate([p.get(title, np.full(n, np.nan)) for p, n in zip(passes, counts)])
        for title in dict.fromkeys(title for each in passes for title in each)
    }
    track, cycle, flag = (columns.pop(key) for key in ("track", "cycle", "flag"))
    time, titles = columns.pop("time", None), list(columns)

    def take(*patterns: str) -> tuple[str, np.ndarray | None]:
        """Remove the first column whose title matches. Returns the title, and values in m."""
        matching = (t for each in patterns for t in columns if re.search(each, t, re.IGNORECASE))
        title = next(matching, "")
        return title, columns.pop(title) * metres_per_unit(title) if title else None

    (_, lat), (_, lon) = take("^lat"), take("^lon")
    usual = ("^sea surface height(?! anom)", "^sea (level|surface height) anomaly", "anomaly")
    title, values = take(re.escape(options.variable)) if options.variable else take(*usual)
    if lat is None or lon is None or values is None:
        raise no_height(titles)
    height, anomalous, attributes = values, "anomal" in title.lower(), {}
    if re.search("(?i)sea surface|anomal", title):
        if (surface := take("mean sea surface")[1]) is not None:
            attributes["mss"] = surface + topex_to_wgs84(lat)
        if not anomalous:
            height = height + topex_to_wgs84(lat)
        elif attributes:
            attributes["ssha"], height, anomalous = height, height + attributes["mss"], False
    for other, column in columns.items():
        attributes[re.sub(r"\W+", "_", other.split("[")[0].strip().lower())] = column
    missions = [mission_name(keys.get("satellite", "")) or None for keys in headers]
    return Records(
        lon,
        lat,
        height,
        time,
        track,
        np.repeat(np.array(missions, dtype=object), counts) if any(missions) else None,
        attributes,
        cycle=cycle,
        flag=flag,
        warnings=(anomaly_warning(),) * anomalous,
        quantity=ANOMALY if anomalous else HEIGHT,
    )


def _passes(text: str) -> Iterator[tuple[dict[str, str], dict[str, np.ndarray]]]:
    """The header of each pass that has rows, and its cells by the titles of their columns."""
    keys: dict[str, str] = {}
    parts = _HEADER.split(text + "\n")
    for header, body in zip(parts[1::2], parts[2::2]):
        pairs = re.findall(r"#([^=\n]*)=(.*)", header)
        given = {" ".join(key.lower().split()): value.strip() for key, value in pairs}
        if "col 1" in given:
            keys = {key: value for key, value in keys.items() if not key.startswith("col")}
        keys = {**keys, **given}
        titles = [value for key, value in keys.items() if key.startswith("col")]
        if cells := body.split():
            if len(cells) != len(titles) * sum(map(bool, map(str.strip, body.split("\n")))):
                raise truncated_file()
            yield keys, dict(zip(titles, np.array(cells, dtype=object).reshape(-1, len(titles)).T))


def _columns(keys: dict[str, str], cells: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The numbers of one pass by title, with its `time`, `track`, `cycle` and `flag`."""
    count = len(next(iter(cells.values())))
    cycle, number = (int(np.nan_to_num(_header_number(keys, key))) for key in ("cycle", "pass"))
    columns = {"track": np.full(count, pass_label(cycle, number)), "cycle": np.full(count, cycle)}
    columns["flag"] = np.zeros(count, np.int64)
    for title, texts in cells.items():
        if "time" not in columns and re.fullmatch(_CLOCK, title):
            columns["time"] = _seconds(title, texts, _header_number(keys, "equ_time"))
        elif title.lower().startswith("flag word"):
            columns[title] = word = as_numbers(texts)
            if re.fullmatch("[01]{16}", texts[0]):  # written in binary
                places = np.arange(16, dtype=np.int64)
                digits = np.nan_to_num(word).astype(np.int64)[:, None] // 10**places % 10
                columns[title] = word = 1.0 * (digits @ 2**places)
            rejected = rejected_by_rads(word, keys.get("satellite"), _places(cells))
            columns["flag"] = int(Flag.SOURCE) * rejected
        else:
            columns[title] = as_numbers(texts)
    return columns


def _places(cells: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray] | None:
    """The longitudes and latitudes of one pass, if it has them."""
    named = {title[:3].lower(): texts for title, texts in reversed(cells.items())}
    return (
        (as_numbers(named["lon"]), as_numbers(named["lat"])) if {"lon", "lat"} <= {*named} else None
    )


def _header_number(keys: dict[str, str], key: str) -> float:
    match = re.match(r"-?\d{1,12}(\.\d*)?", keys.get(key, ""))
    return float(match[0]) if match else np.nan


def _seconds(title: str, texts: np.ndarray, equator: float) -> np.ndarray:
    """A column of times as seconds since 2000. `equator` is the pass's crossing, since 1985."""
    values = as_numbers(texts)
    if units := re.search(r"\w+ since [^\]]+", title):
        return seconds_in_units(values, units[0])
    if "mmdd" in title.lower():
        date, clock = np.divmod(np.floor(values), 1e6)
        # Fourteen digits leave a double only milliseconds, so the fraction is read by itself.
        fraction = np.char.add("0.", np.char.partition(texts.astype(str), ".")[:, 2])
        hours, minutes, seconds = digit_pairs(clock)
        day = seconds_at(*digit_pairs(date), hours, minutes)
        return day + seconds + as_numbers(fraction.astype(object))
    if "relative" not in title.lower():
        return values - SECONDS_1985_TO_2000
    if np.isnan(equator):
        raise AltigridError(
            tr("Its times count from the equator, and a pass has no Equ_time. Export it with time.")
        )
    return values + (equator - SECONDS_1985_TO_2000)
