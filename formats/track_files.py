"""Track files of any known format, recognised by content, to one `Tracks`."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.frame import GLOBE, Frame, longitude_range, longitudes_near
from ..core.geometry import Extent, checked_extent
from ..core.memory import require_memory
from ..core.messages import Advice, AltigridError, Message, listing, tr
from ..core.progress import Progress, advance
from ..core.quantities import ANOMALY, unit_of
from ..core.tracks.flags import Flag
from ..core.tracks.passes import label_text, one_label
from ..core.tracks.tracks import Tracks
from .altimetry.agency import read_netcdf_tracks
from .altimetry.geosat import is_geosat, read_geosat
from .altimetry.rads import is_rads_ascii, read_rads_ascii
from .columns.numbers import each_distinct
from .crs import frame_of
from .files.archives import is_zip, members
from .files.text import require_known_encoding
from .layers.table_notes import TableLog
from .netcdf import is_netcdf
from .quantity_choice import QuantityChooser
from .records import ImportOptions, Records
from .ships.mgd77 import is_mgd77, read_mgd77
from .tables.rows import is_text
from .tables.typed import read_track_table

# All of these are rules of thumb, chosen by hand.
_HEAD_BYTES = 65536  # how much of a file is read to recognise its format
_PEAK_MEMORY_RATIO = 4  # the memory to merge and sort columns, over their size
_JOB_BYTES, _JOB_FILES = 20e6, 200  # the size of a job for another machine, and its most files
_GLOBAL_SPAN_DEGREES = 300  # data that span more longitude count as global

Reader = Callable[[Path, ImportOptions], Records]
Elsewhere = Callable[[list[tuple[list[Path], Any]], Progress], Iterable[Any]]
"""Runs jobs on a cluster and gives their results in order. Each job is (its files, a function)."""
Columns = dict[tuple[str, str], np.ndarray]
"""Arrays by kind ("field", "correction" or "attribute") and name."""


@dataclass(frozen=True)
class TrackFormat:
    name: str
    recognises: Callable[[bytes], bool]
    read: Reader


FORMATS = (
    TrackFormat("netCDF", is_netcdf, read_netcdf_tracks),
    TrackFormat("xlsx", is_zip, read_track_table),
    TrackFormat("Geosat", is_geosat, read_geosat),
    TrackFormat("rads2asc", is_rads_ascii, read_rads_ascii),
    TrackFormat("MGD77T", is_mgd77, read_mgd77),
    TrackFormat("text", is_text, read_track_table),
)


@dataclass(frozen=True, eq=False)
class Imported:
    """Tracks read from files, and what was left out.

    Attributes:
        tracks: The points of all the files that could be read.
        files_read: The number of those files.
        skipped: The name of each other file, and why it could not be read.
        empty_records: The number of records that had no position or height.
        warnings: What the readers assumed, or found doubtful.
        notes: How tables were read, and the rows that were left out of them, by reason.
    """

    tracks: Tracks
    files_read: int
    skipped: tuple[str, ...]
    empty_records: int = 0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def empty_records_note(self) -> list[str]:
        """The sentence that counts the `empty_records`, if there are any."""
        text = tr(
            "{count:# record has|# records have} no position or height, and "
            "{count:was|were} left out."
        )
        return [text.format(count=self.empty_records)] if self.empty_records else []


class _FileColumns(NamedTuple):
    path: Path
    local_pass_numbers: bool
    columns: Columns


@dataclass
class _Batch:
    """What has been read for the next `Imported`. `warnings` lists the files that each is about."""

    parts: list[_FileColumns] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    titles: dict[Path, str] = field(default_factory=dict)
    files_read: int = 0
    empty_records: int = 0
    size: int = 0


def files_in(folder: str | Path) -> list[Path]:
    """Every visible file in and under a folder, by name."""
    folder = Path(folder)
    if not folder.is_dir():
        raise AltigridError(tr("FOLDER '{folder}' does not exist.").format(folder=folder))
    found = (path for path in folder.rglob("*") if path.is_file())
    return sorted(p for p in found if all(part[0] != "." for part in p.relative_to(folder).parts))


def read_track_files(
    paths: Iterable[str | Path],
    extent: Extent | None = None,
    progress: Progress = None,
    options: ImportOptions | None = None,
    read: Reader | None = None,
) -> Imported:
    """Read files one by one, keeping only the points inside `extent` and the options' dates.

    `read` replaces the choice of reader by content.
    """
    return next(read_in_batches(paths, extent, progress, options, read))


def read_in_batches(
    paths: Iterable[str | Path],
    extent: Extent | None = None,
    progress: Progress = None,
    options: ImportOptions | None = None,
    read: Reader | None = None,
    batch_bytes: float = np.inf,
    elsewhere: Elsewhere | None = None,
) -> Iterator[Imported]:
    """As `read_track_files`, in batches of whole files that hold about `batch_bytes` of columns.

    Passes are labelled afresh in each batch. `elsewhere` does the reading, some files to a job.
    """
    files = list(dict.fromkeys(Path(path).resolve() for path in paths))
    options = with_extent(options, extent)
    if options.encoding:
        require_known_encoding(options.encoding)
    frame_of(options.crs or "")  # refuses a bad CRS before any file is read
    read = read or read_by_content
    found = _each_file(files, options, read, progress)
    if elsewhere is not None:
        jobs = [(some, partial(_all_files, some, options, read)) for some in _in_jobs(files)]
        found = chain.from_iterable(elsewhere(jobs, progress))
    batch, log, quantities = _Batch(), TableLog(), QuantityChooser()
    frames: dict[tuple[bool, float], tuple[Frame, str]] = {}
    for path, title, records in found:
        if isinstance(records, str):
            batch.skipped.append(Message(f"{title}:", records))
            continue
        wanted = options.keeps(records.lon, records.lat, records.time)
        failed_echo = False if records.flag is None else records.flag & int(Flag.WAVEFORM) > 0
        measured = np.isfinite(records.height) | failed_echo
        keep = wanted & np.isfinite(records.lon + records.lat) & measured
        if keep.any() and batch.size > batch_bytes:
            yield _finish(batch, quantities, frames, options.extent, log)
            batch = _Batch()
        batch.titles[path] = title
        batch.files_read += 1
        batch.empty_records += int(np.count_nonzero(wanted & ~keep))
        log.add(title, records, wanted)
        for text in records.warnings:
            batch.warnings[text].append(path)
        if keep.any():
            frame = records.plane or GLOBE
            frames.setdefault((frame.geographic, frame.km_per_unit), (frame, title))
            columns = {key: values[keep] for key, values in _columns(records).items()}
            local = records.local_pass_numbers or records.track is None
            batch.parts.append(_FileColumns(path, local, columns))
            quantities.add(path, records, keep)
            batch.size += sum(values.nbytes for values in columns.values())
            advice = Advice(tr("Import a smaller EXTENT, or fewer dates."), "EXTENT")
            require_memory(_PEAK_MEMORY_RATIO * batch.size, tr("The points read so far"), advice)
    if not batch.files_read:
        problem = tr("No track file could be read.")
        advice = Advice(tr("Check FILES or FOLDER."), "FILES")
        raise AltigridError(Message(problem, advice, *batch.skipped[:5]))
    if not batch.parts:
        raise nothing_selected()
    yield _finish(batch, quantities, frames, options.extent, log)


def with_extent(options: ImportOptions | None, extent: Extent | None) -> ImportOptions:
    """The options with a checked extent: `extent` if it is given, or else their own."""
    options = options or ImportOptions()
    extent = extent or options.extent
    return options if extent is None else replace(options, extent=checked_extent(extent, GLOBE))


def nothing_selected() -> AltigridError:
    return AltigridError(
        tr("The files have no heights inside EXTENT and the dates. Enlarge or clear them.")
    )


def read_by_content(path: Path, options: ImportOptions) -> Records:
    """One file, by the first of `FORMATS` that recognises it."""
    return format_of(path, options.encoding).read(path, options)


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def format_of(path: Path, encoding: str | None = None) -> TrackFormat:
    """`encoding` is needed only to recognise UTF-16 text that has no byte-order mark."""
    if not (head := head_of(path)):
        raise AltigridError(tr("It is empty. Copy or export it again."))
    for candidate in FORMATS:
        if candidate.recognises(head):
            return candidate
    if encoding and is_text(head.decode(encoding, "replace").encode()):
        return FORMATS[-1]
    message = tr("Its format is none of those that can be imported ({known}).")
    advice = Advice(tr("If it is text in UTF-16, set ENCODING to utf-16-le."), "ENCODING")
    raise AltigridError(Message(message.format(known=listing(f.name for f in FORMATS)), advice))


def _finish(
    batch: _Batch,
    quantities: QuantityChooser,
    frames: dict[tuple[bool, float], tuple[Frame, str]],
    extent: Extent | None,
    log: TableLog,
) -> Imported:
    """Merge the files of a batch. Among heights, anomalies are flagged and topography is skipped."""
    quantity, others = quantities.choose()
    dropped = [path for path, *_ in batch.parts if others.get(path, ANOMALY) != ANOMALY]
    for path in dropped:
        reason = tr("It holds dynamic topography, and the other files hold heights.")
        batch.skipped.append(f"{batch.titles[path]}: {reason}")
    parts = [part for part in batch.parts if part.path not in dropped]
    for path, _, columns in parts:
        if path in others:  # a mean surface would make these anomalies heights, so they stay
            flag = columns.get(("field", "flag"), np.zeros(len(columns["field", "x"]), int))
            columns["field", "flag"] = flag | int(Flag.SOURCE)
            text = tr("Its points are flagged, to keep anomalies out of a map of heights.")
            batch.warnings[text].append(path)
    _label_passes(parts)
    tracks = _merge([part.columns for part in parts], extent, quantity, _common_frame(frames))
    warnings = tuple(
        Message(f"{listing(names, 3)}:", text)
        for text, paths in batch.warnings.items()
        if (names := [batch.titles[path] for path in paths if path not in dropped])
    )
    files_read, skipped = batch.files_read - len(dropped), tuple(batch.skipped)
    return Imported(tracks, files_read, skipped, batch.empty_records, warnings, log.flush())


def _each_file(
    files: list[Path], options: ImportOptions, read: Reader, progress: Progress
) -> Iterator[tuple[Path, str, Records | str]]:
    """For each file and archive member: its path, its title, and its records or why it failed."""
    for done, path in enumerate(files):
        report = partial(advance, progress, done / len(files))
        report()
        try:
            with closing(members(path, report)) as inside:
                for member in inside:
                    title = member.path.relative_to(path.parent).as_posix()
                    outcome = member.error or _try_reading(read, member.file, options)
                    yield member.path, title, outcome
        except (AltigridError, OSError) as error:
            yield path, path.name, _reason(error)


def _all_files(
    files: list[Path], options: ImportOptions, read: Reader, progress: Progress
) -> list[tuple[Path, str, Records | str]]:
    return list(_each_file(files, options, read, progress))


def _in_jobs(files: list[Path]) -> list[list[Path]]:
    """Consecutive files in groups of about `_JOB_BYTES`, and of at most about `_JOB_FILES`."""
    sizes = [path.stat().st_size if path.exists() else 0 for path in files]
    numbers = np.cumsum(np.maximum(sizes, _JOB_BYTES / _JOB_FILES)) // _JOB_BYTES
    return [[path for _, path in some] for _, some in groupby(zip(numbers, files), itemgetter(0))]


def _try_reading(read: Reader, file: Path, options: ImportOptions) -> Records | str:
    try:
        records = read(file, options)
    except (AltigridError, OSError) as error:
        return _reason(error)
    if records.plane and options.extent is not None:
        return tr("Its coordinates are not degrees, so EXTENT cannot be applied. Name their CRS.")
    return records


def _reason(error: AltigridError | OSError) -> str:
    return Message(error) if isinstance(error, AltigridError) else str(error.strerror or error)


def _common_frame(frames: dict[tuple[bool, float], tuple[Frame, str]]) -> Frame:
    if len(frames) > 1:
        message = tr(
            "The coordinates of {names} are not of one kind, so they cannot be overlaid. Name the "
            "CRS of those that are not degrees, or import them apart."
        )
        raise AltigridError(message.format(names=listing(title for _, title in frames.values())))
    return next(iter(frames.values()))[0]


def _columns(records: Records) -> Columns:
    track, mission = records.track, records.mission
    if track is None:
        split = Tracks.from_arrays(records.lon, records.lat, records.height, time=records.time)
        track = split.track[np.argsort(split.row)]
    if isinstance(mission, str):
        mission = one_label(mission, len(track))
    fields = {name: getattr(records, name) for name in ("height", "time", "cycle", "flag", "sigma")}
    fields.update(x=records.lon, y=records.lat, track=track, mission=mission)
    columns = {("field", name): values for name, values in fields.items() if values is not None}
    columns.update({("correction", name): values for name, values in records.corrections.items()})
    return {**columns, **{("attribute", name): v for name, v in records.attributes.items()}}


def _label_passes(parts: list[_FileColumns]) -> None:
    """Make pass labels unique across the files, in place.

    Passes with local numbers are numbered on from the highest label. If tables without cycles share
    a label, all their labels get the file's name as a prefix.
    """
    key = ("field", "track")
    labelled = [(path, columns) for path, local, columns in parts if not local]
    tables = [(path, columns) for path, columns in labelled if ("field", "cycle") not in columns]
    distinct = []
    for _, columns in tables:
        mission = columns.get(("field", "mission"), [None])[0]
        distinct.append({(mission, label) for label in set(columns[key].tolist())})
    if sum(map(len, distinct)) > len(set().union(*distinct)):
        stems = Counter(path.stem for path, _ in tables)
        folders = [path.parent for path, _ in tables]
        root = os.path.commonpath(folders) if max(stems.values()) > 1 else ""
        for path, columns in tables:
            name = path.stem if stems[path.stem] == 1 else path.relative_to(root).as_posix()
            columns[key] = each_distinct(partial(_prefixed_label, name), columns[key], object)
    numbers = [columns[key] for _, columns in labelled if columns[key].dtype.kind in "if"]
    last = max((int(np.nanmax(each)) for each in numbers if np.isfinite(each).any()), default=0)
    for _, local, columns in parts:
        if local:
            columns[key] = columns[key] + last
            last = int(columns[key].max())


def _prefixed_label(name: str, label: object) -> str | None:
    return None if label is None or label != label else f"{name}:{label_text(label)}"


def _merge(parts: list[Columns], extent: Extent | None, quantity: str, frame: Frame) -> Tracks:
    merged: dict[str, dict[str, Any]] = defaultdict(dict)
    counts = [len(part["field", "x"]) for part in parts]
    for kind, name in dict.fromkeys(key for part in parts for key in part):
        pieces = [part.pop((kind, name), None) for part in parts]
        fill = 0 if kind == "correction" or name in ("flag", "cycle") else np.nan
        merged[kind][name] = _concatenate(pieces, counts, fill)
    if frame.geographic:
        x = merged["field"]["x"]
        west, east = longitude_range(x) if extent is None else extent[:2]
        # Use -180 to 180, as other QGIS layers do, unless that would split a region in two.
        recentre = extent is None and (west >= 180 or east - west > _GLOBAL_SPAN_DEGREES)
        middle = 0.0 if recentre else (west + east) / 2
        merged["field"]["x"] = longitudes_near(x, middle)
    return Tracks.from_arrays(
        **merged["field"],
        corrections=merged["correction"],
        attributes=merged["attribute"],
        frame=frame,
        unit=unit_of(quantity),
        quantity=quantity,
    )


def _concatenate(pieces: list[np.ndarray | None], counts: list[int], fill: Any) -> np.ndarray:
    """Join a column from all files, with `fill` where one lacks it. If any piece is text, all are."""
    if any(piece is not None and piece.dtype.kind == "O" for piece in pieces):
        pieces, fill = [None if piece is None else _as_text(piece) for piece in pieces], None
    return np.concatenate([np.full(n, fill) if p is None else p for p, n in zip(pieces, counts)])


def _as_text(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "O":
        return column
    return np.array([label_text(v) if v == v else None for v in column], dtype=object)
