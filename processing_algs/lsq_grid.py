"""altigrid:lsqgrid"""

from __future__ import annotations

from typing import cast

from ..core.gridding.least_squares.gridding import Gridding, SmoothRecipe
from ..core.gridding.least_squares.settings import EpsMethod, Fit, GriddingOptions, Solver
from ..core.gridding.weights.track_noise import SpikeWeighting
from ..core.messages import tr
from ..core.numerics.roughness import Roughener
from .jobs.algorithm import Algorithm
from .jobs.form import Form
from .jobs.job import Job
from .parameters.grids import declare_grid, declare_residuals
from .parameters.tiling import declare_tiling, grid_region, write_heights
from .parameters.tracks import declare_tracks


class LeastSquaresGrid(Algorithm):
    ID, GROUP = "lsqgrid", "grid"

    def displayName(self) -> str:
        return tr("Least-squares gridding")

    def about(self) -> list[str]:
        return [
            tr(
                "Makes the smooth surface whose slopes along the tracks best match the data. "
                "Offsets between tracks and spikes leave no mark, so the tracks need not be clean."
            ),
            tr(
                "This is the gridder to try first. It weights each mission by its measured noise, "
                "smooths less where the signal is strong, and logs every choice."
            ),
            tr("After Ecker and Berlioux (1995) and Lomask, Stanford Exploration Project."),
        ]

    def keywords(self) -> str:
        return tr("interpolate, surface, spline, raster, derivative, destripe")

    def declare(self, form: Form) -> None:
        declare_tracks(form, optional=True)
        declare_grid(form)
        with form.advanced():
            form.choice(
                "FIT",
                tr("What to fit"),
                tr("The learnt filter weights each mission by its noise, eddies and orbit error."),
                [
                    tr("Along-track derivative"),
                    tr("Heights"),
                    tr("Derivative, with a filter learnt from the residuals"),
                ],
                Fit.LEARNT,
            )
            form.choice(
                "SPIKES",
                tr("Spike weighting"),
                tr("The paper's threshold also discards good data on steep slopes."),
                [tr("Robust"), tr("Threshold on the step between points"), tr("None")],
            )
            form.number(
                "SPIKE_THRESHOLD",
                tr("Spike threshold (m)"),
                tr("Left empty: the mean step, as in the paper."),
            )
            form.choice(
                "ROUGHENER",
                tr("Roughness to keep small"),
                tr("Automatic takes the Laplacian or the third order, whichever predicts better."),
                [tr("Automatic"), tr("Gradient"), tr("Laplacian"), tr("Third order")],
            )
            form.number(
                "TENSION",
                tr("Tension (0 to 1)"),
                tr("Stops swings across gaps. Left empty: estimated."),
                most=1,
            )
            form.number(
                "EPS", tr("Smoothing weight, eps"), tr("Larger is smoother. Left empty: estimated.")
            )
            form.choice(
                "EPS_METHOD",
                tr("How to estimate eps"),
                tr(
                    "Likelihood needs a noise model, and without one falls back on cross-validation."
                ),
                [
                    tr("Cross-validation over whole passes"),
                    tr("Lomask's balance of the gradients"),
                    tr("Likelihood, from place to place"),
                ],
                EpsMethod.LIKELIHOOD,
            )
            form.switch(
                "VARY_EPS",
                tr("Vary eps with the density of the data"),
                tr("Validates the dense and the sparse ground apart."),
                False,
            )
            form.choice(
                "SOLVER",
                tr("Solver"),
                tr("Both reach the same surface; the plain one needs thousands of iterations."),
                [
                    tr("Multigrid-preconditioned conjugate gradients"),
                    tr("Plain conjugate gradients"),
                ],
            )
            form.number(
                "ITERATIONS",
                tr("Fixed number of iterations"),
                tr("Stops there, from a flat start. Left empty: until it converges."),
                least=1,
                whole=True,
            )
        declare_tiling(form)
        form.raster_output("OUTPUT", tr("Gridded heights"), tr("In metres."))
        declare_residuals(form)
        form.report(tr("The map, the choice of eps, convergence, the residuals and their filters."))

    def compute(self, job: Job) -> None:
        options = GriddingOptions(
            fit=Fit(job.choice("FIT")),
            spikes=SpikeWeighting(job.choice("SPIKES")),
            spike_threshold=job.positive("SPIKE_THRESHOLD"),
            roughener=Roughener(job.choice("ROUGHENER")),
            tension=job.optional("TENSION"),
            eps=job.optional("EPS"),
            eps_method=EpsMethod(job.choice("EPS_METHOD")),
            vary_eps=job.switch("VARY_EPS"),
            solver=Solver(job.choice("SOLVER")),
            iterations=job.count("ITERATIONS"),
            max_gap_km=job.positive("MAX_GAP"),
            max_distance_km=job.positive("MAX_DISTANCE"),
        )
        made = grid_region(job, SmoothRecipe(options))
        pilot = cast(Gridding, made.pilot)
        order, eps, tension = pilot.settings.smoothing
        # Each of several tiles finds its own distance.
        distance = {} if made.folder else {"MAX_DISTANCE": pilot.max_distance_km}
        write_heights(job, made, ROUGHENER=order, EPS=eps, TENSION=tension, **distance)
