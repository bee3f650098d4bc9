"""Seamounts in a geoid, gravity or gradient raster: its round highs, and the cones that fit them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...constants import EOTVOS, MGAL
from ...earth.cells import require_earth
from ...earth.coast import WorldCoastline
from ...earth.land.mask import LandMask, without_land
from ...earth.models import Quantity
from ...geometry import Extent
from ...gravity.recognition import is_gradient, quantity_of
from ...gravity.transforms import gravity_from_geoid
from ...grid import Grid, where_known
from ...libraries import spatial
from ...messages import AltigridError, tr
from ...numerics.spectral.filters import gaussian, low_pass
from ...numerics.spectral.sphere import on_the_sphere
from ...numerics.spectral.transform import BYTES_PER_CELL, BandedTransform, require_transformable
from ...progress import Progress, advance, portion
from ..real_earth import choose_relief, missing_below_km
from .ground import FOOT, Ground
from .highs import distinct_highs, round_highs
from .outlines import Outlines
from .sizing import cone_sizes

_SIGMA_PER_WAVELENGTH = 0.187  # a Gaussian of this sigma halves a wave: √(2 ln 2) / 2π
# Chosen against a catalogue of the seamounts on the Southeast Indian Ridge.
_FINEST_CELLS, _WIDEST_SHARE = 0.6, 0.1  # limits on the scales: in cells, and of the longest wave
_GENTLEST_SLOPE = 0.03  # height over radius; gentler highs are swells, or lie deep in the crust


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
        base_depth: The depth of the ground round each, m, positive.
        summit_depth: The depth of its summit, m, positive.
        summit_error: The standard error of that, m.
        builtin_relief: Whether the built-in relief gave the depths of the ground.
        notes: Whether the built-in relief was used, or why not.
        warnings: Doubts, such as a depth of the plain that contradicts the built-in relief.
    """

    x: np.ndarray
    y: np.ndarray
    amplitude: np.ndarray
    radius_km: np.ndarray
    height: np.ndarray
    score: np.ndarray
    outlines: np.ndarray
    anomaly: Grid
    base_depth: np.ndarray
    summit_depth: np.ndarray
    summit_error: np.ndarray
    builtin_relief: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.x)

    def columns(self) -> dict[str, np.ndarray]:
        """The detections as a table.

        Returns:
            The columns `seamount` (from 1), `amplitude` (mGal), `radius` (km), `height` (m),
            `score`, and `base_depth`, `summit_depth` and `summit_error` (m).
        """
        sizes = {"amplitude": self.amplitude, "radius": self.radius_km, "height": self.height}
        depths = {key: getattr(self, key) for key in ("base_depth", "summit_depth", "summit_error")}
        return {"seamount": np.arange(1, len(self) + 1), **sizes, "score": self.score, **depths}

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
    mean_depth: float | None = None,
    longest_km: float = 300.0,
    shortest_km: float = 12.0,
    land: np.ndarray | None = None,
    drop_islets: bool | None = None,
    builtin_relief: bool | None = None,
    progress: Progress = None,
) -> Detections:
    """Find the round highs of a geoid, gravity or vertical gravity gradient grid.

    It follows Baudry and Calmant (1991), but works on gravity, where neighbours stand apart more
    clearly, and searches every scale from a small cone to a wide guyot.

    Args:
        grid: A geoid, m, a gravity anomaly, mGal, or its vertical gradient, Eötvös.
        quantity: What the grid holds; by default its unit decides. Leave it out for a gradient.
        min_height: The height of the smallest seamount to report, m.
        mean_depth: The depth of the plain, m, positive, for when the built-in relief is not used.
            By default 4,500 m.
        longest_km: The longest wavelength to keep, km.
        shortest_km: The shortest wavelength to keep, km.
        land: True at each cell to ignore. A high with land inside its outline is an island, and is
            left out. By default the built-in coastline's cells, if the built-in relief is used.
        drop_islets: Whether to leave out islets, atolls and reefs, which may be too small for `land`,
            by the built-in coastline and relief. By default they are if the relief is used.
        builtin_relief: Whether the built-in relief gives the depth round each seamount. By default
            it does, unless `grid` is unlike the Earth's.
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
    # 1. Decide on the built-in relief and coastline.
    geometry, grid = grid.geometry, grid if land is None else without_land(grid, land)
    gradient = quantity is None and is_gradient(grid)
    quantity, field = Quantity.GRAVITY if gradient else quantity_of(grid, quantity), grid
    if gradient and geometry.frame.on_earth:
        stage = portion(progress, 0, 0.2)
        (values,) = _band_and_blurs(grid, True, geometry.cell_km, longest_km, np.zeros(0), stage)
        field = where_known(grid, values, "mGal", "gravity")
    choice = choose_relief(field, quantity, builtin_relief, mean_depth=mean_depth)
    missing_km = missing_below_km(field, quantity)
    if choice.used and land is None:
        land = LandMask(WorldCoastline()).cells(geometry)
        grid = without_land(grid, land)
        if not grid.known.any():
            raise AltigridError(tr("INPUT has no sea in EXTENT. Check EXTENT and its CRS."))

    # 2. Blur the gravity at each scale, and find its round highs.
    shortest_km = max(shortest_km, missing_km)
    if quantity == Quantity.GEOID:
        grid = gravity_from_geoid(grid, progress=portion(progress, 0, 0.2))
    finest = max(_SIGMA_PER_WAVELENGTH * shortest_km, _FINEST_CELLS * geometry.cell_km)
    widest = min(longest_km, max(geometry.shape) * geometry.cell_km) * _WIDEST_SHARE
    scales_km = finest * np.sqrt(2) ** np.arange(int(2 * np.log2(max(widest / finest, 1))) + 1)
    stage = portion(progress, 0.2, 0.6)
    band, *blurred = _band_and_blurs(grid, gradient, shortest_km, longest_km, scales_km, stage)
    anomaly = where_known(grid, band, "mGal", "gravity")
    highs = round_highs(anomaly, blurred, scales_km, portion(progress, 0.6, 0.9))

    # 3. Outline each high, find the depth round it, and fit a cone.
    outlines = Outlines(geometry, highs, band)
    x, y, amplitude, half_km = outlines.x, outlines.y, outlines.amplitude, outlines.half_km
    ground = Ground.plain(len(x), mean_depth)
    if choice.used:
        ground = Ground.from_relief(geometry.frame, outlines)
    cones = cone_sizes(highs, scales_km, ground.base, (missing_km, longest_km))
    height = ground.bounded_heights(cones)

    # 4. Leave out highs that are faint, low, gentle, buried, overlapped, or islands.
    positions = geometry.frame.positions(x, y)
    keep = cones.height >= np.maximum(min_height, 1e3 * _GENTLEST_SLOPE * cones.radius_km)
    credible = highs.clear | ground.in_egm2008  # a faint high that EGM2008 lacks may be noise
    keep &= (height >= min_height) & credible & ~ground.buried
    keep[credible] &= distinct_highs(highs.take(credible), positions[credible])
    if land is not None:
        keep &= ~outlines.sample(land.astype(np.uint8), FOOT * half_km, order=0).any(axis=(1, 2))
    found = np.flatnonzero(keep)
    if (choice.used if drop_islets is None else drop_islets) and len(found):
        require_earth(geometry.frame)
        foot_km = FOOT * np.median(half_km[found], axis=1)
        shore_km = WorldCoastline().distance_km(positions[found], foot_km.max(), geometry.frame)
        found = found[(shore_km > foot_km) & ~ground.awash[found]]
    found = found[np.argsort(-amplitude[found])]
    advance(progress, 1)
    return Detections(
        x=x[found],
        y=y[found],
        amplitude=amplitude[found],
        radius_km=cones.radius_km[found],
        height=height[found],
        score=highs.score[found],
        outlines=outlines.points[found],
        anomaly=anomaly,
        base_depth=ground.base[found],
        summit_depth=(ground.base - height)[found],
        summit_error=ground.summit_errors(height)[found],
        builtin_relief=choice.used,
        notes=choice.notes,
        warnings=choice.warnings,
    )


def _band_and_blurs(
    grid: Grid,
    gradient: bool,
    shortest_km: float,
    longest_km: float,
    scales_km: np.ndarray,
    progress: Progress,
) -> list[np.ndarray]:
    """Gravity between the two wavelengths, and then under a Gaussian of each scale."""

    def gain(scale_km: float | None, k: np.ndarray) -> np.ndarray:
        k = np.maximum(k, 1e-30)
        smoothing = low_pass(shortest_km)(k) if scale_km is None else gaussian(1e3 * scale_km * k)
        return smoothing * (1 - low_pass(longest_km)(k)) * (EOTVOS / MGAL / k if gradient else 1)

    transforms: dict[Extent, BandedTransform] = {}

    def transform(scale_km: float | None, part: Grid, stage: Progress) -> list[np.ndarray]:
        if (extent := part.geometry.extent) not in transforms:
            transforms[extent] = BandedTransform(part, progress=portion(stage, 0, 0.5))
        stage = portion(stage, 0.5, 1)
        return [transforms[extent].radially_filtered(partial(gain, scale_km), stage)]

    require_transformable(grid)
    grid.geometry.require_memory(BYTES_PER_CELL + 8 * len(scales_km))
    fields, count = [], len(scales_km) + 1
    for done, scale_km in enumerate((None, *scales_km)):
        stage = portion(progress, done / count, (done + 1) / count)
        fields.append(on_the_sphere(grid, partial(transform, scale_km), stage)[0].astype("f4"))
    return fields
