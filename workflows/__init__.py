"""Whole jobs with their defaults and reports. The dialogs and notebooks both call these."""

from .land import Land, LandOptions
from .log import Log
from .maps import map_gravity, map_heights
from .region import Region
from .report import write_report
from .sources import TrackFiles

__all__ = [
    "Land",
    "LandOptions",
    "Log",
    "Region",
    "TrackFiles",
    "map_gravity",
    "map_heights",
    "write_report",
]
