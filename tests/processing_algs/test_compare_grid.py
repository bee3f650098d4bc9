"""Compare a raster: its error, its optional outputs and its report."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from qgis import core as qgis

from altigrid import core, formats
from altigrid.workflows.reports.page import Page
from support.qgis_app import Log, point_layer, run, start_qgis, table


def flat(path, value, unit="mGal", extent=(179, 181, -1, 1), cell=0.1):
    cells = core.GridGeometry.covering(extent, cell)
    formats.write_grid(path, core.Grid(np.full(cells.shape, float(value)), cells, unit))
    return str(path)


@pytest.fixture
def given(tmp_path):
    """A ship across 180°, with a gap, that reads 20 mGal high: ± 1 at four points of five, or ± 5."""
    step = np.r_[0:50, 80:130]
    faa = 30.0 + np.tile([1, -1, 1, -1, 5, 1, -1, 1, -1, -5], 10)
    ship = point_layer((359.3 + step / 100) % 360 - 180, 0 * step, faa=faa, time=200.0 * step)
    error = flat(tmp_path / "sigma.tif", 2, cell=0.25)
    return {"INPUT": flat(tmp_path / "map.tif", 10), "POINTS": ship, "ERROR": error}


def test_the_figures_need_no_output(given):
    import processing

    found = processing.run("altigrid:comparegrid", given, feedback=(log := Log()))
    assert "OUTPUT" not in found
    keys = "BIAS", "STATED_ERROR", "WITHIN_2_SIGMA", "WITHIN_2_SIGMA_ABOUT_MEAN"
    assert [found[key] for key in keys] == pytest.approx([-20, 2, 0, 0.8])
    assert "about the mean: 80.0%" in log.text


def test_a_model_still_gets_the_residuals_for_its_next_step(given):
    start_qgis()
    import processing

    model, source = (
        qgis.QgsProcessingModelAlgorithm("m"),
        qgis.QgsProcessingModelChildParameterSource,
    )
    first = {"INPUT": given["INPUT"], "OTHER": given["ERROR"]}
    second = {"INPUT": source.fromStaticValue(given["INPUT"])}
    second["POINTS"] = source.fromChildOutput("first", "OUTPUT")
    second["VALUE_FIELD"] = source.fromStaticValue("other_value")
    for name, sources in (
        ("first", {key: source.fromStaticValue(value) for key, value in first.items()}),
        ("second", second),
    ):
        child = qgis.QgsProcessingModelChildAlgorithm("altigrid:comparegrid")
        child.setChildId(name)
        for key, value in sources.items():
            child.addParameterSources(key, [value])
        model.addChildAlgorithm(child)
    assert processing.run(model, {}, feedback=Log())["CHILD_RESULTS"]["second"]["COUNT"] == 400


def test_the_residuals_have_the_error_against_points_or_a_raster(given):
    for other in ({}, {"POINTS": None, "OTHER": given["INPUT"]}):
        errors = table(run("comparegrid", **given | other)["OUTPUT"])["raster_error"]
        assert errors == pytest.approx(2)


def test_the_report_names_its_axes_and_breaks_the_profile_at_a_gap(given, tmp_path, monkeypatch):
    drawn = []

    def keep(page, *panels, **_):
        for panel in panels:
            drawn.append(Figure().add_subplot())
            panel(drawn[-1])

    monkeypatch.setattr(Page, "figure", keep)
    run("comparegrid", **given, REPORT=tmp_path / "report.html")
    _, histogram, scatter, _, profile = drawn
    assert histogram.get_xlabel() == "map less survey (mGal)"
    assert (scatter.get_xlabel(), scatter.get_ylabel()) == ("survey (mGal)", "map (mGal)")
    ship, raster = profile.lines
    assert ship.get_xdata()[-1] == pytest.approx(1.29 * 111.2, rel=0.002)
    assert np.flatnonzero(np.isnan(raster.get_ydata())).tolist() == [50]
    band = profile.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((6, 14))


@pytest.mark.parametrize(
    ("error", "words"),
    [
        ({"value": -1}, "negative"),
        ({"value": 1, "unit": "cm"}, "is in m, and the raster is in mGal"),
        ({"value": 1, "extent": (0, 1, 0, 1)}, "has no value"),
    ],
)
def test_a_wrong_error_raster_is_refused(given, tmp_path, error, words):
    with pytest.raises(qgis.QgsProcessingException, match=words):
        run("comparegrid", **given | {"ERROR": flat(tmp_path / "wrong.tif", **error)})
