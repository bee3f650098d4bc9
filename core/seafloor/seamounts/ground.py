"""The seafloor round each gravity high: its depth, and what it says of the seamount's height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...earth.egm import Egm2008
from ...earth.models import Quantity
from ...earth.relief import RELIEF
from ...frame import Frame
from ..relief_error import level_error
from ..uncharted import DEEP_M, METRES_PER_MGAL

_SHALLOWEST_M, _REEF_M = 1.0, 10.0
_HEIGHT_ERROR = 0.25
"""Of the height: what the cone's shape, its density and the plate's rigidity leave open."""
_HIDDEN_M = 400.0
"""A volcano's usual slope over 2.5 km: a peak that narrow does not show in gravity at the surface."""
_USUAL_DEPTH_M, _USUAL_SPREAD_M = 4500.0, 1000.0
"""The depth of the deep ocean, and its standard deviation."""
_GIVEN_ERROR = 0.1
"""Of a depth that is given for a whole region: how far the plain strays from it."""
_FOOT = 2.0
"""The foot of a seamount lies this many times as far out as its outline."""
_FROM_A_NODE_KM = 8.0
"""No summit is further than this from a node of the built-in relief."""
_LEAST_RISE = 0.5
"""Of the slab that has a high's gravity. Bare rock rises by more than the whole of it."""


@dataclass(frozen=True, eq=False)
class Ground:
    """For each high, in m: the depth at its foot, the error of that, the least depth near its peak,
    and the `rise` of the seafloor above its regional slope, in most directions.

    `slab` is the thickness of rock that has EGM2008's anomaly there. A high is `known` if that is
    most of its own: the built-in relief was then made with it in view, and bounds its height.
    """

    base: np.ndarray
    error: np.ndarray
    top: np.ndarray
    rise: np.ndarray
    slab: np.ndarray
    known: np.ndarray

    @classmethod
    def plain(cls, count: int, mean_depth: float | None) -> Ground:
        error = _GIVEN_ERROR * mean_depth if mean_depth else _USUAL_SPREAD_M
        base = np.full(count, float(mean_depth or _USUAL_DEPTH_M))
        level = np.zeros(count)
        return cls(base, np.full(count, error), base, level, level, np.zeros(count, bool))

    @classmethod
    def from_relief(
        cls, frame: Frame, x: np.ndarray, y: np.ndarray, outlines: np.ndarray, amplitude: np.ndarray
    ) -> Ground:
        """`outlines` are at half of each `amplitude` (mGal), on an even number of rays."""
        peaks, shares = np.stack([x, y], axis=-1)[:, None], np.array([_FOOT, 0.5, 0.25, 0])
        # Opposite rays are given one length, so that their mean is free of the regional slope.
        half_turn = outlines.shape[1] // 2
        offsets = (outlines - np.roll(outlines, half_turn, axis=1)) / 2
        places = peaks + shares[:, None, None, None] * offsets
        lon, lat = frame.lonlat(places[..., 0], places[..., 1])
        lat = np.clip(lat, -90, 90)
        rings = np.nan_to_num(-RELIEF.at(lon, lat)).clip(0)
        foot, centre = np.nan_to_num(Egm2008().at(lon[::3], lat[::3], Quantity.GRAVITY))
        anomaly = np.mean(centre - foot, axis=1)
        low, base, high = np.quantile(rings[0], [0.25, 0.5, 0.75], axis=1).reshape(3, -1)
        level = (rings + np.roll(rings, half_turn, axis=2)) / 2
        return cls(
            base,
            np.hypot(level_error(base), (high - low) / 2),
            rings[1:].min(axis=(0, 2)),
            np.quantile(level[0], 0.25, axis=1).ravel() - level[1:].min(axis=(0, 2)),
            METRES_PER_MGAL * anomaly,
            anomaly > amplitude / 2,
        )

    @property
    def awash(self) -> np.ndarray:
        """Which highs are reefs or islands."""
        return self.top < _REEF_M

    @property
    def buried(self) -> np.ndarray:
        """Which highs are structures under a seafloor that does not rise over them."""
        return self.known & ~self.awash & (self.rise < _LEAST_RISE * self.slab)

    def heights(self, radius_km: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The cones' heights, m: up to the relief at least, and above it by no more than its nodes
        can miss. The shallower the sea, the less a cone counts. Every summit stays under water.
        """
        charted = self.base - self.top
        above = np.maximum(height - charted, 0)
        bounded = np.minimum(above, height * _FROM_A_NODE_KM / radius_km)
        above = np.where(self.known, bounded * np.minimum(self.base / DEEP_M, 1) ** 2, above)
        return np.minimum(charted + above, self.base - _SHALLOWEST_M)

    def summit_errors(self, height: np.ndarray) -> np.ndarray:
        """The standard errors of the summits' depths, m."""
        hidden = np.minimum(_HIDDEN_M, height)
        return np.sqrt((_HEIGHT_ERROR * height) ** 2 + hidden**2 + self.error**2)
