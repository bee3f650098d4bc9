"""altigrid:stacktracks"""

from __future__ import annotations

from ..core.messages import AltigridError, tr
from ..core.tiling.duplicates import DuplicateScreen
from ..core.tracks.joining import joined
from ..core.tracks.repeats.stacking import MIN_REPEATS, stack_tracks
from ..core.tracks.swaths.streaming import SwathStacker
from ..workflows.reports.stacking import describe_stacking
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.tracks import declare_tracks, read_tracks, write_tracks


class StackTracks(Algorithm):
    ID, GROUP = "stacktracks", "prepare"
    IN_PLACE = True
    TITLE = "Stack repeat tracks"
    KEYWORDS = "collinear, average, mean profile, cycles, exact repeat"
    ABOUT = """
        Averages the passes that repeat one ground track into a mean profile, with its error in
        sigma and the number of passes in repeats. The close passes of a drifting orbit stay apart.
        The cycles of a wide swath become one swath.

        Use it on an exact-repeat mission, after editing. A profile replaces its passes, and their
        flagged points are left out, so keep the input: this step cannot be undone.
    """

    def declare(self, form: Form) -> None:
        declare_tracks(form, gaps=False)
        form.number(
            "TOLERANCE",
            "Furthest a repeat may stray from the mean track (km)",
            "Left empty: 2 km, or ten sample spacings if that is less.",
        )
        form.number(
            "MIN_REPEATS",
            "Fewest repeats",
            "A ground track with fewer passes is not stacked.",
            MIN_REPEATS,
            minimum=2,
            integer=True,
        )
        form.switch(
            "KEEP_OTHERS",
            "Keep the passes that have no repeats",
            "They are unchanged, flagged points included.",
            True,
        )
        with form.advanced():
            form.number(
                "MAX_GAP",
                "Longest gap to bridge (km)",
                "Left empty: 2.5 sample spacings, which bridges one missing point.",
            )
        form.vector_output("OUTPUT", "Stacked tracks", "The mean profiles, and any other passes.")
        form.report("The families, their scatter, a map, and one family drawn.")
        form.result("FAMILIES", "Families of repeats")
        form.result("STACKED", "Passes stacked")
        form.result("SCATTER", "Scatter of the repeats (m)")

    def compute(self, job: Job) -> None:
        swaths, duplicates = SwathStacker(), DuplicateScreen()
        once = duplicates.stream([read_tracks(job, job.stage(0, 40))])
        given = list(swaths.stream(once, job.stage(40, 40)))
        job.warn(*duplicates.warnings())
        job.log_facts(swaths.facts())
        stacking = stack_tracks(
            given[0] if len(given) == 1 else joined(given),
            job.positive("TOLERANCE"),
            int(job.number("MIN_REPEATS")),
            max_gap_km=job.positive("MAX_GAP"),
            progress=job.stage(40, 65),
        )
        tracks, warnings = stacking.tracks, []
        if not stacking.families and swaths.passes == swaths.stacks:
            warnings.append(
                tr(
                    "Nothing was stacked: no passes repeat one ground track in a tight, isolated "
                    "bundle. If some should, raise TOLERANCE or lower MIN_REPEATS."
                )
            )
        if not job.switch("KEEP_OTHERS"):
            if warnings:
                raise AltigridError(warnings[0])
            tracks = tracks.take(tracks.attributes["repeats"] > 1)
        job.log_facts(stacking.facts())
        job.warn(*warnings)
        write_tracks(job, tracks, job.stage(65, 88))
        job.write_report(lambda page: describe_stacking(page, stacking, warnings))
        job.results.update(
            FAMILIES=len(stacking.families) + swaths.stacks,
            STACKED=stacking.stacked_passes + swaths.passes,
            SCATTER=stacking.scatter if stacking.families else None,
        )
