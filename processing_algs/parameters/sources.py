"""A map's INPUT layer or FOLDER of files, as a source of tracks for the workflows."""

from __future__ import annotations

from contextlib import AbstractContextManager

from ...core.geometry import Extent
from ...core.messages import AltigridError, tr
from ...core.progress import Progress
from ...core.tracks.tracks import Tracks
from ...formats.imports.sources import Replacement
from ...formats.layers.features import Features
from ...formats.layers.parts import LayerParts
from ...formats.mean_surface import MeanSurface
from ...formats.track_files import folder_files
from ...workflows.log import Log
from ...workflows.sources import TrackFiles, TrackLayer
from ..jobs.compat import crs_text
from ..jobs.job import Job
from ..jobs.read_layers import geopackage_of, read_matching
from .files import mean_surface, with_replaced_layers
from .tracks import read_tracks, reading_options


def track_source(job: Job) -> TrackFiles | TrackLayer:
    if job.given("INPUT") == job.given("FOLDER"):
        raise AltigridError(tr("Give either the tracks as INPUT, or a FOLDER of pass files."))
    return _Folder(job) if job.given("FOLDER") else _InputLayer(job)


class _Folder(TrackFiles):
    def __init__(self, job: Job) -> None:
        files = folder_files(job.path("FOLDER") or "")
        files = with_replaced_layers(job, files, ("TRACKS", "RESIDUALS"), Replacement.RERUN)
        # Between batches the first copy of a pass is used, so an earlier result goes last.
        self._job, self._files = job, sorted(files, key=lambda file: bool(file.replaced))

    def _read_mean_surface(self, extent: Extent | None) -> MeanSurface | None:
        return mean_surface(self._job, extent)


class _InputLayer(TrackLayer):
    """A GeoPackage can be read without QGIS, unless it has a selection or a filter."""

    def __init__(self, job: Job) -> None:
        layer, parts = None if job.table_file("INPUT") else job.whole_layer("INPUT"), None
        if layer is not None and (file := geopackage_of(layer)):
            fields, crs = layer.fields().names(), crs_text(layer.crs())
            parts = LayerParts(*file, fields, crs, *reading_options(job))
        count = 0 if layer is None else layer.featureCount()
        super().__init__(job.layer_title("INPUT"), count, parts)
        self._job, self._layer = job, layer

    def read_whole(self, log: Log, progress: Progress) -> Tracks:
        return read_tracks(self._job, progress)

    def read_rows(self, where: str, progress: Progress) -> Features:
        return read_matching(self._layer, where, progress)

    def naming_errors(self) -> AbstractContextManager[None]:
        return self._job.naming_layer("INPUT")
