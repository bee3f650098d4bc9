"""The parameters of collocation."""

from __future__ import annotations

import math
from contextlib import suppress

from ...core.gridding.collocation.gridding import CollocationOptions, Trend
from ...core.messages import AltigridError, tr
from ...core.numerics.kriging.models import CovarianceModel, model_names
from ..jobs.form import Form
from ..jobs.job import Job

_PAPER_RECIPE = len(CovarianceModel)
"""The choice of COVARIANCE that follows the models: all of Baudry and Calmant's settings."""


def declare_covariance(form: Form) -> None:
    form.choice(
        "COVARIANCE",
        "Covariance",
        "The paper's whole recipe also fixes the length, the noise of each mission and the trend.",
        [*model_names(), "Baudry and Calmant's whole recipe"],
    )
    with form.advanced():
        fitted = tr("Left empty: fitted.")
        form.number("SIGNAL", "Signal (m, standard deviation)", fitted)
        form.number("LENGTH", "Distance at which the correlation is a half (km)", fitted)
        form.switch("ANISOTROPIC", "Fit an anisotropy", "For a field with a grain.", False)
        form.number("NOISE", "Noise of a point (m)", "Left empty: from the sigma field, or fitted.")
        form.text("MISSION_NOISE", "Noise by mission (m)", "For example: Geosat=0.08, Seasat=0.1")
        form.switch(
            "PASS_ERRORS",
            "Passes have biases and drifts",
            "Makes them part of the noise, so that the tracks need no adjustment first.",
            True,
        )
        form.choice(
            "TREND",
            "Trend",
            "What the grid returns to far from the data.",
            ["A plane", "A level", "The lowest height", "Zero"],
        )
        form.switch(
            "DROP_SPIKES",
            "Leave out spikes",
            "Points far from their neighbours on the track.",
            True,
        )


def collocation_options(job: Job) -> CollocationOptions:
    choice = job.choice("COVARIANCE")
    return CollocationOptions(
        model=CovarianceModel(choice % _PAPER_RECIPE),
        signal_sd=job.positive("SIGNAL"),
        length_km=job.positive("LENGTH"),
        anisotropic=job.switch("ANISOTROPIC"),
        noise=job.positive("NOISE"),
        mission_noise=dict(map(_mission_noise, job.words("MISSION_NOISE"))),
        pass_errors=job.switch("PASS_ERRORS"),
        trend=Trend(job.choice("TREND")),
        drop_spikes=job.switch("DROP_SPIKES"),
        paper_recipe=choice == _PAPER_RECIPE,
        max_gap_km=job.positive("MAX_GAP"),
        max_distance_km=job.positive("MAX_DISTANCE"),
    )


def _mission_noise(entry: str) -> tuple[str, float]:
    mission, _, number = entry.rpartition("=")
    with suppress(ValueError):
        if mission and 0 < float(number) < math.inf:
            return mission.strip(), float(number)
    text = tr("MISSION_NOISE has '{entry}'. Write each as mission=metres, such as Geosat=0.08.")
    raise AltigridError(text.format(entry=entry))
