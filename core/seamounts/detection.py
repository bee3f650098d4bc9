"""Seamounts in a geoid or gravity raster: high-pass, median filter, and the highs that are round."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import GRAVITATIONAL_CONSTANT, MGAL
from ..gravity.models import Quantity
from ..gravity.recognition import quantity_of
from ..gravity.spectral import BandedTransform, require_transformable
from ..gravity.sphere import on_the_sphere
from ..gravity.transforms import gravity_from_geoid, low_pass
from ..grid import Grid, where_known
from ..land.mask import without_land
from ..libraries import ndimage, spatial
from ..progress import Progress, advance, portion
from ..statistics import robust_spread
from .crust import Crust

_RAYS, _STEPS = 24, 80
_REACH_KM = 45.0
_LONGEST_AXIS = 2.2
"""Of a seamount's outline, over its shortest."""
_NOISE_SIGMAS = 5.0


@dataclass(frozen=True, eq=False)
class Detections:
    """The seamounts that `detect_seamounts` found, strongest first.

    Attributes:
        x: The east coordinate of each peak, in the frame's units.
        y: The north coordinate of each peak, in the frame's units.
        amplitude: Its anomaly above the surroundings, mGal.
        radius_km: The basal radius of the cone that has that anomaly, km.
        height: The height of that cone, m.
        score: From 0 to 1; higher for a rounder peak, and for one further above the noise.
        outlines: x and y of the contour at half the amplitude, with shape (seamounts, rays, 2).
        anomaly: The filtered gravity that was searched, mGal.
    """

    x: np.ndarray
    y: np.ndarray
    amplitude: np.ndarray
    radius_km: np.ndarray
    height: np.ndarray
    score: np.ndarray
    outlines: np.ndarray
    anomaly: Grid

    def __len__(self) -> int:
        return len(self.x)

    def columns(self) -> dict[str, np.ndarray]:
        """The detections as a table.

        Returns:
            The columns `seamount` (from 1), `amplitude` (mGal), `radius` (km), `height` (m) and
            `score`.
        """
        sizes = {"amplitude": self.amplitude, "radius": self.radius_km, "height": self.height}
        return {"seamount": np.arange(1, len(self) + 1), **sizes, "score": self.score}

    def charted(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which detections are seamounts that are known already.

        Args:
            x: East coordinates of the known summits, in the frame's units.
            y: North coordinates of the known summits, in the frame's units.

        Returns:
            For each detection, whether a known summit lies within its radius.
        """
        at, placed = self.anomaly.geometry.frame.positions, np.isfinite(x + y)
        if not (len(self) and placed.any()):
            return np.zeros(len(self), dtype=bool)
        tree = spatial.cKDTree(at(x[placed], y[placed]))
        return tree.query(at(self.x, self.y))[0] <= self.radius_km


def detect_seamounts(
    grid: Grid,
    quantity: Quantity | None = None,
    *,
    min_height: float = 500.0,
    mean_depth: float = 4500.0,
    longest_km: float = 300.0,
    shortest_km: float = 12.0,
    land: np.ndarray | None = None,
    progress: Progress = None,
) -> Detections:
    """Find the round highs of a geoid or gravity grid.

    It follows Baudry and Calmant (1991), but works on gravity, where neighbours stand apart more
    clearly.

    Args:
        grid: A geoid, m, or a gravity anomaly, mGal.
        quantity: What the grid holds; by default its unit decides.
        min_height: The height of the smallest seamount to report, m.
        mean_depth: The depth of the plain, m, positive.
        longest_km: The longest wavelength to keep, km.
        shortest_km: The shortest wavelength to keep, km.
        land: True at each cell to ignore. A high with land inside its outline is an island, and is
            left out.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The seamounts, strongest first.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 52, -36, -34), 0.04)
        >>> gravity = core.simulate_survey(cells.extent, days=30, seamounts=1).gravity(cells)
        >>> found = core.detect_seamounts(gravity)
        >>> round(float(found.x[0]), 1), round(float(found.y[0]), 1)
        (51.0, -35.0)
    """
    geometry, grid = grid.geometry, grid if land is None else without_land(grid, land)
    if quantity_of(grid, quantity) == Quantity.GEOID:
        grid = gravity_from_geoid(grid, progress=portion(progress, 0, 0.3))
    keep, drop = low_pass(shortest_km), low_pass(longest_km)

    def response(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return keep(np.hypot(east, north)) * (1 - drop(np.hypot(east, north)))

    def transform(part: Grid, stage: Progress) -> list[np.ndarray]:
        banded = BandedTransform(part, progress=portion(stage, 0, 0.5))
        return [banded.filtered(response, portion(stage, 0.5, 1))]

    require_transformable(grid)
    band = on_the_sphere(grid, transform, portion(progress, 0.3, 0.7))[0]
    anomaly, known, own = where_known(grid, band, "mGal", "gravity"), grid.known, np.ones(1, bool)
    if period := geometry.period:  # a seamount may lie on the seam
        extra = int(min(2 * _REACH_KM / geometry.cell_km + 6, period))
        columns = np.arange(-extra, period + extra)
        band, known, own = (
            band[:, columns % period],
            known[:, columns % period],
            columns == columns % period,
        )
        land = None if land is None else land[:, columns % period]
        geometry = geometry.window(0, -extra, *band.shape)
    # The median only decides where the peaks are: on coarse cells it would shave their tops.
    steady = ndimage.median_filter(band, 3) + 1e-3 * band
    side = 2 * max(round(shortest_km / 2 / geometry.cell_km), 1) + 1
    inner = ndimage.minimum_filter(known, 3, mode="constant", cval=False)
    peaks = (steady == ndimage.maximum_filter(steady, side)) & (steady > 0) & inner & own
    row, column = np.nonzero(peaks)
    advance(progress, 0.8)

    width, height = (np.broadcast_to(km, geometry.shape)[peaks] for km in geometry.cell_size_km())
    reach = np.linspace(0, max(_REACH_KM, 5 * geometry.cell_km), _STEPS)
    angle = 2 * np.pi * np.arange(_RAYS) / _RAYS
    east, north = np.sin(angle) / width[:, None], np.cos(angle) / height[:, None]
    ray_rows = row[:, None, None] - north[..., None] * reach
    ray_columns = column[:, None, None] + east[..., None] * reach
    rays = ndimage.map_coordinates(band, [ray_rows, ray_columns], order=1, mode="nearest")
    amplitude, half_km, roundness = _shapes(rays, reach)

    radius_km, tall = _cones(amplitude, np.median(half_km, axis=1), mean_depth, shortest_km)
    detail = band - ndimage.gaussian_filter(band, 10 / geometry.cell_km)
    noise = max(robust_spread(detail[known]), 1e-9)
    clear = (tall >= min_height) & (amplitude > _NOISE_SIGMAS * noise)
    if land is not None:
        ashore = ndimage.map_coordinates(
            land.astype(np.uint8), [ray_rows, ray_columns], order=0, mode="nearest"
        )
        clear &= ~((ashore > 0) & (reach <= half_km[..., None])).any(axis=(1, 2))
    found = np.flatnonzero(clear & (roundness >= 1 / _LONGEST_AXIS))
    x, y, found = geometry.x[column], geometry.y[row], found[np.argsort(-amplitude[found])]
    positions = geometry.frame.positions(x[found], y[found])
    found = _distinct(found, positions, np.median(half_km, axis=1))
    ring_x = x[:, None] + half_km * east * geometry.dx
    outlines = np.stack([ring_x, y[:, None] + half_km * north * geometry.dy], axis=-1)
    score = roundness * amplitude / (amplitude + _NOISE_SIGMAS * noise)
    sizes = amplitude[found], radius_km[found], tall[found]
    return Detections(x[found], y[found], *sizes, score[found], outlines[found], anomaly)


def _shapes(rays: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each peak's amplitude, its half-amplitude distance along every ray, and its roundness.

    A ray that meets a neighbour before it has fallen by half is open. A few open rays on one side
    are a twin; open rays on opposite sides are a ridge.
    """
    peak = rays[:, 0, 0]
    surroundings = np.median(rays[:, :, : int(0.8 * _STEPS)].min(axis=2), axis=1)
    amplitude = np.maximum(peak - surroundings, 1e-9)
    level = (rays - peak[:, None, None]) / amplitude[:, None, None] + 0.5
    first = np.argmax(level < 0, axis=2)[..., None]
    before = np.take_along_axis(level, np.maximum(first - 1, 0), 2)[..., 0]
    after = np.take_along_axis(level, first, 2)[..., 0]
    half = reach[1] * (first[..., 0] - 1 + before / np.maximum(before - after, 1e-12))
    half[first[..., 0] == 0] = reach[-1]
    ahead, behind = np.split(half, 2, axis=1)
    nearer = np.minimum(ahead, behind)
    roundness = nearer.min(axis=1) / np.maximum(nearer.max(axis=1), 1e-9)
    usual = np.median(half, axis=1, keepdims=True)
    roundness[(np.mean(half > 1.8 * usual, axis=1) > 0.25) | (usual[:, 0] > 0.7 * reach[-1])] = 0
    return amplitude, np.minimum(half, 1.8 * usual), roundness


def _cones(
    amplitude: np.ndarray, half_km: np.ndarray, depth: float, shortest_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """Radius (km) and height (m) of the cone with this peak anomaly and half-width, by its discs'
    attraction.
    """
    blur = (0.8e-3 * depth) ** 2 + (0.2 * shortest_km) ** 2
    radius_km = 2 * np.sqrt(np.maximum(half_km**2 - blur, half_km**2 / 4))
    heights, up = np.linspace(0, depth, 40)[:, None], (np.arange(20) + 0.5) / 20
    below = depth - heights * up
    discs = 1 - below / np.hypot(below, 1e3 * radius_km[:, None, None] * (1 - up))
    slab = 2 * np.pi * GRAVITATIONAL_CONSTANT * Crust().contrast / MGAL
    peaks = slab * heights[:, 0] * discs.mean(axis=2)
    share = np.clip((amplitude[:, None] - peaks[:, :-1]) / np.diff(peaks, axis=1), 0, 1)
    return radius_km, share.sum(axis=1) * heights[1, 0]


def _distinct(ranked: np.ndarray, positions: np.ndarray, half_km: np.ndarray) -> np.ndarray:
    """Without the lesser peaks that lie inside a stronger one's outline."""
    if len(ranked) < 2:
        return ranked
    kept = np.ones(len(ranked), dtype=bool)
    inside = spatial.cKDTree(positions).query_ball_point(positions, half_km[ranked])
    for index, near in enumerate(inside):
        if kept[index]:
            kept[[other for other in near if other > index]] = False
    return ranked[kept]
