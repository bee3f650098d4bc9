"""Good points as a numpy record array: the form in which a large survey is stored on disk."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..frame import Frame
from ..geometry import Extent
from ..progress import Progress
from ..tracks.crossovers.adjustment import STEP
from ..tracks.crossovers.error_models import AdjustmentModel, error_terms
from ..tracks.passes import Passes
from ..tracks.sources import numeric_attribute
from ..tracks.tracks import CROSS_TRACK, Tracks
from .checkpoints import writing_to

_ATTRIBUTES = ("swh", "repeats", "eddies", CROSS_TRACK)
"""The attributes that the noise model reads."""
REMOVED_TOPOGRAPHY = "mdt_removed"
"""The attribute that holds the correction `mdt` of stored points."""
RECORD = np.dtype(
    [(name, "f8") for name in ("x", "y", "height", "time")]
    + [(name, "f4") for name in ("sigma", *_ATTRIBUTES, REMOVED_TOPOGRAPHY)]
    + [("pass", "i4"), ("point", "i4"), ("terms", "3f4")]
)
"""`point` is the index among the points that are to be returned. `terms` are the basis functions of the
crossover adjustment, which are stored because they can only be computed from a whole pass."""


@dataclass(frozen=True, eq=False)
class BatchHeader:
    """What all the records of a batch share. `terms` names their basis functions."""

    passes: Passes
    extent: Extent
    frame: Frame
    unit: str
    quantity: str
    removed: str
    levelled: bool
    terms: list[str]


PackedBatch = tuple[np.ndarray, BatchHeader]


def drop_unused(tracks: Tracks) -> Tracks:
    """The good points, if there are any, without the attributes that a map does not use.

    Every map is made from these alone, so it is the same whether or not its points are returned.
    """
    kept = {k: v for k, v in tracks.attributes.items() if k.lower() in (*_ATTRIBUTES, "reference")}
    light = tracks._revised(attributes=kept)
    return light if light.flag.all() else light.good()


def restore_unused(whole: Tracks, worked: Tracks) -> Tracks:
    """`whole` with the corrections, flags and attributes that were added to `drop_unused(whole)`."""
    used, before = whole.flag == 0, drop_unused(whole)
    tracks = whole.without_correction(*set(whole.corrections) - set(worked.corrections))
    for step, values in worked.corrections.items():
        old = before.corrections.get(step)
        if old is None or not np.array_equal(old, values, equal_nan=True):
            tracks = tracks.with_correction(step, whole.spread(used, values))
    flag, attributes = whole.flag.copy(), dict(whole.attributes)
    flag[used] = worked.flag
    for name in (each for each in worked.attributes if each not in before.attributes):
        attributes[name] = np.full(len(whole), np.nan)
        attributes[name][used] = worked.attributes[name]
    in_order = {step: tracks.corrections[step] for step in worked.corrections}
    return tracks._revised(flag=flag, corrections=in_order, attributes=attributes)


def pack(
    model: AdjustmentModel | None, tracks: Tracks, progress: Progress = None
) -> tuple[PackedBatch | None, None]:
    """A step of `Batches`, which gives None if no point is good. A `model` undoes any adjustment."""
    if tracks.flag.all():
        return None, None
    good = (tracks if model is None else tracks.without_correction(STEP)).good()
    records = np.zeros(len(good), RECORD)
    records["x"], records["y"], records["height"] = good.x, good.y, good.height
    records["sigma"] = np.nan if good.sigma is None else good.sigma
    records["time"] = np.nan if good.time is None else good.time
    for name in _ATTRIBUTES:
        records[name] = numeric_attribute(good, name)
    records[REMOVED_TOPOGRAPHY] = good.corrections.get("mdt", 0.0)
    records["pass"], records["point"] = good.pass_index, np.flatnonzero(tracks.flag == 0)
    terms = {} if model is None else error_terms(good, model)
    for column, values in enumerate(terms.values()):
        records["terms"][:, column] = values
    about = good.passes, good.extent(), good.frame, good.unit, good.quantity, good.removed
    return (records, BatchHeader(*about, STEP in good.corrections, list(terms))), None


def unpack(
    records: np.ndarray, header: BatchHeader, missions: np.ndarray | None, empty_passes: np.ndarray
) -> Tracks:
    """Tracks that are labelled by the survey's pass numbers, and list `empty_passes` too.

    Their `row` is each record's `point`.
    """
    opens = np.diff(records["pass"], prepend=-1) != 0
    numbers, index = np.r_[records["pass"][opens], empty_passes], np.cumsum(opens) - 1
    passes = Passes(numbers, None if missions is None else missions[numbers])
    x, y, height = (records[name].astype(float) for name in ("x", "y", "height"))
    known = {
        name: records[name].astype(float)
        for name in ("time", "sigma", *_ATTRIBUTES, REMOVED_TOPOGRAPHY)
        if np.isfinite(records[name]).any()
    }
    time, sigma = known.pop("time", None), known.pop("sigma", None)
    columns = x, y, height, height, index, passes, 0 * index, records["point"].copy(), time, sigma
    return Tracks(*columns, {}, known, header.frame, header.unit, header.quantity)


def select(records: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`records[wanted]`, several times quicker than indexing, which copies field by field."""
    return records.view(f"V{RECORD.itemsize}").compress(wanted).view(RECORD)


class RecordFile:
    """Records on disk, grouped by key, for use from one thread.

    The file has no name, so that even a killed run does not leave it behind.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._blocks: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def add(self, key: Hashable, records: np.ndarray) -> None:
        with writing_to(self._folder):
            self._blocks[key].append((self._file.seek(0, 2), records.nbytes))
            self._file.write(records.view(np.uint8).data)
            self._file.flush()

    def pieces(self, key: Hashable) -> Iterator[np.ndarray]:
        """The records of each call of `add`."""
        return (self._read([block]) for block in self._blocks.get(key, ()))

    def count(self, key: Hashable) -> int:
        return sum(size for _, size in self._blocks.get(key, ())) // RECORD.itemsize

    def get(self, key: Hashable) -> np.ndarray:
        return self._read(self._blocks.get(key, []))

    def close(self) -> None:
        with suppress(OSError):  # a write that failed has been reported already
            self._file.close()

    def _read(self, blocks: list[tuple[int, int]]) -> np.ndarray:
        """Reads straight into an array, which causes far fewer page faults than reading bytes."""
        whole, done = np.empty(sum(size for _, size in blocks), np.uint8), 0
        for start, size in blocks:
            self._file.seek(start)
            self._file.readinto(whole[done : done + size].data)
            done += size
        return whole.view(RECORD)
