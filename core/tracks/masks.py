"""Which points lie in or near polygons."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..frame import GLOBE, longitudes_near, norm
from ..libraries import load, shapely, spatial, wkb
from ..progress import Progress, advance
from .tracks import Tracks


def near_polygons(
    tracks: Tracks, polygons: Sequence[bytes], distance_km: float = 0.0, progress: Progress = None
) -> np.ndarray:
    """Inside any of the WKB `polygons`, or within `distance_km` of one, in any longitude convention."""
    frame = GLOBE if tracks.frame.on_earth else tracks.frame
    x, y = tracks.frame.lonlat(tracks.x, tracks.y)
    by_y, inside, shores = np.argsort(y), np.zeros(len(tracks), dtype=bool), []
    rising = y[by_y]
    for done, shape in enumerate(map(wkb.loads, polygons)):
        for part in getattr(shape, "geoms", [shape]):
            if part.is_empty or not hasattr(part, "exterior"):
                continue
            west, south, east, north = part.bounds
            band = by_y[np.searchsorted(rising, south) : np.searchsorted(rising, north, "right")]
            across = longitudes_near(x[band], (west + east) / 2) if frame.geographic else x[band]
            boxed = (across >= west) & (across <= east)
            if boxed.any():
                inside[band[boxed]] |= polygon_contains(part, across[boxed], y[band[boxed]])
            if distance_km > 0:
                rings = part.exterior, *part.interiors
                shores += [np.array(ring.coords)[:, :2] for ring in rings]
        advance(progress, done / len(polygons))
    if shores:
        dense = []
        for ring in shores:  # vertices a tenth of the distance apart stand for the line to 0.1%
            sides = norm(np.diff(frame.positions(*ring.T), axis=0))
            along = np.r_[0, np.cumsum(np.maximum(sides, 1e-9))]
            count = int(min(10 * along[-1] / distance_km, 1e6)) + 2
            places = np.union1d(along, np.linspace(0, along[-1], count))
            dense.append(frame.positions(*(np.interp(places, along, axis) for axis in ring.T)))
        tree = spatial.cKDTree(np.concatenate(dense), balanced_tree=False, compact_nodes=False)
        positions = np.nan_to_num(tracks.positions, nan=1e9)
        inside |= np.isfinite(tree.query(positions, distance_upper_bound=distance_km)[0])
    return inside


def polygon_contains(polygon: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    if hasattr(shapely, "contains_xy"):
        shapely.prepare(polygon)
        return shapely.contains_xy(polygon, x, y)
    return load("shapely.vectorized").contains(polygon, x, y)  # before shapely 2
