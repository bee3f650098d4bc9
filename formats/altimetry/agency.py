"""Along-track netCDF files. An agency's product gets the corrections that the agency applied."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.messages import tr
from ...core.tracks.editing.lakes import lake_points
from ...core.tracks.flags import Flag
from ..netcdf import NetCdf, open_netcdf
from ..records import ImportOptions, Records
from ..ships.cruise import is_gmt_cruise, read_gmt_cruise
from . import PRODUCTS
from .cf_tracks import read_cf_tracks
from .icesat2 import is_atl12, read_atl12
from .labels import (
    assumed_ellipsoid,
    file_labels,
    file_mission,
    on_topex,
    point_labels,
    topex_to_wgs84,
)
from .products.product import Product, Rate
from .products.terms import read_terms
from .swot import is_swot, read_swot
from .validity import rejected_points

_WHOLE_NUMBERS = ("surface", "ice", "rain", "range_count")  # fields that are not interpolated
_OCEAN_MODELS = (
    "ocean_tide",
    "load_tide",
    "long_tide",
    "internal_tide",
    "dac",
    "barometer",
    "fluctuations",
)
_LONGEST_REACH_S = 1.0  # from a 1 Hz value to a time that may use it: one sampling interval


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
        if product is None or options.variable or _has_only_anomaly(file, product):
            return read_cf_tracks(file, options, product.validity if product else None)
        return _read_product(file, product, options)


def product_of(file: NetCdf) -> Product | None:
    """The product whose 1 Hz variables the file has; None if there is none.

    Among several, one that is specific to another mission comes last, and then the one with the
    most corrections present wins. One that is specific to this mission counts two extra.
    """
    candidates = [product for product in PRODUCTS if _variables(file, product.low_rate)]
    mission = file_mission(file) or "" if candidates else ""

    def score(product: Product) -> tuple[bool, int, bool]:
        own = bool(product.mission) and mission.startswith(product.mission)
        terms = [*(product.corrections[key] for key in product.needed), product.anomaly]
        found = sum(bool(file.find(*each.split())) for each in [*terms, product.mean_surface])
        return not (product.mission and mission) or own, found + 2 * own, not product.mission

    return max(candidates, key=score).of_mission(mission) if candidates else None


def _has_only_anomaly(file: NetCdf, product: Product) -> bool:
    """Whether the file is an extract: the anomaly, but no mean surface and not all corrections."""
    if file.find(*product.mean_surface.split()) or not file.find(*product.anomaly.split()):
        return False
    return not all(file.find(*product.corrections[key].split()) for key in product.needed)


def _variables(file: NetCdf, rate: Rate | None) -> Rate | None:
    """The file's own names for the variables at one rate; None unless it has them all."""
    if rate is None:
        return None
    names = [file.find(*patterns.split()) or "" for patterns in vars(rate).values()]
    return Rate(*names) if all(names) else None


def _read_product(file: NetCdf, product: Product, options: ImportOptions) -> Records:
    low, warnings = _variables(file, product.low_rate) or product.low_rate, []
    high = _variables(file, product.high_rate) if options.high_rate else None
    if options.high_rate and not high:
        warnings.append(tr("It has no high-rate ranges, so it was read at 1 Hz."))
    names = high or low
    time, shape = file.seconds(names.time).ravel(), file.shape(names.time)
    lat, lon = file.column(names.lat, shape), file.column(names.lon, shape)
    keep = options.keeps(lon, lat, time)
    places = None if high else (lon, lat)
    time, lat, lon = time[keep], lat[keep], lon[keep]
    if not keep.any():
        return Records(lon, lat, np.zeros(0), time)
    terms = read_terms(file, product)
    bad = rejected_points(file, file.shape(low.time), product.validity, places=places)
    low_rate_time = file.seconds(low.time).ravel() if high else time

    def at_points(values: np.ndarray, nearest: bool = False) -> np.ndarray:
        return interpolate_in_time(low_rate_time, values, time, nearest) if high else values[keep]

    corrections = {name: at_points(values) for name, values in terms.corrections.items()}
    fields = {name: at_points(v, name in _WHOLE_NUMBERS) for name, v in terms.fields.items()}
    raw, bad = terms.raw, at_points(1.0 * bad, nearest=True) > 0
    if high:
        raw = file.column(high.altitude, shape) - file.column(high.range, shape)
        bad |= rejected_points(file, shape, product.validity)[keep]
    shift = topex_to_wgs84(lat) if on_topex(file, product.topex) else 0.0
    if product.mission == "HY-2":  # its ellipsoid depends on the satellite and the version
        warnings += assumed_ellipsoid(file, product.topex)
    if "mss" in fields:
        fields["mss"] = fields["mss"] + shift
    flag = int(Flag.SOURCE) * bad
    records = Records(lon, lat, raw[keep] + shift, time, None, None, fields, corrections, flag=flag)
    records = apply_corrections(file, records, warnings + terms.warnings)
    cycle, track = point_labels(file, shape)
    if cycle is None or track is None:
        return records
    return replace(records, cycle=cycle[keep], track=track[keep])


def apply_corrections(file: NetCdf, raw: Records, warnings: list[str]) -> Records:
    """Subtract the corrections, flag the points that lack one, and add the file's labels."""
    raw = _without_ocean_models(raw)
    count, terms = len(raw.height), raw.corrections.values()
    cycle, track = file_labels(file, count)
    height = raw.height - sum(np.where(np.isnan(each), 0, each) for each in terms)
    flag = int(Flag.UNCORRECTED) * np.isnan(sum(terms, np.zeros(count)))
    flag |= 0 if raw.flag is None else raw.flag
    labelled = replace(raw, track=track, mission=file_mission(file), cycle=cycle)
    return replace(labelled, height=height, flag=flag, warnings=tuple(warnings))


def _without_ocean_models(raw: Records) -> Records:
    """On a lake, a correction that comes from a model of the ocean is zero where it has no value."""
    gaps = [name for name in _OCEAN_MODELS if np.isnan(raw.corrections.get(name, 0.0)).any()]
    if not gaps:
        return raw
    codes = raw.attributes.get("surface", np.nan * raw.height)
    lake = lake_points(raw.lon, raw.lat, raw.height, codes, np.zeros(len(codes), np.int64))
    filled = {k: np.where(lake & np.isnan(v := raw.corrections[k]), 0.0, v) for k in gaps}
    return replace(raw, corrections={**raw.corrections, **filled})


def interpolate_in_time(
    known: np.ndarray, values: np.ndarray, wanted: np.ndarray, nearest: bool = False
) -> np.ndarray:
    """Values at the times `known`, interpolated to those `wanted`; NaN in gaps and outside."""
    usable = np.flatnonzero(np.isfinite(known + values))
    if not len(usable):
        return np.full(len(wanted), np.nan)
    usable = usable[np.argsort(known[usable])]
    known, values = known[usable], values[usable]
    closest = np.rint(np.nan_to_num(np.interp(wanted, known, np.arange(len(known))))).astype(int)
    result = values[closest] if nearest else np.interp(wanted, known, values)
    return np.where(np.abs(known[closest] - wanted) <= _LONGEST_REACH_S, result, np.nan)
