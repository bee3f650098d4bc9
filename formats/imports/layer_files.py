"""Vector files, which GDAL reads, as sources of an import."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from ...core.messages import AltigridError, listing, tr
from ...core.tracks.record import is_recorded
from ..files.databases import DATABASES
from ..layers.files import layer_names, read_layer
from ..layers.geopackage import open_layer
from ..records import ImportOptions, Records
from .feature_records import feature_records
from .sources import TrackFile

KNOWN_BY_SUFFIX = (*DATABASES, ".dbf")
"""A database must not be opened as a plain file, and a dBase table has no signature."""
_SIGNATURES = re.compile(
    rb"SQLite format 3\0|fgb\x03|\0\0\x27\x0a\0{20}|"  # GeoPackage, FlatGeobuf, Shapefile
    rb"(\xef\xbb\xbf)?\s*("
    rb'\x1e?\{.{0,2000}?"Feature(Collection)?"|'  # GeoJSON
    rb"(<.{0,2000}?)?<(\w+:)?(FeatureCollection|kml)\b|"  # GML, KML
    rb"!table\s|(?i:version \d+\s+charset))|"  # MapInfo
    rb"(CDF|\x89HDF).*ogr_field_name",  # a layer in netCDF
    re.DOTALL,
)


def is_layer_file(head: bytes) -> bool:
    return bool(_SIGNATURES.match(head))


def layers_to_read(path: Path, file: TrackFile) -> tuple[list[str], list[str]]:
    """The layers to read in the vector file at `path`, and all its layers.

    The first are the layer that `file` names, or else the track layers, or else the only layer.
    """
    with open_layer(path, None) as (dataset, _):
        names = layer_names(path)
        fields = {
            name: [each.name for each in dataset.GetLayerByName(name).schema] for name in names
        }
    if file.layer:
        if not (named := [name for name in names if name.lower() == file.layer.lower()]):
            text = tr("It has no layer '{name}', but has {names}.")
            raise AltigridError(text.format(name=file.layer, names=listing(names)))
        return named, names
    wanted = [name for name in names if is_recorded(fields[name])]
    if not wanted and (file.in_folder or len(names) != 1):
        raise NoTrackLayer(path, names)
    return wanted or names, names


def is_read(file: TrackFile, layer: str) -> bool:
    """Whether an import of a file reads this layer."""
    with suppress(AltigridError):
        return layer.lower() in map(str.lower, layers_to_read(file.path, file)[0])
    return False


class NoTrackLayer(AltigridError):
    def __init__(self, path: Path, names: list[str]) -> None:
        text = tr(
            "It holds no track layer, but {names}. To import another layer, name it among the "
            "files, as in '{file}|layername={name}'."
        )
        super().__init__(text.format(names=listing(names), file=path.name, name="".join(names[:1])))


def read_layer_file(path: Path, options: ImportOptions) -> Records:
    """The layer that the options name."""
    if options.layer is None:
        raise NoTrackLayer(path, layer_names(path))
    return feature_records(read_layer(path, options.layer), options)
