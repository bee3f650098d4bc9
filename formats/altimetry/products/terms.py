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
# Tolerances on the gap between the sum of the terms and the agency's anomaly. They are rules of
# thumb: the anomaly is stored to 1 mm, and real Jason and Sentinel files close to 3 mm.
_AGREES_M = 0.0005  # a mean gap under this means that the right variables were chosen
_ROUNDING_M = 0.003  # a larger gap anywhere is kept as `UNEXPLAINED`
_NOTABLE_M = 0.005  # a larger rms gap gets a warning
_CLIP_M = 0.05  # the most that one outlier adds to the mean gap
_SAMPLED_POINTS = 24  # at which the combinations of variables are compared


@dataclass(frozen=True, eq=False)
class Terms:
    """At 1 Hz, in m on the file's ellipsoid. `raw` is altitude - range."""

    raw: np.ndarray
    corrections: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    warnings: list[str]


def missing_corrections_warning(names: list[str]) -> list[str]:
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
    named = {
        key: _first_known(candidates(patterns), read)
        for key, patterns in {**product.fields, "ssha": product.anomaly}.items()
    }
    chosen = {key: _first_with_values(names, read) for key, names in options.items()}
    has_anomaly = ABSENT not in (named["ssha"], chosen["mss"])
    if has_anomaly:
        chosen = _match_anomaly(read(named["ssha"]), chosen, options, read)
        if len(options.get("slope", ())) > 1:
            chosen = _match_slope(read(named["ssha"]), chosen, options["slope"], read)
    present = {key: read(name) for key, name in {**chosen, **named}.items() if name != ABSENT}
    raw = present.pop("altitude", np.nan * read(ABSENT)) - present.pop("range", np.nan)
    corrections = {key: present.pop(key) for key in product.corrections if key in present}
    warnings: list[str] = []
    if has_anomaly:
        corrections, warnings = _close_gap(raw - present["mss"] - present["ssha"], corrections)
    warnings = warnings or missing_corrections_warning(
        [key for key in product.needed if key not in corrections]
    )
    return Terms(raw, corrections, present, warnings)


def _first_with_values(names: list[str], read: Callable[[str], np.ndarray]) -> str:
    """The first variable with non-zero values, or else any values. An unused model may be zero."""
    filled = (name for name in names if name == ABSENT or (np.abs(read(name)) > 0).any())
    return next(chain(filled, (n for n in names if np.isfinite(read(n)).any())), ABSENT)


def _first_known(names: list[str], read: Callable[[str], np.ndarray]) -> str:
    """The first variable that is not empty, as those of another altimeter are; else the first."""
    return next((name for name in names if np.isfinite(read(name)).any()), names[0])


def _match_anomaly(
    anomaly: np.ndarray,
    usual: dict[str, str],
    options: dict[str, list[str]],
    read: Callable[[str], np.ndarray],
) -> dict[str, str]:
    """The variables that add up to the anomaly, exactly or but for a constant; else `usual`."""
    points = np.flatnonzero(np.isfinite(anomaly))

    def term(key: str, name: str, at: np.ndarray) -> np.ndarray:
        return read(name)[at] * (1 if key == "altitude" else -1)

    def gap(choice: dict[str, str]) -> np.ndarray:
        total = sum(term(key, name, points) for key, name in choice.items())
        return np.nan_to_num(total - anomaly[points], nan=1.0)

    if not len(points) or np.minimum(np.abs(gap(usual)), _CLIP_M).mean() < _AGREES_M:
        return usual
    sample = points[np.linspace(0, len(points) - 1, _SAMPLED_POINTS).astype(int)]
    ranked = {key: list(dict.fromkeys([usual[key], *names])) for key, names in options.items()}
    rows = [np.array([term(key, name, sample) for name in names]) for key, names in ranked.items()]
    for match_mean in (True, False):
        taken = closest_sum(anomaly[sample], rows, match_mean)
        choice = {key: names[at] for (key, names), at in zip(ranked.items(), taken)}
        residual = gap(choice)
        if np.median(np.abs(residual - (0 if match_mean else np.median(residual)))) < 2 * _AGREES_M:
            return choice
    return usual


def _match_slope(
    anomaly: np.ndarray, chosen: dict[str, str], names: list[str], read: Callable[[str], np.ndarray]
) -> dict[str, str]:
    """With the slope correction if the anomaly has it. It is too local for `_match_anomaly` to find."""
    terms = (read(name) * (1 if key == "altitude" else -1) for key, name in chosen.items())
    gap = sum(terms) + np.nan_to_num(read(chosen["slope"])) - anomaly
    slope = np.nan_to_num(read(names[-1]) + 0 * gap)
    applied = np.clip(np.nan_to_num(gap), -_CLIP_M, _CLIP_M) @ slope > slope @ slope / 2
    return {**chosen, "slope": names[-1] if applied else ABSENT}


def _close_gap(
    total: np.ndarray, corrections: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The corrections, completed to add up to `total` wherever it is known; and any warning."""
    gap = total - sum(corrections.values())
    known = np.flatnonzero(np.isfinite(gap))
    closed, warnings = dict(corrections), []
    if len(known) and np.abs(gap[known]).max() > _ROUNDING_M:
        # Where the agency gives no anomaly, the gap is interpolated, to avoid steps in height.
        closed[UNEXPLAINED] = np.interp(np.arange(len(gap)), known, gap[known])
        if (size := rms(gap[known])) > _NOTABLE_M:
            text = tr(
                "Its corrections do not add up to its own anomaly, by {size:.3f} m rms. The "
                "heights are its anomaly plus its mean surface, and corr_unexplained has the gap."
            )
            warnings.append(text.format(size=size))
    if len(known) < np.count_nonzero(np.isfinite(total)):
        # Where just one correction is missing, recover the agency's substitute from the anomaly.
        single = sum(map(np.isnan, closed.values())) == 1
        rest = total - sum(map(np.nan_to_num, closed.values()))
        closed = {key: np.where(single & np.isnan(v), rest, v) for key, v in closed.items()}
    return closed, warnings
