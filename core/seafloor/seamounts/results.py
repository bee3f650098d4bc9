"""The settings and the result of a seamount's inversion."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...earth.land.mask import without_land
from ...earth.models import Quantity
from ...grid import Grid
from ..plate import Crust


@dataclass(frozen=True)
class InversionOptions:
    """The settings of `invert_seamount`.

    Attributes:
        mean_depth: The depth of the plain, m, positive. It is needed only where the built-in relief
            is not used and there are no soundings. It is not used with that relief, or with
            `regional_depth`.
        crust: The densities and the rigidity.
        quantity: What the window holds; by default its unit decides.
        cutoff_km: The shortest wavelength to recover, km; by default where noise takes over.
        noise: The field's white noise, in the field's unit; by default estimated.
        estimate: Which of "density" and "rigidity" soundings may change.
        honour_soundings: Whether to bend the result to pass through the soundings.
        errors: Whether to compute the maps of uncertainty.
        regional_depth: Coarse depths or elevations of the seafloor, m, in the window's frame. It
            gives the wavelengths over 160 km, so the rim need not be plain.
        builtin_relief: Whether to use the built-in relief when there is no `regional_depth`. Land is
            then nodata. By default it is used unless the field is unlike the Earth's, or the
            soundings contradict it.
        mean_depth_error: The standard error of `mean_depth`, m; by default 750 m, or half the depth
            if that is less. The errors include it, and soundings move the depth unless it is zero.
    """

    mean_depth: float | None = None
    crust: Crust = field(default_factory=Crust)
    quantity: Quantity | None = None
    cutoff_km: float | None = None
    noise: float | None = None
    estimate: frozenset[str] = frozenset({"density", "rigidity"})
    honour_soundings: bool = True
    errors: bool = True
    regional_depth: Grid | None = None
    builtin_relief: bool | None = None
    mean_depth_error: float | None = None


@dataclass(frozen=True, eq=False)
class Seamount:
    """The result of `invert_seamount`.

    Attributes:
        bathymetry: Elevations, m, negative below sea level.
        errors: The uncertainty in m, if asked for: the "total", and its parts from the "field", the
            "density", the "rigidity" and the "regional" depth.
        anomaly: The field less its regional plane, m or mGal.
        mean_depth: The depth of the plain that was used, m, positive.
        crust: The densities and the rigidity that were used.
        cutoff_km: The shortest wavelength that was recovered, km.
        history: The rms misfit to the field after each round, in the field's unit.
        fitted: Which of "depth", "density" and "rigidity" the soundings set.
        sounding_rms: The misfit to the soundings before the result is bent to them, m; or None.
        warnings: Doubts about the input or the fit.
        builtin_relief: Whether the built-in relief gave the regional depth.
        notes: Whether the built-in relief was used, or why not.
        summit_area: The cells in which the summit is sought, so that a coast is not taken for it;
            None for all.
    """

    bathymetry: Grid
    errors: dict[str, Grid]
    anomaly: Grid
    mean_depth: float
    crust: Crust
    cutoff_km: float
    history: tuple[float, ...]
    fitted: tuple[str, ...]
    sounding_rms: float | None
    warnings: tuple[str, ...]
    builtin_relief: bool = False
    notes: tuple[str, ...] = ()
    summit_area: np.ndarray | None = None

    @property
    def summit_bathymetry(self) -> Grid:
        """The elevations in `summit_area`, m, and nodata elsewhere."""
        area = self.summit_area
        if area is None or not (area & self.bathymetry.known).any():
            return self.bathymetry
        return without_land(self.bathymetry, ~area)

    @property
    def summit_depth(self) -> float:
        """The shallowest depth in `summit_area`, m, positive."""
        return -float(np.nanmax(self.summit_bathymetry.values))

    @property
    def summit_error(self) -> float | None:
        """The standard error of `summit_depth`, m; None if the errors were not asked for."""
        return summit_error(self.summit_bathymetry, self.errors) if self.errors else None


def summit_error(bathymetry: Grid, errors: dict[str, Grid]) -> float:
    """The standard error of the shallowest depth, from the cells round it.

    The true summit is the highest of many bumps that the cut-off hides, so the field's variance
    counts twice. Near soundings the total is smaller than that, and counts twice instead.
    """
    row, column = divmod(int(np.nanargmax(bathymetry.values)), bathymetry.geometry.columns)
    around = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    total, field = (np.nanmax(errors[name].values[around]) for name in ("total", "field"))
    return float(np.hypot(total, min(field, total)))
