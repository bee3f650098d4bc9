import gzip
import zipfile

import numpy as np
import pytest

from altigrid.core import AltigridError, Quantity
from altigrid.formats.gravity_models.gfc import read_gfc

# WGS84's own field, and one more term.
MODEL = """A model for tests
modelname tiny
earth_gravity_constant 0.3986004418D+15
radius 6378137.0
max_degree 2
end_of_head ====
gfc 0 0 1.0 0.0 0 0
gfc 2 0 -0.484166774985D-03 0.0 0 0
gfc 2 1 0.0 0.0 0 0
trnd 2 1 1.0e-9 0.0 0 0
gfct 2 2 1.0e-6 0.0 0 0 20050101
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_ellipsoid_is_subtracted_and_the_rest_is_the_closed_form(tmp_path, encoding):
    (tmp_path / "a.gfc").write_text(
        MODEL.replace("tests", "tésts").replace("\n", "\r\n"), encoding=encoding
    )
    height = read_gfc(tmp_path / "a.gfc").at(np.array([0.0, 45]), np.zeros(2), Quantity.GEOID)
    crest = 3.986004418e14 / 6378137 / 9.7803253359 * 1e-6 * np.sqrt(15) / 2
    np.testing.assert_allclose(height, [crest - 0.53, -0.53], atol=0.002)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gfc 2 1 0.0", "gfc 2 1 0.x", "line 9: '0.x' is not a number"),
        ("gfc 2 1", "gfc 2 3", "line 9: degree 2 and order 3"),
        ("gfc 2 1 0.0 0.0 0 0", "gfc 2 1", "line 9: a row"),
        ("gfc 2 1 0.0 0.0 0 0\n", "", "line 10: it ends without degree 2, order 1"),
        ("end_of_head", "end", "no end_of_head"),
        ("radius", "size", "line 6: the header lacks radius"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, old, new, message):
    (tmp_path / "a.gfc").write_text(MODEL.replace(old, new))
    with pytest.raises(AltigridError, match=message):
        read_gfc(tmp_path / "a.gfc")


def test_a_model_is_read_from_a_zip_or_a_gzip_file(tmp_path):
    (tmp_path / "a.gfc").write_text(MODEL)
    (tmp_path / "a.gz").write_bytes(gzip.compress(MODEL.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("README.txt", "About the model")
        archive.writestr("models/a.GFC", MODEL)
    found = [read_gfc(tmp_path / name).identity for name in ("a.gfc", "a.gz", "a.zip")]
    assert found == found[:1] * 3
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.gfc", MODEL)
    with pytest.raises(AltigridError, match="holds several files"):
        read_gfc(tmp_path / "a.zip")
