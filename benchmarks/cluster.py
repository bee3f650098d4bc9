"""Who does the work on Dask: cluster.py [layer]

The tenfold survey, or a GeoPackage that is named, goes to gravity on threads and then on one and two
workers. They are on loopback, with a thread each.
"""

import os
import resource
import sys
import tempfile
from pathlib import Path

import distributed
import numpy as np
from harness import run_program, tenfold_layer

from altigrid import formats
from support.cluster import local_cluster


def processor_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def gravity(folder, layer, **more):
    """The map, the seconds on the clock and on the processors, and the peak GB, of QGIS."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    packages = Path(distributed.__file__).parents[1]
    given = {"INPUT": layer, "OUTPUT": "g.tif", "REFERENCE": 0, "CELL_SIZE": 2 / 60, **more}
    _, seconds, peak = run_program(folder, "trackstogravity", packages=packages, **given)
    own = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return formats.read_grid(folder / "g.tif").values, seconds, own, peak


def run(folder, layer):
    expected, seconds, own, peak = gravity(folder, layer)
    print(f"| Threads | {seconds:.0f} s | {own:.1f} s | | {peak:.2f} GB | |", flush=True)
    (folder / "cluster").mkdir()
    with local_cluster(folder / "cluster") as (address, add_worker, processes):
        for count in (1, 2):
            add_worker()
            before = sum(map(processor_seconds, processes))
            made, seconds, own, peak = gravity(folder, layer, SCHEDULER=address)
            others = sum(map(processor_seconds, processes)) - before
            print(
                f"| {count} workers | {seconds:.0f} s | {own:.1f} s | {own / (own + others):.1%} "
                f"| {peak:.2f} GB | {np.nanmax(np.abs(made - expected)):.1g} mGal |",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run(Path(scratch), tenfold_layer(Path(scratch), *sys.argv[1:]))
