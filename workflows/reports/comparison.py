"""The report of a comparison."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.analysis.comparison import Comparison
from ...core.grid import Grid
from ...core.messages import tr
from ...formats.layers.features import Features
from .page import Page
from .plots import BLUE, Places, draw_histograms, literal, points_panel, thinning


def figure_names() -> dict[str, str]:
    return {
        "count": tr("Number of values"),
        "bias": tr("Bias"),
        "rms": tr("Rms"),
        "sd": tr("Standard deviation"),
        "spread": tr("Robust spread"),
        "correlation": tr("Correlation"),
        "resolution": tr("Resolution (km)"),
    }


def comparison_facts(result: Comparison, unit: str) -> dict[str, str]:
    forms = {"count": "{:,}", "correlation": "{:.4f}", "resolution": "{:.3g}"}
    facts = {}
    for key, value in result.figures().items():
        if value is None:
            text = tr("not determined")
        else:
            text = forms[key].format(value) if key in forms else f"{value:.4g} {unit}"
        facts[figure_names()[key]] = text
    return facts


def describe_comparison(page: Page, result: Comparison, residuals: Features, grid: Grid) -> None:
    x, y = residuals.xy or (np.zeros(0), np.zeros(0))
    title, unit = tr("Raster less the other"), grid.unit
    page.facts(comparison_facts(result, unit))
    page.figure(
        points_panel(Places(x, y, grid.geometry.frame), residuals.columns["residual"], title, unit),
        lambda axes: draw_histograms(axes, {"": result.residual}, title, unit),
        lambda axes: _draw_scatter(axes, result, unit),
        lambda axes: _draw_coherence(axes, result),
    )


def _draw_scatter(axes: Any, result: Comparison, unit: str) -> None:
    some = np.flatnonzero(np.isfinite(result.residual))
    some = some[thinning(len(some))]
    axes.plot(result.theirs.flat[some], result.ours.flat[some], ".", markersize=2, color=BLUE)
    axes.plot(axes.get_xlim(), axes.get_xlim(), color="black", linewidth=0.6)
    axes.set(title=tr("Raster against the other"), xlabel=literal(unit), ylabel=literal(unit))


def _draw_coherence(axes: Any, result: Comparison) -> None:
    axes.set(title=tr("Coherence"), xlabel=tr("wavelength (km)"), ylim=(0, 1.02))
    if len(result.coherence):
        axes.semilogx(result.wavelength_km, result.coherence, "o-", markersize=3, color=BLUE)
        axes.axhline(0.5, color="black", linewidth=0.6)
