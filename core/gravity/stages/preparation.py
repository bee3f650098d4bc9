"""The first stage: from sea-surface heights to edited residuals of the reference field."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from ...earth.models import ReferenceField
from ...grid import Grid
from ...messages import tr
from ...progress import Progress, portion
from ...tiling.batches import Batches
from ...tracks.editing.automatic import EditOptions, edit_tracks
from ...tracks.tracks import Tracks, require_sea_surface
from ..given_topography import column_share, column_warnings, remove_topography
from ..height_checks import heights_contain_geoid, no_geoid_warning, track_warnings
from ..options import GravityOptions
from ..remove_restore import remove_reference
from ..slope_correction import correct_slope_by
from .screening import flag_anomaly_passes, flag_duplicates

_DETAILED_KM = 30.0
"""A reference with shorter wavelengths than this, as EGM2008 has, already holds earlier altimetry."""
_NEARLY_ALL = 0.99


@dataclass(frozen=True)
class BatchDiagnostics:
    """`subtracted` says whether a dynamic topography was; it is None if no point is good.

    `column_share` is the share of the good points that have a topography of their own.
    """

    warnings: tuple[str, ...] = ()
    subtracted: bool | None = None
    column_share: float = 1.0


@dataclass(frozen=True, eq=False)
class Preparation:
    """What is removed from the heights. `batches` fills up as they are read.

    `model` is None if the heights turned out not to contain the reference field.
    """

    model: ReferenceField | None
    topography: Grid | None
    batches: list[BatchDiagnostics] = field(default_factory=list)

    @property
    def topography_is_complete(self) -> bool:
        """Whether a raster or the tracks' own column gave the dynamic topography of every point."""
        has_column = all(each.column_share > _NEARLY_ALL for each in self.batches)
        return self.topography is not None or has_column

    @property
    def topography_source(self) -> str:
        """Where a given topography came from: "raster", "column", or "" if none was subtracted."""
        if self.topography is not None:
            return "raster"
        return "column" if any(each.subtracted for each in self.batches) else ""

    @property
    def warnings(self) -> list[str]:
        warnings = [text for each in self.batches for text in each.warnings]
        if {each.subtracted for each in self.batches} >= {True, False}:
            text = tr(
                "Only some of the files have a dynamic topography of their own, and it could not be "
                "carried over to all the others, which are too many. Give an MDT raster."
            )
            warnings.append(text)
        return list(dict.fromkeys(warnings))


def is_detailed(model: ReferenceField | None) -> bool:
    """Whether the heights less this reference are mostly ocean signal at long wavelengths."""
    return model is not None and model.shortest_km < _DETAILED_KM


def edit_options(options: GravityOptions) -> EditOptions | None:
    return EditOptions(max_gap_km=options.max_gap_km, keep_flags=True) if options.edit else None


def prepare_tracks(
    batches: Batches, model: ReferenceField | None, topography: Grid | None, options: GravityOptions
) -> Preparation:
    """Add this stage to the steps of the batches. The first two batches decide if `model` is used."""
    usable = [each for each in batches.first if not each.flag.all()]
    if model and usable and not any(heights_contain_geoid(each, model) for each in usable):
        preparation = Preparation(None, topography, [BatchDiagnostics((no_geoid_warning(),))])
        batches.add_step(_undo_earlier_removal)
    else:
        preparation = Preparation(model, topography)
    step = partial(_prepare_batch, preparation.model, topography, options)
    batches.add_step(step, preparation.batches.append)
    return preparation


def _undo_earlier_removal(tracks: Tracks, progress: Progress) -> tuple[Tracks, None]:
    return tracks.without_correction("reference"), None


def _prepare_batch(
    model: ReferenceField | None,
    topography: Grid | None,
    options: GravityOptions,
    tracks: Tracks,
    progress: Progress,
) -> tuple[Tracks, BatchDiagnostics]:
    if tracks.flag.all():
        return tracks, BatchDiagnostics()
    require_sea_surface(tracks)
    redone = {"microlevel": options.microlevel, "slope": options.slope_correction}
    tracks = tracks.without_correction(*(step for step, wanted in redone.items() if wanted))
    warnings = () if topography else column_warnings(tracks)
    if model is not None:
        tracks = remove_reference(tracks, model, topography, portion(progress, 0, 0.3))
        tracks, anomalies = flag_anomaly_passes(tracks, model)
        tracks, duplicates = flag_duplicates(tracks)
        warnings += anomalies + duplicates
        if options.slope_correction and is_detailed(model):
            tracks = correct_slope_by(tracks, model)
    else:
        tracks = remove_topography(tracks, topography)
    if tracks.flag.all():
        return tracks, BatchDiagnostics(warnings)
    if editing := edit_options(options):
        tracks = edit_tracks(tracks, editing, None, portion(progress, 0.3, 1))
    warnings += track_warnings(tracks)
    return tracks, BatchDiagnostics(warnings, "mdt" in tracks.corrections, column_share(tracks))
