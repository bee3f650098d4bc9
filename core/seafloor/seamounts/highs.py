"""The round highs of a field at every scale: where it curves downwards in all directions.

A ridge, a scarp or a fracture zone bends the field across itself only. So the lesser of the two
principal curvatures ignores them, and still shows a seamount that stands on one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import ndimage, spatial
from ...numerics.statistics import robust_rms
from ...progress import Progress, advance

# Chosen against a catalogue of the seamounts on the Southeast Indian Ridge.
_LEAST_ROUNDNESS = 0.2  # the lesser curvature over the greater, for an outline of 2.2 to 1
_BACKGROUND_SIGMAS = 3.2  # how far a high must stand above the background at its scale
_NOISE_SIGMAS = 4.3  # and above the white noise, which has many more peaks
_OVERLAP_SCALES = 1.8  # two highs overlap within this many times the scale of either
_RIPPLE_SHARE, _RIPPLE_KM = 0.12, 50.0  # a high this faint, this near a strong one, is its ripple
# Rules of thumb.
_NOISY_KM = 4.0  # below this scale, about the sea's depth, the seafloor's gravity fades into noise
_NOISE_WINDOW_SCALES = 7.0  # the half width over which the noise is averaged
_RMS_PER_GEOMETRIC_MEAN = 1.8  # of Gaussian values' sizes, with the floor that `_background` adds
_CARRY_OVER = 1.2  # a high's significance at one scale counts at the next, divided by this


@dataclass(frozen=True, eq=False)
class Highs:
    """Peaks of the lesser curvature. Curvatures are multiplied by the scale squared, so are in mGal.

    `scale_km` is the sigma of the Gaussian under which each was found, and `strength` its curvature
    there. `curvatures` has that at every scale, and `background` the rms of the surroundings.
    """

    row: np.ndarray
    column: np.ndarray
    scale_km: np.ndarray
    strength: np.ndarray
    score: np.ndarray
    curvatures: np.ndarray
    background: np.ndarray


def round_highs(
    field: Grid, blurred: list[np.ndarray], scales_km: np.ndarray, progress: Progress = None
) -> Highs:
    """`blurred` is the field under a Gaussian of each of the rising scales."""
    geometry, found = field.geometry, []
    modes = ("constant", "wrap" if geometry.period else "constant")
    known = field.known[:, : geometry.period]
    inner = ndimage.minimum_filter(known, 3, mode=modes)
    edge_km = geometry.cell_km * _cells_to_an_edge(known, bool(geometry.period))
    significance, layers = np.zeros(known.shape), []
    backgrounds: list[np.ndarray] = []
    for values, scale_km in zip(blurred, scales_km):
        lesser, greater = _curvatures(values[:, : geometry.period], geometry, scale_km)
        background = _background((lesser + greater) / 2, known, scale_km, geometry.cell_km)
        # At an edge the blur has data on one side only, and leaves more noise.
        background = background * (1 + np.exp(-(np.minimum(edge_km / (2 * scale_km), 6) ** 2)))
        # Blurred white noise falls as one over the scale, and the finest scale shows the most of it.
        noise = backgrounds[0] * (scales_km[0] / scale_km) if backgrounds else background
        noise = np.minimum(noise, background)
        threshold = np.maximum(_BACKGROUND_SIGMAS * background, _NOISE_SIGMAS * noise)
        # A large seamount fills much of a small raster, and stands out only at finer scales.
        significance = np.maximum(significance / _CARRY_OVER, lesser / threshold)
        side = 2 * max(round(scale_km / geometry.cell_km), 1) + 1
        peaks = (lesser == ndimage.maximum_filter(lesser, side, mode=modes)) & inner
        peaks &= edge_km > scale_km  # any nearer, and it may be a ridge that runs on
        peaks &= (significance > 1) & (lesser > _LEAST_ROUNDNESS * np.abs(greater))
        roundness, ratio = np.sqrt(lesser[peaks] / greater[peaks]), significance[peaks]
        score = roundness * ratio / (ratio + 1)
        found.append((*np.nonzero(peaks), np.full(len(score), scale_km), lesser[peaks], score))
        # Noise separates the two curvatures even over a cone, so the lesser is corrected for it.
        layers.append((lesser + np.minimum((greater - lesser) / 2, background)).astype(np.float32))
        backgrounds.append(background.astype(np.float32))
        advance(progress, len(found) / len(scales_km))
    row, column, scale, strength, score = (np.concatenate(each) for each in zip(*found))
    curvatures = np.column_stack([each[row, column] for each in layers])
    background = np.column_stack([each[row, column] for each in backgrounds])
    return Highs(row, column, scale, strength, score, curvatures, background)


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


def _background(
    curvature: np.ndarray, known: np.ndarray, scale_km: float, cell_km: float
) -> np.ndarray:
    """The rms of the noise and the abyssal hills round each cell.

    Noise varies over a map, so at fine scales it is taken locally, by a mean of logarithms, which
    seamounts hardly raise. At wider scales it is global, or those of a cluster would hide each other.
    """
    overall = robust_rms(curvature[known][:: 1 + known.size // 200_000]) + 1e-9
    if scale_km > _NOISY_KM:
        return np.broadcast_to(overall, known.shape)
    logarithms = np.log(np.abs(curvature) / overall + 0.01) * known
    sums = np.array([logarithms, known], dtype=np.float32)
    side = 2 * round(_NOISE_WINDOW_SCALES * scale_km / cell_km) + 1
    for _ in range(2):
        sums = ndimage.uniform_filter(sums, (1, side, side))
    local = _RMS_PER_GEOMETRIC_MEAN * np.exp(np.clip(sums[0] / np.maximum(sums[1], 1e-3), -20, 20))
    return overall * np.maximum(local, 1)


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
