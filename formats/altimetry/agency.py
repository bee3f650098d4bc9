"""Along-track netCDF: the agencies' products, corrected as they correct them."""

from __future__ import annotations

from dataclasses import astuple, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...core.messages import tr
from ...core.tracks.flags import Flag
from ..netcdf import NetCdf, open_netcdf
from ..records import ImportOptions, Records
from . import PRODUCTS
from .cf_tracks import file_labels, on_topex, read_cf_tracks
from .missions import topex_to_wgs84
from .product import Product, Rate
from .swot import is_swot, read_swot

_AGREES_M = 0.0005
_WHOLE_NUMBERS = ("surface", "ice", "rain", "range_count")


def read_netcdf_tracks(path: Path, options: ImportOptions) -> Records:
    """A known product, unless VARIABLE asks for something else; otherwise any CF along-track file."""
    with open_netcdf(path) as file:
        if is_swot(file):
            return read_swot(file, path, options)
        product = product_of(file)
        if product is None or options.variable:
            return read_cf_tracks(file, options)
        return _read_product(file, product, options)


def product_of(file: NetCdf) -> Product | None:
    return next((product for product in PRODUCTS if _variables(file, product.low_rate)), None)


def _variables(file: NetCdf, rate: Rate | None) -> list[str]:
    """Time, latitude, longitude, altitude and range; nothing unless the file has them all."""
    names = [file.find(*patterns.split()) for patterns in astuple(rate)] if rate else [None]
    return [name for name in names if name] if all(names) else []


def _read_product(file: NetCdf, product: Product, options: ImportOptions) -> Records:
    low, warnings = _variables(file, product.low_rate), []
    high = _variables(file, product.high_rate) if options.high_rate else []
    if options.high_rate and not high:
        warnings.append(tr("It has no high-rate ranges, so it was read at 1 Hz."))
    names = high or low
    time = file.seconds(names[0]).ravel()
    lat, lon = file.values(names[1]).ravel(), file.values(names[2]).ravel()
    keep = options.keeps(lon, lat, time)
    if not keep.any():
        return Records(lon[keep], lat[keep], lat[keep], time[keep], None, None)
    time, lat, lon = time[keep], lat[keep], lon[keep]
    terms = agency_terms(file, product, warnings)
    if high:
        slow = file.seconds(low[0])
        terms = {name: at_times(slow, v, time, name in _WHOLE_NUMBERS) for name, v in terms.items()}
    else:
        terms = {name: values[keep] for name, values in terms.items()}
    corrections = {name: terms.pop(name) for name in product.corrections if name in terms}
    shift = topex_to_wgs84(lat) if on_topex(file, product.topex) else 0.0
    if "mss" in terms:
        terms["mss"] = terms["mss"] + shift
    raw = (file.values(names[3]) - file.values(names[4])).ravel()[keep] + shift
    return corrected(file, Records(lon, lat, raw, time, None, None, terms, corrections), warnings)


def corrected(file: NetCdf, raw: Records, warnings: list[str]) -> Records:
    """Records with their corrections subtracted, a flag where one is missing, and the file's labels."""
    count, terms = len(raw.height), raw.corrections.values()
    mission, cycle, track = file_labels(file, count)
    height = raw.height - sum(map(np.nan_to_num, terms))
    flag = int(Flag.UNCORRECTED) * np.isnan(sum(terms, np.zeros(count)))
    flag |= 0 if raw.flag is None else raw.flag
    labelled = replace(raw, track=track, mission=mission, cycle=cycle)
    return replace(labelled, height=height, flag=flag, warnings=tuple(warnings))


def lacks(names: list[str]) -> list[str]:
    """The warning about corrections that a file does not have, if there are any."""
    return [tr("It lacks these corrections: {names}.").format(names=", ".join(names))] * bool(names)


def agency_terms(file: NetCdf, product: Product, warnings: list[str]) -> dict[str, np.ndarray]:
    """The corrections, the mean surface `mss`, the anomaly `ssha` and the quality fields, at 1 Hz.

    Baselines differ in which tide or troposphere they use, so the candidates that reproduce the
    file's own anomaly are taken.
    """
    read = lru_cache(maxsize=None)(file.values)

    def candidates(patterns: str) -> list[str]:
        names = (pattern if pattern == "?" else file.find(pattern) for pattern in patterns.split())
        return [name for name in names if name]

    listed = {**product.corrections, "mss": product.mean_surface}
    options = {key: candidates(patterns) for key, patterns in listed.items()}
    chosen = {
        key: next((n for n in names if n == "?" or np.isfinite(read(n)).any()), "?")
        for key, names in options.items()
    }
    needed = [key for key, patterns in product.corrections.items() if "?" not in patterns.split()]
    warnings += lacks([key for key in needed if chosen[key] == "?"])
    anomaly, low = file.find(*product.anomaly.split()), _variables(file, product.low_rate)
    total = read(low[3]) - read(low[4]) - read(anomaly) if anomaly and low else np.full(1, np.nan)
    if chosen["mss"] != "?" and np.isfinite(total).any():

        def misfit(choice: dict[str, str]) -> float:
            left = np.abs(total - sum(read(name) for name in choice.values() if name != "?"))
            return float(np.fmin(left[np.isfinite(total)], 0.05).mean())

        for key in 3 * list(options):
            if misfit(chosen) < _AGREES_M:
                break
            chosen = min((chosen, *({**chosen, key: name} for name in options[key])), key=misfit)
        if misfit(chosen) > 10 * _AGREES_M:
            warning = tr("Its corrections do not add up to its own anomaly, by {size:.3f} m.")
            warnings.append(warning.format(size=misfit(chosen)))
    listed = {**product.fields, "ssha": product.anomaly}
    fields = {key: file.find(*patterns.split()) for key, patterns in listed.items()}
    return {key: read(name) for key, name in {**chosen, **fields}.items() if name and name != "?"}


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
