"""The points that an import keeps of one file or layer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.tracks.passes import one_label
from ...core.tracks.record import as_floats
from ...core.tracks.tracks import Tracks
from ..records import Records
from .sources import Replacement


@dataclass(eq=False)
class Part:
    """`path` names it, as in `a.zip/b.csv` or `a.gpkg/edited`. Its `records` always have a `track`.

    `replacement` is set if an output will replace it. If its points continue the passes of another
    part, `continues` has that part and, for each point, a row of the pass there.
    """

    path: Path
    title: str
    records: Records
    in_folder: bool = False
    replacement: Replacement | None = None
    continues: tuple[Part, np.ndarray] | None = None

    def __len__(self) -> int:
        return len(self.records.lon)

    @property
    def is_layer(self) -> bool:
        """Whether it is a track layer, which has a record of its own."""
        return self.records.height_raw is not None

    @property
    def track(self) -> np.ndarray:
        return np.asarray(self.records.track)

    def labels(self) -> dict[str, np.ndarray]:
        """Those of the columns `track`, `mission` and `cycle` that it has."""
        labels = {name: getattr(self.records, name) for name in ("track", "mission", "cycle")}
        return {name: values for name, values in labels.items() if values is not None}


def with_labels(records: Records) -> Records:
    """The records with a column of tracks, and with plain columns for any mission and cycle."""
    track, mission, cycle = records.track, records.mission, records.cycle
    local = records.local_pass_numbers or track is None
    if track is None:
        split = Tracks.from_arrays(records.lon, records.lat, records.height, time=records.time)
        track = split.track[np.argsort(split.row)]
    if isinstance(mission, str):
        mission = one_label(mission, len(track))
    return replace(
        records,
        track=as_floats(track) if np.ma.isMaskedArray(track) else track,
        mission=mission,
        cycle=None if cycle is None else np.ma.filled(cycle, 0),
        local_pass_numbers=local,
    )


def raw_heights(records: Records) -> np.ndarray:
    """The heights before any correction. Those of a track layer stay exactly as they were stored."""
    implied = records.height + sum(map(np.nan_to_num, records.corrections.values()))
    if records.height_raw is None:
        return implied
    # They differ where a mean sea surface has been added since.
    return np.where(np.abs(implied - records.height_raw) > 1e-4, implied, records.height_raw)
