"""How the tracks cover the ground, and the defaults that follow: extent, cell size and mask."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ..frame import KM_PER_DEGREE, box_numbers, norm
from ..geometry import Extent, GridGeometry, checked_extent, round_cell_size
from ..libraries import ndimage, spatial
from ..messages import Advice, AltigridError, Message, tr
from ..polar import Stereographic, is_polar_cap
from ..progress import Progress, in_threads
from ..tracks.noise.model import is_orbital
from ..tracks.places import Places
from ..tracks.sources import in_swath
from ..tracks.swaths.lattice import swaths_as_profiles
from ..tracks.tracks import Tracks
from .samples import Samples

# The constants of this module are rules of thumb, chosen by hand.
SPARSE_GAP_KM = 20.0
"""About the shortest wavelength that altimetry resolves: wider gaps hide signal."""
_FINE_ENOUGH_KM, _FINEST_KM, _REFINEMENT = 3.7, 1.85, 0.55
"""2' holds all that sparse or 1 Hz tracks resolve, and 1' is less than an altimeter's footprint.
Larger cells are brought towards 2', by this factor at most."""
_MOST_DEFAULT_CELLS, _MOST_CELLS_ACROSS_MESH = 2_000_000, 12
"""Limits on the default cells: in the whole grid, and between neighbouring tracks."""
_LINE_WIDTH_SHARE, _REPEATS_KM = 0.004, 3.0
"""Points lie on one line if they stray from it by less than this share of its length or, for a
satellite, by less than its repeat passes do."""
_NADIR_STRIP_KM = 10.0
"""Half the width of the strip down the middle of a swath, which always counts as a normal gap."""
_FILLS_AREA = 3.0
"""Halving the boxes doubles the number that lines touch, and quadruples that for an area."""
_RECURRING_GAPS, _GAP_SURVEY_CELLS = 5, 120_000
"""A size of gap is normal if this many gaps reach it, on a grid of at most this many cells."""
_GAP_MARGINS = (1.6, 1.2)
"""`gap_km` is the smaller of these multiples of the normal gap's radius and of the widest gap's."""
_QUERIES_PER_JOB = 50_000
_MEASURED: WeakKeyDictionary[Places, Coverage] = WeakKeyDictionary()
"""A cache, since several stages ask for the coverage of the same points."""


@dataclass(frozen=True)
class Coverage:
    """How closely tracks cover the ground.

    Attributes:
        sample_km: The median distance between samples along a track, km.
        cell_km: A cell size that suits the tracks, km.
        gap_km: The distance from the middle of an ordinary gap to the nearest data, km.
        one_line: Whether all the tracks follow one line, as one pass or its repeats do.
    """

    sample_km: float
    cell_km: float
    gap_km: float
    one_line: bool = False

    def max_distance_km(self, geometry: GridGeometry) -> float:
        """The default distance from data beyond which cells are left empty."""
        width, height = geometry.row_size_km
        return max(self.gap_km, 2 * self.cell_km) + float(np.hypot(width, height).max())


def measure_coverage(tracks: Tracks) -> Coverage:
    """The spacing of the good points, along the tracks and between them."""
    good = tracks.good()
    if (places := good._places) not in _MEASURED:
        _MEASURED[places] = _coverage(swaths_as_profiles(good)[0])
    return _MEASURED[places]


def _coverage(good: Tracks) -> Coverage:
    if not (good.step_km > 0).any():
        raise AltigridError(tr("The points of each track lie in one place. Check TRACK_FIELD."))
    sample = float(np.median(good.step_km[good.step_km > 0]))
    if _follow_one_line(good, sample):
        return Coverage(sample, sample, 2 * sample, True)
    mesh = _mesh_km(good.positions, sample)
    # The geometric mean keeps the detail along the tracks, with few empty cells between them.
    cell = max(np.sqrt(sample * mesh), mesh / _MOST_CELLS_ACROSS_MESH)
    least_km = _NADIR_STRIP_KM * in_swath(good).any()
    return Coverage(sample, float(cell), max(_normal_gap_km(good, cell), float(least_km)))


def default_geometry(
    tracks: Tracks,
    extent: Extent | None = None,
    cell_size: float | None = None,
    whole: Extent | None = None,
    shortest_km: float | None = None,
) -> GridGeometry:
    """The cells on which to grid some tracks.

    Args:
        tracks: The tracks.
        extent: West, east, south and north, in the frame's units; by default those of the tracks.
        cell_size: The side of a cell, in the frame's units; by default a round size that suits the
            spacing of the tracks.
        whole: The extent of a survey too large for memory, of which `tracks` are a typical part.
        shortest_km: A wavelength that the default cells must hold however sparse the tracks are,
            km, such as the `shortest_km` of a reference field.

    Returns:
        A geometry in the tracks' frame. Cells are square, but round a pole the default ones are
        wider in longitude, to be square on the ground at the cap's edge.
    """
    frame = tracks.frame
    box = (whole or tracks.extent()) if extent is None else checked_extent(extent, frame)
    west, east, south, north = box
    if cell_size is None and is_polar_cap(box, frame):
        return _polar_geometry(tracks, box, extent is None, bool(whole), shortest_km)
    if cell_size is None:
        cell_size = default_cell_km(tracks) / _km_per_unit(tracks)
        if extent is not None:
            cell_size = min(cell_size, max(east - west, north - south) / 20)
        coarsest = 0 if whole else np.sqrt((east - west) * (north - south) / _MOST_DEFAULT_CELLS)
        cell_size = round_cell_size(max(cell_size, coarsest), frame)
        cell_size = _cell_for_wavelength(cell_size, coarsest, shortest_km, tracks)
    elif not 0 < cell_size < np.inf:
        raise AltigridError(tr("CELL_SIZE must be a positive number."))
    elif cell_size > max(east - west, north - south):
        problem = tr("CELL_SIZE {size:g} is larger than the whole extent.").format(size=cell_size)
        advice = tr("It is in the units of the output CRS: degrees, unless another CRS is chosen.")
        raise AltigridError(Message(problem, Advice(advice, "CRS")))
    if extent is None:
        west, south = (cell_size * np.floor(edge / cell_size + 1e-9) for edge in (west, south))
        east, north = (cell_size * np.ceil(edge / cell_size - 1e-9) for edge in (east, north))
        east, north = max(east, west + cell_size), max(north, south + cell_size)
        if frame.geographic:
            east, south, north = min(east, west + 360), max(south, -90), min(north, 90)
    return GridGeometry.covering((west, east, south, north), cell_size, frame)


def distance_to_data(
    tracks: Tracks, geometry: GridGeometry, limit_km: float = np.inf, progress: Progress = None
) -> np.ndarray:
    """Km from each cell to the nearest point; zero in a cell that holds one, infinite past the limit."""
    good = tracks.good()
    inside = geometry.contains(good.x, good.y)
    point_in_cell = np.full(geometry.shape, -1)
    point_in_cell[geometry.cell_of(good.x[inside], good.y[inside])] = np.flatnonzero(inside)
    empty = point_in_cell < 0
    # Only a point in a cell beside an empty one, or off the grid, can be nearest to an empty cell.
    rim = point_in_cell[ndimage.maximum_filter(empty, 3) & ~empty]
    distance = np.zeros(geometry.shape)
    if empty.any():
        sources = good.positions[np.r_[rim, np.flatnonzero(~inside)]]
        tree = spatial.cKDTree(sources, balanced_tree=False, compact_nodes=False)
        centres = geometry.frame.positions(*(axis[empty] for axis in geometry.centres()))
        centres = np.nan_to_num(centres, nan=1e9)
        jobs = np.array_split(centres, 1 + len(centres) // _QUERIES_PER_JOB)
        query = partial(tree.query, distance_upper_bound=limit_km)
        chord = np.concatenate([chords for chords, _ in in_threads(query, jobs, progress)])
        distance[empty] = np.where(np.isinf(chord), np.inf, geometry.frame.ground_distance(chord))
    return distance


def sample_density(samples: Samples, gap_km: float) -> np.ndarray:
    """Samples per cell, averaged widely enough that single tracks do not show."""
    geometry = samples.geometry
    count = np.bincount(samples.cell, minlength=geometry.size).reshape(geometry.shape).astype(float)
    size = 2 * int(max(gap_km / geometry.cell_km, 2)) + 1
    for _ in range(3):  # three boxes make a near-Gaussian, at a cost that ignores their size
        count = ndimage.uniform_filter(count, size)
    return np.maximum(count, 1e-3 * count.mean())


def _cell_for_wavelength(
    cell: float, coarsest: float, shortest_km: float | None, tracks: Tracks
) -> float:
    """`cell`, cut to a round size within a quarter of `shortest_km` (and 2% for rounding).

    Where that would be finer than `coarsest`, up to half of the wavelength is allowed.
    """
    if shortest_km is None:
        return cell
    quarter = 1.02 * shortest_km / 4 / _km_per_unit(tracks)
    largest = float(np.clip(coarsest, quarter, 2 * quarter))
    if tracks.frame.geographic:
        choices = np.array([0.25, 0.5, 1, 2, 2.5, 3, 4, 5, 10, 15, 30, 60]) / 60
    else:
        choices = np.array([1, 2, 2.5, 4, 5]) * 10.0 ** np.floor(np.log10(largest))
    return min(cell, float(choices[choices <= max(largest, choices[0])].max()))


def _polar_geometry(
    tracks: Tracks, box: Extent, rounded: bool, large: bool, shortest_km: float | None
) -> GridGeometry:
    """Default cells round a pole. `rounded` moves the edges outwards to whole cells, and `large`
    lifts the limit on the number of cells."""
    west, east, south, north = box
    x, y = (projection := Stereographic.over(box)).xy(tracks.x, tracks.y)
    cell = default_cell_km(replace(tracks, x=x, y=y, frame=projection.frame)) / KM_PER_DEGREE
    narrowing = np.cos(np.radians(min(abs(south), abs(north))))
    area = (east - west) * narrowing * (north - south)
    coarsest = 0 if large else np.sqrt(area / _MOST_DEFAULT_CELLS)
    cell = round_cell_size(max(min(cell, (north - south) / 10), coarsest), tracks.frame)
    cell = _cell_for_wavelength(cell, coarsest, shortest_km, tracks)
    if rounded:
        south = max(cell * np.floor(south / cell), -90)
        north = min(cell * np.ceil(north / cell), 90)
        if east - west > 340:  # nearly the whole circle
            west = 0.0 if west >= 0 else -180.0
            east = west + 360
    columns = 2 * int(np.ceil((east - west) * narrowing / cell / 2))
    rows = GridGeometry.covering((west, east, south, north), cell, tracks.frame).rows
    return GridGeometry(
        float(west), float(north), (east - west) / columns, cell, columns, rows, tracks.frame
    )


def default_cell_km(tracks: Tracks) -> float:
    """The cell that suits the spacing of the tracks, within the limits of an altimeter's resolution."""
    if tracks.good().swaths.any():
        return _FINEST_KM
    cell = measure_coverage(tracks).cell_km
    if not is_orbital(tracks.good()) and not (tracks.frame.on_earth and cell > _FINE_ENOUGH_KM):
        return cell
    return max(min(cell, max(_REFINEMENT * cell, _FINE_ENOUGH_KM)), _FINEST_KM)


def _follow_one_line(good: Tracks, sample_km: float) -> bool:
    """Whether the points lie close to one curve, a polynomial of degree five."""
    some = good.positions[:: 1 + len(good) // 5000]
    offsets = some - some.mean(axis=0)
    axes = np.linalg.svd(offsets, full_matrices=False)[2]
    along = offsets @ axes[0]
    curve = np.vander(along / (np.abs(along).max() + 1e-12), 6)
    aside = offsets - curve @ np.linalg.lstsq(curve, offsets, rcond=None)[0]
    repeats_km = _REPEATS_KM * is_orbital(good)
    allowed_km = max(_LINE_WIDTH_SHARE * np.ptp(along), sample_km / 4, repeats_km)
    return bool(np.quantile(norm(aside), 0.98) < allowed_km)


def _km_per_unit(tracks: Tracks) -> float:
    """Ground length of a unit of y in the middle of the tracks."""
    good = tracks.good()
    probe = GridGeometry(0, 0, 1, 1, 1, 1, tracks.frame)
    some = slice(None, None, 1 + len(good) // 1000)
    return float(np.median(probe.ground_size(good.x[some], good.y[some])[1]))


def _mesh_km(positions: np.ndarray, sample_km: float) -> float:
    """The spacing of the tracks, by box counting: the smallest box with which they fill an area."""
    (x, y, z), size, span = box_numbers(positions, sample_km)
    keys = np.unique(x << 42 | y << 21 | z)
    lowest_bits, previous = 1 << 42 | 1 << 21 | 1, _FILLS_AREA
    while size < span / 8:
        merged = np.unique((keys & ~lowest_bits) >> 1)
        ratio = len(keys) / len(merged)
        if ratio >= _FILLS_AREA:
            overshoot = (ratio - _FILLS_AREA) / max(ratio - previous, 1e-9)
            return size * 2 ** -(overshoot * (previous < _FILLS_AREA))
        keys, size, previous = merged, 2 * size, ratio
    return size


def _normal_gap_km(good: Tracks, cell_km: float) -> float:
    """A little more than the radius of the widest kind of gap that recurs between the tracks."""
    west, east, south, north = good.extent()
    finest = np.sqrt((east - west) * (north - south) / _GAP_SURVEY_CELLS)
    cell = max(cell_km / _km_per_unit(good), finest)
    columns, rows = (int(span / cell) + 1 for span in (east - west, north - south))
    geometry = GridGeometry(west, north, cell, cell, columns, rows, good.frame)
    distance = distance_to_data(good, geometry)

    # Only the gaps inside the convex hull of the data count.
    row = np.flatnonzero((distance == 0).any(axis=1))
    occupied = distance[row] == 0
    ends = (occupied.argmax(axis=1) - 0.5, columns - 0.5 - occupied[:, ::-1].argmax(axis=1))
    corners = np.vstack([np.c_[row + half, end] for end in ends for half in (-0.5, 0.5)])
    down, across = np.ogrid[:rows, :columns]
    inside = np.ones(geometry.shape, dtype=bool)
    for a, b, c in spatial.ConvexHull(corners).equations:
        inside &= a * down + b * across + c <= 0
    distance[~inside] = 0
    rim = inside & ~ndimage.binary_erosion(inside, np.ones((3, 3)))

    widest = radius = float(distance.max())
    while radius > cell_km / 2:
        label, count = ndimage.label(distance >= radius, np.ones((3, 3)))
        # A gap that is open to the edge counts a third. Between parallel lines, all of them are.
        open_gaps = np.count_nonzero(np.unique(label[rim]))
        if count - open_gaps * 2 / 3 >= _RECURRING_GAPS:
            return min(_GAP_MARGINS[0] * radius, _GAP_MARGINS[1] * widest)
        radius /= 1.15
    return widest if widest > 0 else cell_km
