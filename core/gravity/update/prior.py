"""What is known of the two fields before the tracks are seen: their spectra and their usual sizes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...earth.egm import Egm2008
from ...earth.reference_error import FLOOR_MGAL, usual_variance
from ...earth.relief import builtin_relief
from ...numerics.spectral.filters import butterworth
from .fields import Lattice

GEOID, OCEAN = 0, 1
"""The places of the residual geoid and of the dynamic topography among the fields."""
OCEAN_KM = 120.0
"""Steady currents exceed EGM2008's error at longer wavelengths than this, and not at shorter."""
_SLOPE, _GYRE_KM = 1e-6, 1500.0
"""The topography has this slope (rad) in each e-fold of wavelength, up to that of a gyre. It drives
10 cm/s in middle latitudes."""
_SHORTEST_CELLS = 2.2
"""The lattice holds no shorter wavelength."""


@dataclass(frozen=True, eq=False)
class Prior:
    """Variances of the residual geoid are those of its gravity, in mGal².

    Attributes:
        power: The variance (m²) of each field's terms; the geoid's for 1 mGal².
        unresolved: The share of that 1 mGal² which is too short for the lattice.
        usual: The variance that ships usually find at each cell.
        variance: The variance that altimeters usually find. It follows the roughness of the field less
            steeply, since they miss the sharpest features.
    """

    lattice: Lattice
    power: np.ndarray
    unresolved: float
    usual: np.ndarray
    variance: np.ndarray

    @classmethod
    def on(cls, lattice: Lattice, cells: np.ndarray) -> Prior:
        """`cells` are the flat indices of those that hold the samples."""
        k, usual = lattice.k, usual_variance(lattice.geometry).astype(np.float32)
        depth_km = np.maximum(-builtin_relief(lattice.geometry).values / 1e3, 0)
        mean_depth_km = float(np.average(depth_km.flat[cells], weights=usual.flat[cells]))
        gravity = lattice.power(error_spectrum(k, mean_depth_km))
        gravity *= butterworth(k, _SHORTEST_CELLS * max(lattice.geometry.spacing_km))
        gravity *= 1 - butterworth(k, OCEAN_KM)
        ocean = (1e3 * _SLOPE * k) ** 2 / (k**2 + (2 * np.pi / _GYRE_KM) ** 2) ** 2
        ocean = lattice.power(ocean) * butterworth(k, OCEAN_KM, order=3)
        power = np.array([gravity / lattice.mgal_per_m**2, ocean], np.float32)
        unresolved = max(1 - float(gravity.mean()), 0)
        return cls(lattice, power, unresolved, usual, FLOOR_MGAL * np.sqrt(usual))


def error_spectrum(k: np.ndarray, depth_km: float) -> np.ndarray:
    """The share of the variance of EGM2008's gravity error in each e-fold of wavenumber (rad/km).

    Down to the model's shortest wavelength the error is white noise. Beyond it, it is the field of the
    seafloor, whose relief has a variance of 1 / k, and which fades upwards as exp(-k depth).
    """
    limit = 2 * np.pi / Egm2008().shortest_km

    def shape(ratio: np.ndarray) -> np.ndarray:
        fading = np.exp(-2 * depth_km * limit * np.maximum(ratio - 1, 0))
        return np.minimum(ratio**2, 1 / ratio) * fading

    logarithms, step = np.linspace(-10, 10, 1000, retstep=True)
    return shape(k / limit) / float(shape(np.exp(logarithms)).sum() * step)
