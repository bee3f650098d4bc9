"""Importing tables: CPU seconds against the release, and for ten times the rows."""

import importlib
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import released_core

from altigrid.formats.track_files import read_track_files

ROWS = 20_000
KINDS = {
    "xyz": ("", "{x:.5f} {y:.5f} {z:.3f}"),
    "CSV with times": ("lon,lat,ssh,pass,time", "{x:.5f},{y:.5f},{z:.3f},{line},{iso}"),
    "Quoted CSV": ("lon,lat,ssh,pass", '"{x:.5f}","{y:.5f}","{z:.3f}","L{line}"'),
    "Decimal commas": ("lon;lat;ssh;pass", "{x:.5f};{y:.5f};{z:.3f};{line}"),
    "Hemispheres": ("lon lat ssh pass", "{x:.5f}E {y:.5f}N {z:.3f} {line}"),
    "Date and clock": ("lon,lat,ssh,date,time", "{x:.5f},{y:.5f},{z:.3f},{iso:.10},{clock}"),
}


def write(path, top, row, count):
    step = np.arange(count)
    times = (np.datetime64("2015-03-04T00:00:00") + step).astype(str)
    x, y, z = 140 + step / count + step % 1000 / 500, 10 + step % 1000 / 100, 12 + np.sin(step)
    text = "\n".join(
        row.format(x=x[n], y=y[n], z=z[n], line=n // 1000, iso=times[n], clock=times[n][11:])
        for n in range(count)
    )
    path.write_text(top + "\n" + (text.replace(".", ",") if ";" in top else text))


def cpu_seconds(*jobs, rounds=5):
    """The mean for each (reader, file, repeats), in its best round. Turns share out a busy machine."""

    def mean(read, path, repeats):
        start = time.process_time()
        for _ in range(repeats):
            read([path])
        return (time.process_time() - start) / repeats

    return np.min([[mean(*job) for job in jobs] for _ in range(rounds)], axis=0)


if __name__ == "__main__":
    released_core()
    released = importlib.import_module("released.formats.track_files").read_track_files
    print(f"| Table | Release, {ROWS:,} rows | Now | Now, {10 * ROWS:,} rows | Growth |")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder) / "small.txt", Path(folder) / "large.txt"
        for title, (top, row) in KINDS.items():
            write(small, top, row, ROWS)
            write(large, top, row, 10 * ROWS)
            old, new, more = cpu_seconds(
                (released, small, 2), (read_track_files, small, 10), (read_track_files, large, 1)
            )
            print(
                f"| {title} | {old:.2f} s | {new:.2f} s | {more:.2f} s | {more / new:.1f} |",
                flush=True,
            )
        write(small, *KINDS["CSV with times"], 100)
        old, new = cpu_seconds((released, small, 50), (read_track_files, small, 50))
        print(f"| A CSV of 100 rows | {1e3 * old:.1f} ms | {1e3 * new:.1f} ms | | |")
