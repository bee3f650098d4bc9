"""Reference fields: a geoid and the gravity anomaly that belongs to it."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from ..constants import MGAL
from ..frame import EARTH_RADIUS_KM, longitude_range, longitudes_near
from ..geometry import GridGeometry
from ..libraries import ndimage
from ..messages import AltigridError, tr
from ..numerics.algebra import matmul
from ..numerics.blending import cosine_taper
from ..progress import Progress, in_threads, portion
from . import ellipsoid
from .harmonics import chebyshev_latitudes, synthesise

_ZERO_DEGREE_M = -0.53
"""NGA's constant between EGM96's geoid and WGS84, which its grids include."""
EGM96_NAME, EGM96_DEGREE = "EGM96 (PROJ)", 366
"""Stored layers hold these, so they cannot change. NGA's grid was analysed a little past degree 360."""
_IDENTITY = re.compile(r"(.*?)(?:, n <= (\d+))?, [0-9a-f]{8}", re.DOTALL)
_SAMPLES_PER_WAVE, _SPLINE_MARGIN, _POINTS_PER_JOB = 6, 8, 100_000
"""For `HarmonicModel.at`: the lattice's nodes in the shortest wave and beyond the points, and the
points in a thread's job. All are rules of thumb."""


class Quantity(IntEnum):
    """What a grid of the gravity field holds.

    Attributes:
        GEOID: Geoid height, m.
        GRAVITY: Free-air gravity anomaly, mGal.
    """

    GEOID = 0
    GRAVITY = 1


LABELS = {Quantity.GEOID: ("m", "geoid"), Quantity.GRAVITY: ("mGal", "gravity")}
"""The unit and the name of a grid of each quantity."""


class ReferenceField(Protocol):
    @property
    def identity(self) -> str:
        """A name, with a digest of the numbers, that tells this field from any other."""

    @property
    def shortest_km(self) -> float:
        """The shortest wavelength in the field, km."""

    def at(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        """Geoid height (m) or gravity anomaly (mGal); NaN where the field does not reach."""


def shortest_wave_km(degree: int) -> float:
    return 2 * np.pi * EARTH_RADIUS_KM / max(degree, 1)


def digest(values: np.ndarray) -> str:
    """Eight hexadecimal digits that change with the values, but not with their rounding errors.

    Stored layers and rasters hold these digests, so the formula cannot change.
    """
    probes = np.nan_to_num(values).ravel() @ np.cos(np.arange(values.size))
    return hashlib.sha256(f"{values.shape} {probes:.6e}".encode()).hexdigest()[:8]


def model_and_degree(identity: str) -> tuple[str, int | None]:
    """The name in a field's stored identity, and the degree if it has one."""
    parts = _IDENTITY.fullmatch(identity)
    return (parts[1], int(parts[2]) if parts[2] else None) if parts else (identity, None)


def reference_name(identity: str) -> str:
    """A field's stored identity as people say it: "EGM96", or "XGM2019 to degree 760"."""
    if " + " in identity:
        return " + ".join(map(reference_name, identity.split(" + ")))
    name, degree = model_and_degree(identity)
    if name == EGM96_NAME:
        name, degree = "EGM96", None if degree == EGM96_DEGREE else degree
    return tr("{name} to degree {degree}").format(name=name, degree=degree) if degree else name


@dataclass(frozen=True, eq=False)
class HarmonicModel:
    """A reference field in spherical harmonics, as from `formats.read_gfc`.

    Attributes:
        name: The model's name.
        coefficients: [C, S] by degree and order, fully normalised, in m of geoid.
        radius_m: The reference radius, m, if the coefficients are those of a potential, to be
            summed on the ellipsoid. With None they describe the geoid itself on a sphere, and
            gravity is γ (n - 1) N / R at each degree n.
    """

    name: str
    coefficients: np.ndarray
    radius_m: float | None = None

    @classmethod
    def from_potential(
        cls, name: str, stokes: np.ndarray, gm: float, radius_m: float
    ) -> HarmonicModel:
        """A model from Stokes coefficients, less those of the WGS84 ellipsoid.

        Args:
            name: The model's name.
            stokes: [C, S] by degree and order, fully normalised and without a unit.
            gm: The model's gravitational constant GM, m³/s².
            radius_m: The model's reference radius, m.

        Returns:
            The model of the disturbing potential.
        """
        disturbing = stokes * gm / ellipsoid.GM
        for n, normal in ellipsoid.even_zonals().items():
            if n < stokes.shape[1]:
                disturbing[0, n, 0] -= normal * (ellipsoid.SEMI_MAJOR_AXIS / radius_m) ** n
        disturbing *= radius_m
        disturbing[0, 0, 0] = _ZERO_DEGREE_M
        return cls(name, disturbing, radius_m)

    @property
    def degree(self) -> int:
        """The highest degree."""
        return self.coefficients.shape[1] - 1

    @property
    def shortest_km(self) -> float:
        """The shortest wavelength in the field, km."""
        return shortest_wave_km(self.degree)

    @cached_property
    def identity(self) -> str:
        """The name, the degree and a digest, which tell this field from any other."""
        return f"{self.name}, n <= {self.degree}, {digest(self.coefficients)}"

    def truncated(
        self, max_degree: int | None = None, taper_from: int | None = None
    ) -> HarmonicModel:
        """This model without its shortest wavelengths.

        Args:
            max_degree: The highest degree to keep; by default all.
            taper_from: The degree from which a cosine fades the coefficients out; by default no
                taper.

        Returns:
            The truncated model.
        """
        last = min(max_degree or self.degree, self.degree)
        if taper_from is not None and taper_from > last:
            text = tr("TAPER must not be above the highest degree, {last}.")
            raise AltigridError(text.format(last=last))
        start = last if taper_from is None else taper_from
        taper = cosine_taper((last + 1 - np.arange(last + 1)) / (last + 1 - start))
        coefficients = self.coefficients[:, : last + 1, : last + 1]
        return replace(self, coefficients=coefficients * taper[:, None])

    def on_lattice(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        """The field on a lattice, exact but for rounding.

        Args:
            lon: The longitude of each column, degrees.
            lat: The latitude of each row, degrees.
            quantity: Geoid or gravity.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Rows and columns of geoid height, m, or gravity anomaly, mGal.
        """
        lat, interpolation = chebyshev_latitudes(np.asarray(lat), self.degree) or (lat, None)
        coefficients, gamma = self.coefficients, ellipsoid.normal_gravity(lat)
        if quantity == Quantity.GRAVITY:
            coefficients = coefficients * np.maximum(np.arange(self.degree + 1) - 1, 0)[:, None]
        if self.radius_m is None:
            latitude, radius = np.radians(lat), np.full(len(lat), 1e3 * EARTH_RADIUS_KM)
            ratio, potential = None, gamma
        else:
            latitude, radius = ellipsoid.geocentric(lat)
            ratio, potential = self.radius_m / radius, ellipsoid.GM / (radius * self.radius_m)
        scale = potential / (radius * MGAL if quantity == Quantity.GRAVITY else gamma)
        rows = scale[:, None] * synthesise(coefficients, latitude, np.radians(lon), ratio, progress)
        return rows if interpolation is None else matmul(interpolation, rows)

    def at(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        """The field at points, by cubic splines on a lattice far finer than its shortest wave.

        Args:
            lon: Longitudes, degrees.
            lat: Latitudes, degrees.
            quantity: Geoid or gravity.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Geoid height, m, or gravity anomaly, mGal; NaN for a point that is not on the globe.
        """
        values, valid = np.full(np.shape(lon), np.nan), np.isfinite(lon) & (np.abs(lat) <= 90)
        if not valid.any():
            return values
        lon, lat = lon[valid], lat[valid]
        lon = longitudes_near(lon, sum(longitude_range(lon)) / 2)
        step = 360 / (_SAMPLES_PER_WAVE * max(self.degree, 90))
        # Past a pole the harmonics continue on the far meridian, which is what the spline needs.
        columns, rows = (
            np.arange(np.floor(axis.min()) - _SPLINE_MARGIN, axis.max() + _SPLINE_MARGIN + 1)
            for axis in (lon / step, lat / step)
        )
        GridGeometry(0, 0, step, step, len(columns), len(rows)).require_memory(40)
        lattice = self.on_lattice(columns * step, rows * step, quantity, portion(progress, 0, 0.8))
        places = np.array([lat / step - rows[0], lon / step - columns[0]])
        spline = ndimage.spline_filter(lattice, mode="mirror")
        read = partial(ndimage.map_coordinates, spline, mode="mirror", prefilter=False)
        parts = np.array_split(places, 1 + len(lon) // _POINTS_PER_JOB, axis=1)
        values[valid] = np.concatenate(in_threads(read, parts, portion(progress, 0.8, 1)))
        return values
