"""The reports of seamount models, as a notebook writes them."""

import numpy as np

from altigrid import core, workflows


def test_seamounts_without_error_maps_still_have_reports(tmp_path):
    cells = core.GridGeometry.covering((50, 51, -36, -35), 0.025)
    gravity = core.simulate_survey(cells.extent, days=100, seamounts=1).gravity(cells)
    options = core.InversionOptions(mean_depth=4500, errors=False)
    one = workflows.model_seamount(gravity, options=options)
    many = workflows.model_seamounts(gravity, (np.r_[50.5], np.r_[-35.5]), options=options)
    for result in (one, many):
        workflows.write_report(path := tmp_path / "report.html", result)
        html = path.read_text(encoding="utf-8")
        assert "Modelled bathymetry" in html
        assert "Total error" not in html
