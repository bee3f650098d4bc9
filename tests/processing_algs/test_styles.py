"""How outputs look as they arrive, and when they are opened again."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsDateTimeRange,
    QgsFeatureRequest,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtGui import QPainter

from altigrid import core, formats
from altigrid.processing_algs.styles import dots
from altigrid.processing_algs.styles.canvas import link_shading
from support.canvas import load, picture, tree
from support.qgis_app import point_layer, run, start_qgis

MULTIPLY = QPainter.CompositionMode.CompositionMode_Multiply


@pytest.fixture
def project():
    start_qgis()
    yield QgsProject.instance()
    QgsProject.instance().clear()


def bump(path, west=199.0, unit="m", name="height"):
    geometry = core.GridGeometry(west, -19, 0.025, 0.025, 80, 80)
    x, y = geometry.centres()
    values = 1.5 * np.exp(-((x - west - 1) ** 2 + (y + 20) ** 2) / 0.02)
    values[:4, :4] = np.nan
    formats.write_grid(path, core.Grid(values, geometry, unit, name))
    return path


def legend(layer):
    if isinstance(layer, QgsRasterLayer):
        return [label for label, _ in layer.renderer().legendSymbologyItems()]
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def survey(west=-161.0):
    """Two missions an hour apart on 1 July 2020, with a spike at point 50."""
    along = np.tile(np.linspace(0, 2, 100), 2)
    height = 0.2 * along + np.random.default_rng(1).normal(0, 0.02, 200)
    height[50] += 30
    return point_layer(
        west + along,
        np.r_[along[:100], 2 - along[100:]] - 21,
        height=height,
        geoid=0.2 * along,
        track=np.repeat([1, 2], 100),
        mission=np.repeat(["SARAL", "Jason-2"], 100),
        time=7487 * 86400.0 + 12 * 3600 + np.r_[0:100, 3600:3700],
    )


def test_gravity_opens_in_colour_with_a_legend_that_says_where_it_clips(project, tmp_path):
    file = run("geoidtogravity", INPUT=bump(tmp_path / "n.tif"), OUTPUT=tmp_path / "g.tif")[
        "OUTPUT"
    ]
    layer, greatest = QgsRasterLayer(file), np.nanmax(formats.read_grid(file).values)
    assert layer.renderer().type() == "singlebandpseudocolor"
    assert legend(layer)[-1].startswith("≥") and f"{greatest:.0f}" in legend(layer)[-1]
    assert all("mGal" in label for label in legend(layer))
    assert not layer.dataProvider().sample(QgsPointXY(199.01, -19.01), 1)[1]
    assert layer.crs().authid() == "EPSG:4326" and layer.blendMode() != MULTIPLY


def test_a_style_of_the_user_is_kept_and_one_of_ours_never_outlives_its_map(project, tmp_path):
    geoid, map_file, style = bump(tmp_path / "n.tif"), tmp_path / "g.tif", tmp_path / "g.qml"
    run("geoidtogravity", INPUT=geoid, OUTPUT=map_file)
    bump(map_file)
    assert not style.exists()
    QgsRasterLayer(str(map_file)).saveDefaultStyle()
    theirs = style.read_bytes()
    run("geoidtogravity", INPUT=geoid, OUTPUT=map_file)
    assert style.read_bytes() == theirs


def test_gravity_arrives_shaded_and_the_shading_follows_it(project, tmp_path):
    gravity = load("geoidtogravity", INPUT=bump(tmp_path / "n.tif"))["OUTPUT"]
    top, shade = tree(project)
    assert top is gravity and shade.renderer().type() == "hillshade"
    light = picture([gravity, shade], 200).mean(axis=2)
    assert light[92, 92] > 1.3 * light[107, 107]  # the flanks that face north-west and south-east
    project.write(str(tmp_path / "saved.qgs"))
    project.read(str(tmp_path / "saved.qgs"))
    link_shading(project)
    gravity, shade = tree(project)
    node, shade_node = project.layerTreeRoot().children()
    shade_node.setItemVisibilityChecked(False)
    assert gravity.blendMode() != MULTIPLY
    node.setItemVisibilityChecked(False)
    node.setItemVisibilityChecked(True)
    assert shade_node.isVisible() and gravity.blendMode() == MULTIPLY
    project.removeMapLayer(gravity)
    QgsApplication.processEvents()
    assert not project.mapLayers()


def test_points_load_above_their_map_and_errors_beneath_it(project, tmp_path):
    files = {"ERROR": tmp_path / "z.tif", "OUTPUT": tmp_path / "m.tif"}
    made = load("collocation", INPUT=survey(), CELL_SIZE=0.1, **files)
    assert tree(project) == [made["OUTPUT"], made["ERROR"]]
    more = load("lsqgrid", INPUT=survey(), OUTPUT=tmp_path / "b.tif", RESIDUALS=tmp_path / "z.gpkg")
    assert tree(project)[:2] == [more["RESIDUALS"], more["OUTPUT"]]


@pytest.mark.skipif(Qgis.QGIS_VERSION_INT < 32600, reason="rasters have no elevation yet")
def test_a_seafloor_is_marked_as_elevation(project, tmp_path):
    floor = tmp_path / "floor.tif"
    run("simulatetracks", EXTENT="199,201,-21,-19", SEAMOUNTS=1, DAYS=35, BATHYMETRY=floor)
    layer = QgsRasterLayer(str(floor))
    assert layer.elevationProperties().isEnabled() and layer.elevationProperties().zScale() == 1


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_tracks_open_in_colour_with_their_flagged_points(project, tmp_path, suffix):
    layer = QgsVectorLayer(
        run("edittracks", INPUT=survey(), OUTPUT=tmp_path / f"t{suffix}")["OUTPUT"]
    )
    assert layer.featureCount() == 200 and legend(layer)[-1] == "Flagged"
    layer.loadDefaultStyle()  # as the desktop does, after the provider has had its say on time
    assert len(legend(layer)) == 8 and layer.temporalProperties().isActive()


def test_tracks_can_be_seen_by_mission_and_by_residual(project, tmp_path):
    for output in ("TEMPORARY_OUTPUT", tmp_path / "t.gpkg"):
        layer = load("edittracks", INPUT=survey(), OUTPUT=output)["OUTPUT"]
        styles = layer.styleManager()
        assert sorted(styles.styles()) == ["By height", "By mission", "By residual from geoid"]
        assert styles.currentStyle() == "By height" and legend(layer)[-1] == "Flagged"
        styles.setCurrentStyle("By mission")
        assert legend(layer) == ["Jason-2", "SARAL"]
        styles.setCurrentStyle("By residual from geoid")
        assert 0.02 < float(legend(layer)[-2].split()[1]) < 0.06  # the noise, not the geoid
    assert sorted(layer.listStylesInDatabase()[2]) == sorted(styles.styles())


def test_a_default_that_the_user_saved_in_a_geopackage_survives_a_new_run(project, tmp_path):
    file = tmp_path / "t.gpkg"
    layer = QgsVectorLayer(run("edittracks", INPUT=survey(), OUTPUT=file)["OUTPUT"])
    layer.saveStyleToDatabase("Mine", "", True, "")
    del layer
    assert run("edittracks", INPUT=survey(), OUTPUT=file)["OUTPUT"] == str(file)
    with closing(sqlite3.connect(file)) as database:
        rows = dict(database.execute("SELECT styleName, useAsDefault FROM layer_styles"))
    assert len(rows) == 4 and [name for name in rows if rows[name]] == ["Mine"]


def test_the_temporal_controller_shows_the_pass_of_its_hour(project):
    layer = load("edittracks", INPUT=survey())["OUTPUT"]
    hour = (
        QDateTime.fromString(f"2020-07-01T{t}Z", Qt.DateFormat.ISODate)
        for t in ("12:59:00", "13:30:00")
    )
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    shown = layer.temporalProperties().createFilterString(context, QgsDateTimeRange(*hour))
    request = QgsFeatureRequest().setFilterExpression(shown)
    assert [feature["mission"] for feature in layer.getFeatures(request)] == ["Jason-2"] * 100


def test_a_crowded_layer_is_thinned_only_from_afar(project, tmp_path, monkeypatch):
    monkeypatch.setattr(dots, "_MOST_DRAWN", 50)
    layer = QgsVectorLayer(run("edittracks", INPUT=survey(), OUTPUT=tmp_path / "t.gpkg")["OUTPUT"])

    def drawn(scale):
        context, renderer = QgsRenderContext(), layer.renderer()
        context.setRendererScale(scale)
        renderer.startRender(context, layer.fields())
        request = QgsFeatureRequest().setFilterExpression(renderer.filter(layer.fields()))
        renderer.stopRender(context)
        return [feature["fid"] for feature in layer.getFeatures(request)]

    assert len(drawn(1e4)) == 200
    assert 51 in drawn(1e7) and 10 < len(drawn(1e7)) < 30


def test_outputs_take_the_longitudes_of_the_project(project, tmp_path):
    geoid = bump(tmp_path / "n.tif")
    alone = load("geoidtogravity", INPUT=geoid)["OUTPUT"]
    assert alone.extent().xMinimum() == 199
    assert load("edittracks", INPUT=survey())["OUTPUT"].extent().xMinimum() == 199
    values = formats.read_grid(alone.source()).values
    project.clear()
    project.addMapLayer(survey())
    over = load("geoidtogravity", INPUT=geoid)["OUTPUT"]
    assert over.extent().xMinimum() == -161
    np.testing.assert_array_equal(formats.read_grid(over.source()).values, values)
    unloaded = run("geoidtogravity", INPUT=geoid)["OUTPUT"]
    assert formats.read_grid(unloaded).geometry.west == 199
    own = project.addMapLayer(QgsRasterLayer(str(geoid)))
    assert load("geoidtogravity", INPUT=own.id())["OUTPUT"].extent().xMinimum() == 199
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    assert load("geoidtogravity", INPUT=own.id())["OUTPUT"].extent().xMinimum() == -161
