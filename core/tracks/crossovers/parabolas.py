"""Each pass as a parabola, lon = a lat² + b lat + c (Nguyen et al. 2015, equations 4 to 11)."""

from __future__ import annotations

import numpy as np

from ...frame import longitudes_near
from ...numerics.statistics import group_means
from ..passes import pass_table
from ..tracks import Tracks


def track_parabolas(tracks: Tracks) -> dict[str, np.ndarray]:
    """Fit lon = a lat² + b lat + c to each pass, with both in degrees.

    Args:
        tracks: The tracks. Flagged points are ignored.

    Returns:
        Columns with a row for each pass: its labels, `points`, `a`, `b`, `c`, their standard errors
        `a_se`, `b_se` and `c_se`, and the rms `misfit` in degrees. The fit is NaN for a pass with
        under three points, or one that runs along a parallel.
    """
    tracks = tracks.good()
    index, count = tracks.pass_index, len(tracks.passes)
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    if tracks.frame.on_earth:
        turns = np.r_[0, np.cumsum(longitudes_near(np.diff(lon), 0.0) - np.diff(lon))]
        lon = lon + turns - turns[np.searchsorted(index, index)]
    points = np.bincount(index, minlength=count)

    # Fit in a centred, scaled latitude, which is well conditioned, and convert afterwards.
    centre = group_means(index, lat, count)
    scale = np.maximum(np.sqrt(group_means(index, (lat - centre[index]) ** 2, count)), 1e-9)
    t = (lat - centre[index]) / scale[index]
    powers = np.cumprod([np.ones(len(t)), t, t, t, t], axis=0)
    moments = np.stack([np.bincount(index, power, count) for power in powers], axis=1)
    normal = moments[:, np.add.outer([2, 1, 0], [2, 1, 0])]
    solvable = np.linalg.det(normal) > 1e-9 * np.maximum(points, 1.0) ** 3
    inverse = np.full_like(normal, np.nan)
    inverse[solvable] = np.linalg.inv(normal[solvable])
    right = np.stack([np.bincount(index, lon * power, count) for power in powers[2::-1]], axis=1)
    scaled = np.einsum("pij,pj->pi", inverse, right)
    residual = lon - np.einsum("ni,in->n", scaled[index], powers[2::-1])
    freedom = np.where(points > 3, points - 3, np.nan)
    misfit = np.sqrt(np.bincount(index, residual**2, count) / freedom)

    convert = np.zeros_like(normal)  # from coefficients in t to coefficients in latitude
    convert[:, :, 0] = (np.array([np.ones(count), -2 * centre, centre**2]) / scale**2).T
    convert[:, 1, 1], convert[:, 2, 1], convert[:, 2, 2] = 1 / scale, -centre / scale, 1
    values = np.einsum("pij,pj->ip", convert, scaled)
    errors = misfit * np.sqrt(np.einsum("pij,pjk,pik->ip", convert, inverse, convert))
    table = {"points": points, **dict(zip("abc", values))}
    table.update(zip(("a_se", "b_se", "c_se"), errors), misfit=misfit)
    return pass_table(tracks.passes, table)
