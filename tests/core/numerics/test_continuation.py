import numpy as np
import pytest

from altigrid.core import AltigridError, gravity_from_geoid
from altigrid.core.numerics.spectral.field_spectrum import FieldSpectrum
from altigrid.core.numerics.spectral.transform import BandedTransform
from support.operators import assert_adjoint
from support.periodic_fields import CELL_KM, GAMMA_MGAL, on_plane, random_field, rms, window


def miss(geoid, gravity):
    return rms(gravity_from_geoid(geoid).values - gravity)


def least_curvature_miss(geoid, gravity):
    values = GAMMA_MGAL * BandedTransform(geoid).filtered(np.hypot)
    return rms((values - gravity)[geoid.known])


@pytest.mark.parametrize(
    ("options", "most"),
    [({}, 0.8), ({"longest_km": 110}, 0.6), ({"longest_km": 110, "land": True}, 0.8)],
)
def test_kriging_beats_least_curvature(options, most):
    cases = [window(seed, **options) for seed in range(3)]
    kriged, plain = (rms([f(*case) for case in cases]) for f in (miss, least_curvature_miss))
    assert kriged < most * plain


def test_the_spectrum_gives_the_variance_of_differences():
    geoid = random_field(0)[0] + np.random.default_rng(1).normal(0, 0.02, (256, 256))
    spectrum = FieldSpectrum.of(on_plane(geoid))
    for lag in (1, 3, 9):
        pair = spectrum.covariance(np.full(2, CELL_KM), np.array([[0, 0], [0, lag]]))
        found = np.var(geoid[:, lag:] - geoid[:, :-lag])
        # The field holds a few hundred independent stretches.
        assert 2 * (pair[0, 0] - pair[0, 1]) == pytest.approx(found, rel=0.2)


@pytest.mark.parametrize("shape", [(4, 4), (5, 90), (40, 50)])
@pytest.mark.parametrize("slope", [0, 0.3])
def test_a_plane_has_no_anomaly(shape, slope):
    row, column = np.indices(shape)
    plane = 30.0 + slope * (row - 2 * column)
    if shape[0] > 10:
        plane[:9, 20:] = np.nan
    assert np.nanmax(np.abs(gravity_from_geoid(on_plane(plane)).values)) < 1e-4


def test_no_tilt_makes_the_error_jump_or_grow_large():
    geoid, gravity = window(3)
    ramp = np.linspace(0, 1, 80)
    for metres in (0, 0.5, 1, 2, 50):
        tilted, nudged = (
            geoid.with_values(geoid.values + m * ramp) for m in (metres, metres + 2e-3)
        )
        error = miss(tilted, gravity)
        assert error < 1.2 * least_curvature_miss(geoid, gravity)
        assert miss(nudged, gravity) == pytest.approx(error, rel=0.01)


def test_noise_is_not_magnified_at_edges_or_corners():
    geoid, gravity = window(4)
    noisy = geoid.with_values(geoid.values + np.random.default_rng(0).normal(0, 0.05, (64, 80)))
    error = gravity_from_geoid(noisy).values - gravity
    inside = rms(error[8:-8, 8:-8])
    assert rms(np.r_[error[0], error[-1], error[:, 0], error[:, -1]]) < 1.2 * inside
    assert np.abs(error[::63, ::79]).max() < 3 * inside


def test_a_given_spectrum_makes_the_transform_linear():
    geoid, _ = window(5, land=True)
    spectrum = FieldSpectrum.of(geoid)
    one, other = (np.where(geoid.known, window(seed)[0].values, np.nan) for seed in (6, 7))
    first, second, mixed = (
        gravity_from_geoid(on_plane(values), spectrum=spectrum).values
        for values in (one, other, 3 * one - other)
    )
    # Holes are filled by an iteration that stops at a tolerance.
    assert rms(mixed - 3 * first + second) < 1e-4 * rms(mixed)


def test_the_linear_transform_is_self_adjoint_where_edges_do_not_reach():
    white = FieldSpectrum(np.ones(1), np.zeros(1), 1.0)

    def apply(values):
        geoid = on_plane(values - values.mean())
        gravity = gravity_from_geoid(geoid, spectrum=white).values
        return gravity - gravity.mean()

    assert_adjoint(apply, apply, (12, 14))


def test_too_few_known_cells_are_refused():
    with pytest.raises(AltigridError, match="too small"):
        gravity_from_geoid(on_plane(np.full((9, 9), np.nan)))
