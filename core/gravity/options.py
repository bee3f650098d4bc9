"""The settings of the chain from tracks to gravity."""

from __future__ import annotations

from dataclasses import dataclass

from ..gridding.gridders import Gridder
from ..tracks.crossovers.error_models import AdjustmentModel


@dataclass(frozen=True)
class GravityOptions:
    """The settings of the chain from tracks to gravity.

    Attributes:
        gridder: A member of `Gridder`, or the index of another gridder in `GRIDDERS`. On a reference
            as detailed as EGM2008, the automatic one updates it only as far as the tracks warrant.
        adjustment: The model of the crossover adjustment; None skips it.
        microlevel: Whether to micro-level the tracks.
        cutoff_km: Shorter wavelengths are filtered out, in km. None leaves the gridder's smoothing.
        max_gap_km: The longest step along a track that is not a gap, in km. None estimates it.
        max_distance_km: Cells further than this from any data are nodata, in km. With None an
            updated reference stands there, and for any other gridder it is estimated.
        edit: Whether to flag bad points first.
        errors: Whether to map the standard error of the anomaly, and find its resolution.
        slope_correction: Whether to take out the height that an altimeter gains over a sloping sea.
            None does so where it is due. True does so for simulated heights too, and for those built
            on a mean sea surface.
        gradient: Whether to map the vertical gravity gradient too.
        deflections: Whether to map the north and east deflections of the vertical too.
    """

    gridder: Gridder | int = Gridder.AUTOMATIC
    adjustment: AdjustmentModel | None = AdjustmentModel.BIAS_AND_TILT
    microlevel: bool = True
    cutoff_km: float | None = None
    max_gap_km: float | None = None
    max_distance_km: float | None = None
    edit: bool = True
    errors: bool = False
    slope_correction: bool | None = None
    gradient: bool = False
    deflections: bool = False
