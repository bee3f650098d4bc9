"""The missions: one name for each, and the limits and flag bits by which it is edited.

The limits and bits are those of the Radar Altimeter Database System (RADS) for the open ocean.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

Limits = Mapping[str, tuple[float, float]]

RADS_LIMITS: Limits = {
    "anomaly": (-3, 3),
    "dry": (-2.4, -2.1),
    "wet": (-0.6, 0),
    "iono": (-0.4, 0.04),
    "dac": (-1, 1),
    "barometer": (-1, 1),
    "solid_tide": (-1, 1),
    "ssb": (-1, 1),
    "ocean_tide": (-5, 5),
    "load_tide": (-0.5, 0.5),
    "pole_tide": (-0.1, 0.1),
    "swh": (0, 8),
    "sigma0": (6, 27),
    "range_rms": (0, 0.4),
    "range_count": (16, np.inf),
    "surface": (0, 0),
    "ice": (0, 0),
}
"""The lowest and highest good value of each field, unless a mission has its own limits."""


@dataclass(frozen=True)
class Mission:
    """One altimeter, or a series of them, in all the phases of its orbit.

    Attributes:
        name: With `{}` for the satellite's number in a series.
        spellings: A pattern for its names and codes, in lower case with only letters and digits.
            Its groups hold the number.
        limits: The mission's own limits, which override `RADS_LIMITS`.
        rejecting_bits: The bits of RADS's flag word that reject a point.
    """

    name: str
    spellings: str
    limits: Limits = field(default_factory=dict)
    rejecting_bits: int = 0xFFE8


_LOW_NOISE: Limits = {"range_rms": (0, 0.17)}
_TEN_HZ: Limits = {"range_rms": (0, 0.25), "range_count": (9, np.inf)}
_NEGATIVE_SWH: Limits = {"swh": (-0.5, 8)}
_MISSIONS = (
    Mission(
        "Sentinel-{}", r"(?:sentinel|sntnl)(6[a-d]?)|^s?(6[a-d])(?:[lh]r)?$|^s(6)$", _LOW_NOISE
    ),
    Mission("Sentinel-{}", r"(?:sentinel|sntnl)(3[a-d]?)|^s?(3[a-d])$"),
    Mission("Jason-{}", r"jason(\d)|^jason$|^ja?(\d)[gn]?$", _LOW_NOISE),
    Mission("SARAL", "saral|altika|^(?:sa|srl|alg?)$", {**_LOW_NOISE, "range_count": (33, np.inf)}),
    Mission("CryoSat-2", "cryosat|^(?:c2n?|cs2)$", _NEGATIVE_SWH, 0x20),
    Mission("Envisat", "envisat|^(?:n1|enn?)$", {**_NEGATIVE_SWH, "wet": (-0.6, 0.05)}, 0x8F68),
    Mission("ERS-{}", r"^ers([12])|^er?([12])g?$"),
    Mission(
        "HY-{}", r"^(?:hy|haiyang)(2[a-h]?)(?:$|geodetic)|^(?:hy|haiyang|h)?(2[a-d])g?$|^h(2)g?$"
    ),
    Mission("TOPEX", "topex|^(?:tx|tpn?)$", {**_TEN_HZ, "range_rms": (0, 0.15)}, 0xC1E8),
    Mission("Poseidon", "^(?:poseidon|pn)$", rejecting_bits=0x1E0),
    Mission("GFO", "^gfo|geosatfollow|^g[12]$", _TEN_HZ, 0xFF68),
    Mission("Geosat", "^geosat|^gs$", _TEN_HZ, 0xC7E8),
    Mission("SWOT nadir", "^swotnadir|^(?:sw|swonc?)$", _LOW_NOISE),
    Mission("ICESat-2", "icesat2|^is2$"),
)


@lru_cache(maxsize=256)
def mission_called(text: str) -> Mission:
    """The mission that a text names, such as "JASON-1", "j1g" or "AltiKa Drifting Phase".

    An unknown mission keeps the text as its name.
    """
    plain = re.sub(r"[\W_]+", "", text.lower())
    for each in _MISSIONS:
        if match := re.search(each.spellings, plain):
            name = each.name.format("".join(filter(None, match.groups())).upper()).rstrip("-")
            return Mission(name, each.spellings, each.limits, each.rejecting_bits)
    return Mission(text.strip(), "")
