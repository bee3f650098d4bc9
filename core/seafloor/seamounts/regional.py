"""The depths that a window of gravity cannot tell: its level, its tilt and its longest waves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...earth.relief import SHORTEST_KM
from ...grid import Grid, GridGeometry, as_elevation
from ...libraries import fft, ndimage
from ...messages import AltigridError, tr
from ...numerics.hole_filling import fit_plane, smooth_fill
from ...numerics.local_means import smoothed
from ...numerics.spectral.transform import spacing_m
from ..relief_error import relief_error

SHALLOWEST_M = 20.0
"""The model is held at least this deep."""
_WAVELENGTH_KM = 160.0
"""Longer relief is mostly compensated, and leaves little gravity (Smith and Sandwell 1994)."""
_BUILTIN_WAVELENGTH_KM = 3 * SHORTEST_KM
"""The built-in relief holds waves this long almost whole."""
_BUILTIN_BLUR_KM = SHORTEST_KM / 2 / np.sqrt(6)
"""The sigma of linear interpolation between its nodes."""
_SHELF_M = (200.0, 1000.0)
"""Gravity counts for nothing in seas as shallow as the first, and fully from the second."""
_SHELF_KM = 10.0
_BLURS_KM = (0.0, 3.0, 6.0, 10.0, 15.0, 22.0, 32.0, 45.0)
_LEAST_COVER = 0.8


@dataclass(frozen=True, eq=False)
class RegionalDepth:
    """A coarse seafloor on a window's cells: the true one under a Gaussian of sigma `blur_km`.

    It gives the waves that are longer than `wavelength_km`. The built-in relief also has an `error`
    (m), and gives the whole depth where the `trust` in gravity falls from 1 to 0.
    """

    elevation: np.ndarray
    geometry: GridGeometry
    blur_km: float = 0.0
    wavelength_km: float = _WAVELENGTH_KM
    trust: np.ndarray | float = 1.0
    error: np.ndarray | None = None

    @classmethod
    def builtin(cls, relief: Grid) -> RegionalDepth:
        """Gravity on land and on shelves comes from rock that the model does not have."""
        geometry, elevation = relief.geometry, np.minimum(relief.values, 0)
        depth = smoothed(-elevation, geometry, _SHELF_KM)
        trust = np.interp(depth, _SHELF_M, (0, 1)) * np.interp(-elevation, (0, _SHELF_M[0]), (0, 1))
        trust = smoothed(trust, geometry, _BUILTIN_BLUR_KM).clip(0, 1)
        # Gravity recovers part of what lies between the nodes.
        error = np.maximum((1 - trust / 4) * relief_error(relief), elevation + SHALLOWEST_M)
        return cls(elevation, geometry, _BUILTIN_BLUR_KM, _BUILTIN_WAVELENGTH_KM, trust, error)

    @property
    def is_builtin(self) -> bool:
        return self.error is not None

    @classmethod
    def on(cls, geometry: GridGeometry, seafloor: Grid) -> RegionalDepth:
        """From a grid in the same frame. Land counts as sea level."""
        values = as_elevation(seafloor).sample(*geometry.centres())
        if (cover := np.isfinite(values).mean()) < _LEAST_COVER:
            raise AltigridError(
                tr(
                    "REGIONAL_DEPTH covers only {share:.0%} of the window. Check its extent and "
                    "coordinate system."
                ).format(share=cover)
            )
        return cls(np.minimum(smooth_fill(Grid(values, geometry)).values, 0), geometry)

    def misfit(self, elevation: np.ndarray) -> np.ndarray:
        """How far this lies above a seafloor, once that is as blurred as this is."""
        sigma = 1e3 * self.blur_km / np.array(spacing_m(self.geometry))
        return self.elevation - ndimage.gaussian_filter(elevation, sigma, mode="nearest")

    def matched(self, elevation: np.ndarray) -> RegionalDepth:
        """With the blur that best turns a modelled seafloor into this one.

        A grid's cell does not tell how smooth it is, since coarse depths are often resampled.
        """
        trials = [replace(self, blur_km=blur) for blur in _BLURS_KM]
        misfits = [trial.misfit(elevation) for trial in trials]
        return trials[int(np.argmin([np.var(each - fit_plane(each)) for each in misfits]))]

    def share(self, k: np.ndarray) -> np.ndarray:
        """How much of each wavenumber (rad/m) comes from here, and not from the field."""
        wavelength_m = 1e3 * max(self.wavelength_km, 8 * self.blur_km)
        return 1 / (1 + (k * wavelength_m / (2 * np.pi)) ** 4)

    def shift(self, elevation: np.ndarray, k: np.ndarray) -> np.ndarray:
        """What gives a seafloor these long waves. `k` are those of the cosine transform."""
        misfit = self.misfit(elevation)
        plane = fit_plane(misfit)
        long = plane + fft.idctn(fft.dctn(misfit - plane) * self.share(k))
        return self.trust * long + (1 - self.trust) * (self.elevation - elevation)
