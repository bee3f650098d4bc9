"""The standard names of missions, and the conversion from the TOPEX ellipsoid to WGS84."""

from __future__ import annotations

import re

import numpy as np

from ...core.messages import tr
from ...core.tracks.missions import mission_called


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


def anomaly_warning() -> str:
    return tr(
        "Its heights are anomalies, with no geoid in them. Gravity needs a mean sea surface added."
    )
