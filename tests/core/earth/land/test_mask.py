import numpy as np
import pytest
from shapely.geometry import box

from altigrid.core import (
    Coastline,
    Flag,
    Grid,
    GridGeometry,
    LandMask,
    lies_on_land,
    tracks_to_gravity,
)
from support.surveys import KM_PER_DEGREE, lines, straight, survey

NORTH = Coastline([box(-5, 0, 5, 5).wkb])


def passes(step_km, error, south=-1.0, north=0.2, noise=0.03):
    """Twenty passes onto a shore at the equator. `error` is a function of the km out to sea."""
    rng = np.random.default_rng(1)
    count = int((north - south) * KM_PER_DEGREE / step_km)
    shifts = rng.uniform(0, step_km / KM_PER_DEGREE, 20)
    paths = [
        straight((k / 10, south + s), (k / 10, north + s), count) for k, s in enumerate(shifts)
    ]

    def height(x, y, track):
        km = -y * KM_PER_DEGREE
        margin = 0.5 * np.sin(2 * np.pi * km / 80 + track)  # 30 Eötvös at its crests
        return 20 + 0.05 * km + margin + error(km) + rng.normal(0, noise, len(x))

    return lines(*[path[:: (-1) ** k] for k, path in enumerate(paths)], height=height)


RATES = pytest.mark.parametrize(("step_km", "noise"), [(7, 0.03), (1.4, 0.05), (0.35, 0.09)])


@RATES
def test_clean_heights_are_kept_up_to_the_shore(step_km, noise):
    tracks = passes(step_km, lambda km: 0, noise=noise)
    flag = LandMask(NORTH).flag(tracks).flag
    assert (flag[tracks.y > 0] == Flag.MASK).all()
    assert np.mean(flag[(tracks.y < 0) & (tracks.y > -0.135)] > 0) < 0.03


@RATES
@pytest.mark.parametrize("kind", ["ramp", "step", "rough"])
def test_spoilt_echoes_are_flagged_and_the_sea_beyond_them_is_not(step_km, noise, kind):
    rng = np.random.default_rng(2)
    error = {
        "ramp": lambda km: np.maximum(9 - km, 0) / 3,
        "step": lambda km: -1.5 * (km < 9),
        "rough": lambda km: (km < 9) * rng.choice([-4, -2, -1, 1, 2, 4], len(km)),
    }[kind]
    tracks = passes(step_km, error, noise=noise)
    flagged, km = LandMask(NORTH).flag(tracks).flag > 0, -tracks.y * KM_PER_DEGREE
    assert flagged[(km > 0) & (km < 6)].mean() > 0.85
    assert flagged[km > 12].mean() < 0.005


def test_a_border_on_a_row_of_cell_centres_leaves_no_seam():
    land = LandMask(Coastline([box(0, 0, 4, 1.5).wkb, box(0, 1.5, 4, 4).wkb]))
    assert land.cells(GridGeometry.covering((360, 364, 0, 4), 1.0)).all()


@pytest.mark.parametrize(
    ("name", "code"), [("surface", 3), ("Surface_Type", 1), ("surf_type_01", 2)]
)
def test_surface_flags_mark_an_islet(name, code):
    tracks = lines(straight((0, -3), (0, -2), 101))
    islet = np.abs(tracks.y + 2.5) < 0.035
    land = LandMask(NORTH)
    flag = land.flag(tracks.with_attributes(**{name: code * islet})).flag
    np.testing.assert_array_equal(flag, Flag.MASK * islet)
    cells = GridGeometry.covering((-0.2, 0.2, -2.7, -2.3), 0.01)
    x, y = cells.centres()
    radius = np.hypot(x, y + 2.5)
    assert land.cells(cells)[radius < 0.035].all()
    assert not land.cells(cells)[radius > 0.045].any()


@pytest.mark.parametrize(
    ("lat", "code", "kept"),
    [(42, 1, True), (42, 2, True), (42, 3, False), (-80, 2, False), (42, 2.5, True)],
)
def test_an_enclosed_sea_is_kept_and_an_ice_shelf_is_not(lat, code, kept):
    tracks = lines(straight((51, lat), (51, lat + 1))).with_attributes(surface=np.full(41, code))
    assert set(LandMask(NORTH).flag(tracks).flag == 0) == {kept}


def test_what_lies_on_land():
    rng = np.random.default_rng(3)

    def mostly_ashore(error):
        return passes(3, error, south=-0.4, north=3)

    smooth = mostly_ashore(lambda km: 0)
    assert lies_on_land(smooth, NORTH)
    assert not lies_on_land(smooth.with_attributes(surface=3 * (smooth.y > 0)), NORTH)
    assert not lies_on_land(
        mostly_ashore(lambda km: (km < 0) * rng.normal(300, 50, len(km))), NORTH
    )
    assert not lies_on_land(mostly_ashore(lambda km: 30 * (km < 0)), NORTH)
    assert not lies_on_land(passes(3, lambda km: 0), NORTH)
    assert lies_on_land(passes(3, lambda km: 80 * np.sin(km / 4)), NORTH)  # magnetic, mostly at sea
    assert not lies_on_land(passes(3, lambda km: -4000, north=-0.1), NORTH)  # soundings

    cells = GridGeometry.covering((0, 2, -0.4, 3), 0.05)
    y = cells.centres()[1]
    assert lies_on_land(Grid(np.sin(y), cells), NORTH)
    assert not lies_on_land(Grid(np.sin(y) + 30 * (y > 0), cells), NORTH)
    assert not lies_on_land(Grid(np.where(y < 0.1, y, np.nan), cells), NORTH)


def test_spoilt_echoes_leave_no_bullseyes_in_gravity():
    made = survey((50.0, 51.5, -36.0, -34.5))
    km = (-35 - made.tracks.y) * KM_PER_DEGREE
    size = np.random.default_rng(0).uniform(-3, 3, len(made.tracks.passes))[made.tracks.pass_index]
    spoilt = made.tracks.with_correction("land", size * np.clip(1 - km / 10, 0, 1))
    land = LandMask(Coastline([box(45, -35, 55, -30).wkb]))
    cells = GridGeometry.covering((50, 51.5, -36, -34.5), 0.05)

    def coastal_error(tracks):
        gravity = tracks_to_gravity(tracks, None, cells, land=land.cells(cells)).gravity
        return (gravity.values - made.gravity(cells).values)[10:14, 4:-4].std()

    clean, masked = coastal_error(land.flag(made.tracks)), coastal_error(land.flag(spoilt))
    assert masked < 1.5 * clean  # the last 9 km of data are lost
