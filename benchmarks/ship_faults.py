"""How often each fault of a cruise is found, and falsely found; and the errors of the levels.

Faults are planted in simulated cruises, and in stretches of the real ones. The arguments are the first
seed and the number of oceans; by default 2000 and 12. Constants are chosen on lower seeds.
"""

import sys
import warnings
from collections import defaultdict
from dataclasses import replace

import harness
import numpy as np

from altigrid import core, formats
from altigrid.core.gravity.ships.base import BaseField
from support.planted_faults import FEW_PASSES, altimetric_base, edited, with_faults

RELIEFS = ("ridge", "plain", "seamounts", "fast-ridge", "banks", None)
REGIONS = ((-32, -27, 36.5, 40), (155, 159, 30, 44), (-2, 6, 54, 62), (177, 183, -24, -15))
SAMPLINGS = ((1, 60), (1, 1), (3, 10), (7, 60), (7, 300), (21, 120))  # days, and s between samples
EARTH = BaseField(core.GLOBE)


def drawn(rng):
    """A fifth of the cruises have noise alone. In the rest, faults come together at random."""
    errors = core.CruiseErrors(noise=rng.uniform(0.3, 2))
    if rng.random() < 0.2:
        return errors

    def size(low, high, share=0.5):
        return rng.choice([-1, 1]) * rng.uniform(low, high) * (rng.random() < share)

    kind = rng.choice(["", "scale", "formula", "observed"], p=[0.45, 0.2, 0.2, 0.15])
    return replace(
        errors,
        bias=size(0, 50, 0.7),
        drift=size(0.5, 3),
        steps=tuple(size(10, 30, 1) for _ in range(rng.choice([0, 0, 1, 2]))),
        bursts=rng.choice([0, 1]),
        blunders=rng.choice([0, 4]),
        turns=size(10, 30),
        eotvos=rng.choice([0, 0, 1, 2]),
        lag_s=size(180, 900, 0.3),
        scale=10.0 if kind == "scale" else 1.0,
        formula_of_1930=kind == "formula",
        observed=kind == "observed",
    )


def score(table, errors, found, own_steps=0, tied=True):
    """Adds to each row of the table whether a planted fault was found, or an absent one."""
    faults, jumps = found.faults, [size for _, size in found.levels.jumps]
    near = abs(faults.lag_s - errors.lag_s) < max(60, 0.2 * abs(errors.lag_s))
    sized = all(any(abs(a - b) < 0.4 * abs(a) for b in jumps) for a in errors.steps)
    cases = {
        "gravity units": (errors.scale != 1, faults.scale != 1, faults.scale == errors.scale),
        "Eötvös": (errors.eotvos, faults.eotvos, faults.eotvos == errors.eotvos),
        "lag": (errors.lag_s, faults.lag_s, near),
        "1930": (errors.formula_of_1930, faults.formula_of_1930, faults.formula_of_1930),
        "steps": (errors.steps, len(jumps) > own_steps, sized),
    }
    if errors.formula_of_1930 and tied and not errors.bias:
        named = faults.formula_of_1930 or faults.bias_of_1930
        table["1930, found or suspected, with no other bias"].append(named)
    for name, (planted, reported, right) in cases.items():
        table[f"{name}, {'found' if planted else 'false'}"].append(
            bool(right if planted else reported)
        )


def simulated(seed, tables):
    rng, relief = np.random.default_rng(seed), RELIEFS[seed % len(RELIEFS)]
    if relief:
        twin = core.simulate_twin((50, 54, -37, -33), FEW_PASSES, seed, relief=relief)
    else:
        twin = core.simulate_earth(REGIONS[seed // len(RELIEFS) % len(REGIONS)], FEW_PASSES, seed)
    base = altimetric_base(twin, seed) if relief else EARTH
    for number, (days, interval_s) in enumerate(SAMPLINGS):
        planted = [drawn(rng) for _ in range(8)]
        tracks = core.simulate_cruises(
            twin, planted, seed=100 * seed + number, days=days, interval_s=interval_s
        ).tracks
        for index, errors in enumerate(planted):
            rows = np.flatnonzero(tracks.pass_index == index)
            found, table = edited(tracks, base, rows=rows), tables[f"{days} d, {interval_s} s"]
            score(table, errors, found)
            # Where the formula of 1930 is not proved, it is a bias.
            formula = 13.7 * np.mean(np.sin(np.radians(tracks.y[rows])) ** 2) - 16.3
            bias = errors.bias + formula * (
                int(errors.formula_of_1930) - found.faults.formula_of_1930
            )
            table["bias within 0.5 mGal"].append(abs(found.levels.bias - bias) < 0.5)
            off = np.average(
                tracks.attributes["gravity_true"][rows] - found.base,
                weights=np.gradient(found.distance_km),
            )
            table["base's own mean error within 0.5 mGal"].append(abs(off) < 0.5)
            table["bias, median error"].append(abs(found.levels.bias - bias))
            table["drift, median error"].append(abs(found.levels.drift - errors.drift))
            size = np.abs(tracks.attributes["outlier_true"][rows])
            if errors.lag_s == 0:
                table["points 10 mGal off, flagged"].extend(found.flag[size > 10] != 0)
            motion = int(core.Flag.TURN | core.Flag.STOPPED)
            if not (errors.bursts or errors.blunders or errors.turns):
                table["sound points on line, flagged"].extend(
                    found.flag[found.flag & motion == 0] != 0
                )
            if number == 3 and not (errors.eotvos or errors.lag_s):
                score(
                    tables["no times"], errors, edited(replace(tracks, time=None), base, rows=rows)
                )


def real(path, seed, count, tables):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tracks = formats.read_tracks(path)
    rng = np.random.default_rng([seed, len(tracks)])
    for title, share in (("real", 1), ("real, a fifth", 0.2)):
        for _ in range(count):
            length, errors = int(share * len(tracks)), drawn(rng)
            rows = rng.integers(len(tracks) - length + 1) + np.arange(length)
            errors = errors if share == 1 else replace(errors, steps=())
            own = len(edited(tracks, EARTH).levels.jumps)
            score(
                tables[title],
                errors,
                edited(tracks, EARTH, with_faults(tracks, errors), rows),
                own,
                False,
            )


def cell(name, values):
    if not values:
        return ""
    if "median" in name:
        return f"{np.median(values):.2f}"
    return f"{np.mean(values):.1%}" if "points" in name else f"{sum(values)}/{len(values)}"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (2000, 12))
    tables = defaultdict(lambda: defaultdict(list))
    for seed in range(first, first + count):
        simulated(seed, tables)
    for path in sorted(harness.DATA.glob("cruises/*.m77t")):
        real(path, first, count, tables)
    print("| |", " | ".join(tables), "|")
    for name in sorted({name for table in tables.values() for name in table}):
        print(f"| {name} |", " | ".join(cell(name, each[name]) for each in tables.values()), "|")
