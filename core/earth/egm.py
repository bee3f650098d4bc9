"""The two built-in reference fields: EGM2008 as global grids, and EGM96 as coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ..constants import MEAN_GRAVITY, MGAL
from ..frame import KM_PER_DEGREE
from ..libraries import fft
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from .global_grid import GlobalGrid
from .harmonics import MAX_DEGREE, analyse
from .models import EGM96_DEGREE, EGM96_NAME, HarmonicModel, Quantity, shortest_wave_km
from .storage import TILE_COLUMNS, TILE_DEGREES, read_array, read_tile

SIDE = 150
"""The nodes along a tile, 4' apart."""
_GRAVITY_STEP_MGAL, _GEOID_STEP_MGAL = 0.8, 1.5
"""The rounding of the stored cosine terms, which costs 0.16 mGal and 1.6 mm rms. It is part of the
format of the files in `data/`, as is the next constant, so neither can change."""
_LONGEST_WAVE_M = 100e3
"""The geoid's steps stop growing at this wavelength, so that tiles join smoothly."""


@dataclass(frozen=True)
class Egm2008:
    """EGM2008 to its full degree, as `formats.builtin_egm2008` gives it.

    Attributes:
        name: The model's name.
        degree: The highest degree. It is fixed; `truncated` gives a lower one.
    """

    name: str = "EGM2008"
    degree: int = MAX_DEGREE

    def __post_init__(self) -> None:
        if self.degree != MAX_DEGREE:
            raise AltigridError(tr("For a lower degree, call truncated() on the full model."))

    @property
    def identity(self) -> str:
        """The name and a digest, which tell this field from any other."""
        return f"{self.name}, {_digest()}"

    @property
    def shortest_km(self) -> float:
        """The shortest wavelength in the field, km."""
        return shortest_wave_km(self.degree)

    def on_lattice(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        """The field on a lattice.

        Args:
            lon: The longitude of each column, degrees.
            lat: The latitude of each row, degrees.
            quantity: Geoid or gravity.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Rows and columns of geoid height, m, or gravity anomaly, mGal.
        """
        return GRIDS[quantity].on_lattice(lon, lat, progress)

    def at(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        """The field at points.

        Args:
            lon: Longitudes, degrees.
            lat: Latitudes, degrees.
            quantity: Geoid or gravity.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Geoid height, m, or gravity anomaly, mGal; NaN for a point that is not on the globe.
        """
        return GRIDS[quantity].at(lon, lat, progress)

    def truncated(
        self,
        max_degree: int | None = None,
        taper_from: int | None = None,
        progress: Progress = None,
    ) -> Egm2008 | HarmonicModel:
        """This model without its shortest wavelengths. Past degree 1000 that takes a minute or more.

        Args:
            max_degree: The highest degree to keep; by default all.
            taper_from: The degree from which a cosine fades the coefficients out; by default no
                taper.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            The truncated model.
        """
        last = min(max_degree or self.degree, self.degree)
        if last == self.degree and taper_from is None:
            return self
        # With fewer nodes, the degrees that are left out would be aliased into the rest.
        count = fft.next_fast_len(self.degree + last + 1)
        lon, lat = np.arange(count) * 360 / count, np.linspace(90, -90, count + 1)
        geoid = self.on_lattice(lon, lat, Quantity.GEOID, portion(progress, 0, 0.3))
        coefficients = analyse(geoid, 0.0, last, portion(progress, 0.3, 1))
        return HarmonicModel(self.name, coefficients).truncated(last, taper_from)


@lru_cache(maxsize=1)
def egm96() -> HarmonicModel:
    """EGM96's geoid, as spherical harmonics."""
    coefficients = np.zeros((2, EGM96_DEGREE + 1, EGM96_DEGREE + 1))
    degree, order = np.tril_indices(EGM96_DEGREE + 1)
    coefficients[:, degree, order] = read_array("egm96", "coefficients")
    return HarmonicModel(EGM96_NAME, coefficients)


@lru_cache(maxsize=64)
def quantisation(quantity: Quantity, tile_row: int) -> tuple[np.ndarray, np.ndarray]:
    """The order in which a tile's cosine terms are stored, longest wave first, and the step of each.

    The geoid's steps fall as 1 / k, so that its rounding error is white once converted to gravity.
    """
    cos_latitude = np.cos(np.radians(90 - (tile_row + 0.5) * TILE_DEGREES))
    # Whole numbers, so that every machine sorts them alike.
    waves = np.arange(SIDE)
    squares = (10_000 * waves[:, None] ** 2 + round(10_000 / cos_latitude**2) * waves**2).ravel()
    order = np.argsort(squares, kind="stable")
    if quantity == Quantity.GRAVITY:
        return order, np.full(len(order), _GRAVITY_STEP_MGAL)
    k = np.sqrt(squares[order] / 10_000) * np.pi / (1e3 * TILE_DEGREES * KM_PER_DEGREE)
    return order, _GEOID_STEP_MGAL * MGAL / MEAN_GRAVITY / np.fmax(k, 2 * np.pi / _LONGEST_WAVE_M)


@lru_cache(maxsize=256)
def _tile(quantity: Quantity, number: int) -> np.ndarray:
    order, steps = quantisation(quantity, number // TILE_COLUMNS)
    terms = np.empty(SIDE**2)
    terms[order] = steps * read_tile(file_name(quantity), number)
    return fft.idctn(terms.reshape(SIDE, SIDE), norm="ortho").astype(np.float32)


def file_name(quantity: Quantity) -> str:
    return f"egm2008-{quantity.name.lower()}"


@lru_cache(maxsize=1)
def _digest() -> str:
    return str(read_array(file_name(Quantity.GEOID), "digest"))


GRIDS = {
    each: GlobalGrid(partial(_tile, each), SIDE, centred=True, band_limited=True)
    for each in Quantity
}
