"""What an import has read so far, and the `Imported` that it makes of that."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.frame import GLOBE, Frame
from ...core.memory import require_memory
from ...core.messages import Advice, AltigridError, Message, listing, tr
from ...core.quantities import ANOMALY
from ...core.tracks.flags import Flag
from ...core.tracks.tracks import Tracks
from ..layers.table_notes import TableLog
from ..records import ImportOptions
from .copies import without_copies
from .each_file import Outcome
from .earlier_steps import share_a_reference, steps_to_repeat, with_reference_restored
from .merging import merged_tracks
from .parts import Part, with_labels
from .pass_labels import label_passes
from .quantity_choice import QuantityChooser

_PEAK_MEMORY_RATIO = 4  # the memory to merge and sort columns, over their size; a rule of thumb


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


class Batch:
    """Collects files until `finish` merges them, and is then empty again. `size` is in bytes."""

    def __init__(self, options: ImportOptions) -> None:
        self._options, self._log, self._quantities = options, TableLog(), QuantityChooser()
        self._frames: dict[tuple[bool, float], tuple[Frame, str]] = {}
        self._is_first = True
        self._clear()

    def _clear(self) -> None:
        self.parts: list[Part] = []
        self.skipped: list[str] = []
        self._warnings: dict[str, list[str]] = defaultdict(list)  # the titles that each is about
        self.files_read = self.size = self._empty_records = 0

    def points_of(self, found: Outcome) -> tuple[np.ndarray, np.ndarray]:
        """Which points are inside the extent and the dates, and which of those are to be kept."""
        if isinstance(records := found.records, str):
            return np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)
        wanted = self._options.keeps(records.lon, records.lat, records.time) | bool(
            found.replacement
        )
        if records.height_raw is not None:  # a track layer flags its empty points
            return wanted, wanted
        failed_echo = False if records.flag is None else records.flag & int(Flag.WAVEFORM) > 0
        measured = np.isfinite(records.height) | failed_echo
        return wanted, wanted & np.isfinite(records.lon + records.lat) & measured

    def add(self, found: Outcome, wanted: np.ndarray, keep: np.ndarray) -> None:
        """`wanted` and `keep` are from `points_of`."""
        path, title, records, in_folder, replacement = found
        if replacement and (isinstance(records, str) or records.height_raw is None):
            raise _would_be_lost(
                title, records if isinstance(records, str) else tr("It is not a track layer.")
            )
        if isinstance(records, str):
            self.skipped.append(Message(f"{title}:", records))
            return
        self.files_read += 1
        self._empty_records += int(np.count_nonzero(wanted & ~keep))
        self._log.add(title, records, wanted)
        for text in records.warnings:
            self._warnings[text].append(title)
        if keep.any():
            frame = records.plane or GLOBE
            self._frames.setdefault((frame.geographic, frame.km_per_unit), (frame, title))
            records = with_labels(records).take(keep)
            self.parts.append(Part(path, title, records, in_folder, replacement))
            self.size += records.nbytes
            advice = Advice(tr("Import a smaller EXTENT, or fewer dates."), "EXTENT")
            require_memory(_PEAK_MEMORY_RATIO * self.size, tr("The points read so far"), advice)

    def finish(self, is_last: bool) -> Imported:
        frame, notes, warnings = _common_frame(self._frames), [*self._log.flush()], list[str]()
        self.parts = without_copies(self.parts, notes, warnings)
        quantity = self._keep_one_quantity()
        label_passes(self.parts)
        for part in filter(lambda part: part.replacement, self.parts):
            text = tr(
                "{name} is replaced by an output, which keeps {count:# point|# points} of it, "
                "whatever the extent and the dates."
            )
            (warnings if part.in_folder else notes).append(
                text.format(name=part.title, count=len(part))
            )
        # Other batches may have had another reference removed, or none.
        alike = self._is_first and is_last and share_a_reference([p.records for p in self.parts])
        repeat = steps_to_repeat([part.records for part in self.parts])
        tracks = merged_tracks(self.parts, self._options.extent, quantity, frame)
        tracks = tracks if alike else with_reference_restored(tracks, warnings)
        about_files = (
            Message(f"{listing(titles, 3)}:", text)
            for text, titles in self._warnings.items()
            if titles
        )
        imported = Imported(
            tracks,
            self.files_read,
            tuple(self.skipped),
            self._empty_records,
            (*about_files, *warnings, *repeat),
            tuple(notes),
        )
        self._is_first = False
        self._clear()
        return imported

    def _keep_one_quantity(self) -> str:
        """The quantity of the parts. Among heights, anomalies are flagged and topography is skipped."""
        for part in self.parts:
            self._quantities.add(part.path, part.records)
        quantity, others = self._quantities.choose()
        for part in [part for part in self.parts if part.path in others]:
            if (
                others[part.path] == ANOMALY
            ):  # a mean surface would make these heights, so they stay
                part.records = part.records.flagged(Flag.SOURCE)
                text = tr("Its points are flagged, to keep anomalies out of a map of heights.")
                self._warnings[text].append(part.title)
                continue
            reason = tr("It holds dynamic topography, and the other files hold heights.")
            if part.replacement:
                raise _would_be_lost(part.title, reason)
            self.parts.remove(part)
            self.skipped.append(f"{part.title}: {reason}")
            self.files_read -= 1
            for titles in self._warnings.values():
                titles[:] = [title for title in titles if title != part.title]
        return quantity


def _would_be_lost(title: str, reason: str) -> AltigridError:
    text = tr("An output would overwrite {name}, which cannot be kept. Choose another file.")
    return AltigridError(Message(text.format(name=title), reason))


def _common_frame(frames: dict[tuple[bool, float], tuple[Frame, str]]) -> Frame:
    if len(frames) > 1:
        message = tr(
            "The coordinates of {names} are not of one kind, so they cannot be overlaid. Name the "
            "CRS of those that are not degrees, or import them apart."
        )
        raise AltigridError(message.format(names=listing(title for _, title in frames.values())))
    return next(iter(frames.values()))[0]
