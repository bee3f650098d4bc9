"""The first stage: from sea-surface heights to edited residuals of the reference field."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from ...earth.egm import Egm2008
from ...earth.models import ReferenceField
from ...grid import Grid
from ...messages import tr
from ...progress import Progress, portion
from ...tiling.batches import Batches
from ...tracks.editing.automatic import EditOptions, edit_tracks
from ...tracks.tracks import Tracks, require_sea_surface
from ..given_topography import (
    column_share,
    column_warnings,
    remove_caspian_level,
    remove_topography,
)
from ..height_checks import heights_contain_geoid, no_geoid_warning, track_warnings
from ..options import GravityOptions
from ..remove_restore import remove_reference
from .screening import flag_anomaly_passes
from .slope_step import SlopeSummary, correct_slope_where_due, slope_notes

_DETAILED_KM = 30.0
"""A reference with shorter wavelengths than this, as EGM2008 has, already holds earlier altimetry."""
_NEARLY_ALL = 0.99


@dataclass(frozen=True)
class BatchDiagnostics:
    """`subtracted` says whether a dynamic topography was; it is None if no point is good.

    `column_share` is the share of the good points that have a topography of their own.
    `caspian_m` is the level of the Caspian above the geoid, if there are points on it.
    """

    warnings: tuple[str, ...] = ()
    subtracted: bool | None = None
    column_share: float = 1.0
    slope: SlopeSummary = field(default_factory=SlopeSummary)
    caspian_m: float | None = None


@dataclass(frozen=True, eq=False)
class Preparation:
    """What is removed from the heights. `batches` fills up as they are read.

    `model` is None if the heights turned out not to contain the reference field. `real_geoid` says
    whether they contain the Earth's geoid, whatever the model.
    """

    model: ReferenceField | None
    topography: Grid | None
    real_geoid: bool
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

    def notes(self, slope_correction: bool | None) -> list[str]:
        """What was done to the heights, for the log."""
        notes = slope_notes([each.slope for each in self.batches])
        if slope_correction is False:
            notes.append(tr("The slope correction is turned off."))
        elif not self.real_geoid and slope_correction:
            notes.append(tr("The slope correction was made on the map, from its own geoid."))
        elif not self.real_geoid:
            notes.append(tr("The slope correction is not due: the heights lack the Earth's geoid."))
        if levels := [each.caspian_m for each in self.batches if each.caspian_m is not None]:
            text = tr("The Caspian's level, {level:.1f} m, is counted as dynamic topography.")
            notes.append(text.format(level=sum(levels) / len(levels)))
        return notes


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

    def contain(geoid: ReferenceField) -> bool:
        return any(heights_contain_geoid(each, geoid) for each in usable)

    lacking = bool(model and usable and not contain(model))
    if isinstance(model, Egm2008):
        real_geoid = not lacking
    else:
        real_geoid = all(each.frame.on_earth for each in usable) and contain(Egm2008())
    preparation = Preparation(None if lacking else model, topography, real_geoid)
    if lacking:
        preparation.batches.append(BatchDiagnostics((no_geoid_warning(),)))
        batches.add_step(_undo_earlier_removal)
    step = partial(_prepare_batch, preparation.model, topography, real_geoid, options)
    batches.add_step(step, preparation.batches.append)
    batches.notes.append(partial(preparation.notes, options.slope_correction))
    return preparation


def _undo_earlier_removal(tracks: Tracks, progress: Progress) -> tuple[Tracks, None]:
    return tracks.without_correction("reference"), None


def _prepare_batch(
    model: ReferenceField | None,
    topography: Grid | None,
    real_geoid: bool,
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
        warnings += anomalies
    else:
        tracks = remove_topography(tracks, topography)
    if tracks.flag.all():
        return tracks, BatchDiagnostics(warnings)
    subtracted, slope, level = "mdt" in tracks.corrections, SlopeSummary(), None
    if real_geoid:
        tracks, level = remove_caspian_level(tracks)
    if real_geoid and options.slope_correction is not False:
        tracks, slope = correct_slope_where_due(tracks, bool(options.slope_correction))
    if editing := edit_options(options):
        tracks = edit_tracks(tracks, editing, None, portion(progress, 0.3, 1))
    warnings += track_warnings(tracks)
    return tracks, BatchDiagnostics(warnings, subtracted, column_share(tracks), slope, level)
