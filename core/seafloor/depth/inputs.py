"""The input of the depth chain, checked: the sea, the cells to map, and the usable soundings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...earth.coast import WorldCoastline
from ...earth.land.mask import LandMask, without_land
from ...earth.models import Quantity
from ...earth.relief import builtin_relief
from ...geometry import Extent, GridGeometry, checked_extent
from ...gravity.recognition import quantity_of
from ...grid import Grid
from ...libraries import ndimage
from ...memory import require_memory
from ...messages import AltigridError, tr
from ...numerics.spectral.transform import require_transformable
from ..depth_points import DepthPoints, block_medians, cell_groups
from ..real_earth import ReliefChoice, choose_relief, require_like_relief
from ..regional import resample_depths
from ..seamounts.windows import cut_window
from ..soundings import Soundings, subset
from .results import DepthMethod
from .screening import Screening, SoundingFate, fate_by_place

# Rules of thumb.
FEWEST_CELLS = 60  # sounded cells that are needed to train and validate a model
_MARGIN_KM = 100.0  # data this far outside an extent still count
_BYTES_PER_CELL, _BYTES_PER_SOUNDING, _BYTES_PER_POINT = 370, 160, 700


@dataclass(frozen=True, eq=False)
class Inputs:
    """The arguments of `predict_depth`, with defaults filled in and `field` masked on land.

    `choice` says whether the built-in relief stands in for the raster `regional`. `mapped` marks
    the sea inside the extent. `shore` has a depth of zero in each coastal cell.
    """

    field: Grid
    quantity: Quantity
    land: np.ndarray
    soundings: Soundings
    regional: Grid | None
    choice: ReliefChoice
    extent: Extent | None
    mapped: np.ndarray
    shore: DepthPoints

    @property
    def has_regional(self) -> bool:
        """Whether there is a regional depth, from either source."""
        return self.regional is not None or self.choice.used

    def output(self, values: np.ndarray, name: str) -> Grid:
        """A raster in metres, masked and cut to the extent."""
        grid = Grid(np.where(self.mapped, values, np.nan), self.field.geometry, "m", name)
        return grid if self.extent is None else cut_window(grid, self.extent)


def check_inputs(
    field: Grid,
    soundings: Soundings | None,
    regional: Grid | None,
    quantity: Quantity | None,
    cruise: np.ndarray | None,
    land: np.ndarray | None,
    extent: Extent | None,
    wanted_relief: bool | None,
) -> Inputs:
    """Refuse what cannot be mapped, and decide on the built-in relief and coastline."""
    cells, given = field.geometry, soundings or Soundings(*np.zeros((3, 0)))
    require_room(cells, len(given.depth))
    mask = np.zeros(cells.shape, bool) if land is None else np.asarray(land, bool)
    if mask.shape != cells.shape or (cruise is not None and len(cruise) != len(given.depth)):
        raise AltigridError(tr("Give land for every cell, and a cruise for every sounding."))
    quantity, choice = quantity_of(field, quantity), ReliefChoice(False)
    if regional is None:
        choice = choose_relief(without_land(field, mask), quantity, wanted_relief)
        if soundings is None and not choice.used:
            raise choice.refusal(
                tr(
                    "Gravity cannot tell how deep a region is. Give SOUNDINGS, REGIONAL_DEPTH or both."
                )
            )
    if choice.used and land is None:
        mask = LandMask(WorldCoastline()).cells(cells)
    field = without_land(field, mask)
    _require_sea(field.known)
    require_transformable(field)
    if regional is not None:
        depths = resample_depths(regional, cells, field.known)
        require_like_relief(depths, field, quantity, wanted_relief)

    mapped = field.known
    if extent is not None:
        extent = checked_extent(extent, cells.frame)
        mapped = mapped & cut_window(field, extent).geometry.contains(*cells.centres())
    _require_sea(mapped)
    coast = np.array(np.nonzero(mask & ndimage.binary_dilation(field.known)), float)
    shore = DepthPoints.at(cells, coast, np.zeros(coast.shape[1]))
    return Inputs(field, quantity, mask, given, regional, choice, extent, mapped, shore)


def regional_elevation(inputs: Inputs) -> np.ndarray | None:
    """The user's raster or the built-in relief on the cells, m. The raster's holes are sea level."""
    cells = inputs.field.geometry
    if inputs.regional is not None:
        return -np.nan_to_num(resample_depths(inputs.regional, cells, inputs.field.known))
    return builtin_relief(cells).values if inputs.choice.used else None


def with_soundings(inputs: Inputs, soundings: Soundings, wanted: bool | None) -> Inputs:
    """The inputs with their soundings in metres, and without a relief that those contradict."""
    choice = inputs.choice
    if choice.used and len(soundings.depth):
        at_sea = fate_by_place(soundings, inputs.field, inputs.land) == SoundingFate.USED
        choice = choose_relief(inputs.field, inputs.quantity, wanted, subset(soundings, at_sea))
    return replace(inputs, soundings=soundings, choice=choice)


def locate_soundings(inputs: Inputs) -> Screening:
    """The soundings with a possible depth at sea, before they are compared with each other."""
    cells, fate = inputs.field.geometry, fate_by_place(inputs.soundings, inputs.field, inputs.land)
    usable = subset(inputs.soundings, fate == SoundingFate.USED)
    if len(fate) and not len(usable.depth) and not inputs.has_regional:
        raise AltigridError(no_usable_sounding())
    return Screening(fate, {}, block_medians(usable, cells, cell_groups(usable, cells)))


def no_usable_sounding() -> str:
    return tr("No sounding has a possible depth at sea in INPUT. Check their CRS and DEPTH_FIELD.")


def require_soundings(points: DepthPoints, method: DepthMethod, inputs: Inputs) -> None:
    """Refuse too few sounded cells, unless the method can do without them."""
    optional = inputs.has_regional and method in (DepthMethod.BLEND, DepthMethod.SMITH_SANDWELL)
    if len(points) >= FEWEST_CELLS or optional:
        return
    text = tr("Only {count:# cell has|# cells have} a usable sounding, and {fewest} are needed.")
    advice = tr("Give more SOUNDINGS, or give REGIONAL_DEPTH and leave METHOD on its default.")
    message = f"{text.format(count=len(points), fewest=FEWEST_CELLS)} {advice}"
    raise AltigridError(message) if inputs.has_regional else inputs.choice.refusal(message)


def _require_sea(sea: np.ndarray) -> None:
    if not sea.any():
        raise AltigridError(tr("INPUT has no sea in EXTENT. Check EXTENT and its CRS."))


def require_room(cells: GridGeometry, soundings: int) -> None:
    """Refuse a map that is too large for the memory."""
    require_memory(
        cells.size * _BYTES_PER_CELL
        + soundings * _BYTES_PER_SOUNDING
        + min(soundings, cells.size) * _BYTES_PER_POINT,
        tr(
            "A depth map of {columns:,} x {rows:,} cells from {count:# sounding|# soundings}"
        ).format(columns=cells.columns, rows=cells.rows, count=soundings),
        tr("Map it in parts with EXTENT, or use a coarser raster."),
    )


def with_margin(grid: Grid, extent: Extent) -> Grid:
    """The part of a grid that affects the depths in an extent."""
    inner = cut_window(grid, checked_extent(extent, grid.geometry.frame)).geometry
    height, width = inner.spacing_km
    return cut_window(grid, inner.padded(int(_MARGIN_KM / height), int(_MARGIN_KM / width)).extent)
