"""The Radar Altimeter Database System: its netCDF pass files, and the text of rads2asc."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, tr
from ...core.quantities import ANOMALY, HEIGHT
from ..columns.names import metres_per_unit
from ..columns.numbers import as_numbers
from ..columns.times import SECONDS_1985_TO_2000, seconds_in_units
from ..records import ImportOptions, Records, no_height, pass_label
from ..tables.rows import read_lines
from ..text import as_text
from .missions import anomaly_warning, mission_name, topex_to_wgs84
from .product import Product, Rate

RADS = Product(
    "RADS",
    Rate("time", "lat", "lon", r"alt_gdr[fed] alt_(?!rate)\w+", "range_k[ua]"),
    None,
    "ssha sla",
    r"mss_dtu\d+ mss_\w+",
    {
        "dry": r"dry_tropo_ecmwf dry_tropo_\w+",
        "wet": r"wet_tropo_rad gpd_wet_tropo_cor wet_tropo_ecmwf",
        "iono": "iono_alt_smooth iono_alt iono_gim iono_nic09",
        "ssb": r"ssb_cls ssb_\w+",
        "solid_tide": "tide_solid",
        "ocean_tide": r"tide_ocean_fes\d+ tide_ocean_got\w+",
        "load_tide": r"tide_load_fes\d+ tide_load_got\w+",
        "long_tide": "? tide_non_equil",
        "pole_tide": "tide_pole",
        "internal_tide": "? tide_internal",
        "dac": "inv_bar_mog2d dac inv_bar_static",
        "frame": "ref_frame_offset ?",
    },
    {
        "wet_model": "wet_tropo_ecmwf",
        "iono_model": "iono_gim",
        "swh": "swh_k[ua]",
        "sigma0": "sig0_k[ua]",
        "range_rms": "range_rms_k[ua]",
        "range_count": "range_numval_k[ua]",
        "surface": "surface_type surface_class",
    },
    topex=True,
)


def is_rads_ascii(head: bytes) -> bool:
    return as_text(head).lstrip().startswith("# RADS_ASC")


def read_rads_ascii(path: Path, options: ImportOptions) -> Records:
    keys: dict[str, str] = {}
    rows, labels = [], []
    for line in read_lines(path):
        if not line.lstrip().startswith("#"):
            rows.append(line.split())
            labels.append(
                (keys.get("satellite", ""), keys.get("cycle", "0"), keys.get("pass", "0"))
            )
        elif "=" in line:
            key, _, value = line.lstrip("# ").partition("=")
            keys[" ".join(key.lower().split())] = value.strip()
    titles = [value for key, value in keys.items() if key.startswith("col")]
    if not rows or any(len(row) != len(titles) for row in rows):
        raise AltigridError(tr("It is cut short. Copy it again."))
    columns = dict(zip(titles, map(as_numbers, np.array(rows, dtype=object).T)))

    def take(*patterns: str) -> tuple[str, np.ndarray | None]:
        titled = (
            t for pattern in patterns for t in columns if re.search(pattern, t, re.IGNORECASE)
        )
        title = next(titled, "")
        return title, columns.pop(title, None)

    (_, lat), (_, lon), (clock, time) = take("^lat"), take("^lon"), take("^time")
    usual = ("^sea surface height(?! anom)", "anomaly")
    title, height = take(re.escape(options.variable)) if options.variable else take(*usual)
    if lat is None or lon is None or height is None:
        raise no_height(titles)
    heights, anomalous = height * metres_per_unit(title), "anomal" in title
    if anomalous and (surface := take("mean sea surface")[1]) is not None:
        heights, anomalous = heights + surface, False
    if time is not None:
        units = re.search(r"\w+ since [^\]]+", clock)
        time = seconds_in_units(time, units[0]) if units else time - SECONDS_1985_TO_2000
    satellite, cycle, number = np.array(labels, dtype=object).T
    cycle, number = (np.nan_to_num(as_numbers(each)).astype(np.int64) for each in (cycle, number))
    on_topex = not anomalous and re.search("sea surface|anomal", title)
    heights = heights + (topex_to_wgs84(lat) if on_topex else 0)
    others = {re.sub(r"\W+", "_", t.split("[")[0].strip().lower()): v for t, v in columns.items()}
    track, mission = pass_label(cycle, number), mission_name(satellite[0]) or None
    warnings = (anomaly_warning(),) * anomalous
    return Records(
        lon,
        lat,
        heights,
        time,
        track,
        mission,
        others,
        cycle=cycle,
        warnings=warnings,
        quantity=ANOMALY if anomalous else HEIGHT,
    )
