"""Ship gravity merged into a map: `real` cruises held out, the `twin`, and `speed`. By default all."""

import sys
import time
import warnings
from dataclasses import replace

import harness
import numpy as np

from altigrid import core, formats
from altigrid.core.numerics.statistics import rms
from support.planted_faults import FEW_PASSES, altimetric_base

BOXES = {
    "nsea86": (1.5, 8, 52.5, 57),
    "ew0007": (-46, -43, 44, 47),
    "ew9704": (-49, -46, 14.5, 17.5),
    "78123006": (-93, -90, 11.5, 14.5),
}
BAD = (
    core.CruiseErrors(),
    core.CruiseErrors(noise=10),
    core.CruiseErrors(slow_noise=8),
    core.CruiseErrors(bias=40, drift=2, steps=(20, -15), bursts=6, blunders=20, turns=20),
    core.CruiseErrors(eotvos=2, lag_s=600, scale=10),
)


def real():
    """Every fourth 100 km is taken out before the merge. Misses are about their mean, as recorded."""
    print("| Cruise | EGM2008 | Merged | Within 2σ | The same in the report |")
    for name, box in BOXES.items():
        ship = formats.read_tracks(harness.DATA / "cruises" / f"{name}.m77t")
        whole, fold = core.merge_gravity(ship, extent=box), ship.distance_km // 100 % 4
        change, sigma = np.zeros((2, len(ship)))
        for each in range(4):
            made = core.merge_gravity(ship.take(fold != each), extent=box)
            change[fold == each] = made.update.sample(ship.x, ship.y)[fold == each]
            stated = np.hypot(made.error.sample(ship.x, ship.y), made.cruises[0].noise)
            sigma[fold == each] = stated[fold == each]
        scored = (whole.tracks.flag == 0) & np.isfinite(change)
        before = (ship.height - whole.tracks.attributes["base"])[scored]
        after = before - change[scored]
        shares = (
            np.mean(np.abs(after - after.mean()) < 2 * sigma[scored]),
            whole.held_out.within_two_sigma,
        )
        figures = f"{before.std():.2f} | {after.std():.2f} | {shares[0]:.1%} | {shares[1]:.1%}"
        print(f"| {name} | {figures} |", flush=True)


def twin():
    """The map's error with a sound cruise, and its ratio once each kind of cruise is added."""
    print("| Seafloor | Base | One cruise | Within 2σ | With another, over that |")
    for seed, relief in enumerate(("ridge", "plain", "seamounts", "banks"), 3000):
        ocean = core.simulate_twin((-32, -29, 36, 39), FEW_PASSES, relief=relief, seed=seed)
        base, errors = altimetric_base(ocean), []
        for more in ((), *([each] for each in BAD)):
            ships = core.simulate_cruises(ocean, [BAD[0], *more], seed=seed).tracks
            made = core.merge_gravity(ships, base.gravity, base.error, cell_size=1 / 30)
            miss = made.gravity.values - ocean.gravity(made.gravity.geometry).values
            errors.append(rms(miss))
            if not more:
                before = rms(miss - made.update.values)
                share = np.mean(np.abs(miss) < 2 * made.error.values)
        ratios = ", ".join(f"{each / errors[0]:.3f}" for each in errors[1:])
        print(f"| {relief} | {before:.2f} | {errors[0]:.2f} | {share:.1%} | {ratios} |", flush=True)


def merge_seconds(boxes):
    """Of the merge alone. Each 10° box has a million points of the same 50 cruises."""
    ocean = core.simulate_twin((-40, -30, -40, -30), FEW_PASSES, seed=1)
    ships = core.simulate_cruises(ocean, 50, ["bias"], days=20_000 / 1440, add_reference=True)
    one, earth = ships.tracks, core.Egm2008()
    own = one.height - earth.at(one.x, one.y, core.Quantity.GRAVITY)
    parts = []
    for box in range(boxes):
        x, y = one.x + 10 * (box % 5), one.y - 10 * (box // 5)
        values = own + earth.at(x, y, core.Quantity.GRAVITY)
        parts.append(replace(one, x=x, y=y, height=values, attributes={}))
    extent = (-40, -40 + 10 * min(boxes, 5), -40 - 10 * ((boxes - 1) // 5), -30)
    start = time.perf_counter()
    made = core.merge_gravity(parts, extent=extent)
    return (
        f"the merge took {time.perf_counter() - start:.1f} s, on {made.gravity.values.shape} cells"
    )


def speed():
    for boxes in (1, 10):
        harness.measure(f"{boxes} million points", merge_seconds, boxes, describe=str)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("real", "twin", "speed"):
        {"real": real, "twin": twin, "speed": speed}[part]()
