"""altigrid:trackstogravity"""

from __future__ import annotations

from functools import partial

from ..core.basin.mapping import gravity_in_tiles
from ..core.gravity.chain import GravityOptions, Gridder, tracks_to_gravity
from ..core.messages import tr
from ..core.tracks.error_models import AdjustmentModel
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.grids import declare_grid
from .parameters.reference import (
    chosen_model,
    declare_cutoff,
    declare_remove_restore,
    declare_topography,
    topography,
)
from .parameters.tiling import Region, declare_tiling
from .parameters.tracks import (
    declare_edit_first,
    declare_tracks,
    write_tracks,
)
from .reports.gravity import describe_gravity_map, gravity_map_facts


class TracksToGravity(Algorithm):
    ID, GROUP = "trackstogravity", "gravity"

    def displayName(self) -> str:
        return tr("Tracks to gravity")

    def about(self) -> list[str]:
        return [
            tr(
                "Makes a free-air gravity map from sea-surface heights in one step: it removes the "
                "reference, edits, adjusts, micro-levels, grids, converts and restores."
            ),
            tr("Start here for marine gravity. The smoothing follows from the noise in the data."),
            tr("After GETECH's geoid-to-gravity route."),
        ]

    def keywords(self) -> str:
        return tr("free-air anomaly, marine gravity, workflow, altimetry, mGal")

    def declare(self, form: Form) -> None:
        declare_tracks(form, optional=True)
        declare_grid(form)
        declare_remove_restore(form)
        with form.advanced():
            declare_topography(form)
            declare_edit_first(form)
            form.choice(
                "MODEL",
                tr("Crossover adjustment"),
                tr("The shape of the correction along each pass."),
                [tr("Bias"), tr("Bias and tilt"), tr("Bias and once per revolution"), tr("None")],
                AdjustmentModel.BIAS_AND_TILT,
            )
            form.switch(
                "MICROLEVEL",
                tr("Micro-level"),
                tr("Takes out the currents that adjustment leaves."),
                True,
            )
            form.choice(
                "GRIDDER",
                tr("Gridder"),
                tr(
                    "Automatic takes collocation for sparse tracks, and least squares for dense ones."
                ),
                [
                    tr("Automatic"),
                    tr("Least-squares gridding"),
                    tr("Collocation"),
                    tr("PEF gridding"),
                ],
            )
            declare_cutoff(form)
        declare_tiling(form, adjust=False)
        form.raster_output("OUTPUT", tr("Free-air anomaly"), tr("In mGal."))
        form.raster_output(
            "GEOID", tr("Geoid"), tr("The gridded heights, with the reference in them.")
        )
        form.vector_output(
            "TRACKS", tr("Levelled tracks"), tr("The points, with every correction that was made.")
        )
        form.report(tr("Each stage, from the crossovers to the spectrum."))

    def compute(self, job: Job) -> None:
        adjustment = job.choice("MODEL")
        options = GravityOptions(
            gridder=Gridder(job.choice("GRIDDER")),
            adjustment=AdjustmentModel(adjustment) if adjustment < len(AdjustmentModel) else None,
            microlevel=job.switch("MICROLEVEL"),
            edit=job.switch("EDIT"),
            cutoff_km=job.positive("CUTOFF"),
            max_gap_km=job.positive("MAX_GAP"),
            max_distance_km=job.positive("MAX_DISTANCE"),
        )
        model = chosen_model(job, job.stage(0, 2))
        region = Region(job)
        if region.whole is None:
            make = partial(
                gravity_in_tiles, model=model, options=options, topography=topography(job)
            )
            region.run_tiles(make, ("OUTPUT", "GEOID"))
            return
        tracks, geometry = region.whole
        result = tracks_to_gravity(
            tracks,
            model,
            geometry,
            options,
            topography=topography(job),
            land=job.mask("MASK", geometry),
            progress=job.stage(12, 88),
        )
        job.log_facts(gravity_map_facts(result))
        job.warn(*result.warnings)
        job.write_grid("OUTPUT", result.gravity, CELL_SIZE=geometry.dx)
        job.write_grid("GEOID", result.geoid, CELL_SIZE=geometry.dx)
        write_tracks(job, result.tracks, job.stage(88, 93), "TRACKS")
        job.write_report(lambda page: describe_gravity_map(page, result))
