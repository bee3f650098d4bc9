"""The reports of the gravity algorithms."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.earth.models import reference_name
from ...core.gravity.chain import GravityMap
from ...core.gravity.errors import Resolution
from ...core.gravity.reference import Conversion
from ...core.gravity.spectral import radial_spectrum
from ...core.grid import Grid
from ...core.gridding.smooth_fill import smooth_fill
from ...core.illumination import ground_gradient
from ...core.messages import tr
from .maps import describe_survey
from .microlevel import describe_microlevelling
from .page import Page
from .plots import BLUE, ORANGE
from .tracks import flag_facts

_LARGEST_SIDE = 1500


def describe_conversion(page: Page, result: Conversion) -> None:
    page.warnings(result.warnings)
    page.maps({tr("Free-air anomaly"): result.gravity})
    _describe_transform(page, result)


def describe_gravity_map(page: Page, result: GravityMap, preview: Grid) -> None:
    page.warnings(result.warnings)
    page.maps({tr("Free-air anomaly"): preview})
    page.facts(
        {tr("Reference field"): reference_name(result.conversion.residual.removed) or tr("none")}
    )
    if result.pilot.error is not None and result.pilot.resolution is not None:
        _describe_errors(page, result.mosaics[2].preview(), result.pilot.resolution)
    page.heading(tr("Editing"))
    page.facts(flag_facts(result.flags))
    describe_survey(page, result)
    if result.microlevelling is not None:
        page.heading(tr("Micro-levelling"))
        describe_microlevelling(page, result.microlevelling)
    page.heading(tr("Gridding and conversion"))
    gridded = result.pilot.gridded
    page.facts({tr("Gridder"): gridded.recipe.title(), **gridded.facts()})
    _describe_transform(page, result.conversion)


def _describe_errors(page: Page, error: Grid, resolution: Resolution) -> None:
    page.heading(tr("Error and resolution"))
    low, middle, high = np.quantile(error.values[error.known], [0.05, 0.5, 0.95])
    spread = f"{middle:.2g} mGal ({low:.2g} … {high:.2g})"
    page.facts(
        {tr("Median error, and its range over 90% of the cells"): spread, **resolution.facts()}
    )
    page.text(
        tr(
            "At shorter wavelengths the error is stronger than the map. Where it peaks between "
            "tracks, features there are missed, and a ridge can show as a row of beads."
        )
    )
    page.maps({tr("Standard error"): error})

    def spectra(axes: Any) -> None:
        axes.loglog(resolution.wavelengths_km, resolution.signal, color=BLUE, label=tr("map"))
        axes.loglog(resolution.wavelengths_km, resolution.error, color=ORANGE, label=tr("error"))
        axes.axvline(resolution.wavelength_km, color="black", linewidth=0.8)
        axes.set(
            title=tr("Spectra of the map and its error"),
            xlabel=tr("wavelength (km)"),
            ylabel="mGal²",
        )
        axes.legend(frameon=False)

    page.figure(spectra, height=2.8)


def _describe_transform(page: Page, result: Conversion) -> None:
    gravity, residual = _middle(result.gravity), _middle(result.residual)
    if not gravity.known.any():
        return
    slope = Grid(10 * np.hypot(*ground_gradient(gravity)), gravity.geometry, "Eötvös", "magnitude")
    page.text(tr("Track noise that is left shows as streaks in the horizontal derivative."))
    page.maps(
        {tr("Heights that were transformed"): residual, tr("Total horizontal derivative"): slope}
    )
    page.figure(lambda axes: _draw_spectrum(axes, gravity), height=2.8)


def _middle(grid: Grid) -> Grid:
    top, left = (max(size - _LARGEST_SIDE, 0) // 2 for size in grid.geometry.shape)
    return grid.window(top, left, _LARGEST_SIDE, _LARGEST_SIDE)


def _draw_spectrum(axes: Any, gravity: Grid) -> None:
    k, power = radial_spectrum(smooth_fill(gravity).values, gravity.geometry)
    axes.loglog(2e-3 * np.pi / k[k > 0], np.maximum(power[k > 0], 1e-30), color=BLUE)
    axes.set(title=tr("Spectrum of the anomaly"), xlabel=tr("wavelength (km)"), ylabel="mGal²")
