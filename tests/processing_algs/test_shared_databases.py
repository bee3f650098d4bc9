"""Writing a layer into a database changes that layer alone, whoever else is using the file."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer

from altigrid import core, formats
from altigrid.formats.files import databases
from altigrid.formats.files.staging import Staging
from altigrid.formats.layers.geopackage import write_geopackage
from altigrid.formats.layers.tracks import track_features
from altigrid.processing_algs.jobs.table_files import table_behind
from support.full_disk import NAMES, writers
from support.qgis_app import layer_of, run, table
from support.surveys import lattice, lines

TRACKS = lines(*lattice(4), height=lambda x, y, n: np.sin(n) + x)
FEW = TRACKS.take(np.arange(len(TRACKS)) < 10)
EDITOR = """
import select, sqlite3, sys
database, saved = sqlite3.connect(sys.argv[1], 60, isolation_level=None), 0
database.execute("PRAGMA synchronous = OFF")
while not select.select([sys.stdin], [], [], 0.002)[0]:
    database.execute("INSERT INTO notes (note) VALUES ('edit')")
    saved += 1
    if saved == 1:
        print(flush=True)
print(saved)
"""
WRITER = """
import sys
from altigrid import core, formats
tracks = core.simulate_survey((0, 1, 0, 1), days=30, rate_hz=1).tracks
print(len(tracks), flush=True)
for line in sys.stdin:
    formats.write_tracks(line.strip(), tracks, layer=sys.argv[1])
    print(flush=True)
"""


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


def counts(path):
    dataset = ogr.Open(str(path))
    return {each.GetName(): len(each) for each in dataset if each.GetName() != "layer_styles"}


def with_notes(path, *options):
    """A user's database, made by GDAL, with an indexed layer `tracks` and a table `notes`."""
    driver = ogr.GetDriverByName("GPKG" if path.suffix == ".gpkg" else "SQLite")
    dataset, degrees = driver.CreateDataSource(str(path), list(options)), osr.SpatialReference()
    degrees.ImportFromEPSG(4326)
    layer = dataset.CreateLayer("tracks", degrees, ogr.wkbPoint)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt("POINT (50 50)"))
    layer.CreateFeature(feature)
    dataset.CreateLayer("notes", None, ogr.wkbNone).CreateField(ogr.FieldDefn("note"))
    return path


def child(code, argument):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", code, argument], **pipes)


def staged(path, layer, tracks=TRACKS, progress=None):
    staging = Staging(progress)
    staging.reserve(path, "OUTPUT", layer)
    write_geopackage(staging.path(path), track_features(tracks), table=layer)
    return staging


@pytest.mark.parametrize(
    ("name", "journal"), [("a.gpkg", "DELETE"), ("a.gpkg", "WAL"), ("a.sqlite", "DELETE")]
)
def test_another_processes_edits_all_survive(provider, tmp_path, name, journal):
    path, source = with_notes(tmp_path / name), layer_of(TRACKS)
    sql(path, f"PRAGMA journal_mode = {journal}")
    with child(EDITOR, path) as editor:
        editor.stdout.readline()
        for _ in range(4):
            made = run(
                "crossoveradjust",
                INPUT=source,
                OUTPUT=f"{path}|layername=tracks",
                CROSSOVERS=f"ogr:dbname='{path}' table=\"crossings\" (geom)",
                PARAMETERS=f"{path}|layername=biases",
            )
        saved = int(editor.communicate("\n")[0])
    assert saved > 4
    assert sql(path, "SELECT count(*) FROM notes") == [(saved,)]
    assert len(table(made["OUTPUT"])["corr_crossover"]) == len(TRACKS)
    assert len(table(made["CROSSOVERS"])["x"]) == made["COUNT"]
    assert sql(path, "SELECT count(*) FROM biases") == [(len(set(TRACKS.track)),)]
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]


def test_no_other_kind_of_output_harms_a_database_that_is_being_edited(provider, tmp_path):
    path, by_stem = with_notes(tmp_path / "a.gpkg"), writers(tmp_path)
    with child(EDITOR, path) as editor:
        editor.stdout.readline()
        for name in (each for each in NAMES if not each.endswith((".gpkg", ".sqlite"))):
            (link := tmp_path / name).symlink_to(path)
            refusals = QgsProcessingException, core.AltigridError
            with pytest.raises(refusals, match=r"another kind|would be lost"):
                by_stem[link.stem](link)
        saved = int(editor.communicate("\n")[0])
    assert counts(path) == {"tracks": 1, "notes": saved}


def test_two_processes_create_one_file_at_once(tmp_path):
    with child(WRITER, "one") as one, child(WRITER, "two") as two:
        sizes = {"one": int(one.stdout.readline()), "two": int(two.stdout.readline())}
        for number in range(12):
            for each in (one, two):
                print(path := tmp_path / f"{number}.gpkg", file=each.stdin, flush=True)
            assert one.stdout.readline() == two.stdout.readline() == "\n"
            assert counts(path) == sizes


@pytest.mark.parametrize("name", ["a.gpkg", "a.sqlite"])
@pytest.mark.parametrize("hard_links", [True, False])
def test_runs_that_overlap_keep_both_layers(tmp_path, monkeypatch, name, hard_links):
    def refuse(*_):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    path = tmp_path / name
    for tracks in (FEW, TRACKS):  # into a new file, and then over its layers
        for staging in [staged(path, "one", tracks), staged(path, "two", tracks)]:
            staging.commit()
            staging.discard()
        assert counts(path) == {"one": len(tracks), "two": len(tracks)}
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["a.gpkg", "a.sqlite"])
def test_cancelling_while_the_layer_is_copied_leaves_the_old_one(tmp_path, name):
    path = with_notes(tmp_path / name)
    before, many = dump(path), TRACKS.take(np.arange(60_000) % len(TRACKS))
    staging = staged(path, "tracks", many, lambda _: (tmp_path / f"{name}-journal").exists())
    with pytest.raises(core.Cancelled):
        staging.commit()
    staging.discard()
    assert dump(path) == before


def test_a_locked_database_fails_the_run_and_no_other_output_is_replaced(
    provider, tmp_path, monkeypatch
):
    path, other = with_notes(tmp_path / "a.gpkg"), tmp_path / "b.csv"
    other.write_text("old")
    monkeypatch.setattr(databases, "LONGEST_WAIT_S", 0)
    with closing(sqlite3.connect(path)) as editor:
        editor.execute("INSERT INTO notes (note) VALUES ('unsaved')")
        with pytest.raises(QgsProcessingException, match="another program is using it"):
            run("crossoveradjust", INPUT=layer_of(TRACKS), OUTPUT=path, PARAMETERS=other)
        editor.commit()
    assert (counts(path), other.read_text()) == ({"tracks": 1, "notes": 1}, "old")


@pytest.mark.parametrize("counted", ["YES", "NO"])
def test_rasters_styles_and_metadata_stay_and_the_old_index_goes(provider, tmp_path, counted):
    path = with_notes(tmp_path / "a.gpkg", f"ADD_GPKG_OGR_CONTENTS={counted}")
    picture = gdal.GetDriverByName("MEM").Create("", 8, 8)
    picture.SetGeoTransform([0, 1, 0, 8, 0, -1])
    picture.GetRasterBand(1).Fill(7)
    options = ["APPEND_SUBDATASET=YES", "RASTER_TABLE=relief"]
    gdal.GetDriverByName("GPKG").CreateCopy(str(path), picture, options=options)
    dataset = ogr.Open(str(path), 1)
    for layer in dataset:
        layer.SetMetadataItem("SOURCE", "cruise 7")
    layer = dataset = None
    QgsVectorLayer(f"{path}|layername=tracks").saveStyleToDatabase("mine", "", True, "")
    order = list(counts(path))

    run("applycorrections", INPUT=layer_of(TRACKS), OUTPUT=f"{path}|layername=tracks")
    with pytest.raises(QgsProcessingException, match="not that of a vector layer"):
        run("applycorrections", INPUT=layer_of(TRACKS), OUTPUT=f"{path}|layername=Relief")

    assert list(counts(path)) == order
    assert counts(path)["tracks"] == len(TRACKS)
    assert (gdal.Open(f"GPKG:{path}:relief").ReadAsArray()[0] == 7).all()
    assert sql(path, "SELECT styleName FROM layer_styles WHERE useAsDefault") == [("mine",)]
    assert ("By height",) in sql(path, "SELECT styleName FROM layer_styles")
    dataset = ogr.Open(str(path))
    assert {dataset.GetLayerByName(name).GetMetadataItem("SOURCE") for name in order} == {
        "cruise 7"
    }
    assert not sql(path, "SELECT name FROM sqlite_master WHERE name LIKE 'rtree_tracks%'")
    assert not sql(path, "SELECT * FROM gpkg_extensions WHERE table_name = 'tracks'")
    assert not sql(path, "PRAGMA foreign_key_check")


def test_layers_keep_crss_that_have_no_code(tmp_path):
    """Each is number 100000 in a file of its own."""
    path, meridians = tmp_path / "a.gpkg", {"one": 1, "two": 2, "three": 2}
    for name, meridian in meridians.items():
        reference = osr.SpatialReference()
        reference.ImportFromProj4(f"+proj=tmerc +lon_0={meridian} +datum=WGS84")
        moved = formats.crs.transform_tracks(TRACKS, formats.frame_of(reference.ExportToWkt()))
        formats.write_tracks(path, moved, layer=name)
    numbers = dict(sql(path, "SELECT table_name, srs_id FROM gpkg_geometry_columns"))
    assert numbers["one"] != numbers["two"] == numbers["three"]
    for name in meridians:
        back = formats.read_tracks(path, layer=name)
        np.testing.assert_allclose(back.frame.lonlat(back.x, back.y)[0], TRACKS.x, atol=1e-9)
        header = numbers[name].to_bytes(4, "little")
        assert sql(path, f"SELECT DISTINCT substr(geom, 5, 4) FROM {name}") == [(header,)]


def test_a_layer_goes_into_a_spatialite_database(provider, tmp_path):
    path = with_notes(tmp_path / "a.sqlite", "SPATIALITE=YES", "INIT_WITH_EPSG=NO")
    destination = f"spatialite://dbname='{path}' table=\"tracks\" (geom)"
    made = run("applycorrections", INPUT=layer_of(TRACKS), OUTPUT=destination)
    np.testing.assert_allclose(table(made["OUTPUT"])["x"], TRACKS.x)
    assert sql(path, "SELECT count(*) FROM notes") == [(0,)]


@pytest.mark.parametrize("suffix", databases.DATABASES)
def test_a_database_given_as_an_input_keeps_its_lock(provider, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write = (
        "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    )
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("CREATE TABLE notes (note)")
        editor.execute("BEGIN IMMEDIATE")
        assert table_behind(str(path), QgsProcessingContext()) is None
        other = subprocess.run([sys.executable, "-c", write, path], capture_output=True, text=True)
    assert "database is locked" in other.stderr
