"""The parameters of the algorithms that start from files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.frame import GLOBE
from ...core.geometry import Extent
from ...core.messages import AltigridError, tr
from ...core.progress import Progress
from ...core.tracks.tracks import Tracks
from ...formats.columns.times import DAY_S, as_seconds, has_time_of_day, is_date
from ...formats.mean_surface import MeanSurface, declares_topex
from ...formats.records import ImportOptions
from ...formats.track_files import Reader, files_in, read_track_files
from ...workflows.log import log_import, log_tracks
from ...workflows.sources import file_reader, with_margin
from ..jobs.form import FILES, Form
from ..jobs.job import Job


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
    files = [*map(Path, job.paths("FILES")), *(files_in(folder) if folder else [])]
    if not files:
        raise AltigridError(
            tr("There is nothing to import. Give FILES, or a FOLDER that has some.")
        )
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
