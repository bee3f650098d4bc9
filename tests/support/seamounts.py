"""Seafloors, and their fields by direct sums that use neither Parker's series nor the product."""

import functools
from dataclasses import replace

import numpy as np
from scipy import signal, spatial, special

from altigrid.core import (
    GLOBE,
    Grid,
    GridGeometry,
    InversionOptions,
    Soundings,
    Tracks,
    cut_window,
    invert_seamount,
)
from altigrid.core.simulation.altimeters.orbits import ORBITS, ground_track

from . import gmt
from .surveys import KM_PER_DEGREE
from .with_gdal import read_grid

G, GRAVITY, PLAIN = 6.6743e-11, 9.80665, 4600.0
MIDDLE = (200.0, -20.0)


def window(cell=0.02, side=1.0):
    lon, lat = MIDDLE
    return GridGeometry.covering(
        (lon - side / 2, lon + side / 2, lat - side / 2, lat + side / 2), cell
    )


def local_km(lon, lat):
    return (lon - MIDDLE[0]) * KM_PER_DEGREE * np.cos(np.radians(MIDDLE[1])), (
        lat - MIDDLE[1]
    ) * KM_PER_DEGREE


def double_cone(lon, lat):
    """The paper's seamount: summits 1,450 and 2,000 m deep and 27 km apart, rounded over 2 km."""
    x, y = local_km(lon, lat)
    cones = (
        top * (1 - (np.sqrt((x - at) ** 2 + y**2 + 4) - 2) / radius)
        for at, top, radius in ((-13.5, PLAIN - 1450, 19), (13.5, PLAIN - 2000, 16))
    )
    return functools.reduce(np.maximum, cones, 0 * x)


def summits(values, geometry):
    """The highest value of the west half, and of the east."""
    return np.array(
        [values[:, half].max() for half in (geometry.x < MIDDLE[0], geometry.x > MIDDLE[0])]
    )


def _columns(x, y, source_x, source_y, top, bottom, area):
    """Geoid and gravity of vertical line masses of unit density between two depths."""
    geoid, gravity = np.zeros((2, x.size))
    for part in np.array_split(np.arange(x.size), 1 + x.size * len(top) // 2_000_000):
        r = 1e3 * np.hypot(x.flat[part][:, None] - source_x, y.flat[part][:, None] - source_y)
        near, far = np.hypot(r, top), np.hypot(r, bottom)
        geoid[part] = np.log((bottom + far) / (top + near)).sum(axis=1)
        gravity[part] = (1 / near - 1 / far).sum(axis=1)
    return G * area * np.array([geoid / GRAVITY, gravity / 1e-5]).reshape(2, *x.shape)


def direct_fields(relief, lon, lat, rigidity=9e21, load=2600.0):
    """Geoid and gravity at points, of `relief(lon, lat)` on a plate bent by Kelvin's point-load solution."""
    fine, coarse = window(0.01), window(0.05, 9.0)
    height = relief(*fine.centres())
    area = np.prod(np.subtract(local_km(1, 1), local_km(0, 0))) * 1e6
    x, y = local_km(lon, lat)
    loaded = height != 0
    at = [axis[loaded] for axis in local_km(*fine.centres())]
    fields = (load - 1030) * _columns(x, y, *at, PLAIN - height[loaded], PLAIN, area * 0.01**2)
    if rigidity is None:
        return fields
    weight = (
        np.pad(height.reshape(20, 5, 20, 5).sum(axis=(1, 3)), 80) * area * 0.01**2 * (load - 1030)
    )
    length = (rigidity / ((3350 - load) * GRAVITY)) ** 0.25
    offsets = np.arange(-179, 180) * 0.05
    distance = 1e3 * np.hypot(*local_km(MIDDLE[0] + offsets, MIDDLE[1] + offsets[:, None]))
    green = -special.kei(distance / length) / (2 * np.pi * (3350 - load) * length**2)
    sinking = signal.fftconvolve(weight, green, "same").ravel()
    felt = np.abs(sinking) > 1e-3 * np.abs(sinking).max()
    at, sinking = [axis.ravel()[felt] for axis in local_km(*coarse.centres())], sinking[felt]
    for depth, step in ((PLAIN + 2500, 2900 - load), (PLAIN + 7500, 450)):
        fields -= step * _columns(
            x, y, *at, np.full(len(sinking), depth), depth + sinking, area * 0.05**2
        )
    return fields


@functools.cache
def double_cone_fields(cell=0.02, side=1.0):
    """Its bathymetry, geoid and gravity."""
    geometry = window(cell, side)
    geoid, gravity = direct_fields(double_cone, *geometry.centres())
    return (
        Grid(double_cone(*geometry.centres()) - PLAIN, geometry),
        Grid(geoid, geometry),
        Grid(gravity, geometry, "mGal"),
    )


def hawaii_soundings(data):
    """Longitude (0 to 360), latitude and depth."""
    lon, lat, depth = np.loadtxt(data / "hawaii" / "geologists.txt").T
    return np.array([lon % 360, lat, depth])[:, np.isfinite(depth)]


def cell_means(geometry, lon, lat, values):
    inside = geometry.contains(lon, lat)
    cell = np.ravel_multi_index(geometry.cell_of(lon[inside], lat[inside]), geometry.shape)
    count = np.bincount(cell, minlength=geometry.size)
    return (
        np.bincount(cell, values[inside], geometry.size) / np.where(count, count, np.nan)
    ).reshape(geometry.shape)


@functools.cache
def _paper_tracks(seed, days):
    extent, parts = (199.0, 201.0, -21.0, -19.0), []
    for name, duration in (("geosat-geodetic", days), ("seasat", 70)):
        ground = ground_track(
            ORBITS[name], extent, duration, 1.0, np.random.default_rng([seed, len(name)])
        )
        parts.append(
            [
                ground.lon,
                ground.lat,
                ground.number,
                ground.time,
                np.full(len(ground.lon), name == "seasat"),
            ]
        )
    columns = [np.concatenate(column) for column in zip(*parts)]
    return *columns, direct_fields(double_cone, *columns[:2])[0]


def paper_tracks(draw=0, seed=0, days=170):
    """Geosat and Seasat at 1 Hz over the double cone, with the paper's noise and a bias for each pass."""
    lon, lat, number, time, seasat, geoid = _paper_tracks(seed, days)
    rng = np.random.default_rng(draw)
    errors = (
        rng.normal(0, np.where(seasat, 0.10, 0.08))
        + rng.normal(0, 0.5, number.max() + 2)[number + seasat]
    )
    return Tracks.from_arrays(
        lon,
        lat,
        geoid + errors + 2 * lat,
        number,
        time,
        mission=np.where(seasat, "Seasat", "Geosat"),
    )


def sounded_error(bathymetry, soundings, lon, lat):
    """Rms against the cell means of the soundings within 0.3° of a place."""
    x, y = bathymetry.geometry.centres()
    miss = bathymetry.values + cell_means(bathymetry.geometry, *soundings)
    return np.sqrt(np.nanmean(miss[np.hypot(x - lon, y - lat) < 0.3] ** 2))


def held_out_blocks(window, soundings, lon, lat, block=0.1, builtin_relief=False):
    """Rms near a place with a quarter of the blocks held out in turn: with the field, and from
    soundings alone.
    """
    geometry, fold = (
        window.geometry,
        lambda x, y: (np.floor(x / block) % 2 * 2 + np.floor(y / block) % 2),
    )
    cells = fold(*(axis + 1e-9 for axis in geometry.centres()))
    inside = soundings[:, geometry.contains(*soundings[:2])]
    own = cells[geometry.cell_of(*inside[:2])]
    both, alone = np.zeros((2, *geometry.shape))
    for number in range(4):
        kept = inside[:, own != number]
        options = InversionOptions(errors=False, builtin_relief=builtin_relief)
        model = invert_seamount(window, options, Soundings.of(*kept))
        both[cells == number] = model.bathymetry.values[cells == number]
        alone[cells == number] = -gmt.surface(*kept, geometry)[cells == number]
    return [sounded_error(window.with_values(each), soundings, lon, lat) for each in (both, alone)]


HAWAII = {
    "Cross": (201.73, 18.72),
    "north-east of Cross": (202.03, 18.88),
    "the ridge beyond": (202.3, 19.1),
    "south-east": (202.92, 18.75),
    "north-east": (202.9, 19.33),
}


def hawaii_window(data, lon, lat):
    return cut_window(
        read_grid(data / "hawaii" / "us_noaa_g2012bh0.tif"),
        (lon - 0.5, lon + 0.5, lat - 0.5, lat + 0.5),
    )


def block_means(seafloor, side):
    """A coarse grid, as a regional depth would be."""
    rows, columns = seafloor.geometry.shape
    means = seafloor.values.reshape(rows // side, side, columns // side, side).mean(axis=(1, 3))
    return Grid(means, seafloor.geometry.coarsened(side), seafloor.unit)


def multibeam(data):
    """A real fracture zone, 160 km square: its measured seafloor and its satellite gravity."""
    seafloor, gravity = (
        read_grid(data / "seafloor-texture" / f"{name}.par.surf.1km.sq.nc")
        for name in ("mb", "grav.V18")
    )
    return seafloor, replace(gravity, unit="mGal", unit_assumed=False)


def catalogue_matches(data, x, y):
    """The heights in the Southeast Indian Ridge's catalogue, and for each of its seamounts and each
    point whether that lies within the listed radius.
    """
    lon, lat, height, radius = np.loadtxt(data / "seamounts" / "catalogue.txt", usecols=range(4)).T
    km = spatial.distance.cdist(GLOBE.positions(lon, lat), GLOBE.positions(x, y))
    return height, km < radius[:, None]
