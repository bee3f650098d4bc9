"""The Processing algorithms: one a file, each of which reads, calls core, and writes."""

from .collocation import CollocationGrid
from .crossover_adjust import CrossoverAdjust
from .crossovers import FindCrossovers
from .estimate_pef import EstimatePef
from .illuminate import Illuminate
from .import_tracks import ImportTracks
from .lsq_grid import LeastSquaresGrid
from .pef_grid import PefGrid
from .pef_infill import PefInfill
from .simulate_tracks import SimulateTracks

ALGORITHMS = (
    ImportTracks,
    SimulateTracks,
    FindCrossovers,
    CrossoverAdjust,
    LeastSquaresGrid,
    EstimatePef,
    PefGrid,
    PefInfill,
    CollocationGrid,
    Illuminate,
)
