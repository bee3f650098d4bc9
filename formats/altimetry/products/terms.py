"""The variables of a product that make up its sea-surface height, as the agency chose them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np

from ....core.messages import tr
from ....core.numerics.statistics import rms
from ...netcdf import NetCdf
from .closest_sum import closest_sum
from .product import ABSENT, Product

UNEXPLAINED = "unexplained"
"""The correction that holds whatever the agency applied and the file does not list."""
_AGREES_M, _ROUNDING_M, _NOTABLE_M = 0.0005, 0.003, 0.005
_PROBES = 24


@dataclass(frozen=True, eq=False)
class Terms:
    """At 1 Hz, in m on the file's ellipsoid. `raw` is altitude - range."""

    raw: np.ndarray
    corrections: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    warnings: list[str]


def lacks(names: list[str]) -> list[str]:
    """The warning about corrections that a file does not have, if there are any."""
    return [tr("It lacks these corrections: {names}.").format(names=", ".join(names))] * bool(names)


def read_terms(file: NetCdf, product: Product) -> Terms:
    """The orbit, corrections and mean surface that reproduce the file's own anomaly.

    If none do, the usual ones are taken, and the correction `UNEXPLAINED` closes the gap.
    """
    shape = file.shape(file.find(*product.low_rate.time.split()) or "")

    @cache
    def read(name: str) -> np.ndarray:
        return np.zeros(shape).ravel() if name == ABSENT else file.column(name, shape)

    def candidates(patterns: str) -> list[str]:
        found = ([each] if each == ABSENT else file.find_all(each) for each in patterns.split())
        names = dict.fromkeys(name for names in found for name in names)
        return [n for n in names if n == ABSENT or file.shape(n) in (shape, (), (1,))] or [ABSENT]

    listed = {"altitude": product.low_rate.altitude, "range": product.low_rate.range}
    listed.update(product.corrections, mss=product.mean_surface)
    options = {key: candidates(patterns) for key, patterns in listed.items()}
    named = {key: candidates(patterns)[0] for key, patterns in product.fields.items()}
    named["ssha"] = candidates(product.anomaly)[0]
    chosen = {key: _usual(names, read) for key, names in options.items()}
    checked = ABSENT not in (named["ssha"], chosen["mss"])
    if checked:
        chosen = _reproducing(read(named["ssha"]), chosen, options, read)
    present = {key: read(name) for key, name in {**chosen, **named}.items() if name != ABSENT}
    raw = present.pop("altitude", np.nan * read(ABSENT)) - present.pop("range", np.nan)
    corrections = {key: present.pop(key) for key in product.corrections if key in present}
    warnings: list[str] = []
    if checked:
        corrections, warnings = _closed(raw - present["mss"] - present["ssha"], corrections)
    warnings = warnings or lacks([key for key in product.needed if key not in corrections])
    return Terms(raw, corrections, present, warnings)


def _usual(names: list[str], read: Callable[[str], np.ndarray]) -> str:
    """The first that has values. A model that was not run may be all zeros."""
    filled = (name for name in names if name == ABSENT or (np.abs(read(name)) > 0).any())
    return next(chain(filled, (n for n in names if np.isfinite(read(n)).any())), ABSENT)


def _reproducing(
    anomaly: np.ndarray,
    usual: dict[str, str],
    options: dict[str, list[str]],
    read: Callable[[str], np.ndarray],
) -> dict[str, str]:
    """The choice that gives the anomaly, or gives it but for a constant; else the `usual` one."""
    points = np.flatnonzero(np.isfinite(anomaly))

    def term(key: str, name: str, at: np.ndarray) -> np.ndarray:
        return read(name)[at] * (1 if key == "altitude" else -1)

    def gap(choice: dict[str, str]) -> np.ndarray:
        total = sum(term(key, name, points) for key, name in choice.items())
        return np.nan_to_num(total - anomaly[points], nan=1.0)

    if not len(points) or np.minimum(np.abs(gap(usual)), 0.05).mean() < _AGREES_M:
        return usual
    probes = points[np.linspace(0, len(points) - 1, _PROBES).astype(int)]
    ranked = {key: list(dict.fromkeys([usual[key], *names])) for key, names in options.items()}
    rows = [np.array([term(key, name, probes) for name in names]) for key, names in ranked.items()]
    for level in (True, False):
        taken = closest_sum(anomaly[probes], rows, level)
        choice = {key: names[at] for (key, names), at in zip(ranked.items(), taken)}
        left = gap(choice)
        if np.median(np.abs(left - (0 if level else np.median(left)))) < 2 * _AGREES_M:
            return choice
    return usual


def _closed(
    total: np.ndarray, corrections: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Corrections that add up to `total` wherever it is known, and what to say of the gap."""
    gap = total - sum(corrections.values())
    known = np.flatnonzero(np.isfinite(gap))
    closed, warnings = dict(corrections), []
    if len(known) and np.abs(gap[known]).max() > _ROUNDING_M:
        # Where the agency gives no anomaly, the gap runs on, so that the heights have no steps.
        closed[UNEXPLAINED] = np.interp(np.arange(len(gap)), known, gap[known])
        if (size := rms(gap[known])) > _NOTABLE_M:
            text = tr(
                "Its corrections do not add up to its own anomaly, by {size:.3f} m rms. The "
                "heights are its anomaly plus its mean surface, and corr_unexplained has the gap."
            )
            warnings.append(text.format(size=size))
    if len(known) < np.count_nonzero(np.isfinite(total)):
        # The agency used a stand-in for a missing correction, and its anomaly tells the value.
        single = sum(map(np.isnan, closed.values())) == 1
        rest = total - sum(map(np.nan_to_num, closed.values()))
        closed = {key: np.where(single & np.isnan(v), rest, v) for key, v in closed.items()}
    return closed, warnings
