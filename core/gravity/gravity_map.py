"""The result of the chain from tracks to gravity."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..earth.models import reference_name
from ..grid import Grid
from ..messages import tr
from ..numerics.statistics import rms
from ..tiling.mapping import TiledMap
from ..tiling.mosaic import Mosaic
from .conversion import Conversion
from .ships.results import LevelledCruises
from .stages.preparation import Preparation
from .stages.residual_geoid import GeoidPatch
from .stages.separation import SeparatingRecipe
from .stages.tiled_conversion import GravityBands, TiledConversion

_NOTICEABLE, _LEAST_AREA = 0.05, 0.005
"""A gain is reported if the error falls by the first share, over the second share of the map."""


@dataclass(frozen=True, eq=False)
class GravityMap(TiledMap):
    """A gravity map, and each stage that made it.

    Attributes:
        bands: The mosaics by name, for a map that is too large to have whole.
        conversion: The transform of the whole map, or of its fullest window if it took several.
        topography_source: Where the dynamic topography came from: "raster", "column", "residual",
            or "" if none was taken out.
        ships: The cruises that were merged into the gravity, if any were.
    """

    pilot: GeoidPatch
    bands: GravityBands[Mosaic]
    conversion: Conversion
    topography_source: str
    ships: LevelledCruises | None = None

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
        return _describe_improvement(reference_name(removed), self.bands)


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


def _describe_improvement(name: str, bands: GravityBands[Mosaic]) -> list[str]:
    """The change to the reference `name`, and its error before and after (mGal), in words."""
    update = bands.update.preview()
    change = np.abs(update.values[update.known])
    text = tr("The tracks changed {name} by {rms:.2g} mGal rms, and by {most:.2g} mGal at most.")
    sentences = [text.format(name=name, rms=rms(change), most=change.max())]
    if bands.reference_error is None or bands.error is None:
        return sentences
    before, after = bands.reference_error.preview(), bands.error.preview()
    old, new = (each.values[before.known & after.known] for each in (before, after))
    better = new < (1 - _NOTICEABLE) * old
    if rms(new) > 1.01 * rms(old):
        text = tr(
            "The map's error is {new:.2f} mGal rms, and that of {name} alone only {old:.2f}. It "
            "differs from {name} by {rms:.2g} mGal. The default settings would do better."
        )
        return [text.format(name=name, new=rms(new), old=rms(old), rms=rms(change))]
    if better.mean() < _LEAST_AREA:
        text = tr(
            "They are too few or too noisy to lower its error of {old:.2f} mGal by much. More "
            "passes would, above all those of a geodetic mission or of SWOT."
        )
        return [*sentences, text.format(old=rms(old))]
    text = tr(
        "The error fell from {old:.2f} to {new:.2f} mGal rms. It fell by more than {least:.0%} "
        "over {share:.0%} of the map, and there from {old_there:.2f} to {new_there:.2f} mGal."
    )
    there = {"old_there": rms(old[better]), "new_there": rms(new[better])}
    fell = text.format(old=rms(old), new=rms(new), least=_NOTICEABLE, share=better.mean(), **there)
    return [fell, *sentences]


def _whole(mosaic: Mosaic | None) -> Grid | None:
    return mosaic.whole() if mosaic else None
