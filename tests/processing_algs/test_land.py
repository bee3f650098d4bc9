import lzma
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException
from scipy import ndimage

from altigrid import core, formats
from altigrid.formats.crs import transform_points
from support.qgis_app import Log, layer_of, memory_layer, point_layer, raster, run, table
from support.surveys import lattice, lines

QUICK = {"ROUGHENER": 2, "EPS": 0.1, "TENSION": 0.1, "FIT": 0}


@pytest.fixture(scope="module")
def world(provider):
    return formats.builtin_coastline()


def at(path, lon, lat):
    grid = formats.read_grid(path)
    x, y = np.array([lon], float), np.array([lat], float)
    x, y = transform_points(x, y, core.GLOBE, grid.geometry.frame)
    return grid.values[grid.geometry.cell_of(x, y)][0]


def level_sea(corner, world=None):
    """Lines at a height of 3 m, with wild echoes on the land of `world`."""
    tracks = lines(*lattice(10, 2.0, corner), height=lambda x, y, track: 3 + 0 * x)
    ashore = world.contains(tracks.x, tracks.y) if world else False
    echoes = np.random.default_rng(0).normal(200, 100, len(tracks))
    return replace(tracks, height=3 + ashore * echoes)


def test_the_coastline_is_whole_across_180_and_at_the_pole(world):
    places = {
        "Wrangel Island": (179.97, 71.2, True),
        "Chukotka": (180.02, 67, True),
        "South Pole": (10, -89.97, True),
        "Sri Lanka": (80.7, 7.5, True),
        "Egypt's border": (28, 22, True),
        "Ross Ice Shelf": (180, -80, True),
        "Bering Sea": (180, 58, False),
        "Caspian": (51, 42, False),
    }
    lon, lat, land = np.array(list(places.values())).T
    assert dict(zip(places, world.contains(lon, lat))) == dict(zip(places, land > 0))


@pytest.mark.parametrize(
    "settings",
    [
        {"CELL_SIZE": 0.05},
        {"CELL_SIZE": 0.05, "TILE_SIZE": 32},
        {"CELL_SIZE": 5e3, "CRS": "EPSG:32760"},
    ],
)
def test_echoes_from_fiji_do_not_count_across_180(world, settings):
    tracks = level_sea((178.5, -17.7), world)
    layer = layer_of(replace(tracks, x=(tracks.x + 180) % 360 - 180))
    made = run("lsqgrid", INPUT=layer, RESIDUALS="TEMPORARY_OUTPUT", SPIKES=2, **QUICK, **settings)
    assert np.isnan(at(made["OUTPUT"], 179.2, -16.6))  # Vanua Levu
    assert at(made["OUTPUT"], 180.2, -17.4) == pytest.approx(3, abs=1e-3)
    assert np.nanmax(np.abs(raster(made["OUTPUT"]) - 3)) < 1e-3
    points = table(made["RESIDUALS"])
    assert (points["flag"][points["height"] != 3] == core.Flag.MASK).all()


def test_a_projected_mask_adds_to_the_coastline(world):
    square = "Polygon((780e3 8060e3, 880e3 8060e3, 880e3 8090e3, 780e3 8090e3, 780e3 8060e3))"
    settings = {"MASK": memory_layer([square], "Polygon", "EPSG:32760"), "CELL_SIZE": 0.1, **QUICK}
    layer = layer_of(level_sea((178.5, -17.7)))
    for choice, expected in ((0, [True, True, False]), (2, [False, True, False])):
        output = run("lsqgrid", INPUT=layer, LAND=choice, **settings)["OUTPUT"]
        places = (179.2, -16.6), (180.2, -17.4), (179.2, -17.4)
        assert [np.isnan(at(output, *place)) for place in places] == expected


def test_a_survey_on_a_continent_or_without_a_crs_is_left_alone():
    tracks, log = level_sea((20, 50)), Log()
    layer = layer_of(tracks)
    assert np.isfinite(raster(run("lsqgrid", log, INPUT=layer, **QUICK)["OUTPUT"])).all()
    assert "lies on land" in log.text
    with pytest.raises(QgsProcessingException, match="All the data lie on land"):
        run("lsqgrid", INPUT=layer, LAND=1)
    tracks = level_sea((178.5, -17.7))
    layer = point_layer(tracks.x, tracks.y, "", height=tracks.height, track=tracks.track)
    assert np.isfinite(raster(run("lsqgrid", log, INPUT=layer, **QUICK)["OUTPUT"])).all()
    assert "no CRS, so the built-in land is not masked" in log.text


def test_britains_aeromagnetic_lines_lie_on_land(data, world):
    with lzma.open(data / "survey-lines" / "britain-magnetic.csv.xz", "rt") as file:
        rows = np.array([line.split(",") for line in islice(file, 1, 150_000)])
    lon, lat, anomaly = rows[:, [2, 3, 5]].astype(float).T
    line = np.cumsum(np.r_[True, rows[1:, 1] != rows[:-1, 1]])
    assert core.lies_on_land(core.Tracks.from_arrays(lon, lat, anomaly, line), world)


def test_sri_lanka_gets_no_gravity_and_its_coast_does(data, world):
    made = run(
        "trackstogravity",
        FOLDER=data / "bengal" / "saral",
        EXTENT="79,83,6,10",
        CELL_SIZE=0.125,
        MAX_DISTANCE=300,
    )
    gravity = formats.read_grid(made["OUTPUT"])
    window = gdal.Rasterize(
        "",
        f"{QgsApplication.pkgDataPath()}/resources/data/world_map.gpkg",
        format="MEM",
        layers=["countries"],
        burnValues=[1],
        outputBounds=(79, 6, 83, 10),
        width=32,
        height=32,
    )
    land = window.ReadAsArray() > 0
    assert land.mean() > 0.3
    assert gravity.known[land].mean() < 0.02
    # The world map of QGIS is good to a few km, and lacks the islets west of Jaffna.
    lon, lat = gravity.geometry.centres()
    islets = np.hypot(lon - 79.8, lat - 9.65) < 0.1
    assert gravity.known[~ndimage.binary_dilation(land) & ~islets].all()
    assert np.array_equal(gravity.known, ~world.contains(lon, lat))


def test_madagascars_land_echoes_go_and_its_coastal_heights_stay(geosat, world):
    flagged = core.LandMask(world).flag(geosat)
    good = flagged.good()
    # The echoes jump by 0.7 to 2.4 m; the geoid changes by under 0.3 m from a point to the next.
    coastal = world.distance_km(good.positions, 5)[1:] < 5
    assert np.abs(np.diff(good.height))[coastal & (good.step_km < 5)].max() < 0.3
    assert 5 <= np.count_nonzero(flagged.flag) <= 10


def test_hawaiis_islands_get_no_gravity_and_are_no_seamounts(data, world, tmp_path):
    geoid = str(tmp_path / "geoid.tif")
    gdal.Translate(geoid, str(data / "hawaii" / "us_noaa_g2012bh0.tif"), widthPct=50, heightPct=50)
    assert np.isnan(at(run("geoidtogravity", INPUT=geoid)["OUTPUT"], -155.5, 19.6))
    kept, found = (table(run("detectseamounts", INPUT=geoid, LAND=n)["OUTPUT"]) for n in (2, 0))
    assert world.contains(kept["x"], kept["y"]).any()
    assert not world.contains(found["x"], found["y"]).any()
    assert np.hypot(found["x"] % 360 - 201.73, found["y"] - 18.72).min() < 0.1  # Cross Seamount


def test_unflagged_heights_of_the_ross_ice_shelf_leave_the_sea_beside_it_clean(tmp_path):
    survey = run(
        "simulatetracks",
        FIELD=3,
        EXTENT="174,-178,-78.6,-76.6",
        MISSIONS=[1],
        DAYS=200,
        RATE=2,
        SURFACE_FLAG=False,
        CELL_SIZE=0.01,
        GRAVITY=tmp_path / "true.tif",
    )
    points = table(survey["OUTPUT"])
    # The ice front runs from 77.6°S at 174°E to 78°S at 178°W.
    assert np.median((points["height"] - points["geoid_true"])[points["y"] < -78.2]) > 30
    gravity = formats.read_grid(run("trackstogravity", INPUT=survey["OUTPUT"])["OUTPUT"])
    lon, lat = gravity.geometry.frame.lonlat(*gravity.geometry.centres())
    shelf = (lon % 360 < 175.5) & (lat < -77.7)
    assert gravity.known[lat > -77.4].all() and shelf.any() and not gravity.known[shelf].any()
    error = gravity.values - formats.read_grid(survey["GRAVITY"]).sample(lon, lat)
    # EGM2008 alone is 3.5 mGal off, and up to five times that in places.
    assert np.sqrt(np.nanmean(error**2)) < 3.5 and np.nanmax(np.abs(error)) < 25


def test_a_seamount_model_leaves_land_out():
    tracks = core.simulate_survey((50, 52, -36, -34), days=150, seamounts=1).tracks
    shore = memory_layer(["Polygon((51.3 -37, 53 -37, 53 -33, 51.3 -33, 51.3 -37))"], "Polygon")
    made = run(
        "trackstoseamount",
        INPUT=layer_of(tracks, height=tracks.height + 40 * (tracks.x > 51.3)),
        EXTENT="50.5,51.5,-35.5,-34.5",
        MEAN_DEPTH=4500,
        MASK=shore,
        GEOID="TEMPORARY_OUTPUT",
    )
    for name in ("OUTPUT", "GEOID"):
        assert (
            np.isnan(raster(made[name])).sum() == np.isnan(raster(made[name])[:, 16:]).sum() == 80
        )
    assert np.nanmax(raster(made["GEOID"])) < tracks.height.max() + 1
