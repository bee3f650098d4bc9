"""Files to the types of `altigrid.core` and back. Most of it needs GDAL, which loads at first use."""

from ..core.earth.relief import builtin_relief
from .built_in import builtin_coastline, builtin_egm96, builtin_egm2008
from .coastlines import read_coastline
from .columns.times import DateOrder
from .crs import frame_of
from .gravity_models.gfc import read_gfc
from .pef_files import read_pef, write_pef
from .rasters.grids import read_grid, write_grid
from .records import ImportOptions
from .track_io import read_tracks, write_tracks

__all__ = [
    "DateOrder",
    "ImportOptions",
    "builtin_coastline",
    "builtin_egm96",
    "builtin_egm2008",
    "builtin_relief",
    "frame_of",
    "read_coastline",
    "read_gfc",
    "read_grid",
    "read_pef",
    "read_tracks",
    "write_grid",
    "write_pef",
    "write_tracks",
]
