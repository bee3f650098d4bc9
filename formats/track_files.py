"""Track files of any known format, recognised by content, to one `Tracks`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.frame import GLOBE, longitudes_near
from ..core.grid import Extent, checked_extent
from ..core.messages import AltigridError, tr
from ..core.progress import Progress, advance
from ..core.tracks.tracks import Tracks
from .geosat import is_geosat, read_geosat
from .records import Records

_HEAD_BYTES = 65536


@dataclass(frozen=True)
class TrackFormat:
    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[Path], Records]


FORMATS = (TrackFormat("Geosat 7-column binary", is_geosat, read_geosat),)


@dataclass(frozen=True, eq=False)
class Imported:
    """The tracks, how many files gave them, and why each other file was skipped."""

    tracks: Tracks
    files_read: int
    skipped: tuple[str, ...]


def files_in(folder: str | Path) -> list[Path]:
    """Every visible file in and under a folder, by name."""
    folder = Path(folder)
    if not folder.is_dir():
        raise AltigridError(tr("FOLDER '{folder}' does not exist.").format(folder=folder))
    return sorted(path for path in folder.rglob("*") if path.is_file() and path.name[0] != ".")


def read_track_files(
    paths: Iterable[str | Path], extent: Extent | None = None, progress: Progress = None
) -> Imported:
    """Read files, keep the points inside `extent`, and number the passes from 1 in file order."""
    files = list(dict.fromkeys(Path(path).resolve() for path in paths))
    if extent is not None:
        extent = checked_extent(extent, GLOBE)
    parts: list[dict[str, np.ndarray]] = []
    skipped, passes = [], 0
    for done, path in enumerate(files):
        advance(progress, done / len(files))
        try:
            columns = _columns(_read(path))
        except (AltigridError, OSError) as error:
            skipped.append(f"{path.name}: {getattr(error, 'strerror', None) or error}")
            continue
        columns["track"] = columns["track"] + passes
        passes = int(columns["track"].max())
        parts.append(columns if extent is None else _clipped(columns, extent))
    if not parts:
        raise AltigridError(
            " ".join([tr("No track file could be read. Check FILES or FOLDER."), *skipped[:5]])
        )
    merged = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if not len(merged["x"]):
        raise AltigridError(tr("The files have no points inside EXTENT. Enlarge or clear it."))
    named = {name: merged.pop(name) for name in ("x", "y", "height", "track", "time", "mission")}
    tracks = Tracks.from_arrays(**named, attributes=merged)  # type: ignore[arg-type]
    return Imported(tracks, len(parts), tuple(skipped))


def _read(path: Path) -> Records:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for candidate in FORMATS:
        if candidate.recognises(head):
            return candidate.read(path)
    raise AltigridError(
        tr("Its format is none of those that can be imported ({known}).").format(
            known=", ".join(candidate.name for candidate in FORMATS)
        )
    )


def _columns(records: Records) -> dict[str, np.ndarray]:
    track = records.track
    if track is None:
        split = Tracks.from_arrays(records.lon, records.lat, records.height, time=records.time)
        track = split.track[np.argsort(split.row)]
    return {
        "x": records.lon,
        "y": records.lat,
        "height": records.height,
        "track": track,
        "time": records.time,
        "mission": np.full(len(track), records.mission, dtype=object),
        **records.attributes,
    }


def _clipped(columns: dict[str, np.ndarray], extent: Extent) -> dict[str, np.ndarray]:
    """The points inside the extent, with longitudes in its convention."""
    west, east, south, north = extent
    x, y = longitudes_near(columns["x"], (west + east) / 2), columns["y"]
    inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    return {name: values[inside] for name, values in {**columns, "x": x}.items()}
