"""The seamount chain: from a window of geoid or gravity to bathymetry (Baudry and Calmant 1991)."""

from __future__ import annotations

import numpy as np

from ...blas import single_threaded_blas
from ...earth.models import LABELS
from ...grid import Grid
from ...numerics.statistics import rms
from ...progress import Progress, portion
from ..sounding_fit import fit_window
from ..soundings import Soundings
from .calibration import calibrate
from .inputs import first_inverter, prepare_window
from .model_warnings import model_notes, model_warnings
from .results import InversionOptions, Seamount
from .uncertainty import error_maps, propagate_noise

_COLLOCATION_CELLS = 5  # a collocated geoid holds no shorter wavelength; a rule of thumb


@single_threaded_blas()
def invert_seamount(
    window: Grid,
    options: InversionOptions,
    soundings: Soundings | None = None,
    covariance: np.ndarray | None = None,
    progress: Progress = None,
) -> Seamount:
    """The seafloor that explains a window of geoid or gravity. No shape is assumed.

    Args:
        window: A geoid, m, or a gravity anomaly, mGal. Its rim should lie mostly over the plain,
            unless there are soundings, a regional depth or the built-in relief.
        options: The depth of the plain, the crust and the other settings.
        soundings: Measured depths, to calibrate the model and for the result to pass through.
        covariance: The covariance matrix of the errors of the window's cells, in its unit squared,
            as collocation gives it. By default the noise is white.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The bathymetry, its uncertainty, and the model that gave them.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 51, -36, -35), 0.025)
        >>> survey = core.simulate_survey(cells.extent, days=100, seamounts=1, gravity_rms=0.1)
        >>> options = core.InversionOptions(mean_depth=4500, errors=False)
        >>> seafloor = core.invert_seamount(survey.gravity(cells), options).bathymetry
        >>> bool(abs(seafloor.values - survey.bathymetry(cells).values).mean() < 50)
        True
    """
    # 1. Check the window, mask its land, and choose the cells to model.
    may_coarsen = covariance is None and not options.noise
    inputs = prepare_window(window, options, soundings, may_coarsen)
    cells, soundings = inputs.field.geometry, inputs.soundings

    # 2. Find the regional depth, which gravity cannot give.
    inverter = first_inverter(inputs, options)

    # 3. Choose the shortest wavelength to recover.
    limit = inverter.noise_limit(options.noise)
    cutoff_km = options.cutoff_km or max(limit.cutoff_km, inputs.finest_km)
    cutoff_km = max(cutoff_km, 1e-3 * max(inverter.spacing))
    inverter = inverter.with_fitted_regional_blur(cutoff_km)
    if options.cutoff_km is None:
        cutoff_km = inverter.stable_cutoff(cutoff_km)

    # 4. Fit the depth of the plain, the density and the rigidity to any soundings.
    sounded = inputs.sounded_cells > 0
    if sounded:
        stage = portion(progress, 0, 0.4)
        inverter = calibrate(inverter, inputs.depths, cutoff_km, options.estimate, stage)

    # 5. Invert the field, and carry its noise through to the depths.
    relief = inverter.solve(cutoff_km, progress=portion(progress, 0.4 * sounded, 0.5))
    field_errors = limit.noise if covariance is None else covariance
    noise = propagate_noise(relief, field_errors, portion(progress, 0.5, 0.6))
    misfit = (-inputs.depths - relief.elevation)[np.isfinite(inputs.depths)]

    # 6. Draw the seafloor through the soundings.
    fit = None
    if soundings is not None and sounded and options.honour_soundings:
        model = Grid(relief.elevation, cells)
        fit = fit_window(model, soundings, cutoff_km, portion(progress, 0.6, 0.8))

    # 7. Map the errors.
    errors = {}
    if options.errors:
        smoothed_km = 0 if covariance is None else _COLLOCATION_CELLS * cells.cell_km
        resolved_km = max(cutoff_km, inputs.finest_km, smoothed_km)
        stage = portion(progress, 0.8, 1)
        errors = error_maps(inputs, relief, noise, resolved_km, fit, stage)

    elevation = fit.elevation if fit else relief.elevation
    error_grids = {k: inputs.output(v, inputs.sea, "m", "depth error") for k, v in errors.items()}
    return Seamount(
        bathymetry=inputs.output(elevation, inputs.sea, "m", "bathymetry"),
        errors=error_grids,
        anomaly=inputs.output(inverter.anomaly, window, *LABELS[inputs.quantity]),
        mean_depth=inverter.depth_m,
        crust=inverter.crust,
        cutoff_km=cutoff_km,
        history=relief.history,
        fitted=inverter.fitted,
        sounding_rms=rms(misfit) if sounded else None,
        warnings=(*inputs.conversions, *model_warnings(inputs, options, relief, noise, fit)),
        builtin_relief=inputs.choice.used,
        notes=model_notes(inputs),
        summit_area=inputs.offshore,
    )
