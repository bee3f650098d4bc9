"""Along-track netCDF: the agencies' products, corrected as they correct them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.messages import tr
from ...core.tracks.flags import Flag
from ..netcdf import NetCdf, open_netcdf
from ..records import ImportOptions, Records
from ..ships.gmt_netcdf import is_gmt_cruise, read_gmt_cruise
from . import PRODUCTS
from .cf_tracks import read_cf_tracks
from .icesat2 import is_atl12, read_atl12
from .labels import assumed_ellipsoid, file_labels, file_mission, on_topex, point_labels
from .missions import topex_to_wgs84
from .products.product import Product, Rate
from .products.terms import read_terms
from .swot import is_swot, read_swot
from .validity import rejected

_WHOLE_NUMBERS = ("surface", "ice", "rain", "range_count")


def read_netcdf_tracks(path: Path, options: ImportOptions) -> Records:
    """A known product, unless VARIABLE asks for something else; otherwise any CF along-track file."""
    with open_netcdf(path) as file:
        if is_swot(file):
            return read_swot(file, path, options)
        if is_atl12(file):
            return read_atl12(file, options)
        if is_gmt_cruise(file):
            return read_gmt_cruise(file, options)
        product = product_of(file)
        if product is None or options.variable or _only_its_anomaly_is_whole(file, product):
            return read_cf_tracks(file, options, product.validity if product else None)
        return _read_product(file, product, options)


def product_of(file: NetCdf) -> Product | None:
    fitting = [product for product in PRODUCTS if _variables(file, product.low_rate)]
    mission = file_mission(file) or "" if fitting else ""

    def fit(product: Product) -> tuple[bool, int, bool]:
        own = bool(product.mission) and mission.startswith(product.mission)
        terms = [*(product.corrections[key] for key in product.needed), product.anomaly]
        found = sum(bool(file.find(*each.split())) for each in [*terms, product.mean_surface])
        return not (product.mission and mission) or own, found + 2 * own, not product.mission

    return max(fitting, key=fit).of_mission(mission) if fitting else None


def _only_its_anomaly_is_whole(file: NetCdf, product: Product) -> bool:
    """As in an extract that has the anomaly, but neither a mean surface nor every correction."""
    if file.find(*product.mean_surface.split()) or not file.find(*product.anomaly.split()):
        return False
    return not all(file.find(*product.corrections[key].split()) for key in product.needed)


def _variables(file: NetCdf, rate: Rate | None) -> list[str]:
    """Time, latitude, longitude, altitude and range; nothing unless the file has them all."""
    names = [file.find(*each.split()) for each in vars(rate).values()] if rate else [None]
    return [name for name in names if name] if all(names) else []


def _read_product(file: NetCdf, product: Product, options: ImportOptions) -> Records:
    low, warnings = _variables(file, product.low_rate), []
    high = _variables(file, product.high_rate) if options.high_rate else []
    if options.high_rate and not high:
        warnings.append(tr("It has no high-rate ranges, so it was read at 1 Hz."))
    names = high or low
    time, shape = file.seconds(names[0]).ravel(), file.shape(names[0])
    lat, lon = file.column(names[1], shape), file.column(names[2], shape)
    keep = options.keeps(lon, lat, time)
    if not keep.any():
        return Records(lon[keep], lat[keep], lat[keep], time[keep], None, None)
    time, lat, lon = time[keep], lat[keep], lon[keep]
    terms, bad = read_terms(file, product), rejected(file, file.shape(low[0]), product.validity)
    slow = file.seconds(low[0]).ravel() if high else time

    def at_points(values: np.ndarray, nearest: bool = False) -> np.ndarray:
        return at_times(slow, values, time, nearest) if high else values[keep]

    corrections = {name: at_points(values) for name, values in terms.corrections.items()}
    fields = {name: at_points(v, name in _WHOLE_NUMBERS) for name, v in terms.fields.items()}
    raw, bad = terms.raw, at_points(1.0 * bad, nearest=True) > 0
    if high:
        raw = file.column(high[3], shape) - file.column(high[4], shape)
        bad |= rejected(file, shape, product.validity)[keep]
    shift = topex_to_wgs84(lat) if on_topex(file, product.topex) else 0.0
    if product.mission == "HY-2":  # its satellites and versions differ
        warnings += assumed_ellipsoid(file, product.topex)
    if "mss" in fields:
        fields["mss"] = fields["mss"] + shift
    flag = int(Flag.SOURCE) * bad
    records = Records(lon, lat, raw[keep] + shift, time, None, None, fields, corrections, flag=flag)
    records = corrected(file, records, warnings + terms.warnings)
    cycle, track = point_labels(file, shape)
    if cycle is None or track is None:
        return records
    return replace(records, cycle=cycle[keep], track=track[keep])


def corrected(file: NetCdf, raw: Records, warnings: list[str]) -> Records:
    """Records with their corrections subtracted, a flag where one is missing, and the file's labels."""
    count, terms = len(raw.height), raw.corrections.values()
    mission, cycle, track = file_labels(file, count)
    height = raw.height - sum(np.where(np.isnan(each), 0, each) for each in terms)
    flag = int(Flag.UNCORRECTED) * np.isnan(sum(terms, np.zeros(count)))
    flag |= 0 if raw.flag is None else raw.flag
    labelled = replace(raw, track=track, mission=mission, cycle=cycle)
    return replace(labelled, height=height, flag=flag, warnings=tuple(warnings))


def at_times(
    known: np.ndarray, values: np.ndarray, wanted: np.ndarray, nearest: bool = False
) -> np.ndarray:
    """Values at other times; NaN more than a second from any that there are."""
    usable = np.flatnonzero(np.isfinite(known + values))
    if not len(usable):
        return np.full(len(wanted), np.nan)
    usable = usable[np.argsort(known[usable])]
    known, values = known[usable], values[usable]
    closest = np.rint(np.nan_to_num(np.interp(wanted, known, np.arange(len(known))))).astype(int)
    result = values[closest] if nearest else np.interp(wanted, known, values)
    return np.where(np.abs(known[closest] - wanted) <= 1.0, result, np.nan)
