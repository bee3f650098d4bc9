"""A file's mission, cycle, pass and ellipsoid, and the conversion from TOPEX's ellipsoid."""

from __future__ import annotations

import re

import numpy as np

from ...core.messages import tr
from ...core.tracks.missions import mission_called
from ..netcdf import NetCdf
from ..records import pass_label

CYCLES = "(?i)(.*/)?cycle(_number)?"
PASSES = "(?i)(.*/)?(track|pass(_number)?|trajectory(_index)?)"
_ELLIPSOID = (
    "ellipsoid_axis",
    "ellipsoid_semi_major_axis",
    "semi_major_ellipsoid_axis",
    "ellipsoid",
    "ellipsoid_name",
    "reference_ellipsoid",
)


def from_rads(file: NetCdf) -> bool:
    declared = " ".join(file.attribute(key) for key in ("title", "references", "source", "history"))
    return bool(re.search(r"(?i)\brads", declared) or file.find("tide_solid"))


def on_topex(file: NetCdf, usually: bool = False) -> bool:
    """Whether heights are above the TOPEX ellipsoid. `usually` applies if the file names none."""
    declared = file.attribute(*_ELLIPSOID)
    return names_topex(declared) if declared else usually or from_rads(file)


def assumed_ellipsoid(file: NetCdf, topex: bool) -> list[str]:
    """The warning for a product whose versions differ in ellipsoid, if the file names none."""
    text = tr("It names no ellipsoid, and {name} is assumed. If wrong, that is 0.7 m in height.")
    return [] if file.attribute(*_ELLIPSOID) else [text.format(name="TOPEX" if topex else "WGS84")]


def file_mission(file: NetCdf) -> str | None:
    """That of a file of nadir passes."""
    keys = "mission_name", "mission", "platform", "satellite", "satellite_name", "platform_name"
    name = mission_name(file.attribute(*keys))
    if name == "TOPEX" and file.attribute("altimeter_sensor_name").upper() == "POSEIDON":
        return "Poseidon"
    # SWOT's swaths have the same cycles and passes, and must not merge with these.
    return "SWOT nadir" if name.upper().startswith("SWOT") else name or None


def cycle_and_pass(file: NetCdf) -> tuple[int, int] | None:
    """The numbers in the global attributes of a file that holds one pass."""
    cycle = re.match(r"\d{1,9}", file.attribute("cycle_number", "cycle"))
    number = re.match(r"\d{1,9}", file.attribute("pass_number", "pass"))
    return (int(cycle[0]), int(number[0])) if cycle and number else None


def file_labels(file: NetCdf, count: int) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Cycle and track for each of `count` points, where the file gives them once for all."""
    if (numbers := cycle_and_pass(file)) is None:
        return None, None
    return np.full(count, numbers[0]), np.full(count, pass_label(*numbers))


def point_labels(
    file: NetCdf, shape: tuple[int, ...]
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Cycle and track, where the file gives them at each point."""

    def numbers(pattern: str) -> np.ndarray | None:
        names = [n for n in file.find_all(pattern) if file.shape(n) == shape and file.is_numeric(n)]
        return np.nan_to_num(file.column(names[0], shape)).astype(np.int64) if names else None

    cycle, number = numbers(CYCLES), numbers(PASSES)
    if number is None:
        return None, None
    return cycle, pass_label(0 if cycle is None else cycle, number)


def mission_name(text: str) -> str:
    return mission_called(text).name


def names_topex(text: str) -> bool:
    """Whether a description of an ellipsoid, by name or by axis, is of TOPEX's."""
    return bool(re.search(r"(?i)6378136\.(3|29)|6378\.136(3|29)|topex|\bt/?p\b", text))


def topex_to_wgs84(lat: np.ndarray) -> np.ndarray:
    """Metres to add to a height above the TOPEX ellipsoid: -0.700 at the equator, -0.714 at a pole."""
    equator = 6378136.3 - 6378137.0
    pole = 6378136.3 * (1 - 1 / 298.257) - 6378137.0 * (1 - 1 / 298.257223563)
    return equator + (pole - equator) * np.sin(np.radians(lat)) ** 2
