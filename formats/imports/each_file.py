"""Reads one file of an import: each member if it is an archive, and each layer if it has layers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...core.messages import AltigridError, Message, listing, tr
from ..files.archives import Member, members
from ..files.databases import DATABASES
from ..netcdf import is_zarr
from ..records import ImportOptions, Records
from .layer_files import NoTrackLayer, layers_to_read
from .recognition import Reader, holds_layers
from .sources import Replacement, TrackFile


class Outcome(NamedTuple):
    """`records` is text if they could not be read, and then says why. The rest is as in `Part`."""

    path: Path
    title: str
    records: Records | str
    in_folder: bool = False
    replacement: Replacement | None = None


def read_file(
    file: TrackFile, options: ImportOptions, read: Reader, check_cancel: Callable[[], None]
) -> Iterator[Outcome]:
    path = file.path
    try:
        if path.suffix.lower() in DATABASES:  # closing it as a plain file would drop QGIS's locks
            yield from _read_layers(Member(path, path), file, options, read)
            return
        if is_zarr(path):
            yield Outcome(path, path.name, _try_reading(read, path, options))
            return
        with closing(members(path, check_cancel)) as inside:
            for member in inside:
                if not member.error and holds_layers(member.file):
                    yield from _read_layers(member, file, options, read)
                else:
                    records = member.error or _try_reading(read, member.file, options)
                    yield Outcome(member.path, _title(member.path, file), records)
    except (AltigridError, OSError) as error:
        yield Outcome(path, path.name, _reason(error))


def _read_layers(
    member: Member, file: TrackFile, options: ImportOptions, read: Reader
) -> Iterator[Outcome]:
    try:
        wanted, names = layers_to_read(
            member.file, replace(file, layer=file.layer or options.layer)
        )
    except AltigridError as error:
        at_risk = file.replaced and not isinstance(error, NoTrackLayer)
        replacement = file.replacement if at_risk else None
        yield Outcome(member.path, _title(member.path, file), _reason(error), False, replacement)
        return
    others = [name for name in names if name not in wanted and not file.layer]
    for name in wanted:
        path = member.path / name.replace("/", "_") if len(names) > 1 else member.path
        replacement = file.replacement if name.lower() in file.replaced else None
        own = replace(options, layer=name)
        if replacement:
            own = replace(own, extent=None, keep_record=True)
        records = _try_reading(read, member.file, own)
        if others and name == wanted[0] and isinstance(records, Records):
            text = tr("The file's other layers are not track layers, and are not read: {names}.")
            records = replace(records, notes=(*records.notes, text.format(names=listing(others))))
        yield Outcome(path, _title(path, file), records, file.in_folder, replacement)


def _title(path: Path, file: TrackFile) -> str:
    return path.relative_to(file.path.parent).as_posix()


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
