"""The science, as a Python API that needs no QGIS. It takes and returns `Tracks` and `Grid`."""

from .frame import GLOBE, PLANE, Frame
from .grid import Grid, GridGeometry
from .gridding.collocation.covariance import CovarianceModel
from .gridding.collocation.gridding import CollocationOptions, Trend, collocate
from .gridding.coverage import default_geometry
from .gridding.least_squares import EpsMethod, Fit, GriddingOptions, Solver, grid_least_squares
from .gridding.pef.filters import Pef
from .gridding.pef.gridding import PefOptions, grid_with_pef
from .gridding.pef.infill import infill_with_pef, learn_texture
from .gridding.roughness import Roughener
from .gridding.smooth_fill import smooth_fill
from .gridding.track_noise import SpikeWeighting
from .illumination import Lighting, illuminate
from .messages import AltigridError, Cancelled
from .simulation.survey import ErrorModel, simulate_survey
from .tracks.adjustment import adjust_crossovers
from .tracks.crossovers import CrossoverKind, Interpolation, find_crossovers
from .tracks.error_models import AdjustmentModel
from .tracks.flags import Flag
from .tracks.parabolas import track_parabolas
from .tracks.tracks import Tracks

__all__ = [
    "GLOBE",
    "PLANE",
    "AdjustmentModel",
    "AltigridError",
    "Cancelled",
    "CollocationOptions",
    "CovarianceModel",
    "CrossoverKind",
    "EpsMethod",
    "ErrorModel",
    "Fit",
    "Flag",
    "Frame",
    "Grid",
    "GridGeometry",
    "GriddingOptions",
    "Interpolation",
    "Lighting",
    "Pef",
    "PefOptions",
    "Roughener",
    "Solver",
    "SpikeWeighting",
    "Tracks",
    "Trend",
    "adjust_crossovers",
    "collocate",
    "default_geometry",
    "find_crossovers",
    "grid_least_squares",
    "grid_with_pef",
    "illuminate",
    "infill_with_pef",
    "learn_texture",
    "simulate_survey",
    "smooth_fill",
    "track_parabolas",
]
