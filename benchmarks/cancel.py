"""How soon a large run would heed Cancel, and how true its progress is: cancel.py [layer]

A thread can stop only when it asks. So the longest time between two questions, in any thread, bounds
the wait at every moment of the run. The tenfold survey is flown for longer, to give five million points.
"""

import sys
import tempfile
import threading
import time
import traceback
from pathlib import Path

import numpy as np
from harness import tenfold_layer
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from altigrid.core.tiling.runners import Runner
from altigrid.processing_algs import TracksToGravity


class Watch(QgsProcessingFeedback):
    """Notes each wait between questions, and where it ended. It cancels at the percentage `stop`."""

    def __init__(self, stop=np.inf):
        super().__init__()
        self.waits, self.shown, self.stop, self.stopped = [], [], stop, None
        self._last = {threading.get_ident(): (time.perf_counter(), "start")}

    def ask(self, first=False):
        now, stack = time.perf_counter(), traceback.walk_stack(None)
        places = (f"{Path(frame.f_code.co_filename).stem}:{line}" for frame, line in stack)
        here = next(
            (p for p in places if not p.startswith(("progress", "cancel", "inputs"))), "end"
        )
        then, there = self._last.get(threading.get_ident(), (now, here))
        self.waits += [] if first else [(now - then, f"{there} to {here}")]
        self._last[threading.get_ident()] = now, here

    def progress(self):
        self.ask()
        self.shown.append((time.perf_counter(), percent := super().progress()))
        if percent >= self.stop and not self.stopped:
            self.stopped = time.perf_counter()
            self.cancel()
        return percent


def watched(watch, run):
    """`Runner.run`, with the questions of its jobs noted too."""

    def noting(job):
        def work(progress):
            watch.ask(first=True)
            outcome = job(lambda fraction: watch.ask() or progress(fraction))
            watch.ask()
            return outcome

        return work

    return lambda self, jobs, waiting: run(self, ((k, noting(job)) for k, job in jobs), waiting)


def gravity(folder, layer, watch):
    given = {"INPUT": str(layer), "REFERENCE": 0, "CELL_SIZE": 2 / 60}
    outputs = {"OUTPUT": "g.tif", "ERROR": "e.tif", "REPORT": "r.html"}
    given.update({name: str(folder / file) for name, file in outputs.items()})
    plain, Runner.run = Runner.run, watched(watch, Runner.run)
    try:
        TracksToGravity().create().run(given, QgsProcessingContext(), watch, {}, False)
    finally:
        Runner.run = plain


def run(folder, layer):
    gravity(folder, layer, watch := Watch())
    watch.ask()
    seconds, percent = np.transpose(watch.shown)
    elapsed = 100 * (seconds - seconds[0]) / (total := seconds[-1] - seconds[0])
    print(
        f"{total:.0f} s. The bar is at most {np.abs(percent - elapsed).max():.0f} points from the clock."
    )
    print("At each tenth of the time:", np.interp(range(10, 100, 10), elapsed, percent).round())
    longest = {place: wait for wait, place in sorted(watch.waits)}
    for place in sorted(longest, key=longest.get, reverse=True)[:12]:
        print(f"| {longest[place]:.2f} s | {place} |")
    for stop in (3, 10, 20):
        try:
            gravity(folder, layer, watch := Watch(stop))
        except QgsProcessingException:
            print(
                f"Cancelled at {stop}%, it ended after {time.perf_counter() - watch.stopped:.2f} s"
            )


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    with tempfile.TemporaryDirectory() as scratch:
        run(Path(scratch), tenfold_layer(Path(scratch), *sys.argv[1:], days=580))
