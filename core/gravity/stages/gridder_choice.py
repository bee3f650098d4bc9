"""Which estimator grids the residual heights. By default it is the update of EGM2008."""

from __future__ import annotations

from ...earth.models import ReferenceField
from ...gridding.gridders import GRIDDERS, Gridder
from ...gridding.recipe import Recipe
from ..options import GravityOptions
from ..update.estimate import UpdateRecipe
from .preparation import is_detailed
from .residual_geoid import GeoidRecipe
from .separation import SeparatingRecipe


def choose_gridder(
    options: GravityOptions, model: ReferenceField | None, coarsen: bool, points: bool = True
) -> Recipe:
    """On a detailed reference the topography is separated, and the automatic gridder is an update."""
    limits = {"max_gap_km": options.max_gap_km, "max_distance_km": options.max_distance_km}
    gridder = GRIDDERS[options.gridder](**limits)
    surface = GRIDDERS[Gridder.LEAST_SQUARES](**limits)
    plain = GeoidRecipe(
        gridder,
        surface,
        options.microlevel,
        options.errors,
        options.max_gap_km,
        coarsen,
        model,
        points=points,
    )
    if not is_detailed(model):
        return plain
    update = UpdateRecipe(options.max_distance_km, options.errors)
    return SeparatingRecipe(plain, update if options.gridder == Gridder.AUTOMATIC else None)
