"""altigrid:crossovers"""

from __future__ import annotations

from ..core.messages import tr
from ..core.tracks.crossovers.parabolas import track_parabolas
from ..core.tracks.crossovers.search import CrossoverKind, find_crossovers
from ..formats.layers.features import Features
from ..workflows.reports.crossovers import describe_crossovers
from .jobs.algorithm import Algorithm
from .jobs.form import ANY_VECTOR, Form
from .jobs.job import Job
from .parameters.tracks import (
    check_for_swaths,
    crossing_limits,
    declare_crossing_limits,
    declare_tracks,
    read_tracks,
)
from .styles.vectors import crossover_style


class FindCrossovers(Algorithm):
    ID, GROUP = "crossovers", "level"
    TITLE = "Find crossovers"
    KEYWORDS = "crossings, intersections, misties, x2sys, quality"
    ABOUT = """
        Finds every place where tracks cross, with both heights and their difference.

        The differences measure the errors of the data. Use it before and after any step.

        After Nguyen, Kim and Nguyen (2015), with exact intersection of the segments.
    """

    def declare(self, form: Form) -> None:
        declare_tracks(form)
        form.choice(
            "KIND",
            "Crossings to find",
            "Crossings between missions need a field named mission.",
            ["All", "Between different tracks", "Of a track with itself", "Between missions"],
        )
        declare_crossing_limits(form)
        form.vector_output("OUTPUT", "Crossovers", "The difference is height_a less height_b.")
        form.vector_output(
            "PARABOLAS", "Track parabolas", "lon = a lat² + b lat + c for each track.", ANY_VECTOR
        )
        form.report("A map and a histogram of the differences, and the parabolas.")
        form.result("COUNT", "Number of crossovers")
        form.result("RMS", "Rms difference (m)")

    def compute(self, job: Job) -> None:
        tracks = read_tracks(job, job.stage(0, 40))
        check_for_swaths(job, tracks)
        found = find_crossovers(
            tracks,
            kind=CrossoverKind(job.choice("KIND")),
            **crossing_limits(job),
            progress=job.stage(40, 65),
        )
        if len(found):
            text = tr("{count:# crossover|# crossovers}, rms {rms:.4f} {unit}.")
            job.log(text.format(count=len(found), rms=found.rms, unit=tracks.unit))
        else:
            job.warn(
                tr("No crossovers were found. Check KIND, MIN_ANGLE, MAX_GAP and TRACK_FIELD.")
            )
        job.write_features(
            "OUTPUT",
            lambda: Features(found.columns(), tracks.frame.crs, (found.x, found.y)),
            crossover_style("difference", found.difference, tracks.unit),
            job.stage(65, 90),
        )
        job.write_features("PARABOLAS", lambda: Features(track_parabolas(tracks)))
        job.write_report(lambda page: describe_crossovers(page, tracks, found))
        job.results.update(COUNT=len(found), RMS=found.rms if len(found) else None)
