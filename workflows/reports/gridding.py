"""The reports of least-squares gridding and of collocation."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.analysis.illumination import illuminate
from ...core.grid import where_known
from ...core.gridding.collocation.diagnostics import Diagnostics
from ...core.gridding.collocation.gridding import Collocation
from ...core.gridding.least_squares.gridding import Gridding
from ...core.gridding.least_squares.settings import Settings
from ...core.messages import tr
from ...core.numerics.kriging.models import Covariance, model_names
from ...core.numerics.statistics import rms
from ...core.progress import Progress
from .page import Page
from .plots import BLUE, ORANGE, Panel, draw_grid, draw_histograms, map_and_histogram

_LEAST_COVER = 0.02
"""A grid with a smaller share of known cells gets no shaded map. Chosen by hand."""


def describe_gridding(page: Page, result: Gridding) -> None:
    maps = {tr("Heights"): result.grid}
    if min(result.grid.geometry.shape) > 1 and result.grid.known.mean() > _LEAST_COVER:
        maps[tr("Lit from the north-west")] = illuminate(result.grid)
    page.maps(maps)
    page.heading(tr("Smoothing and convergence"))
    page.text(
        tr("The solver's residual rises wherever the weights or the smoothing are estimated anew.")
    )
    eps, geometry = result.settings.eps_map, result.grid.geometry
    panels: list[Panel] = []
    if result.settings.trials:
        panels.append(partial(_draw_trials, settings=result.settings, unit=result.grid.unit))
    if eps is not None:
        top, left = np.subtract(eps.shape, geometry.shape) // 2
        inner = np.log10(eps[top : top + geometry.rows, left : left + geometry.columns])
        grid = where_known(result.grid, inner, "log₁₀", "magnitude")
        panels.append(partial(draw_grid, grid=grid, title=tr("Smoothing weight, eps")))
    page.figure(*panels, partial(draw_convergence, history=result.convergence))
    describe_residuals(page, result)


def describe_residuals(page: Page, result: Gridding) -> None:
    tracks, title = result.tracks, tr("Height less grid")
    page.heading(tr("Residuals"))
    page.figure(*map_and_histogram(tracks, tracks.attributes["residual"], title, tracks.unit))
    page.text(
        tr(
            "Prediction-error filters of the residuals along the tracks, after Lomask. (1, -1), a "
            "first difference, means that the tracks are offset by levels; (1, -2, 1), by ramps."
        )
    )
    filters = {
        tr("PEF of length {length}").format(length=length): ", ".join(f"{tap:.5f}" for tap in taps)
        for length, taps in result.residual_pefs.items()
    }
    page.facts(filters)


def draw_convergence(axes: Any, history: np.ndarray) -> None:
    axes.semilogy(np.arange(len(history) + 1), np.r_[1, np.maximum(history, 1e-16)], color=BLUE)
    axes.set(title=tr("Convergence"), xlabel=tr("iteration"), ylabel=tr("relative residual"))


def _draw_trials(axes: Any, settings: Settings, unit: str) -> None:
    for order, colour in ((1, "grey"), (2, BLUE), (3, ORANGE)):
        trials = [(at.eps, error) for at, error in settings.trials.items() if at.order == order]
        if trials:
            label = tr("order {order}").format(order=order)
            axes.semilogx(*zip(*trials), "o", color=colour, label=label)
    axes.axvline(settings.smoothing.eps, color="black", linewidth=0.8, label=tr("used"))
    axes.legend(frameon=False)
    axes.set(title=tr("Error on held-out passes"), xlabel="eps", ylabel=unit)


def describe_collocation(page: Page, result: Collocation, progress: Progress = None) -> None:
    page.maps(dict(zip((tr("Heights"), tr("Standard error")), result.bands)))
    checks, unit = result.diagnostics(progress), result.grid.unit
    page.heading(tr("Covariance and cross-validation"))
    misses, title = {"": checks.misses / checks.sigmas}, tr("Misses on held-out passes")
    page.figure(
        lambda axes: _draw_covariance(axes, result.fit.covariance, checks, unit),
        lambda axes: draw_histograms(axes, misses, title, "σ"),
    )
    if len(checks.misses):
        facts = {
            tr("Rms miss"): f"{rms(checks.misses):.3g} {unit}",
            tr("Rms miss expected"): f"{rms(checks.sigmas):.3g} {unit}",
            tr("Within two sigma (ideally 95%)"): f"{checks.within_two_sigma:.0%}",
        }
        page.facts(facts)
    models = [model_names()[model] for model in result.fit.scores]
    scores = [abs(score) for score in result.fit.scores.values()]
    page.table({tr("Model"): models, tr("Log-likelihood below the best"): scores})


def _draw_covariance(axes: Any, covariance: Covariance, checks: Diagnostics, unit: str) -> None:
    distance = np.linspace(0, checks.distance_km.max(initial=1), 200)
    empirical = covariance.variance - checks.semivariance
    axes.plot(checks.distance_km, empirical, "o", color=BLUE, label=tr("empirical"))
    axes.plot(distance, covariance.at(distance), color=ORANGE, label=tr("fitted"))
    if covariance.anisotropy != 1:
        axes.plot(distance, covariance.at(distance * covariance.anisotropy), "--", color=ORANGE)
    axes.set(title=tr("Covariance of the signal"), xlabel="km", ylabel=f"{unit}²")
    axes.legend(frameon=False)
