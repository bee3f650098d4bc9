"""What `altigrid.formats` exports for scripts."""

import numpy as np
import pytest
from osgeo import gdal, ogr

from altigrid import formats
from altigrid.core import AltigridError, Cancelled, Grid, GridGeometry, Pef
from altigrid.formats.layers import files
from altigrid.formats.layers.files import layer_names
from support.records import assert_same_tracks, full_record, other_types

GRID = Grid([[0.1, np.nan]], GridGeometry(50, -35, 0.5, 0.25, 2, 1), "mGal", "gravity", "EGM96")
WRITERS = {
    "a.gpkg": lambda path: formats.write_tracks(path, full_record()),
    "a.tif": lambda path: formats.write_grid(path, GRID),
    "a.json": lambda path: formats.write_pef(path, Pef(np.array([[0, 1, -0.5]]), 1, (1, 1), True)),
}


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32740"])
@pytest.mark.parametrize("kind", ["plain fields", "other fields", "no bulk reader"])
def test_a_geopackage_keeps_the_whole_record(tmp_path, monkeypatch, crs, kind):
    if kind == "no bulk reader":
        monkeypatch.setattr(files, "read_geopackage", lambda *_: None)
    tracks = full_record(formats.frame_of(crs), **(other_types() if kind == "other fields" else {}))
    formats.write_tracks(tmp_path / "a.gpkg", tracks)
    back = formats.read_tracks(tmp_path / "a.gpkg")
    assert_same_tracks(back, tracks)
    np.testing.assert_array_equal(back.positions, tracks.positions)


def test_an_extent_and_dates_cut_a_layer(tmp_path):
    path = tmp_path / "a.gpkg"
    formats.write_tracks(path, full_record())
    assert formats.read_tracks(path, (50.5, 52, -36, -34)).x.tolist() == [51, 51.1, 51.2]
    late = formats.ImportOptions(start=4e8 + 101)
    assert formats.read_tracks(str(path), options=late).x.tolist() == [50.1, 50.2]
    with pytest.raises(AltigridError, match="no heights inside"):
        formats.read_tracks(path, (0, 1, 0, 1))


def test_a_folder_is_merged_and_all_that_is_left_out_is_reported(tmp_path):
    formats.write_tracks(tmp_path / "a.gpkg", full_record(**other_types()))
    (tmp_path / "b.txt").write_text("60.0 -30.0 1.5\n60.1 -30.1 1.6\n")
    (tmp_path / "c.bin").write_bytes(bytes(range(20)))
    with pytest.warns(UserWarning) as caught:
        tracks = formats.read_tracks(tmp_path)
    said = "\n".join(str(each.message) for each in caught)
    for part in ("b.txt: It has no header", "Skipped c.bin", "kept as unused_reference"):
        assert part in said
    by_x = np.argsort(tracks.x)
    np.testing.assert_allclose(tracks.height[by_x], [1.1, 3.2, np.nan, 3.1, 5.2, 7.3, 1.5, 1.6])
    assert tracks.attributes["unused_reference"][by_x].tolist() == [0, 2, 4, 1, 3, 5, 0, 0]
    assert tracks.attributes["echoes"][by_x].tolist() == [0, None, 4, 1, 3, 5, None, None]
    for name, values in other_types().items():
        assert tracks.attributes[name].dtype == values.dtype


def test_a_geojson_layer_is_read(tmp_path):
    formats.write_tracks(tmp_path / "a.gpkg", full_record())
    gdal.VectorTranslate(str(tmp_path / "a.geojson"), str(tmp_path / "a.gpkg"), format="GeoJSON")
    tracks = formats.read_tracks([tmp_path / "a.geojson"])
    np.testing.assert_allclose(tracks.height, [1.1, 1.2, np.nan, 2.1, 2.2, 2.3])
    assert list(tracks.corrections) == ["wet", "reference"]


def test_an_attribute_never_takes_the_place_of_the_record(tmp_path):
    with pytest.warns(UserWarning, match="in_height"):
        formats.write_tracks(tmp_path / "a.gpkg", full_record(height=np.full(6, 7.0)))
    back = formats.read_tracks(tmp_path / "a.gpkg")
    assert (back.height[0], back.attributes["in_height"][0]) == (1.1, 7)


def test_a_geopackage_of_several_layers_is_not_guessed_at_and_keeps_them_all(tmp_path):
    path = tmp_path / "a.gpkg"
    formats.write_tracks(path, full_record())
    dataset = ogr.Open(str(path), 1)
    dataset.CreateLayer("coast", None, ogr.wkbLineString)
    del dataset
    for layer in (None, "absent"):
        with pytest.raises(AltigridError, match="a, coast"):
            formats.read_tracks(path, layer=layer)
    assert len(formats.read_tracks(path, layer="a")) == 6
    formats.write_tracks(path, full_record(), layer="third")
    assert len(formats.read_tracks(path, layer="third")) == len(full_record())
    assert len(layer_names(path)) == 3


def test_a_grid_comes_back_exactly(tmp_path):
    formats.write_grid(tmp_path / "a.TIF", GRID)
    back = formats.read_grid(tmp_path / "a.TIF")
    np.testing.assert_array_equal(back.values, [[0.1, np.nan]])
    assert (back.unit, back.name, back.removed) == ("mGal", "gravity", "EGM96")
    assert back.geometry.extent == (50, 51, -35.25, -35)


@pytest.mark.parametrize("name", WRITERS)
def test_writing_replaces_a_file_and_its_stale_companions(tmp_path, name):
    for path in (tmp_path / name, tmp_path / f"{name}.aux.xml"):
        path.write_text("old")
    WRITERS[name](tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).stat().st_size > 100


def test_a_failure_leaves_the_old_file(tmp_path):
    for name in ("a.gpkg", "a.tif"):
        (tmp_path / name).write_text("old")
    with pytest.raises(Cancelled):
        formats.write_tracks(tmp_path / "a.gpkg", full_record(), lambda _: True)
    with pytest.raises(AltigridError, match="cannot be written"):
        formats.write_tracks(tmp_path / "a.gpkg", full_record(odd=np.full(6, object())))
    with pytest.raises(AltigridError, match="only nodata"):
        formats.write_grid(tmp_path / "a.tif", GRID.with_values(GRID.values * np.nan))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


@pytest.mark.parametrize("name", WRITERS)
def test_a_place_that_cannot_be_written_is_named(tmp_path, name):
    (tmp_path / name).mkdir()
    for path in (tmp_path / name, tmp_path / "absent" / name):
        with pytest.raises(AltigridError, match=f"{name}' cannot be written"):
            WRITERS[name](path)


@pytest.mark.parametrize("name", ["a.gpkg", "a.tif"])
def test_a_wrong_suffix_is_refused(tmp_path, name):
    with pytest.raises(AltigridError, match=f"must end in {name[1:]}"):
        WRITERS[name](tmp_path / "a.shp")


@pytest.mark.parametrize("reader", ["read_tracks", "read_grid", "read_gfc", "read_pef"])
@pytest.mark.parametrize("exists", [False, True])
def test_a_missing_or_damaged_file_is_named(tmp_path, reader, exists):
    if exists:
        (tmp_path / "a.gpkg").write_bytes(bytes(range(20)))
    with pytest.raises(AltigridError, match=r"a\.gpkg"):
        getattr(formats, reader)(tmp_path / "a.gpkg")
