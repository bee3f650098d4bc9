import numpy as np
import pytest
from osgeo import ogr

from altigrid.formats.layers.wkb import decode


@pytest.mark.parametrize("export", ["ExportToIsoWkb", "ExportToWkb"])
@pytest.mark.parametrize("order", [ogr.wkbNDR, ogr.wkbXDR])
@pytest.mark.parametrize(
    ("wkt", "expected"),
    [
        ("POINT Z (1 2 3)", [[1, 2, 3]]),
        ("MULTIPOINT (1 2, 3 4)", [[1, 2, np.nan], [3, 4, np.nan]]),
        ("MULTILINESTRING Z ((1 2 3, 4 5 6), (7 8 9))", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("LINESTRING EMPTY", [[np.nan] * 3]),
    ],
)
def test_vertices_come_out_of_every_encoding(export, order, wkt, expected):
    shape = bytes(getattr(ogr.CreateGeometryFromWkt(wkt), export)(order))
    vertices = decode([shape, b""])
    np.testing.assert_array_equal(vertices.coordinates[:, :3], [*expected, [np.nan] * 3])
    assert vertices.feature.tolist() == [0] * len(expected) + [1]
