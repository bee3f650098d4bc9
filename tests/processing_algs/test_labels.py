"""Messages use the labels that a dialog shows, and keep the names that a script needs."""

import pytest
from qgis.core import QgsProcessingException

from altigrid.i18n import use_language
from altigrid.processing_algs import LeastSquaresGrid
from altigrid.processing_algs.jobs.labels import labelled
from support.qgis_app import point_layer, run


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Raise CELL_SIZE.", "Raise 'Cell size' (CELL_SIZE)."),
        ("Set EXTENT, or clear EXTENT.", "Set 'Extent' (EXTENT), or clear 'Extent'."),
        ("INPUT 'EXTENT': it's empty.", "Tracks (INPUT) 'EXTENT': it's empty."),
        ("CRS is 'x'. It is no known CRS.", "'Output CRS' (CRS) is 'x'. It is no known CRS."),
        ("Skipped /INPUT/a, C:\\MASK\\b, MASK.nc and old-MASK", None),
        ("SARAL has no STEP.", None),
    ],
)
def test_a_parameter_gets_its_label_once_and_other_words_stay(provider, message, expected):
    algorithm = provider.algorithm("lsqgrid")
    assert labelled(message, algorithm) == (expected or message)
    assert labelled(expected or message, algorithm) == (expected or message)


def test_the_label_is_in_the_users_language(provider):
    try:
        use_language("fr")
        algorithm = LeastSquaresGrid().create()
        assert labelled("Réduisez EXTENT.", algorithm) == "Réduisez « Emprise » (EXTENT)."
    finally:
        use_language(None)


def test_a_field_is_not_taken_for_the_parameter_of_the_same_name():
    layer = point_layer([0, 1], [0, 1], MASK=[1.0, 2.0], FIT=[3.0, 4.0])
    with pytest.raises(QgsProcessingException, match="its fields are MASK, FIT"):
        run("lsqgrid", INPUT=layer, HEIGHT_FIELD="nope")


def test_what_qgis_itself_refuses_is_labelled_too():
    with pytest.raises(QgsProcessingException, match=r"'Cell size' \(CELL_SIZE\)"):
        run("lsqgrid", INPUT=point_layer([0, 1], [0, 1], height=[1.0, 2.0]), CELL_SIZE=-1)
