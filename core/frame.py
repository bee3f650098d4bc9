"""What x and y mean: degrees on the globe, a map projection, or a plane with no place on Earth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

EARTH_RADIUS_KM = 6371.0088  # the mean of WGS84's three semi-axes
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


@dataclass(frozen=True)
class Frame:
    """A coordinate system, as far as the maths needs to know it.

    `GLOBE` is longitude and latitude on WGS84, and `PLANE` is a plane in km with no place on Earth.
    `formats.frame_of` makes the frame of any CRS.

    Attributes:
        geographic: Whether x and y are longitude and latitude, in degrees.
        crs: WKT or an authority code, carried for the writers; empty for a plane.
        to_lonlat: For a projection, the function from x and y to degrees. It makes distances true
            on the ground whatever the distortion.
        km_per_unit: For a plane, the length of one unit of x or y, km.
    """

    geographic: bool = True
    crs: str = "EPSG:4326"
    to_lonlat: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]] | None = field(
        default=None, compare=False, repr=False
    )
    km_per_unit: float = 1.0

    @property
    def on_earth(self) -> bool:
        """Whether the coordinates have a place on the Earth: degrees, or a projection."""
        return self.geographic or self.to_lonlat is not None

    def lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of points. A plane's coordinates pass through.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.

        Returns:
            Longitudes and latitudes, degrees.
        """
        return (x, y) if self.to_lonlat is None else self.to_lonlat(x, y)

    def positions(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Cartesian positions of points, whose differences are chords on the ground.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.

        Returns:
            Positions in km, with a last axis of length 3.
        """
        if not self.on_earth:
            return self.km_per_unit * np.stack([x, y, np.zeros(np.shape(x))], axis=-1)
        with np.errstate(invalid="ignore"):
            lon, lat = (np.radians(angle) for angle in self.lonlat(x, y))
            from_axis = EARTH_RADIUS_KM * np.cos(lat)
            z = EARTH_RADIUS_KM * np.sin(lat)
            return np.stack([from_axis * np.cos(lon), from_axis * np.sin(lon), z], axis=-1)

    def up(self, positions: np.ndarray) -> np.ndarray:
        """The local vertical.

        Args:
            positions: Cartesian positions, km, as `positions` gives them.

        Returns:
            A unit vector at each.
        """
        if self.on_earth:
            return positions / EARTH_RADIUS_KM
        return np.broadcast_to([0.0, 0.0, 1.0], positions.shape)

    def ground_distance(self, chord_km: np.ndarray) -> np.ndarray:
        """The distance along the ground that a chord spans.

        Args:
            chord_km: Straight-line distances, km.

        Returns:
            Great-circle distances, km; on a plane, the chords themselves.
        """
        if not self.on_earth:
            return chord_km
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * EARTH_RADIUS_KM), 1))


GLOBE = Frame()
PLANE = Frame(geographic=False, crs="")


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def norm(vectors: np.ndarray) -> np.ndarray:
    """Lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def rotate_axes(
    x: np.ndarray, y: np.ndarray, angle: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """A vector's components along axes that are turned anticlockwise by `angle` radians."""
    return x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)


def box_numbers(positions: np.ndarray, side_km: float) -> tuple[np.ndarray, float, float]:
    """Bin positions into cubes: their indices (3 by n), the cubes' side and the data's span, km.

    The side is enlarged if that is needed to keep the indices within 20 bits.
    """
    axes = np.ascontiguousarray(positions.T)
    low = axes.min(axis=1, keepdims=True)
    span = float((axes.max(axis=1, keepdims=True) - low).max())
    side_km = max(side_km, span / 2**20)
    return ((axes - low) / side_km).astype(np.int64), side_km, span


def lonlat_of(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of the points on the globe under Cartesian positions."""
    x, y, z = np.moveaxis(positions, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def longitudes_near(lon: np.ndarray, centre: float | np.ndarray) -> np.ndarray:
    """The same meridians, written within 180° of `centre`."""
    return lon - 360 * np.floor((lon - centre + 180) / 360)


def longitude_range(lon: np.ndarray) -> tuple[float, float]:
    """West and east ends of the shortest arc that holds every longitude.

    The data's own convention is kept where it is continuous. Otherwise the arc starts in
    -180..180, and its east end may pass 180.
    """
    west, east = float(lon.min()), float(lon.max())
    if east - west <= 180:
        return west, east
    wrapped = np.sort(longitudes_near(lon, 0.0))
    gaps = np.diff(wrapped, append=wrapped[0] + 360)
    widest = int(np.argmax(gaps))
    span = 360 - float(gaps[widest])
    if east - west <= min(span + 2, 360):  # no other convention is over 2° shorter
        return west, east
    if span > 358:  # the data circle the globe
        return float(wrapped[0]), float(wrapped[-1])
    start = float(wrapped[(widest + 1) % len(wrapped)])
    return start, start + span
