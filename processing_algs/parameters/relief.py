"""BUILTIN_RELIEF: whether the built-in relief gives the regional depth."""

from __future__ import annotations

from ...core.messages import tr
from ...core.seafloor.real_earth import no_place_on_earth
from ..jobs.form import Form
from ..jobs.job import Job
from .land import lacks_crs

_CHOICES = (None, True, False)


def declare_builtin_relief(form: Form) -> None:
    form.choice(
        "BUILTIN_RELIEF",
        tr("Use the built-in relief"),
        tr(
            "ETOPO1 at 6', for the regional depth. Automatic uses it unless the field is unlike the "
            "Earth's, as a simulation is, or your depths contradict it."
        ),
        [tr("Automatic"), tr("Always"), tr("Never")],
        optional=True,
    )


def wanted_relief(job: Job, raster: bool = True) -> bool | None:
    """The value for core's `builtin_relief`. INPUT, a `raster` or tracks, must be read first."""
    wanted = _CHOICES[job.choice("BUILTIN_RELIEF")]
    if wanted is False or job.given("REGIONAL_DEPTH") or not lacks_crs(job, raster):
        return wanted
    if wanted:
        raise no_place_on_earth()
    job.log(tr("The input has no CRS, so the built-in relief is not used."))
    return False
