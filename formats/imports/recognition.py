"""The formats that can be imported, and the choice among them by a file's content."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...core.messages import Advice, AltigridError, Message, listing, tr
from ..altimetry.agency import read_netcdf_tracks
from ..altimetry.geosat import is_geosat, read_geosat
from ..altimetry.rads import is_rads_ascii, read_rads_ascii
from ..files.archives import is_zip
from ..netcdf import is_netcdf, is_zarr
from ..records import ImportOptions, Records
from ..ships.mgd77 import is_mgd77, read_mgd77
from ..tables.parquet import is_parquet, read_parquet
from ..tables.rows import is_text
from ..tables.typed import read_track_table
from .layer_files import KNOWN_BY_SUFFIX, is_layer_file, read_layer_file

_HEAD_BYTES = 65536  # how much of a file is read to recognise its format; chosen by hand

Reader = Callable[[Path, ImportOptions], Records]


@dataclass(frozen=True)
class TrackFormat:
    name: str
    recognises: Callable[[bytes], bool]
    read: Reader


_LAYERS = TrackFormat("GeoPackage", is_layer_file, read_layer_file)
_ZARR = TrackFormat("Zarr", is_netcdf, read_netcdf_tracks)
FORMATS = (
    _LAYERS,
    TrackFormat("Parquet", is_parquet, read_parquet),
    TrackFormat("netCDF", is_netcdf, read_netcdf_tracks),
    TrackFormat("xlsx", is_zip, read_track_table),
    TrackFormat("Geosat", is_geosat, read_geosat),
    TrackFormat("rads2asc", is_rads_ascii, read_rads_ascii),
    TrackFormat("MGD77T", is_mgd77, read_mgd77),
    TrackFormat("text", is_text, read_track_table),
)


def read_by_content(path: Path, options: ImportOptions) -> Records:
    """One file, by the first of `FORMATS` that recognises it."""
    return format_of(path, options.encoding).read(path, options)


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def format_of(path: Path, encoding: str | None = None) -> TrackFormat:
    """`encoding` is needed only to recognise UTF-16 text that has no byte-order mark."""
    if path.suffix.lower() in KNOWN_BY_SUFFIX:
        return _LAYERS
    if is_zarr(path):
        return _ZARR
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


def holds_layers(path: Path) -> bool:
    """Whether a file is in a vector format, such as GeoPackage, GeoJSON or Shapefile."""
    with suppress(OSError):
        return path.suffix.lower() in KNOWN_BY_SUFFIX or is_layer_file(head_of(path))
    return False
