"""altigrid:importtracks"""

from __future__ import annotations

from pathlib import Path

from ..core.frame import GLOBE
from ..core.messages import AltigridError, tr
from ..formats.track_files import files_in, read_track_files
from ..formats.track_layers import line_features
from .framework.algorithm import Algorithm
from .framework.form import LINES, Form
from .framework.job import Job
from .framework.styles import line_style
from .framework.track_parameters import log_tracks, write_tracks


class ImportTracks(Algorithm):
    ID, GROUP = "importtracks", "import"

    def displayName(self) -> str:
        return tr("Import tracks")

    def about(self) -> list[str]:
        return [
            tr("Reads altimetry files into one track layer, the input of the other algorithms."),
            tr(
                "Files are recognised by their content. The 7-column Geosat binary is read in "
                "either byte order, with or without its SEPlib header."
            ),
        ]

    def keywords(self) -> str:
        return tr("open, load, read, altimetry, Geosat, passes")

    def declare(self, form: Form) -> None:
        form.files("FILES", tr("Files"), tr("The files to read. Give these, a folder, or both."))
        form.folder("FOLDER", tr("Folder"), tr("Every file in it and in its subfolders is read."))
        form.extent(tr("Only points inside are kept. Left empty: all."))
        form.vector_output("OUTPUT", tr("Tracks"), tr("A point for each measurement."))
        form.vector_output(
            "LINES", tr("Track lines"), tr("A line for each pass: height in Z, time in M."), LINES
        )
        form.result("POINTS", tr("Number of points"))
        form.result("PASSES", tr("Number of passes"))
        form.result("SKIPPED", tr("Number of files skipped"))

    def compute(self, job: Job) -> None:
        folder = job.path("FOLDER")
        files = [*map(Path, job.paths("FILES")), *(files_in(folder) if folder else [])]
        if not files:
            raise AltigridError(
                tr("There is nothing to import. Give FILES, or a FOLDER that has some.")
            )
        imported = read_track_files(files, job.extent(GLOBE), job.stage(0, 50))
        tracks = imported.tracks
        job.warn(*(tr("Skipped {file}").format(file=reason) for reason in imported.skipped))
        log_tracks(job, tracks)
        write_tracks(job, tracks, job.stage(50, 95))
        job.write_features("LINES", lambda: line_features(tracks), line_style)
        job.results.update(
            POINTS=len(tracks), PASSES=len(tracks.passes), SKIPPED=len(imported.skipped)
        )
