"""From bathymetry to flexure, geoid and gravity by Parker's series (Baudry and Calmant 1991, equation 5)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ..gravity.models import Quantity
from ..grid import Grid, GridGeometry
from ..gridding.smooth_fill import smooth_fill
from ..libraries import fft
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion
from .crust import Crust

_MOST_TERMS = 200
_WIDEST_MARGIN = 1200
_BYTES_PER_CELL = 110


@dataclass(frozen=True, eq=False)
class ForwardModel:
    """`flexure` is negative downwards. `mean_depth` (m) is the plain that the load stands on."""

    geoid: Grid
    gravity: Grid
    flexure: Grid
    mean_depth: float
    warnings: tuple[str, ...]


class Loading:
    """The plate under one window, with room round it for the flexure to die away."""

    def __init__(
        self,
        geometry: GridGeometry,
        crust: Crust,
        depth_m: float,
        reach: float = 12.0,
        tolerance: float = 1e-7,
    ) -> None:
        """The room is `reach` flexural lengths. The series stop at terms of `tolerance` times their sum."""
        self.crust, self.depth_m, self._tolerance, self.inner = (
            crust,
            depth_m,
            tolerance,
            geometry.shape,
        )
        width, height = (1e3 * float(np.median(size)) for size in geometry.row_size_km)
        self.spacing = (height, width)
        room = min(reach * crust.flexural_length_m, reach * 1e5)
        self.shape = tuple(
            fft.next_fast_len(
                count + int(np.clip(max(room / step, count * reach / 8), 24, _WIDEST_MARGIN)),
                real=True,
            )
            for count, step in zip(geometry.shape, self.spacing)
        )
        geometry.window(0, 0, *self.shape).require_memory(_BYTES_PER_CELL)
        self.k = wavenumbers(self.shape, self.spacing)
        self._flexure = crust.flexure_response(self.k)
        # The zero wavenumber stands for all that are too long to fit: a stiff plate holds those up too.
        longest = np.hypot(
            self.k[0, 1] * np.linspace(-0.5, 0.5, 40),
            self.k[1, 0] * np.linspace(-0.5, 0.5, 40)[:, None],
        )
        self._flexure[0, 0] = crust.flexure_response(longest).mean()

    def padded(self, relief: np.ndarray) -> np.ndarray:
        """The relief, sinking smoothly to the plain beyond the window's edges."""
        for axis, (count, full) in enumerate(zip(self.inner, self.shape)):
            fade = (
                np.cos(
                    np.pi
                    / 2
                    * np.minimum(
                        np.arange(1, full - count + 1) / min(count / 4 + 2, (full - count) / 2), 1
                    )
                )
                ** 2
            )
            lines = np.moveaxis(relief, axis, -1)
            beyond = lines[..., -1:] * fade + lines[..., :1] * fade[::-1]
            relief = np.moveaxis(np.concatenate([lines, beyond], axis=-1), -1, axis)
        return relief

    def sources(
        self, relief: np.ndarray, progress: Progress = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum of the surface density (kg/m²) at sea level with the load's field, and the
        flexure (m).
        """
        padded, crust = self.padded(relief), self.crust
        flexure = fft.irfft2(fft.rfft2(padded) * self._flexure, self.shape)
        top = self._parker(
            padded,
            lambda level: crust.contrast * np.exp(-self.k * (self.depth_m - level)),
            portion(progress, 0, 0.7),
        )
        deep = self._parker(
            flexure,
            lambda level: crust.deep_contrast(self.k, self.depth_m - level),
            portion(progress, 0.7, 1),
        )
        return top + deep, flexure[: self.inner[0], : self.inner[1]]

    def field(self, density: np.ndarray, quantity: Quantity) -> np.ndarray:
        """Geoid (m) or gravity (mGal) on the window.

        The net mass is moved to a point whose field is known, so that the transform's periodic
        copies have none.
        """
        rows, columns = self.inner
        mass = density[0, 0].real * self.spacing[0] * self.spacing[1]
        depth = max(
            4 * max(self.spacing), self.depth_m, 0.1 * min(np.multiply(self.inner, self.spacing))
        )
        shift = np.exp(
            -2j
            * np.pi
            * (
                rows // 2 * fft.fftfreq(self.shape[0])[:, None]
                + columns // 2 * fft.rfftfreq(self.shape[1])
            )
        )
        rest = density - density[0, 0] * np.exp(-self.k * depth) * shift
        down, across = np.ogrid[
            -(rows // 2) : rows - rows // 2, -(columns // 2) : columns - columns // 2
        ]
        distance = np.sqrt(
            (down * self.spacing[0]) ** 2 + (across * self.spacing[1]) ** 2 + depth**2
        )
        if quantity == Quantity.GRAVITY:
            point, unit = mass * depth / distance**3, MGAL
        else:
            rest /= np.maximum(self.k, 1e-30)
            rest[0, 0] = (rest[0, 1].real + rest[1, 0].real) / 2
            point, unit = mass / distance, MEAN_GRAVITY
        return (
            GRAVITATIONAL_CONSTANT
            * (2 * np.pi * fft.irfft2(rest, self.shape)[:rows, :columns] + point)
            / unit
        )

    def _parker(
        self, relief: np.ndarray, contrast: Callable[[float], np.ndarray], progress: Progress
    ) -> np.ndarray:
        """Σ kⁿ⁻¹ / n! F[reliefⁿ], expanded about the middle of the relief, where it converges fastest."""
        middle, scale = float(relief.max() + relief.min()) / 2, float(np.ptp(relief)) / 2 + 1e-9
        unit, factor = (relief - middle) / scale, contrast(middle) * scale
        power, total = unit, factor * fft.rfft2(unit)
        total[0, 0] = contrast(0.0)[0, 0] * relief.sum()
        for n in range(2, _MOST_TERMS):
            power, factor = power * unit, factor * self.k * (scale / n)
            term = factor * fft.rfft2(power)
            total += term
            advance(progress, 1 - 0.8**n)
            if n > 2 and np.abs(term).max() <= self._tolerance * np.abs(total).max():
                break
        return total


def wavenumbers(shape: tuple[int, ...], spacing: tuple[float, float]) -> np.ndarray:
    """|k| in rad/m for a real transform."""
    return (
        2
        * np.pi
        * np.hypot(fft.fftfreq(shape[0], spacing[0])[:, None], fft.rfftfreq(shape[1], spacing[1]))
    )


def rim_of(shape: tuple[int, ...]) -> np.ndarray:
    """The outer twelfth of a window, taken for the plain."""
    rim, width = np.ones(shape, dtype=bool), max(min(shape) // 12, 1)
    rim[width:-width, width:-width] = False
    return rim


def flat_earth_warnings(geometry: GridGeometry) -> tuple[str, ...]:
    width = geometry.row_size_km[0]
    if width.max() < 1.15 * width.min():
        return ()
    return (
        tr(
            "The cells' width changes by over 15% across the raster, and one width is used. Work "
            "in smaller windows."
        ),
    )


def forward_model(
    bathymetry: Grid,
    crust: Crust | None = None,
    mean_depth: float | None = None,
    progress: Progress = None,
) -> ForwardModel:
    """The field of a seafloor, given as elevations (m). By default the plain is the median of the rim."""
    geometry = bathymetry.geometry
    geometry.require_memory(_BYTES_PER_CELL)
    if np.nanmax(bathymetry.values) >= 0:
        raise AltigridError(
            tr(
                "The seafloor breaks the sea surface, at {top:,.0f} m. INPUT must be elevations, negative "
                "below sea level; mask any land."
            ).format(top=np.nanmax(bathymetry.values))
        )
    elevation = np.minimum(smooth_fill(bathymetry, progress=portion(progress, 0, 0.2)).values, -1)
    depth = (
        -float(np.median(elevation[rim_of(geometry.shape)])) if mean_depth is None else mean_depth
    )
    if not depth > 0:
        raise AltigridError(tr("MEAN_DEPTH must be a positive depth in metres."))
    loading = Loading(geometry, crust or Crust(), depth)
    density, flexure = loading.sources(elevation + depth, portion(progress, 0.2, 0.95))
    geoid, gravity, sinking = (
        Grid(np.where(bathymetry.known, values, np.nan), geometry, unit, name)
        for values, unit, name in (
            (loading.field(density, Quantity.GEOID), "m", "geoid"),
            (loading.field(density, Quantity.GRAVITY), "mGal", "gravity"),
            (flexure, "m", "flexure"),
        )
    )
    return ForwardModel(geoid, gravity, sinking, depth, flat_earth_warnings(geometry))
