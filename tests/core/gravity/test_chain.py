from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import (
    AltigridError,
    GravityOptions,
    Gridder,
    GridGeometry,
    Quantity,
    RasterModel,
    adjust_crossovers,
    edit_tracks,
    geoid_to_gravity,
    grid_least_squares,
    microlevel,
    reference_grid,
    remove_reference,
    restore_reference,
    tracks_to_gravity,
)
from altigrid.formats import builtin_egm96
from support import gmt
from support.surveys import inner_rms, survey

EXTENT = (50, 56, -37, -32)
GEOMETRY = GridGeometry.covering(EXTENT, 2 / 60)


@pytest.mark.parametrize(
    ("extent", "seed", "days", "gridder"),
    [
        (EXTENT, 1, 520, Gridder.LEAST_SQUARES),
        ((177, 185, 56, 60), 2, 150, Gridder.LEAST_SQUARES),
        (EXTENT, 3, 200, Gridder.COLLOCATION),
    ],
)
def test_raw_tracks_give_better_gravity_than_gmts_chain(extent, seed, days, gridder):
    known, geometry = (
        survey(extent, seed, days, spike_fraction=0.003),
        GridGeometry.covering(extent, 2 / 60),
    )
    truth, clean = (
        known.gravity(geometry).values,
        adjust_crossovers(survey(extent, seed, days).tracks).tracks,
    )
    theirs = gmt.gravity(gmt.surface(clean.x, clean.y, clean.height, geometry), geometry)
    best = gmt.best_smoothed(theirs, geometry, lambda values: inner_rms(values - truth))
    ours = tracks_to_gravity(known.tracks, None, geometry, GravityOptions(gridder)).gravity.values
    assert best < 8
    assert inner_rms(ours - truth) < 0.8 * best


@pytest.fixture(scope="module")
def on_egm96():
    known = survey(EXTENT, 1, 100)
    height = known.tracks.height + builtin_egm96().at(
        known.tracks.x, known.tracks.y, Quantity.GEOID
    )
    return known, replace(known.tracks, height=height, height_raw=height)


def test_the_chain_is_its_single_steps_and_restores_what_it_removed(on_egm96):
    (known, tracks), model = on_egm96, builtin_egm96()
    whole = tracks_to_gravity(tracks, model, GEOMETRY, GravityOptions(Gridder.LEAST_SQUARES))
    level = microlevel(
        adjust_crossovers(edit_tracks(remove_reference(tracks, model))).tracks, GEOMETRY
    ).tracks
    residual = grid_least_squares(level, GEOMETRY).grid
    np.testing.assert_allclose(
        restore_reference(geoid_to_gravity(residual, None).gravity, model).values,
        whole.gravity.values,
        atol=1e-4,  # the heights differ by a rounding, and the preconditioner is in single precision
    )
    truth = (
        known.gravity(GEOMETRY).values + reference_grid(model, GEOMETRY, Quantity.GRAVITY).values
    )
    assert inner_rms(whole.gravity.values - truth) < 6
    with pytest.raises(AltigridError, match="The field that was removed is 'EGM96"):
        restore_reference(residual, model.truncated(100))


def test_rasters_serve_as_the_reference_and_the_topography(on_egm96):
    tracks, wide = on_egm96[1], GridGeometry.covering((45, 61, -42, -27), 0.1)
    geoid = reference_grid(builtin_egm96(), wide, Quantity.GEOID)
    model = RasterModel("own", geoid)
    residual = remove_reference(tracks, model, geoid.with_values(np.full(wide.shape, 0.5)))
    np.testing.assert_allclose(residual.height, on_egm96[0].tracks.height - 0.5, atol=0.003)
    derived, exact = (
        reference_grid(each, GEOMETRY, Quantity.GRAVITY).values for each in (model, builtin_egm96())
    )
    assert np.abs(derived - exact).max() < 0.1
    with pytest.raises(AltigridError, match="outside REFERENCE_GEOID"):
        remove_reference(tracks, RasterModel("small", geoid.window(0, 0, 80, 80)))


@pytest.mark.parametrize(
    ("scale", "message"), [(1, None), (1000, "millimetres"), (0.003, "anomalies")]
)
@pytest.mark.parametrize("referenced", [True, False])
def test_heights_that_cannot_be_a_geoid_in_metres_draw_a_warning(scale, message, referenced):
    geoid = reference_grid(builtin_egm96(), GEOMETRY, Quantity.GEOID)
    warnings = geoid_to_gravity(
        geoid.with_values(scale * geoid.values), builtin_egm96() if referenced else None
    ).warnings
    assert message in warnings[0] if message else not warnings
