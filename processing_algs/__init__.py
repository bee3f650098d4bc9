"""The Processing algorithms: one a file, each of which reads, calls core, and writes."""

from .crossover_adjust import CrossoverAdjust
from .crossovers import FindCrossovers
from .illuminate import Illuminate
from .import_tracks import ImportTracks
from .lsq_grid import LeastSquaresGrid
from .simulate_tracks import SimulateTracks

ALGORITHMS = (
    ImportTracks,
    SimulateTracks,
    FindCrossovers,
    CrossoverAdjust,
    LeastSquaresGrid,
    Illuminate,
)
