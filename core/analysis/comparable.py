"""Whether a raster and other measurements are of one quantity, and so can be compared."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..earth.models import Quantity
from ..gravity.recognition import likely_quantity
from ..grid import Grid
from ..messages import AltigridError, tr
from ..quantities import GEOID, GRAVITY, HEIGHT, SEAFLOOR, in_words, is_deep
from ..tracks.noise.model import is_orbital
from ..tracks.tracks import Tracks

_MOST_UNEQUAL = 30.0


def made_comparable(grid: Grid, other: Grid | Tracks) -> tuple[Grid, int, list[str]]:
    """The grid with its unit settled, the sign that the other's values need, and any warnings."""
    values = other.values if isinstance(other, Grid) else other.height
    ours, theirs, notes = _measure(grid), _measure(other), []
    if (
        ours
        and theirs
        and (ours[1] != theirs[1] or _apart(grid.values, values, ours[0], theirs[0]))
    ):
        raise AltigridError(
            tr(
                "The raster holds {ours} and the other {theirs}, which cannot be compared. Check "
                "VALUE_FIELD. If the raster's label is wrong, set INPUT_UNIT."
            ).format(ours=in_words(*ours), theirs=in_words(*theirs))
        )
    if isinstance(other, Grid) and grid.removed != other.removed:
        notes.append(tr("The two rasters do not record the same removed reference field."))
    sizes = [float(np.nanquantile(np.abs(each), 0.9)) for each in (grid.values, values)]
    if not (ours and theirs) and max(sizes) > _MOST_UNEQUAL * min(sizes) > 0:
        notes.append(
            tr("One is {times:,.0f} times the size of the other. Check their units.").format(
                times=max(sizes) / min(sizes)
            )
        )
    unit = (ours or theirs or (HEIGHT, "m"))[1]
    seafloor = any(each and each[0] in SEAFLOOR for each in (ours, theirs))
    sign = 1
    if seafloor and np.nanmedian(grid.values) * np.nanmedian(values) < 0:
        sign = -1
        notes.append(
            tr("One holds depths and the other elevations, so the other's sign was turned.")
        )
    return replace(grid, unit=unit, unit_assumed=not (ours or theirs)), sign, notes


def _measure(data: Grid | Tracks) -> tuple[str, str] | None:
    """The quantity and the unit, as declared or as the values show; None if they are not known."""
    values = data.values if isinstance(data, Grid) else data.height
    if data.unit != "m" or data.quantity != HEIGHT:
        return data.quantity, data.unit
    if is_deep(values):
        return SEAFLOOR[int(np.nanmedian(values) < 0)], "m"
    if isinstance(data, Tracks):
        return (GEOID, "m") if not data.flag.all() and is_orbital(data.good()) else None
    if not data.unit_assumed:
        return HEIGHT, "m"
    found = likely_quantity(data)
    return (
        None if found is None else (GRAVITY, "mGal") if found == Quantity.GRAVITY else (GEOID, "m")
    )


def _apart(ours: np.ndarray, theirs: np.ndarray, *kinds: str) -> bool:
    """Whether one is the sea surface, and the other a deep seafloor."""
    deep = [kind in SEAFLOOR and is_deep(each) for kind, each in zip(kinds, (ours, theirs))]
    return any(deep) and any(kind in (HEIGHT, GEOID) for kind in kinds)
