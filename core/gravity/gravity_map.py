"""The result of the chain from tracks to gravity."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

from ..earth.models import reference_name
from ..grid import Grid
from ..tiling.mapping import TiledMap
from ..tiling.mosaic import Mosaic
from .conversion import Conversion
from .stages.preparation import Preparation
from .stages.residual_geoid import GeoidPatch
from .stages.separation import SeparatingRecipe
from .stages.summary import describe_improvement
from .stages.tiled_conversion import GravityBands, TiledConversion


@dataclass(frozen=True, eq=False)
class GravityMap(TiledMap):
    """A gravity map, and each stage that made it.

    Attributes:
        bands: The mosaics by name, for a map that is too large to have whole.
        conversion: The transform of the whole map, or of its fullest window if it took several.
        topography_source: Where the dynamic topography came from: "raster", "column", "residual",
            or "" if none was taken out.
    """

    pilot: GeoidPatch
    bands: GravityBands[Mosaic]
    conversion: Conversion
    topography_source: str

    @cached_property
    def gravity(self) -> Grid:
        """The free-air anomaly, in mGal."""
        return self.bands.gravity.whole()

    @cached_property
    def geoid(self) -> Grid:
        """The mean sea surface less the dynamic topography, in m."""
        return self.bands.geoid.whole()

    @cached_property
    def error(self) -> Grid | None:
        """The standard error of the anomaly in mGal, if it was asked for."""
        return _whole(self.bands.error)

    @cached_property
    def reference_error(self) -> Grid | None:
        """What that error was before the tracks were used, in mGal."""
        return _whole(self.bands.reference_error)

    @cached_property
    def update(self) -> Grid:
        """The anomaly less that of the reference field, in mGal."""
        return self.bands.update.whole()

    @cached_property
    def dynamic_topography(self) -> Grid:
        """The mean sea surface above the geoid, in m; zero if none was given or could be separated."""
        return self.bands.dynamic_topography.whole()

    @cached_property
    def mean_sea_surface(self) -> Grid:
        """The geoid plus the dynamic topography, in m."""
        return self.bands.mean_sea_surface.whole()

    @cached_property
    def gradient(self) -> Grid | None:
        """The vertical gravity gradient in Eötvös, if it was asked for."""
        return _whole(self.bands.gradient)

    @cached_property
    def north_deflection(self) -> Grid | None:
        """Minus the geoid's slope towards the north in µrad, if it was asked for."""
        return _whole(self.bands.north_deflection)

    @cached_property
    def east_deflection(self) -> Grid | None:
        """Minus the geoid's slope towards the east in µrad, if it was asked for."""
        return _whole(self.bands.east_deflection)

    def summary(self) -> list[str]:
        """What the tracks added to the reference field.

        Returns:
            A few sentences, or none if there is no reference.
        """
        if not (removed := self.conversion.residual.removed):
            return []
        errors = self.bands.reference_error, self.bands.error
        before, after = (each.preview() if each else None for each in errors)
        update = self.bands.update.preview()
        return describe_improvement(reference_name(removed), update, before, after)


def gravity_map(
    tiled: TiledMap, gravity: TiledConversion, preparation: Preparation, cutoff_km: float | None
) -> GravityMap:
    """Gather the results of the stages."""
    pilot = cast(GeoidPatch, tiled.pilot)
    if pilot.resolution and cutoff_km and cutoff_km > pilot.resolution.wavelength_km:
        pilot = replace(pilot, resolution=replace(pilot.resolution, wavelength_km=cutoff_km))
    bands: dict[str, Any] = dict.fromkeys(each.name for each in fields(GravityBands))
    bands.update(zip(gravity.names, tiled.mosaics))
    separated = "residual" if isinstance(pilot.recipe, SeparatingRecipe) else ""
    return GravityMap(
        **vars(replace(tiled, pilot=pilot, warnings=(*preparation.warnings, *tiled.warnings))),
        bands=GravityBands(**bands),
        conversion=gravity.fullest,
        topography_source=preparation.topography_source or separated,
    )


def _whole(mosaic: Mosaic | None) -> Grid | None:
    return mosaic.whole() if mosaic else None
