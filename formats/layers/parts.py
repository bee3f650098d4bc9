"""Some passes of a GeoPackage as tracks, read without QGIS and so on any machine that sees the file."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace

from ...core.progress import Progress, advance, portion
from ...core.tracks.tracks import Tracks
from ..reading import Reading
from .features import Features
from .geopackage import read_geopackage
from .tracks import tracks_from_features


@dataclass(frozen=True)
class LayerParts:
    """`fields` and `crs` are the layer's as QGIS has them. `roles` names its height, track and time."""

    path: str
    table: str | None
    fields: list[str]
    crs: str
    roles: tuple[str | None, str | None, str | None]
    reading: Reading

    def read(self, where: str | None, progress: Progress) -> tuple[Tracks, Reading] | None:
        """None if the rows cannot be read in bulk."""
        features = read_geopackage(self.path, self.table, portion(progress, 0, 0.7), where)
        if features is None or list(features.columns) != self.fields:
            return None
        advance(progress, 0.7)
        return self.understood(features)

    def understood(self, features: Features) -> tuple[Tracks, Reading]:
        reading, placed = deepcopy(self.reading), replace(features, crs=self.crs)
        return tracks_from_features(placed, *self.roles, reading), reading
