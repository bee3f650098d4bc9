"""The round highs of a field at every scale: where it curves downwards in all directions.

A ridge, a scarp or a fracture zone bends the field across itself only. So the geometric mean of the
two principal curvatures, which is the root of the Hessian's determinant, ignores them, and still
shows a seamount that stands on one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import ndimage, spatial
from ...numerics.statistics import robust_rms
from ...progress import Progress, advance

# Chosen against Scripps's catalogue, on the regions of TUNING in benchmarks/detection.py.
_BACKGROUND_SIGMAS = 3.8  # how far a clear high stands above the background at its scale
_NOISE_SIGMAS = 4.5  # and above the white noise, which has many more peaks
_FAINT_SIGMAS = 3.25  # and a faint one above the background at the finest scale
_WINDOW_SCALES = 9.0  # the half width over which the background is averaged
_LEAST_ROUNDNESS = 1 / 3  # the lesser curvature over the greater, for an outline of 1.7 to 1
_OVERLAP_SCALES = 1.8  # two highs overlap within this many times the scale of either
_RIPPLE_SHARE, _RIPPLE_KM = 0.12, 50.0  # a high this faint, this near a strong one, is its ripple
# A rule of thumb.
_CARRY_OVER = 1.2  # a high's significance at one scale counts at the next, divided by this


@dataclass(frozen=True, eq=False)
class Highs:
    """Peaks of the curvature. Curvatures are multiplied by the scale squared, so are in mGal.

    `scale_km` is the sigma of the Gaussian under which each was found, and `strength` its curvature
    there. `roundness` is its width over its length, and `significance` is over 1 for a clear high.
    `curvatures` has the curvature at every scale, and `background` the rms of the surroundings.
    """

    row: np.ndarray
    column: np.ndarray
    scale_km: np.ndarray
    strength: np.ndarray
    roundness: np.ndarray
    significance: np.ndarray
    curvatures: np.ndarray
    background: np.ndarray

    @property
    def clear(self) -> np.ndarray:
        """Which highs need no other evidence. The rest are faint, and may be noise."""
        return self.significance > 1

    @property
    def score(self) -> np.ndarray:
        return self.roundness * self.significance / (self.significance + 1)

    def take(self, chosen: np.ndarray) -> Highs:
        return Highs(*(values[chosen] for values in vars(self).values()))


def round_highs(
    field: Grid, blurred: list[np.ndarray], scales_km: np.ndarray, progress: Progress = None
) -> Highs:
    """`blurred` is the field under a Gaussian of each of the rising scales."""
    geometry = field.geometry
    found: list[tuple[np.ndarray, ...]] = []
    modes = ("constant", "wrap" if geometry.period else "constant")
    known = field.known[:, : geometry.period]
    inner = ndimage.minimum_filter(known, 3, mode=modes)
    edge_km = geometry.cell_km * _cells_to_an_edge(known, bool(geometry.period))
    significance, layers, backgrounds = np.zeros(known.shape), [], []
    for values, scale_km in zip(blurred, scales_km):
        lesser, greater = _curvatures(values[:, : geometry.period], geometry, scale_km)
        strength = np.sqrt(np.maximum(lesser, 0) * np.abs(greater))
        local, overall = _trough_rms((lesser + greater) / 2, known, scale_km / geometry.cell_km)
        # At an edge the blur has data on one side only, and leaves more noise.
        edge = 1 + np.exp(-(np.minimum(edge_km / (2 * scale_km), 6) ** 2))
        # The local rms rests on few troughs, and holds the moats of large seamounts.
        background = edge * np.sqrt(local * overall)
        finest = not found
        if finest:  # it shows the most noise, and blurred white noise falls as one over the scale
            noise_by_scale = local * scale_km
        noise = edge * np.minimum(noise_by_scale / scale_km, local)
        threshold = np.maximum(_BACKGROUND_SIGMAS * background, _NOISE_SIGMAS * noise)
        # A large seamount fills much of a small raster, and stands out only at finer scales.
        significance = np.maximum(significance / _CARRY_OVER, strength / threshold)
        stands_out = (significance > 1) | (finest & (strength > _FAINT_SIGMAS * background))
        side = 2 * max(round(scale_km / geometry.cell_km), 1) + 1
        peaks = (strength == ndimage.maximum_filter(strength, side, mode=modes)) & inner
        peaks &= edge_km > scale_km  # any nearer, and it may be a ridge that runs on
        peaks &= stands_out & (lesser > _LEAST_ROUNDNESS * np.abs(greater))
        roundness, scale = np.sqrt(lesser[peaks] / greater[peaks]), np.full(peaks.sum(), scale_km)
        found.append((*np.nonzero(peaks), scale, strength[peaks], roundness, significance[peaks]))
        # Noise separates the two curvatures even over a cone, so the lesser is corrected for it.
        layers.append((lesser + np.minimum((greater - lesser) / 2, background)).astype(np.float32))
        backgrounds.append(background.astype(np.float32))
        advance(progress, len(found) / len(scales_km))
    row, column, scale, strength, roundness, significance = map(np.concatenate, zip(*found))
    curvatures = np.column_stack([each[row, column] for each in layers])
    background = np.column_stack([each[row, column] for each in backgrounds])
    return Highs(row, column, scale, strength, roundness, significance, curvatures, background)


def distinct_highs(highs: Highs, positions: np.ndarray) -> np.ndarray:
    """Which highs are the strongest of those that they overlap, and no ripple beside a strong one.

    So a guyot is preferred to the bumps on its rim, and two twin cones to their joint high.
    """
    count, strength = len(positions), highs.strength
    keep, strongest_near = np.ones(count, dtype=bool), np.zeros(count)
    if count < 2:
        return keep
    tree = spatial.cKDTree(positions)
    near = tree.query_ball_point(positions, _OVERLAP_SCALES * highs.scale_km)
    one, other = np.repeat(np.arange(count), list(map(len, near))), np.concatenate(near)
    one, other = one[one != other], other[one != other]
    first = (strength[one] > strength[other]) | ((strength[one] == strength[other]) & (one < other))
    stronger, weaker = np.where(first, one, other), np.where(first, other, one)
    for _ in range(5):  # a high that is itself left out does not remove others
        keep = np.bincount(weaker, keep[stronger], count) == 0
    pairs = tree.query_pairs(_RIPPLE_KM, output_type="ndarray")
    np.maximum.at(strongest_near, pairs.ravel(), strength[pairs[:, ::-1].ravel()])
    return keep & (strength >= _RIPPLE_SHARE * strongest_near)


def _cells_to_an_edge(known: np.ndarray, periodic: bool) -> np.ndarray:
    """The distance to the nearest cell that is nodata or off the raster."""
    framed = np.pad(known, 1)
    if periodic:
        framed[1:-1, [0, -1]] = True
    return ndimage.distance_transform_edt(framed)[1:-1, 1:-1]


def _trough_rms(
    curvature: np.ndarray, known: np.ndarray, scale_cells: float
) -> tuple[np.ndarray, float]:
    """The rms of the noise and the abyssal hills round each cell, and over the whole raster.

    They bend the field upwards as much as downwards, and a seamount mostly downwards. So the local
    rms is taken from the troughs alone, and the seamounts of a cluster do not hide each other.
    """
    overall = robust_rms(curvature[known][:: 1 + known.size // 200_000]) + 1e-9
    trough = known & (curvature < 0)
    sums = np.array([(curvature / overall) ** 2 * trough, trough], dtype=np.float32)
    side = 2 * round(_WINDOW_SCALES * scale_cells) + 1
    for _ in range(2):
        sums = ndimage.uniform_filter(sums, (1, side, side))
    return overall * np.sqrt(sums[0].clip(1e-6) / sums[1].clip(1e-6)), overall


def _curvatures(
    values: np.ndarray, geometry: GridGeometry, scale_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lesser and the greater downward curvature on the ground, times the scale squared."""
    width, height = (size[:, : values.shape[1]] for size in geometry.cell_size_km())
    down, across = (max(int(scale_km / 2 / np.median(size)), 1) for size in (height, width))
    wide = np.pad(values, ((down, down), (0, 0)), "reflect", reflect_type="odd")
    if geometry.period:
        wide = np.pad(wide, ((0, 0), (across, across)), "wrap")
    else:
        wide = np.pad(wide, ((0, 0), (across, across)), "reflect", reflect_type="odd")

    def shifted(rows: int, columns: int) -> np.ndarray:
        return wide[down * (1 + rows) :, across * (1 + columns) :][: len(values), : values.shape[1]]

    # Towards a pole the cells get too narrow for a difference between them to mean anything.
    dx, dy = np.maximum(across * width / scale_km, 0.05), down * height / scale_km
    xx = (2 * values - shifted(0, 1) - shifted(0, -1)) / dx**2
    yy = (2 * values - shifted(1, 0) - shifted(-1, 0)) / dy**2
    xy = (shifted(1, 1) + shifted(-1, -1) - shifted(1, -1) - shifted(-1, 1)) / (4 * dx * dy)
    mean, half_range = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return mean - half_range, mean + half_range
