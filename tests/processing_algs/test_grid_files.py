"""Grids that QGIS cannot open work wherever a raster is asked for, and the Earth checks depths."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsRasterLayer

from altigrid import core, formats
from support.grid_files import gdf, geosoft, gravsoft, gxf, netcdf, zarr
from support.installed import link_checkout, qgis_process
from support.qgis_app import Log, memory_layer, point_layer, raster, run, start_qgis, table
from support.rasters import geotiff

CELLS = core.GridGeometry.covering((-126, -124, -31, -29), 0.05)
X, Y = CELLS.x, CELLS.y[::-1]
BUMP = np.exp(-((X + 125.2) ** 2 + (Y[:, None] + 30.3) ** 2) / 0.1)
RED_SEA = core.GridGeometry.covering((35, 42, 18.5, 21.5), 0.1)


@pytest.fixture
def sources(tmp_path):
    both = netcdf(tmp_path / "a.nc", X, Y, mss=BUMP, err=BUMP + 1)
    return [
        str(gdf(tmp_path / "a.gdf", BUMP, X, Y, "geoid", "meter")),
        str(geosoft(tmp_path / "b.grd", BUMP, X, Y, compressed=True)),
        str(gravsoft(tmp_path / "c.gri", BUMP, X, Y)),
        str(gxf(tmp_path / "d.gxf", BUMP, X, Y, sense=2)),
        f'NETCDF:"{both}":mss',
        str(zarr(tmp_path / "e.zarr", X, Y, z=BUMP)),
    ]


def test_every_raster_parameter_of_every_algorithm_and_model_accepts_them(sources):
    checked = 0
    for algorithm in start_qgis().algorithms():
        definitions = algorithm.parameterDefinitions()
        rasters = [each.name() for each in definitions if each.type() == "raster"]
        layer = memory_layer(["Point(0 0)"])
        others = {each.name(): layer for each in definitions if each.type() == "source"}
        others |= {each.name(): "TEMPORARY_OUTPUT" for each in definitions if each.isDestination()}
        for source in sources if rasters else ():
            given = {**others, **dict.fromkeys(rasters, source)}
            message = algorithm.checkParameterValues(given, QgsProcessingContext())[1]
            assert not any(name in message for name in rasters), (algorithm.name(), message)
            checked += 1
    assert checked > 100


def test_they_are_sampled_printed_and_subtracted(sources, tmp_path):
    line = memory_layer(["LineString(-125.225 -30.325, -124.5 -30.325)"], "LineString")
    made = run("profile", INPUT=sources[0], RASTERS=sources[1:], LINE=line)["OUTPUT"]
    firsts = [table(made)[name][0] for name in ("a", "b", "c", "d", "a_mss", "e")]
    assert firsts == pytest.approx([BUMP[13, 15]] * 6, abs=1e-5)
    point = point_layer(X[15:17], Y[13:15], height=[0.0, 0.0], track=[1, 1])
    for source in sources:
        mdt = table(run("removereference", INPUT=point, MDT=source)["OUTPUT"])["corr_mdt"]
        assert mdt == pytest.approx([BUMP[13, 15], BUMP[14, 16]], abs=1e-5)
    run("printmap", INPUT=sources[1], DPI=50, OUTPUT=tmp_path / "a.png")
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_a_gxf_that_qgis_has_opened_is_read_by_its_header(tmp_path):
    start_qgis()
    layer = QgsRasterLayer(str(gxf(tmp_path / "a.gxf", BUMP, X, Y, -2, TRANSFORM="2 1")))
    made = formats.read_grid(run("pefinfill", INPUT=layer)["OUTPUT"])
    np.testing.assert_allclose(made.values, 2 * BUMP[::-1] + 1, atol=1e-6)
    assert made.geometry.extent == pytest.approx(CELLS.extent)


def test_qgis_process_takes_the_name_of_a_variable(sources, tmp_path):
    plugins = link_checkout(tmp_path)
    qgis_process(tmp_path, plugins, "plugins", "enable", "altigrid")
    arguments = "--json", "run", "altigrid:pefinfill", "--", "OUTPUT=out.tif"
    done = qgis_process(tmp_path, plugins, *arguments, "INPUT=NETCDF:a.nc:mss")
    assert "results" in json.loads(done.stdout)
    np.testing.assert_allclose(raster(tmp_path / "out.tif"), BUMP[::-1], atol=1e-6)


@pytest.mark.parametrize("case", ["elevations", "depths", "no CRS", "soundings"])
def test_a_map_that_is_mostly_land_keeps_its_sea_and_leaves_out_its_land(tmp_path, case):
    sea, (x, y) = formats.builtin_relief(RED_SEA).values < 0, RED_SEA.centres()
    relief, cells, crs = np.where(sea, -1000.0, 600.0), RED_SEA, "EPSG:4326"
    if case == "no CRS":
        cells, crs = replace(cells, west=1000, north=1000, dx=10, dy=10), ""
    given = {"INPUT": geotiff(tmp_path / "g.tif", np.sin(9 * x + 7 * y), cells, "mGal", crs=crs)}
    if case == "soundings":
        given["SOUNDINGS"] = point_layer(x[sea], y[sea], depth=1000 + np.sin(x[sea]))
    else:
        values, name = (-relief, "") if case == "depths" else (relief, "elevation")
        given["REGIONAL_DEPTH"] = geotiff(tmp_path / "r.tif", values, cells, crs=crs, name=name)
    depth = -raster(run("predictdepth", **given)["OUTPUT"])
    assert np.mean(np.isfinite(depth) == sea) > 0.97
    assert depth[RED_SEA.cell_of(38.6, 20.0)] == pytest.approx(1000, abs=60)


@pytest.mark.parametrize("algorithm", ["predictdepth", "seamountinversion"])
def test_a_regional_depth_is_converted_or_refused_by_the_earth(tmp_path, algorithm):
    cells = core.GridGeometry.covering((-158.8, -157.8, 18.2, 19.2), 0.04)
    gravity = core.reference_grid(formats.builtin_egm2008(), cells, core.Quantity.GRAVITY)
    field, wide = geotiff(tmp_path / "g.tif", gravity.values, cells), cells.padded(30, 30)
    relief, log = formats.builtin_relief(wide).values, Log()

    def result(values, **more):
        regional = geotiff(tmp_path / "r.tif", values, wide)
        return raster(run(algorithm, log, INPUT=field, REGIONAL_DEPTH=regional, **more)["OUTPUT"])

    np.testing.assert_allclose(result(-relief / 1.8288), result(relief), atol=0.1)
    assert "Times 1.8288 it matches the Earth's depths" in log.warnings
    with pytest.raises(QgsProcessingException, match="source codes"):
        result(np.where(relief < -4000, 40, 11))
    with pytest.raises(QgsProcessingException, match="about 8,000 m deep.*BUILTIN_RELIEF"):
        result(np.full(wide.shape, 8000))
    assert np.nanmedian(result(np.full(wide.shape, 8000), BUILTIN_RELIEF=2)) < -7000


@pytest.mark.parametrize(("size", "name"), [(0.1, "curv_32.1.img"), (0.02, "curv_18.1.img")])
def test_the_earth_shows_the_scale_of_a_scripps_gradient(tmp_path, size, name):
    step, counts = 4 / 60, np.zeros((3168, 5400), ">i2")
    lat = np.degrees(np.arctan(np.sinh(np.radians(step * (1583.5 - np.arange(3168))))))
    rows, columns = np.flatnonzero(abs(lat - 20.5) < 4), np.arange(2970, 3105)
    lon, model = step * (columns + 0.5), formats.builtin_egm2008()

    def geoid(east, north):  # km away
        at = lon + east / 104.2, lat[rows] + north / 111.2
        return model.on_lattice(*at, core.Quantity.GEOID)

    curvature = (geoid(3, 0) + geoid(-3, 0) + geoid(0, 3) + geoid(0, -3) - 4 * geoid(0, 0)) / 9e6
    counts[np.ix_(rows, columns)] = -9.8e9 * curvature / size
    counts[1000:1100, :100] = 250
    counts.tofile(tmp_path / name)
    made = run("importraster", FILE=tmp_path / name, EXTENT="1,3,32,34")["OUTPUT"]
    np.testing.assert_allclose(raster(made), 250 * size)
