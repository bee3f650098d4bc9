"""altigrid:undostep"""

from __future__ import annotations

from ..core.messages import tr
from ..core.tracks.corrections import undo_steps
from ..core.tracks.flags import count_flags
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.tracks import declare_tracks, read_tracks, write_tracks
from .reports.page import Page
from .reports.tracks import describe_change, flag_facts


class UndoStep(Algorithm):
    ID, GROUP = "undostep", "prepare"

    def displayName(self) -> str:
        return tr("Undo a step")

    def about(self) -> list[str]:
        return [
            tr(
                "Takes back a correction or a flag reason, however many steps ago, and says which "
                "later steps should be run again."
            ),
            tr(
                "Use it to try another setting without starting over: a track layer keeps the "
                "record of every step."
            ),
            tr("After GETECH's geoid-to-gravity route."),
        ]

    def keywords(self) -> str:
        return tr("revert, unflag, restore, raw, history")

    def declare(self, form: Form) -> None:
        declare_tracks(form, gaps=False)
        form.text(
            "STEP",
            tr("Step to undo"),
            tr(
                "A correction (crossover, wet, ...), a flag reason (quality, mask, gradient, "
                "window, neighbours, manual, waveform), several with commas, or all. Left empty: "
                "the last correction, or with none, the editing."
            ),
        )
        form.vector_output("OUTPUT", tr("Tracks with the step undone"), tr("Every input point."))
        form.report(tr("What changed, and what to run again."))

    def compute(self, job: Job) -> None:
        before = read_tracks(job, job.stage(0, 40), need_good=False)
        steps = job.words("STEP") or list(before.corrections)[-1:] or ["edit"]
        tracks, again = undo_steps(before, steps)
        undone = tr("Undone: {steps}").format(steps=", ".join(steps))
        job.log(undone)
        advice = [
            tr("These steps worked on what was undone. Run them again: {steps}.").format(
                steps=", ".join(again)
            )
        ] * bool(again)
        job.warn(*advice)
        write_tracks(job, tracks, job.stage(45, 90))

        def describe(page: Page) -> None:
            page.warnings(advice)
            page.text(undone)
            page.facts(flag_facts(count_flags(tracks.flag)))
            describe_change(page, before, tracks)

        job.write_report(describe)
