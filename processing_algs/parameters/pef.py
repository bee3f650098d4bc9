"""The parameters that the prediction-error filter algorithms share."""

from __future__ import annotations

from ...core.gridding.pef.filters import LARGEST_SIDE, Pef, Size
from ...core.messages import tr
from ...formats.pef_files import read_pef
from ..jobs.form import POLYGONS, Form
from ..jobs.job import Job

_LARGEST_PATCH_KM = 100_000
"""More than the Earth's circumference. A far larger patch would overflow the count of its cells."""


def filter_files() -> str:
    return tr("Filter files") + " (*.json)"


def declare_learning(form: Form) -> None:
    form.vector(
        "TRAINING",
        "Training polygons",
        "Where to learn the texture: a ridge, say, or a plain. Left empty: all the dense data.",
        [POLYGONS],
        optional=True,
    )
    with form.advanced():
        hint = tr("Left empty: the size that best fills gaps cut in the training area.")
        for name, label in (
            ("ROWS", tr("Filter height (cells)")),
            ("COLUMNS", tr("Filter width (an odd number of cells)")),
        ):
            form.number(name, label, hint, minimum=1, maximum=LARGEST_SIDE, integer=True)
        form.switch(
            "MULTISCALE",
            "Also learn on coarser copies",
            "For scattered data. It is done anyway when the filter fits on too few known cells.",
            False,
        )


def declare_filter_use(form: Form) -> None:
    form.file(
        "FILTER",
        "Filter file",
        "One estimated earlier. Left empty: learnt from the input.",
        filter_files(),
    )
    declare_learning(form)
    with form.advanced():
        form.number(
            "PATCH_SIZE",
            "Patch size (km)",
            "The filter then changes smoothly from patch to patch. Left empty: one filter.",
            maximum=_LARGEST_PATCH_KM,
        )


def filter_size(job: Job) -> Size | None:
    """ROWS and COLUMNS. If only one is given, the filter reaches equally far in each direction."""
    rows, columns = job.count("ROWS"), job.count("COLUMNS")
    if rows:
        return rows, columns or min(2 * rows - 1, LARGEST_SIDE)
    return (columns // 2 + 1, columns) if columns else None


def given_filter(job: Job) -> Pef | None:
    path = job.path("FILTER")
    return read_pef(path) if path else None
