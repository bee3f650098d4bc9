import gzip
import zipfile

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition

from altigrid import core, formats
from support.installed import link_checkout, qgis_process
from support.qgis_app import Log, opened, run, table

pytestmark = pytest.mark.usefixtures("provider")

STEPS = np.linspace(-0.5, 0.5, 10)
POINTS = [(-30 + s, -20, 1.0, "10.1") for s in STEPS] + [
    (-30, -20 + s, 1.5, "10.10") for s in STEPS
]
"""Two passes that cross once, half a metre apart."""


def written(path, top, row):
    lines = [
        row.format(x=x, y=y, w=-x, s=-y, z=z, mm=1000 * z, line=line) for x, y, z, line in POINTS
    ]
    content = "\n".join([top, *lines]).encode("utf-16" if path.suffix == ".txt" else "utf-8")
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    return path


SPELLINGS = {
    "plain.xyz": ("", "{x} {y} {z}"),
    "no_extension": ("# lon lat ssh", "{x} {y} {z}"),
    "titled.csv": ("My survey\nlon;lat;ssh;line\ndeg;deg;mm;-", "{w}W;{s}S;{mm};{line}"),
    "wide.txt": ("lat\tlon\tssh", "{y}\t{x}\t{z}"),
    "packed.csv.gz": ("lon,lat,ssh", "{x},{y},{z}"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_text_table_works_straight_as_input(tmp_path, name):
    path, log = written(tmp_path / name, *SPELLINGS[name]), Log()
    for given in (path, QgsProcessingFeatureSourceDefinition(str(path))):
        found = run("crossovers", log=log, INPUT=given)
        assert (found["COUNT"], found["RMS"]) == pytest.approx((1, 0.5))
    assert "First row, as read: lon -30.5, lat -20, height 1 m" in log.text
    assert run("lsqgrid", INPUT=path, REPORT=tmp_path / "report.html")["OUTPUT"]


def test_fields_that_are_named_are_read_for_their_roles(tmp_path):
    path = written(tmp_path / "a.dat", "lon lat level leg", "{x} {y} {z} {line}")
    made = run("filtertracks", INPUT=path, HEIGHT_FIELD="level", TRACK_FIELD="leg")
    assert set(table(made["OUTPUT"])["track"]) == {"10.1", "10.10"}


def test_a_table_is_compared_with_a_grid_and_also_through_qgis_process(tmp_path):
    path = written(tmp_path / "a.xyz", "", "{x} {y} {z}")
    geometry = core.GridGeometry.covering((-31, -29, -21, -19), 0.25)
    formats.write_grid(tmp_path / "a.tif", core.Grid(np.zeros(geometry.shape), geometry))
    assert (
        opened(run("comparegrid", INPUT=tmp_path / "a.tif", POINTS=path)["OUTPUT"]).featureCount()
        == 20
    )
    plugins = link_checkout(tmp_path)
    qgis_process(tmp_path, plugins, "plugins", "enable", "altigrid")
    done = qgis_process(
        tmp_path, plugins, "run", "altigrid:crossovers", "--", "INPUT=a.xyz", "OUTPUT=b.gpkg"
    )
    assert "COUNT:\t1" in done.stdout, done.stderr


def test_a_table_in_a_zip_file_gives_the_soundings(tmp_path):
    geometry = core.GridGeometry.covering((-31, -29, -21, -19), 0.1)
    x, y = geometry.centres()
    geoid = np.exp(-((x + 30) ** 2 + (y + 20) ** 2) / 0.05)
    formats.write_grid(tmp_path / "a.tif", core.Grid(geoid, geometry))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(written(tmp_path / "a.xyz", "", "{x} {y} 4000"), "a.xyz")
    log = Log()
    given = {"INPUT": tmp_path / "a.tif", "SOUNDINGS": tmp_path / "a.zip", "MEAN_DEPTH": 4500}
    run("seamountinversion", log=log, **given)
    assert "a.zip/a.xyz: First row, as read: lon -30.5, lat -20, height 4000 m" in log.text


def test_qgis_still_checks_the_other_parameters(tmp_path):
    path = written(tmp_path / "a.xyz", "", "{x} {y} {z}")
    with pytest.raises(QgsProcessingException, match="(?s)Unable to execute.*MASK"):
        run("edittracks", INPUT=path, MASK=tmp_path / "absent.gpkg")


@pytest.mark.parametrize("top", ["lon,lat,ssh", "Title\nlon,lat,ssh"])
def test_a_typed_table_is_never_overwritten(tmp_path, top):
    path = written(tmp_path / "a.csv", top, "{x},{y},{z}")
    before = path.read_bytes()
    for given in (path, opened(path), QgsProcessingFeatureSourceDefinition(str(path))):
        with pytest.raises(QgsProcessingException, match="would overwrite"):
            run("filtertracks", INPUT=given, OUTPUT=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
def test_a_saved_track_layer_reads_back_unchanged(tmp_path, suffix):
    source = written(
        tmp_path / "a.dat", "lon,lat,ssh_mm,line,y,m,d,h", "{x},{y},{mm},={line},2015,3,4,5"
    )
    saved = run("crossoveradjust", INPUT=source, OUTPUT=tmp_path / f"saved.{suffix}")["OUTPUT"]
    for made in (run("importtracks", FILES=[saved]), run("undostep", INPUT=saved)):
        columns = table(made["OUTPUT"])
        assert columns["track"].tolist() == ["=" + point[3] for point in POINTS]
        np.testing.assert_allclose(columns["x"], [point[0] for point in POINTS])
        np.testing.assert_allclose(columns["height_raw"], [point[2] for point in POINTS])
        assert set(columns["time"]) == {5541 * 86400 + 5 * 3600}


def test_import_takes_a_crs_and_an_encoding(tmp_path):
    rows = [f"500{n}00,10000000,5,Галс" for n in range(5)]
    (tmp_path / "a").write_text("\n".join(["x,y,z,line", *rows]), encoding="cp1251")
    log, files = Log(), [str(tmp_path / "a")]
    placed = table(
        run("importtracks", log=log, FILES=files, CRS="EPSG:32754", ENCODING="cp1251")["OUTPUT"]
    )
    assert (placed["x"][0], placed["track"][0]) == (pytest.approx(141), "Галс")
    assert "'z' = height (m)" in log.text
    plane = opened(run("importtracks", FILES=files)["OUTPUT"])
    assert not plane.crs().isValid() and table(plane)["x"][0] == 500_000
