"""A survey's good points on disk, from which any window can be had as `Tracks`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from ..frame import GLOBE, longitude_range
from ..grid import Extent, GridGeometry
from ..messages import AltigridError, tr
from ..progress import Progress, advance
from ..tracks.adjustment import STEP
from ..tracks.error_models import AdjustmentModel, error_terms
from ..tracks.passes import Passes
from ..tracks.tracks import Tracks
from .shelf import Shelf
from .tiles import Tile

RECORD = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "height")),
        ("sigma", "f4"),
        ("pass", "i4"),
        ("terms", "f4", 2),
    ]
)
"""`terms` are those of the adjustment's model after the bias, which need the whole pass."""
_PROBES = 1000
"""One point in this many stays in memory, to show where the data lie."""


def no_points() -> AltigridError:
    return AltigridError(tr("No point can be used. Check EXTENT and the flag field."))


class StoredSurvey:
    """Add whole passes batch by batch, then `deal` them out to the tiles."""

    def __init__(self, folder: Path, model: AdjustmentModel | None) -> None:
        self._shelf, self._model = Shelf(folder, RECORD), model
        self._probes: list[np.ndarray] = []
        self._corners: list[Extent] = []
        self._missions: list[object] = []
        self.frame, self.removed, self.levelled = GLOBE, "", False
        self.points = self.flagged = self.passes = self.visits = self.terms = 0
        self.parameters: np.ndarray | None = None
        """The adjustment, once it is known: a row for each term and a column for each pass."""

    def add(self, tracks: Tracks) -> None:
        self.flagged += int(np.count_nonzero(tracks.flag))
        if tracks.flag.all():
            return
        good = tracks.good()
        records = np.zeros(len(good), RECORD)
        records["x"], records["y"], records["height"] = good.x, good.y, good.height
        records["sigma"] = np.nan if good.sigma is None else good.sigma
        records["pass"] = self.passes + good.pass_index
        if self._model is not None:
            terms = list(error_terms(good, self._model).values())
            self.terms = len(terms)
            for column, values in enumerate(terms[1:]):
                records["terms"][:, column] = values
        self._shelf.add("all", records)
        self._probes.append(records[::_PROBES].copy())
        self._corners.append(good.extent())
        missions = good.passes.mission
        self._missions += [None] * len(good.passes) if missions is None else missions.tolist()
        self.frame, self.removed = good.frame, good.removed
        self.levelled = STEP in good.corrections
        self.points, self.passes = self.points + len(good), self.passes + len(good.passes)

    def extent(self) -> Extent:
        if not self.points:
            raise no_points()
        corners = np.array(self._corners)
        west, east = corners[:, 0].min(), corners[:, 1].max()
        if self.frame.geographic and len(corners) > 1:
            west, east = longitude_range(np.linspace(corners[:, 0], corners[:, 1], 721).ravel())
        return float(west), float(east), float(corners[:, 2].min()), float(corners[:, 3].max())

    def typical_window(
        self,
        geometry: GridGeometry,
        most_cells: int,
        most_points: int,
        centre: tuple[float, float] | None = None,
    ) -> GridGeometry:
        """The largest square part within both limits, round `centre` or else amid the data."""
        probes = np.concatenate(self._probes)
        probes = probes[geometry.contains(probes["x"], probes["y"])]
        if not len(probes):
            return geometry.window(0, 0, *np.minimum(geometry.shape, int(most_cells**0.5)).tolist())
        cells = np.array(geometry.cell_of(probes["x"], probes["y"]))
        middle = cells[:, np.abs(cells.T - np.median(cells, axis=1)).sum(axis=1).argmin()]
        if centre is not None:
            middle = np.ravel(geometry.cell_of(*np.array(centre)[:, None]))
        side = float(max(geometry.shape))
        while True:
            size = np.minimum(geometry.shape, int(side))
            start = np.clip(middle - size // 2, 0, geometry.shape - size)
            inside = ((start <= cells.T) & (start + size > cells.T)).all(axis=1)
            if side < 32 or (size.prod() <= most_cells and inside.sum() * _PROBES <= most_points):
                return geometry.window(*start.tolist(), *size.tolist())
            side *= 0.95

    def within(self, window: GridGeometry) -> Tracks:
        """By a search of all the points."""
        pieces = [each[window.contains(each["x"], each["y"])] for each in self._shelf.pieces("all")]
        return self.tracks(np.concatenate(pieces))

    def deal(self, geometry: GridGeometry, tiles: Sequence[Tile], progress: Progress) -> None:
        """File each point with every tile that needs it."""
        done = 0
        for records in self._shelf.pieces("all"):
            row = geometry.locate(records["x"], records["y"])[0] + 0.5
            for rows, beside in groupby(tiles, lambda tile: tile.rows):
                strip = records[(row >= rows.low - 1) & (row <= rows.high + 1)]
                for tile in beside:
                    window = geometry.window(*tile.box)
                    if len(own := strip[window.contains(strip["x"], strip["y"])]):
                        self._shelf.add(tile, own)
                        self.visits += int(np.count_nonzero(np.diff(own["pass"]))) + 1
                advance(progress, done / self.points)
            done += len(records)

    def records(self, tile: Tile) -> np.ndarray:
        return self._shelf.get(tile)

    def tracks(self, records: np.ndarray) -> Tracks:
        """Labelled by the survey's pass numbers, and adjusted if the adjustment is known."""
        numbers, index = np.unique(records["pass"], return_inverse=True)
        missions = np.array([self._missions[number] for number in numbers], dtype=object)
        x, y, height, sigma = (
            records[name].astype(float) for name in ("x", "y", "height", "sigma")
        )
        tracks = Tracks(
            x,
            y,
            height,
            height,
            index,
            Passes(numbers, missions if any(missions) else None),
            np.zeros(len(x), np.int64),
            np.arange(len(x)),
            sigma=sigma if np.isfinite(sigma).any() else None,
            frame=self.frame,
        )
        if self.parameters is None:
            return tracks.with_correction(STEP, 0 * x) if self.levelled else tracks
        bias, *others = self.parameters[:, records["pass"]]
        return tracks.with_correction(
            STEP, bias + sum(map(np.multiply, others, records["terms"].T))
        )

    def close(self) -> None:
        self._shelf.close()
