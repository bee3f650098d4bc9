"""The options that a reader of track files takes, and the records that it returns."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.frame import Frame, longitudes_near
from ..core.geometry import Extent
from ..core.messages import Advice, AltigridError, Message, listing, tr
from ..core.quantities import HEIGHT
from ..core.tracks.flags import Flag
from ..core.tracks.passes import PASSES_A_CYCLE
from ..core.tracks.tracks import Tracks
from .columns.times import DateOrder


@dataclass(frozen=True)
class ImportOptions:
    """Which points of a track file to read, and how.

    Attributes:
        extent: West, east, south and north, degrees; by default everywhere.
        start: The first time to keep, seconds since 2000-01-01 UTC.
        end: The time before which to stop, seconds since 2000-01-01 UTC.
        high_rate: Whether to read an agency product at 20 or 40 Hz, rather than at 1 Hz.
        variable: The variable, column or field that holds the height; by default found by its name.
        columns: The names of a text table's columns, in place of its header.
        date_order: How to read a date such as 03/04/2015.
        unit: The unit of the heights of a table or a layer, in place of any that it names.
        crs: The CRS of a table's coordinates, as WKT or a code such as "EPSG:32754". By default
            they are degrees on WGS84 if they could be, and otherwise a plane.
        encoding: The encoding of a text table, such as "cp1251"; by default Unicode or Western.
        layer: The layer to read in a vector file; by default every track layer, or the only layer.
        keep_record: Whether to read a track layer by its record, whatever `variable` and `unit`
            say. That is done in any case if files of other kinds are read with it.
    """

    extent: Extent | None = None
    start: float | None = None
    end: float | None = None
    high_rate: bool = False
    variable: str | None = None
    columns: tuple[str, ...] = ()
    date_order: DateOrder = DateOrder.AUTOMATIC
    unit: str | None = None
    crs: str | None = None
    encoding: str | None = None
    layer: str | None = None
    keep_record: bool = False

    def keeps(self, lon: np.ndarray, lat: np.ndarray, time: np.ndarray | None) -> np.ndarray:
        """Which points are inside the extent and the dates.

        Args:
            lon: Longitudes, degrees.
            lat: Latitudes, degrees.
            time: Seconds since 2000-01-01 UTC, or None.

        Returns:
            A boolean for each point. A point without a time passes the dates.
        """
        keep = np.ones(len(lon), dtype=bool)
        if self.extent is not None:
            west, east, south, north = self.extent
            lon = longitudes_near(lon, (west + east) / 2)
            keep &= (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
        if time is not None:
            keep &= ~(time < (-np.inf if self.start is None else self.start))
            keep &= ~(time >= (np.inf if self.end is None else self.end))
        return keep


@dataclass(frozen=True, eq=False)
class Records:
    """The points of one file, in degrees, metres above WGS84 and seconds since 2000.

    `height` has the `corrections` subtracted. `track` is None if the file does not label its
    passes. `local_pass_numbers` means that `track` only counts them within this file.
    """

    lon: np.ndarray
    lat: np.ndarray
    height: np.ndarray
    time: np.ndarray | None = None
    track: np.ndarray | None = None
    mission: str | np.ndarray | None = None
    attributes: dict[str, np.ndarray] = field(default_factory=dict)
    corrections: dict[str, np.ndarray] = field(default_factory=dict)
    cycle: np.ndarray | None = None
    flag: np.ndarray | None = None
    sigma: np.ndarray | None = None
    local_pass_numbers: bool = False
    warnings: tuple[str, ...] = ()
    quantity: str = HEIGHT
    """One of `core.quantities`. The heights are in its unit."""
    plane: Frame | None = None
    """For a table with no CRS, the plane in which `lon` and `lat` are x and y."""
    notes: tuple[str, ...] = ()
    """Lines for the log on how a table was read. The first lists its columns."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """The number of a table's rows that are not among the points, by reason."""
    height_raw: np.ndarray | None = None
    """The heights before any step. Only a track layer has them."""

    @property
    def nbytes(self) -> int:
        columns = (*vars(self).values(), *self.attributes.values(), *self.corrections.values())
        return sum(each.nbytes for each in columns if isinstance(each, np.ndarray))

    @classmethod
    def from_tracks(cls, tracks: Tracks, without: Collection[str] = ()) -> Records:
        """`without` names the attributes to leave out. A layer's key, `fid`, always is."""
        labels, attributes = tracks.passes.columns(tracks.pass_index), tracks.attributes.items()
        return cls(
            tracks.x,
            tracks.y,
            tracks.height,
            tracks.time,
            labels["track"],
            labels.get("mission"),
            {n: v for n, v in attributes if n not in without and n.lower() != "fid"},
            dict(tracks.corrections),
            labels.get("cycle"),
            tracks.flag,
            tracks.sigma,
            quantity=tracks.quantity,
        )

    def flagged(self, reason: Flag, where: np.ndarray | bool = True) -> Records:
        """With one more flag at some points."""
        flag = np.zeros(len(self.lon), dtype=np.int64) if self.flag is None else self.flag
        return replace(self, flag=flag | int(reason) * np.asarray(where))

    def take(self, rows: np.ndarray) -> Records:
        """Only some of the points."""
        selected: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                selected[name] = value[rows]
            elif name in ("attributes", "corrections"):
                selected[name] = {key: column[rows] for key, column in value.items()}
        return replace(self, **selected)


def pass_label(cycle: np.ndarray | int, number: np.ndarray | int) -> np.ndarray:
    """A track number that is unique within a mission: 2000031 is cycle 20, pass 31."""
    return np.asarray(cycle, dtype=np.int64) * PASSES_A_CYCLE + np.asarray(number, dtype=np.int64)


def no_height(names: Iterable[str], most: int = 12) -> AltigridError:
    """The error for a file in which none of the variables `names` is known to be the height."""
    advice = tr("Set VARIABLE to one of: {names}.").format(names=listing(names, most))
    return AltigridError(Message(tr("No height was found."), Advice(advice, "VARIABLE")))
