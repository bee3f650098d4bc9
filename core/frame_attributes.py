"""A `Frame` as plain attributes, which xarray and pandas carry along and can save to files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .column_names import find_column
from .frame import GLOBE, PLANE, Frame
from .messages import AltigridError, tr
from .units import Unit, unit_named

_projections: dict[Frame, Frame] = {}
"""The projected frames that have been described. No attribute can hold their `to_lonlat`."""


def axis_names(frame: Frame) -> tuple[str, str]:
    """The names that Verde and Harmonica give to x and y."""
    return ("longitude", "latitude") if frame.geographic else ("easting", "northing")


def describe_frame(frame: Frame) -> dict[str, Any]:
    kind = "geographic" if frame.geographic else "projected" if frame.on_earth else "plane"
    if kind == "projected":
        _projections[frame] = frame
    return {"frame": kind, "crs": frame.crs, "km_per_unit": frame.km_per_unit}


def frame_from(attributes: Mapping[Any, Any], name: str, x: np.ndarray, y: np.ndarray) -> Frame:
    """The frame that the attributes and the name of the x coordinate show beyond doubt."""
    unit, name = str(attributes.get("units", "")).lower(), name.lower()
    could_be_degrees = not (np.abs(x) > 720).any() and np.mean(np.abs(y) > 90.001) < 0.5
    if "km_per_unit" in attributes:
        kind, scale = attributes.get("frame"), float(attributes["km_per_unit"])
        frame = Frame(kind == "geographic", attributes.get("crs", ""), km_per_unit=scale)
        if kind != "projected":
            return frame
        if frame in _projections:
            return _projections[frame]
    elif unit.startswith("degree") or find_column([name], "lon"):
        if could_be_degrees:
            return GLOBE
    elif not attributes.get("crs"):
        if unit == "km":
            return PLANE
        if unit_named(unit) == Unit("m") or (
            name == "easting" and not unit and not could_be_degrees
        ):
            return replace(PLANE, km_per_unit=1e-3)
    raise AltigridError(
        tr(
            "The coordinate system of '{name}' is not clear. Give `frame`: GLOBE for degrees, "
            "PLANE for km, or formats.frame_of(crs) for a projection."
        ).format(name=name)
    )
