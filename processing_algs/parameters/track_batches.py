"""A gridder's tracks from its layer or its folder, in batches of whole passes if they are many."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ...core.frame import GLOBE
from ...core.memory import require_memory
from ...core.messages import AltigridError, tr
from ...core.progress import Progress, advance, portion, thread_count
from ...core.tiling.batches import Feed
from ...core.tiling.cluster import ClusterRunner
from ...core.tiling.runners import Runner
from ...core.tiling.stored_survey import no_points
from ...core.tracks.editing.automatic import EditOptions
from ...core.tracks.swaths.streaming import SwathStacker
from ...core.tracks.tracks import Tracks
from ...formats.columns.names import find_column
from ...formats.layers.geopackage import pass_filters
from ...formats.layers.parts import LayerParts
from ...formats.track_files import Elsewhere, files_in, read_in_batches
from ..jobs.compat import crs_text
from ..jobs.job import Job
from ..jobs.read_layers import geopackage_of, read_matching
from .files import chosen_reader, warn_of_files, widened
from .grids import in_output_frame
from .land import chosen_land, flag_land
from .tracks import how_to_read, log_tracks, read_tracks, told

MOST_AT_ONCE = 3_000_000
BATCH_POINTS = 1_000_000
BATCH_BYTES = 120e6
_SPARE_DEGREES = 2.0
_BYTES_PER_POINT = 500


class Batches:
    """`only` is all the tracks, if they came as one batch. `at_once` asks for that.

    Their points on `land` are flagged. It knows every islet once the last batch has been read.
    Swaths are stacked on the way, and come last.
    """

    def __init__(self, job: Job, at_once: bool, progress: Progress) -> None:
        if job.given("INPUT") == job.given("FOLDER"):
            raise AltigridError(tr("Give either the tracks as INPUT, or a FOLDER of pass files."))
        edit = job.algorithm.parameterDefinition("EDIT") is not None and job.switch("EDIT")
        self.swaths = SwathStacker(EditOptions(keep_flags=True) if edit else None)
        framed = (
            in_output_frame(job, tracks)
            for tracks in _read(job, at_once, portion(progress, 0, 0.85))
        )
        self._feed = feed = Feed(self.swaths.stream(framed, job.stage(0, 0)))
        feed.lean, feed.reported = not at_once, job.wants("REPORT")
        if not feed.head:
            raise no_points()
        self.land = land = chosen_land(job, feed.head)
        self.frame, self.only = feed.head[0].frame, None
        if len(feed.head) == 1:
            self.only = feed.head[0] = flag_land(
                job, land, feed.head[0], portion(progress, 0.85, 1)
            )
        elif land is not None:
            feed.then(land._flagged_apart, land._learn)

    def stream(self) -> Feed:
        """Once only, letting go of each batch."""
        self.only = None
        return self._feed


def _read(job: Job, at_once: bool, progress: Progress) -> Iterator[Tracks]:
    """On the workers of any cluster, if they see the files."""
    source = _from_folder if job.given("FOLDER") else _from_layer
    if not (address := job.text("SCHEDULER")):
        yield from source(job, at_once, None, progress)
        return
    with closing(ClusterRunner(address)) as cluster:
        yield from source(job, at_once, cluster.reading, progress)
        if cluster.read_here:
            job.log(
                tr("The workers cannot read the files at the same paths, so they were read here.")
            )


def _from_folder(
    job: Job, at_once: bool, elsewhere: Elsewhere | None, progress: Progress
) -> Iterator[Tracks]:
    extent = job.extent(GLOBE) if (job.frame("CRS") or GLOBE).geographic else None
    extent = extent and widened(extent, _SPARE_DEGREES)
    files, size = files_in(job.path("FOLDER") or ""), math.inf if at_once else BATCH_BYTES
    with chosen_reader(job, extent) as read:
        elsewhere = None if job.given("MEAN_SURFACE") else elsewhere  # its reader keeps count
        for imported in read_in_batches(files, extent, progress, None, read, size, elsewhere):
            warn_of_files(job, imported)
            log_tracks(job, imported.tracks)
            yield imported.tracks


def _from_layer(
    job: Job, at_once: bool, elsewhere: Elsewhere | None, progress: Progress
) -> Iterator[Tracks]:
    """Only a GeoPackage with a track field can be read in parts."""
    layer = None if job.table_file("INPUT") else job.whole_layer("INPUT")
    count = 0 if layer is None else layer.featureCount()
    if at_once:
        what, remedy = (
            tr("A layer of all the points"),
            tr("Skip that output, or select fewer points."),
        )
        require_memory(count * _BYTES_PER_POINT, what, remedy)
    file = (
        geopackage_of(layer) if layer is not None and (elsewhere or count > MOST_AT_ONCE) else None
    )
    if layer is None or file is None:
        yield read_tracks(job, progress)
        return
    fields, filters = layer.fields().names(), list[Any]()
    track = job.text("TRACK_FIELD") or find_column(fields, "track")
    if track and count > MOST_AT_ONCE and not at_once:
        filters = pass_filters(*file, track, BATCH_POINTS, portion(progress, 0, 0.05))
    filters, stage = filters or [None], portion(progress, 0.05, 1)
    parts = LayerParts(*file, fields, crs_text(layer.crs()), *how_to_read(job))
    jobs = [([Path(file[0])], partial(parts.read, where)) for where in filters]
    found = iter((elsewhere or _here)(jobs, stage))
    for done, where in enumerate(filters):
        with job.about_layer("INPUT"):
            outcome = next(found)
            if outcome is None and where:
                own = portion(stage, done / len(filters), (done + 1) / len(filters))
                outcome = parts.understood(read_matching(layer, where, own))
            if outcome and not where:
                outcome[0].good()
        yield (
            told(job, outcome[0], None if done else outcome[1])
            if outcome
            else read_tracks(job, stage)
        )
        del outcome


def _here(jobs: list[tuple[list[Path], Any]], progress: Progress) -> Iterator[Any]:
    """Two at a time, since GDAL reads without the interpreter's lock."""
    runner, done = Runner(min(thread_count(), 2)), 0

    def waiting() -> None:
        advance(progress, (done + sum(list(runner.fractions.values()))) / len(jobs))

    with closing(runner.in_order((read for _, read in jobs), waiting)) as outcomes:
        for outcome in outcomes:
            done += 1
            yield outcome
            del outcome
