"""The Processing algorithms: one a file, each of which reads, calls core, and writes."""

from .collocation import CollocationGrid
from .compare_grid import CompareGrid
from .crossover_adjust import CrossoverAdjust
from .crossovers import FindCrossovers
from .derivative import FieldDerivative
from .estimate_pef import EstimatePef
from .geoid_to_gravity import GeoidToGravity
from .illuminate import Illuminate
from .import_tracks import ImportTracks
from .lsq_grid import LeastSquaresGrid
from .microlevel import Microlevel
from .pef_grid import PefGrid
from .pef_infill import PefInfill
from .reference_grid import ReferenceGrid
from .remove_reference import RemoveReference
from .restore_reference import RestoreReference
from .simulate_tracks import SimulateTracks
from .tracks_to_gravity import TracksToGravity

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
    RemoveReference,
    Microlevel,
    ReferenceGrid,
    RestoreReference,
    GeoidToGravity,
    TracksToGravity,
    FieldDerivative,
    CompareGrid,
)
