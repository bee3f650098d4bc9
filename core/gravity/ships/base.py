"""The field that cruises are levelled on and merged into: a raster, or the built-in EGM2008."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ...earth.egm import Egm2008
from ...earth.models import Quantity
from ...earth.reference_error import LOG_VARIANCE, usual_variance_at
from ...earth.relief import RELIEF
from ...frame import Frame, longitude_range
from ...geometry import GridGeometry
from ...grid import Grid
from ...messages import AltigridError, tr
from ...numerics.hole_filling import smooth_fill
from ...numerics.local_means import local_mean
from ...numerics.resampling import resampled
from ...progress import Progress
from ..derivatives import derivative
from ..height_checks import held_reference
from ..remove_restore import reference_grid
from ..transforms import Derivative

_MODEL = Egm2008()
# Rules of thumb.
_LAND_MGAL, _MGAL_PER_M = 3.0, 0.02  # EGM2008's further error on land, and its growth with height
_DIFFERENCE_KM = 30.0  # the sigma of the window in which a raster is compared with EGM2008
_UNKNOWN_SHARE = 0.1  # of its own spread: the error of a raster that nothing else tells of
_LEAST_MGAL = 0.1
_FLIGHT_CELL, _FLIGHT_MARGIN = 1 / 30, 0.5  # of the field that is continued upwards, degrees


@dataclass(frozen=True, eq=False)
class BaseField:
    """With no `gravity`, it is EGM2008. Points and rasters are all in `frame`."""

    frame: Frame
    gravity: Grid | None = None
    error: Grid | None = None

    def __post_init__(self) -> None:
        if self.error is not None and self.gravity is None:
            raise AltigridError(tr("GRAVITY_ERROR needs the GRAVITY that it belongs to."))
        if self.error is not None and np.nanmin(self.error.values) < 0:
            raise AltigridError(
                tr("GRAVITY_ERROR has negative values, so it is no standard error.")
            )
        if self.gravity is not None and self.gravity.removed:
            raise AltigridError(tr("GRAVITY is a residual. Restore its reference field first."))

    @cached_property
    def real(self) -> bool:
        """Whether it is the Earth's field, so that EGM2008 can stand in where it has no value."""
        return self.gravity is None or bool(held_reference(self.gravity, _MODEL, Quantity.GRAVITY))

    @property
    def usual_share(self) -> float:
        """The median of the error's variance, over the mean that `variance_at` gives."""
        return 1.0 if self.error is not None else float(np.exp(-LOG_VARIANCE / 2))

    def at(self, x: np.ndarray, y: np.ndarray, altitude_km: np.ndarray) -> np.ndarray:
        """The anomaly, mGal, at heights above the sea; NaN where it is unknown."""
        values = self.gravity_at(x, y)
        if self.real and (empty := np.isnan(values)).any():
            values[empty] = _MODEL.at(*self.frame.lonlat(x[empty], y[empty]), Quantity.GRAVITY)
        if (aloft := altitude_km > 0).any():
            values[aloft] += self._change_with_height(x[aloft], y[aloft], altitude_km[aloft])
        return values

    def on(self, cells: GridGeometry, filled: bool, progress: Progress = None) -> np.ndarray:
        """The anomaly on a map's cells. Where the raster has no value it is NaN, or `filled` by EGM2008."""
        if self.gravity is None:
            return reference_grid(_MODEL, cells, Quantity.GRAVITY, progress).values
        same = cells == self.gravity.geometry
        values = self.gravity.values if same else resampled(self.gravity, *cells.centres())
        if filled and self.real and np.isnan(values).any():
            model = reference_grid(_MODEL, cells, Quantity.GRAVITY, progress).values
            return np.where(np.isnan(values), model, values)
        return values

    def gravity_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The raster's values; NaN where there are none."""
        return np.full(x.shape, np.nan) if self.gravity is None else resampled(self.gravity, x, y)

    def error_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.full(x.shape, np.nan) if self.error is None else self.error.sample(x, y)

    def variance_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The variance of its error, mGal²."""
        given = self.error_at(x, y) ** 2
        if (empty := np.isnan(given)).any():
            given[empty] = self._unstated_variance(x[empty], y[empty])
        return np.maximum(given, _LEAST_MGAL**2)

    def _unstated_variance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray | float:
        """That of EGM2008, plus the mean square by which a raster differs from it nearby."""
        if self.gravity is not None and not self.real:
            if self.error is not None:
                return float(np.nanmedian(self.error.values)) ** 2
            return float(_UNKNOWN_SHARE * np.nanstd(self.gravity.values)) ** 2
        lon, lat = self.frame.lonlat(x, y)
        height = RELIEF.at(lon, lat)
        variance = usual_variance_at(lon, lat) * np.exp(LOG_VARIANCE / 2)
        variance += (height > 0) * (_LAND_MGAL + _MGAL_PER_M * height) ** 2
        if self.gravity is None or self.error is not None:
            return variance
        return variance + np.nan_to_num(self._difference.sample(x, y))

    @cached_property
    def _difference(self) -> Grid:
        grid = cast(Grid, self.gravity)
        squares = (
            grid.values - reference_grid(_MODEL, grid.geometry, Quantity.GRAVITY).values
        ) ** 2
        return grid.with_values(local_mean(squares, grid.known, grid.geometry, _DIFFERENCE_KM))

    def _change_with_height(self, x: np.ndarray, y: np.ndarray, km: np.ndarray) -> np.ndarray:
        """It is interpolated between continuations to a few of the heights."""
        field = self.gravity and smooth_fill(self.gravity)
        if field is None or (self.real and not field.geometry.contains(x, y).all()):
            x, y = self.frame.lonlat(x, y)
            box = np.r_[longitude_range(x), y.min(), y.max()] + _FLIGHT_MARGIN * np.r_[-1, 1, -1, 1]
            cells = GridGeometry.covering((*box[:2], *box[2:].clip(-90, 90)), _FLIGHT_CELL)
            field = reference_grid(_MODEL, cells, Quantity.GRAVITY)
        heights = np.unique(np.quantile(km, [0, 0.1, 0.5, 0.9, 1]).round(2).clip(0.01))
        change, model = np.zeros(len(x)), _MODEL if self.real else None
        for height, node in zip(heights, np.eye(len(heights))):
            above = derivative(field, Derivative.UPWARD_CONTINUATION, model=model, height_km=height)
            step = resampled(replace(field, values=above.values - field.values), x, y)
            change += np.interp(km, heights, node) * step
        return change
