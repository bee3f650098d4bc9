"""The parameters of the algorithms that start from files."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.frame import GLOBE
from ...core.geometry import Extent
from ...core.messages import AltigridError, tr
from ...core.progress import Progress
from ...core.tracks.tracks import Tracks
from ...formats.columns.times import DAY_S, as_seconds, has_time_of_day, is_date
from ...formats.imports.layer_files import is_read
from ...formats.imports.recognition import Reader, holds_layers
from ...formats.imports.sources import Replacement, TrackFile
from ...formats.layers.files import layer_names
from ...formats.mean_surface import MeanSurface, declares_topex
from ...formats.records import ImportOptions
from ...formats.track_files import folder_files, read_track_files
from ...workflows.log import log_import, log_tracks
from ...workflows.sources import file_reader, with_margin
from ..jobs.form import FILES, Form
from ..jobs.job import Job
from ..jobs.live_layers import same_file, source_of


def declare_files(form: Form) -> None:
    form.layers("FILES", "Files", "The files to read. Give these, a folder, or both.", FILES)
    form.folder("FOLDER", "Folder", "Every file in it and in its subfolders is read.")
    form.extent("Only points inside are kept. Left empty: all.")
    with form.advanced():
        form.text(
            "START",
            "First date (UTC)",
            "Such as 2015-01-31, with a time if you like. Left empty: no limit.",
        )
        form.text("END", "Last date (UTC)", "A date without a time counts to the end of that day.")


def declare_mean_surface(form: Form) -> None:
    form.raster(
        "MEAN_SURFACE",
        "Mean sea surface",
        "Added to files that hold only sea-level anomalies, to make heights. Give the one that "
        "the product subtracted.",
        optional=True,
    )


def mean_surface(job: Job, extent: Extent | None) -> MeanSurface | None:
    """MEAN_SURFACE, read only round the `extent` of the tracks."""
    if not job.given("MEAN_SURFACE"):
        return None
    surface = job.grid("MEAN_SURFACE", "m", extent and with_margin(extent))
    return MeanSurface(surface, declares_topex(job.raster_source("MEAN_SURFACE")))


def declare_import_results(form: Form) -> None:
    form.result("POINTS", "Number of points")
    form.result("PASSES", "Number of passes")
    form.result("SKIPPED", "Number of files skipped")


def import_files(
    job: Job, options: ImportOptions, progress: Progress, read: Reader | None = None
) -> Tracks:
    folder = job.path("FOLDER")
    files = [*_given_files(job), *(folder_files(folder) if folder else [])]
    if not files:
        raise AltigridError(
            tr("There is nothing to import. Give FILES, or a FOLDER that has some.")
        )
    if read is None:
        files = with_replaced_layers(job, files, ["OUTPUT"], Replacement.EXTENSION)
    options = replace(options, start=_date(job, "START", 0), end=_date(job, "END", DAY_S))
    extent = job.extent(GLOBE)
    with file_reader(mean_surface(job, extent), job) as by_content:
        imported = read_track_files(files, extent, progress, options, read or by_content)
    log_import(job, imported)
    job.log(*imported.empty_records_note())
    log_tracks(job, imported.tracks)
    job.results.update(
        POINTS=len(imported.tracks),
        PASSES=len(imported.tracks.passes),
        SKIPPED=len(imported.skipped),
    )
    return imported.tracks


def with_replaced_layers(
    job: Job, files: list[TrackFile], outputs: Collection[str], replacement: Replacement
) -> list[TrackFile]:
    """The files, each with those of its layers that the `outputs`, which hold every point, replace.

    No other output may replace a layer that is read.
    """
    marked = list(files)
    for name, target in job.destinations.items():
        for at, file in enumerate(marked if target.path.exists() else ()):
            if not (same_file(target.path, file.path) and holds_layers(file.path)):
                continue
            tables = [target.table] if target.table else layer_names(file.path)
            if name in outputs:
                replaced = (*file.replaced, *map(str.lower, tables))
                marked[at] = replace(file, replaced=replaced, replacement=replacement)
            elif any(is_read(file, table) for table in tables):
                text = tr(
                    "{name} would overwrite '{path}', which this run reads as {used}. Choose "
                    "another file."
                )
                used = "FOLDER" if file.in_folder else "FILES"
                raise AltigridError(text.format(name=name, path=target.path, used=used))
    return marked


def _given_files(job: Job) -> list[TrackFile]:
    """FILES, among which a script or a model may pass layers."""
    values = job.value("FILES")
    files = list(map(TrackFile.of, job.paths("FILES")))
    for layer in values if isinstance(values, list) else [values]:
        if isinstance(layer, QgsVectorLayer):
            if not (stored := source_of(layer)) or layer.subsetString() or layer.isModified():
                text = tr("The layer '{name}' is not the whole of a saved file. Save it first.")
                raise AltigridError(text.format(name=layer.name()))
            files.append(TrackFile(*stored))
    return files


def _date(job: Job, name: str, whole_day_s: float) -> float | None:
    """A date parameter in seconds. `whole_day_s` is added if it has no time of day."""
    text = job.text(name)
    if text is None:
        return None
    if text.isdigit() or not is_date(text):
        raise AltigridError(
            tr("{name} is '{text}'. Write a date such as 2015-01-31.").format(name=name, text=text)
        )
    seconds = float(as_seconds(np.array([text], dtype=object))[0])
    return seconds if has_time_of_day(text) else seconds + whole_day_s
