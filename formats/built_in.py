"""The built-in reference fields and coastline. They come with Altigrid, and need no GDAL."""

from __future__ import annotations

from pathlib import Path

from ..core.coastline import Coastline
from ..core.earth.coast import WorldCoastline
from ..core.earth.egm import Egm2008, egm96
from ..core.earth.models import HarmonicModel
from ..core.progress import Progress


def builtin_egm2008() -> Egm2008:
    """EGM2008 to degree 2190, which is the default reference field.

    Returns:
        The model, for `reference_grid`, `remove_reference`, `geoid_to_gravity` or
        `tracks_to_gravity`.

    Example:
        >>> from altigrid import core, formats
        >>> cells = core.GridGeometry.covering((-159, -154, 18, 23), 1 / 24)
        >>> core.reference_grid(formats.builtin_egm2008(), cells, core.Quantity.GRAVITY).unit
        'mGal'
    """
    return Egm2008()


def builtin_egm96(cache: str | Path | None = None, progress: Progress = None) -> HarmonicModel:
    """EGM96, which restores whatever had it removed.

    Args:
        cache: Ignored, because the coefficients come with Altigrid.
        progress: Ignored, because they load at once.

    Returns:
        The model, for the same functions as `builtin_egm2008`.
    """
    return egm96()


def builtin_coastline(qgis_data: str | Path | None = None) -> Coastline:
    """The land of GSHHG, to about 300 m, with islets down to 0.5 km².

    Lakes and Antarctica's ice shelves count as land, and the Caspian as sea.

    Args:
        qgis_data: Ignored, because the coastline comes with Altigrid.

    Returns:
        The land, in longitude and latitude.
    """
    return WorldCoastline()
