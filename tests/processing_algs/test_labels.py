"""Messages use the labels that a dialog shows, and keep the names that a script needs."""

import pytest
from qgis.core import QgsProcessingException

from altigrid.i18n import use_language
from altigrid.processing_algs import LeastSquaresGrid
from altigrid.processing_algs.jobs.labels import labelled
from support.qgis_app import Log, point_layer, run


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


PARALLEL = {"x": [0, 0, 0, 1, 1, 1], "y": [0, 0.1, 0.2] * 2, "track": [1, 1, 1, 2, 2, 2]}


def refusal(algorithm, **parameters):
    with pytest.raises(QgsProcessingException) as error:
        run(algorithm, **parameters)
    return str(error.value)


def test_only_a_dialog_that_has_a_parameter_is_advised_of_it():
    layer = point_layer(**PARALLEL, height=[1.0] * 6)
    assert "(FIT) to heights" in refusal("lsqgrid", INPUT=layer, MAX_GAP=0.001)
    other = refusal("microlevel", INPUT=layer, MAX_GAP=0.001)
    assert "(MAX_GAP)" in other
    assert "FIT" not in other


@pytest.mark.parametrize("source", ["INPUT", "FOLDER"])
def test_advice_from_a_reader_is_left_out_through_every_prefix(tmp_path, source):
    (table := tmp_path / "a.txt").write_text("1.5 2.5 3.5 4.5 5.5 6.5\n" * 9)
    assert "(COLUMNS)" in refusal("importtracks", FILES=[str(table)])
    other = refusal("lsqgrid", **{source: table if source == "INPUT" else tmp_path})
    assert "cannot be told apart" in other
    assert "COLUMNS" not in other
    assert "FILES" not in other


def test_a_warning_loses_its_advice_too():
    log = Log()
    run("removereference", log, INPUT=point_layer(**PARALLEL, height=[0.1] * 6))
    assert "look like anomalies" in log.warnings
    assert "REFERENCE" not in log.warnings
