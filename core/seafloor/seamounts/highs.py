"""The round highs of a field at every scale: where it curves downwards in all directions.

A ridge, a scarp or a fracture zone bends the field across itself only. So the lesser of the two
principal curvatures sees a seamount, even one that stands on them, and not them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid, GridGeometry
from ...libraries import ndimage
from ...numerics.statistics import robust_rms
from ...progress import Progress, advance

_LEAST_ROUNDNESS = 0.2
"""The lesser curvature over the greater: that of an outline 2.2 times as long as it is wide."""
_USUAL_SIGMAS, _NOISE_SIGMAS = 3.2, 4.3
"""How far a high stands above all that is usual at its scale, and above the white noise alone,
whose many peaks would otherwise pass now and then.
"""
_NOISY_KM = 4.0
"""Below this scale, about the sea's depth, the seafloor's gravity fades into the noise."""
_AROUND = 7.0
"""Of the scale: how far the noise is averaged."""
_GAUSSIAN_RMS = 1.8
"""The rms of Gaussian values over the geometric mean of their sizes, as `_usual` takes it."""


@dataclass(frozen=True, eq=False)
class Highs:
    """`scale_km` is the sigma of the Gaussian under which each stands out most, `strength` the
    lesser curvature there times that squared, and `score` runs from 0 to 1. `curvatures` are
    those of each high at every scale, and `usual` those of the ground round it.
    """

    row: np.ndarray
    column: np.ndarray
    scale_km: np.ndarray
    strength: np.ndarray
    score: np.ndarray
    curvatures: np.ndarray
    usual: np.ndarray


def round_highs(
    field: Grid, blurred: list[np.ndarray], scales_km: np.ndarray, progress: Progress = None
) -> Highs:
    """`blurred` is the field under a Gaussian of each of the rising scales."""
    geometry, found = field.geometry, []
    modes = ("constant", "wrap" if geometry.period else "constant")
    known = field.known[:, : geometry.period]
    inner = ndimage.minimum_filter(known, 3, mode=modes)
    edge_km = geometry.cell_km * _cells_to_an_edge(known, bool(geometry.period))
    clearest, layers = np.zeros(known.shape), []
    usuals: list[np.ndarray] = []
    for values, scale_km in zip(blurred, scales_km):
        lesser, greater = _curvatures(values[:, : geometry.period], geometry, scale_km)
        usual = _usual((lesser + greater) / 2, known, scale_km, geometry.cell_km)
        # At an edge the blur has data on one side only, and leaves more noise.
        usual = usual * (1 + np.exp(-(np.minimum(edge_km / (2 * scale_km), 6) ** 2)))
        # Blurred white noise falls as one over the scale, and the finest scale shows the most of it.
        noise = usuals[0] * (scales_km[0] / scale_km) if usuals else usual
        least = np.maximum(_USUAL_SIGMAS * usual, _NOISE_SIGMAS * np.minimum(noise, usual))
        # A large seamount fills much of a small raster, and stands out only at finer scales.
        clearest = np.maximum(clearest / 1.2, lesser / least)
        side = 2 * max(round(scale_km / geometry.cell_km), 1) + 1
        peaks = (lesser == ndimage.maximum_filter(lesser, side, mode=modes)) & inner
        peaks &= edge_km > scale_km  # any nearer, and it may be a ridge that runs on
        peaks &= (clearest > 1) & (lesser > _LEAST_ROUNDNESS * np.abs(greater))
        roundness, clarity = np.sqrt(lesser[peaks] / greater[peaks]), clearest[peaks]
        score = roundness * clarity / (clarity + 1)
        found.append((*np.nonzero(peaks), np.full(len(score), scale_km), lesser[peaks], score))
        # Noise parts the two curvatures even over a cone, so that much is given back.
        layers.append((lesser + np.minimum((greater - lesser) / 2, usual)).astype(np.float32))
        usuals.append(usual.astype(np.float32))
        advance(progress, len(found) / len(scales_km))
    row, column, scale, strength, score = (np.concatenate(each) for each in zip(*found))
    profiles = (np.column_stack([one[row, column] for one in each]) for each in (layers, usuals))
    return Highs(row, column, scale, strength, score, *profiles)


def _cells_to_an_edge(known: np.ndarray, periodic: bool) -> np.ndarray:
    """To the nearest cell that is nodata or off the raster."""
    framed = np.pad(known, 1)
    if periodic:
        framed[1:-1, [0, -1]] = True
    return ndimage.distance_transform_edt(framed)[1:-1, 1:-1]


def _usual(curvature: np.ndarray, known: np.ndarray, scale_km: float, cell_km: float) -> np.ndarray:
    """The rms of the noise and the abyssal hills round each cell.

    Noise varies over a map, so at fine scales it is taken locally, by a mean of logarithms, which
    seamounts hardly raise. At wider ones that would hide each seamount of a cluster by the others.
    """
    overall = robust_rms(curvature[known][:: 1 + known.size // 200_000]) + 1e-9
    if scale_km > _NOISY_KM:
        return np.broadcast_to(overall, known.shape)
    logarithms = np.log(np.abs(curvature) / overall + 0.01) * known
    sums = np.array([logarithms, known], dtype=np.float32)
    side = 2 * round(_AROUND * scale_km / cell_km) + 1
    for _ in range(2):
        sums = ndimage.uniform_filter(sums, (1, side, side))
    local = _GAUSSIAN_RMS * np.exp(np.clip(sums[0] / np.maximum(sums[1], 1e-3), -20, 20))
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

    def moved(rows: int, columns: int) -> np.ndarray:
        return wide[down * (1 + rows) :, across * (1 + columns) :][: len(values), : values.shape[1]]

    # Towards a pole the cells get too narrow for a difference between them to mean anything.
    dx, dy = np.maximum(across * width / scale_km, 0.05), down * height / scale_km
    xx = (2 * values - moved(0, 1) - moved(0, -1)) / dx**2
    yy = (2 * values - moved(1, 0) - moved(-1, 0)) / dy**2
    xy = (moved(1, 1) + moved(-1, -1) - moved(1, -1) - moved(-1, 1)) / (4 * dx * dy)
    mean, half_range = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return mean - half_range, mean + half_range
