"""Batches of a GeoPackage layer as tracks. They are read without QGIS, so also on a cluster."""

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
    """`fields` and `crs` are as QGIS reports them. `roles` names the height, track and time fields."""

    path: str
    table: str | None
    fields: list[str]
    crs: str
    roles: tuple[str | None, str | None, str | None]
    reading: Reading

    def read(self, where: str | None, progress: Progress) -> tuple[Tracks, Reading] | None:
        """The rows that meet the SQL condition `where`; None if they cannot be read in bulk."""
        features = read_geopackage(self.path, self.table, portion(progress, 0, 0.7), where)
        if features is None or list(features.columns) != self.fields:
            return None
        advance(progress, 0.7)
        return self.understood(features)

    def understood(self, features: Features) -> tuple[Tracks, Reading]:
        """Features of this layer as tracks, with the log of their conversion."""
        reading, features = deepcopy(self.reading), replace(features, crs=self.crs)
        return tracks_from_features(features, *self.roles, reading), reading
