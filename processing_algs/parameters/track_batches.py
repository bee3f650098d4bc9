"""A gridder's tracks from its layer or its folder, in batches of whole passes if they are many."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ...core.basin.stored_survey import no_points
from ...core.frame import GLOBE
from ...core.memory import require_memory
from ...core.messages import AltigridError, tr
from ...core.tracks.editing import EditOptions
from ...core.tracks.tracks import Tracks
from ...core.tracks.wide.stream import SwathStacker
from ...formats.columns.names import find_column
from ...formats.layers.geopackage import pass_filters, read_geopackage
from ...formats.track_files import files_in, read_in_batches
from ..jobs.compat import crs_text
from ..jobs.job import Job
from ..jobs.read_layers import geopackage_of, read_matching
from .files import chosen_reader, warn_of_files, widened
from .grids import in_output_frame
from .land import chosen_land, flag_land
from .tracks import log_tracks, read_tracks, tracks_of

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

    def __init__(self, job: Job, at_once: bool) -> None:
        if job.given("INPUT") == job.given("FOLDER"):
            raise AltigridError(tr("Give either the tracks as INPUT, or a FOLDER of pass files."))
        source = (_from_folder if job.given("FOLDER") else _from_layer)(job, at_once)
        edit = job.algorithm.parameterDefinition("EDIT") is not None and job.switch("EDIT")
        self.swaths = SwathStacker(EditOptions(keep_flags=True) if edit else None)
        framed = (in_output_frame(job, tracks) for tracks in source)
        placed = self.swaths.stream(framed, job.stage(0, 0))
        first = [tracks for _, tracks in zip(range(2), placed)]
        self.land = land = chosen_land(job, first)
        self._first = [flag_land(job, land, tracks, len(first) == 1) for tracks in first]
        if len(first) == 0:
            raise no_points()
        self._rest = (flag_land(job, land, tracks, False) for tracks in placed)
        self.frame = self._first[0].frame
        self.only = self._first[0] if len(self._first) == 1 else None

    def stream(self) -> Iterator[Tracks]:
        """Once only, letting go of each batch."""
        self.only = None
        while self._first:
            yield self._first.pop(0)
        yield from self._rest


def _from_folder(job: Job, at_once: bool) -> Iterator[Tracks]:
    extent = job.extent(GLOBE) if (job.frame("CRS") or GLOBE).geographic else None
    extent = extent and widened(extent, _SPARE_DEGREES)
    files, size = files_in(job.path("FOLDER") or ""), math.inf if at_once else BATCH_BYTES
    with chosen_reader(job, extent) as read:
        for imported in read_in_batches(files, extent, job.stage(0, 12), None, read, size):
            warn_of_files(job, imported)
            log_tracks(job, imported.tracks)
            yield imported.tracks


def _from_layer(job: Job, at_once: bool) -> Iterator[Tracks]:
    """Only a GeoPackage with a track field can be read in parts."""
    layer = None if job.table_file("INPUT") else job.whole_layer("INPUT")
    count = 0 if layer is None else layer.featureCount()
    if at_once:
        what, remedy = (
            tr("A layer of all the points"),
            tr("Skip that output, or select fewer points."),
        )
        require_memory(count * _BYTES_PER_POINT, what, remedy)
    elif layer is not None and count > MOST_AT_ONCE and (file := geopackage_of(layer)):
        track = job.text("TRACK_FIELD") or find_column(layer.fields().names(), "track")
        filters = pass_filters(*file, track, BATCH_POINTS) if track else []
        for done, where in enumerate(filters):
            stage = job.stage(12 * done / len(filters), 12 * (done + 1) / len(filters))
            features = read_geopackage(*file, stage, where)
            if features is None or list(features.columns) != layer.fields().names():
                features = read_matching(layer, where, stage)
            with job.about_layer("INPUT"):
                tracks = tracks_of(job, replace(features, crs=crs_text(layer.crs())), done > 0)
            del features
            yield tracks
        if filters:
            return
    yield read_tracks(job, job.stage(0, 12))
