"""Regional depth on seafloors and layouts of soundings that are drawn at random.

scripts/python benchmarks/random_depth.py [first seed] [count]

The constants were chosen on seeds below 4000. `tests/support/random_depths.py` draws the layouts.
"""

import sys

import harness  # noqa: F401
import numpy as np

from support.random_depths import draw_layout, score

SPLITS = {
    "side_km": (325, "small", "large"),
    "gap_km": (25, "dense", "sparse"),
    "roughness_m": (200, "smooth", "rough"),
    "latitude": (35, "low latitude", "high latitude"),
}
RIVALS = {"clean": "clean soundings", "reference": "no soundings", "alone": "soundings alone"}


def summarise(rows):
    """Each map counts once in a pooled share, whatever its size."""
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for name, title in RIVALS.items():
        ratio = column["rms"] / column[name]
        if not len(ratio := ratio[np.isfinite(ratio)]):
            continue
        print(
            f"Error over that with {title}: median {np.median(ratio):.2f}, worst {ratio.max():.2f};",
            f"of {len(ratio)}, {np.sum(ratio > 1)} over 1 and {np.sum(ratio > 1.5)} over 1.5",
        )
    within = column["within"]
    print(f"Within 2 sigma: least {within.min():.1%}, {np.sum(within < 0.7)} maps under 70%")
    kinds = {"all": within >= 0}
    for name, (limit, below, above) in SPLITS.items():
        kinds.update({below: column[name] < limit, above: column[name] >= limit})
    for source in np.unique(column["regional"]):
        kinds[f"regional depth: {source}"] = column["regional"] == source
    for name, chosen in kinds.items():
        print(f"  {name}: {within[chosen].mean():.1%} in {chosen.sum()} maps")


def main(first=4000, count=100):
    rows = []
    for seed in range(first, first + count):
        layout = draw_layout(seed)
        rows.append({**layout.traits, **score(layout)})
        values = (f"{each:.4g}" if isinstance(each, float) else each for each in rows[-1].values())
        if seed == first:
            print("seed", *rows[0], sep=" | ")
        print(seed, *values, sep=" | ", flush=True)
    summarise(rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
