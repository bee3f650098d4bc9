"""The seafloor round each gravity high: its depth, and the bounds that it puts on the seamount's height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...earth.egm import Egm2008
from ...earth.models import Quantity
from ...earth.relief import RELIEF
from ...frame import Frame
from ..builtin_relief import DEEP_M, METRES_PER_MGAL, smooth_ground_error
from ..regional import unchecked_depth_error
from ..soundings import SHALLOWEST_M
from .outlines import Outlines
from .sizing import Cones

_NODE_REACH_KM = 8.0  # half the diagonal between the built-in relief's nodes
# Chosen against a catalogue of the seamounts on the Southeast Indian Ridge.
_HEIGHT_ERROR = 0.25  # of the height: from the cone's shape, its density and the plate's rigidity
_HIDDEN_PEAK_M = 400.0  # a usual slope over 2.5 km; so narrow a peak does not show in the gravity
_LEAST_RISE = 0.5  # of the Bouguer slab for a high's gravity; bare rock rises by more than 1
# Rules of thumb.
FOOT = 2.0  # the radius of a seamount's foot, over that of its outline
_REEF_M = 10.0  # shallower relief is a reef or an island
_OCEAN_DEPTH_M, _OCEAN_SD_M = 4500.0, 1000.0  # if nothing gives the plain; ETOPO1's are 4,300 ± 900


@dataclass(frozen=True, eq=False)
class Ground:
    """The seafloor at each high, in m.

    Attributes:
        base: The depth at its foot.
        error: The standard error of that.
        top: The least depth near its peak.
        rise: How far the seafloor rises above its regional slope, in most directions.
        slab: The thickness of a Bouguer slab with EGM2008's anomaly there.
        in_egm2008: Whether that anomaly is most of the high's own. Then the built-in relief was
            made with knowledge of the high, and limits its height.
    """

    base: np.ndarray
    error: np.ndarray
    top: np.ndarray
    rise: np.ndarray
    slab: np.ndarray
    in_egm2008: np.ndarray

    @classmethod
    def plain(cls, count: int, mean_depth: float | None) -> Ground:
        error = unchecked_depth_error(mean_depth) if mean_depth else _OCEAN_SD_M
        base = np.full(count, float(mean_depth or _OCEAN_DEPTH_M))
        level = np.zeros(count)
        return cls(base, np.full(count, error), base, level, level, np.zeros(count, bool))

    @classmethod
    def from_relief(cls, frame: Frame, outlines: Outlines) -> Ground:
        """The `outlines` must have an even number of rays."""
        peaks, points = np.stack([outlines.x, outlines.y], axis=-1)[:, None], outlines.points
        shares = np.array([FOOT, 0.5, 0.25, 0])
        # Opposite rays are given one length, so that their mean is free of the regional slope.
        half_turn = points.shape[1] // 2
        offsets = (points - np.roll(points, half_turn, axis=1)) / 2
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
            np.hypot(smooth_ground_error(base), (high - low) / 2),
            rings[1:].min(axis=(0, 2)),
            np.quantile(level[0], 0.25, axis=1).ravel() - level[1:].min(axis=(0, 2)),
            METRES_PER_MGAL * anomaly,
            anomaly > outlines.amplitude / 2,
        )

    @property
    def awash(self) -> np.ndarray:
        """Which highs are reefs or islands."""
        return self.top < _REEF_M

    @property
    def buried(self) -> np.ndarray:
        """Which highs are structures under a seafloor that does not rise over them."""
        return self.in_egm2008 & ~self.awash & (self.rise < _LEAST_RISE * self.slab)

    def bounded_heights(self, cones: Cones) -> np.ndarray:
        """The cones' heights (m), but at least the relief's, and with every summit under water.

        Where EGM2008 has the high, a cone exceeds the relief by no more than the relief's nodes can
        miss, and by less in shallow seas.
        """
        relief = self.base - self.top
        above = np.maximum(cones.height - relief, 0)
        bounded = np.minimum(above, cones.height * _NODE_REACH_KM / cones.radius_km)
        above = np.where(self.in_egm2008, bounded * np.minimum(self.base / DEEP_M, 1) ** 2, above)
        return np.minimum(relief + above, self.base - SHALLOWEST_M)

    def summit_errors(self, height: np.ndarray) -> np.ndarray:
        """The standard errors of the summits' depths, m."""
        hidden = np.minimum(_HIDDEN_PEAK_M, height)
        return np.sqrt((_HEIGHT_ERROR * height) ** 2 + hidden**2 + self.error**2)
