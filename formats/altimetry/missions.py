"""Missions by one name each, and the change from the TOPEX ellipsoid."""

from __future__ import annotations

import re

import numpy as np

from ...core.messages import tr

_NAMES = (
    (r"jason\W?(\d)|^j(?:a)?(\d)$", "Jason-{}"),
    (r"sentinel\W?(\d[a-d]?)|^(?:s|sntnl\W?)(\d[a-d])$", "Sentinel-{}"),
    (r"saral|altika", "SARAL"),
    (r"cryosat", "CryoSat-2"),
    (r"envisat", "Envisat"),
    (r"^ers\W?(\d)", "ERS-{}"),
    (r"topex", "TOPEX"),
    (r"^geosat$", "Geosat"),
)


def mission_name(text: str) -> str:
    for pattern, name in _NAMES:
        if match := re.search(pattern, text.strip(), re.IGNORECASE):
            return name.format("".join(filter(None, match.groups())).upper())
    return text.strip()


def topex_to_wgs84(lat: np.ndarray) -> np.ndarray:
    """Metres to add to a height: the TOPEX ellipsoid is 0.700 m smaller at the equator, 0.714 at
    the poles.
    """
    equator = 6378136.3 - 6378137.0
    pole = 6378136.3 * (1 - 1 / 298.257) - 6378137.0 * (1 - 1 / 298.257223563)
    return equator + (pole - equator) * np.sin(np.radians(lat)) ** 2


def anomaly_warning() -> str:
    return tr(
        "Its heights are anomalies, with no geoid in them. Gravity needs a mean sea surface added."
    )
