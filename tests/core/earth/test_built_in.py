import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core import GridGeometry, Quantity, reference_grid
from altigrid.core.earth import storage
from altigrid.core.earth.global_grid import GlobalGrid
from support.cruises import cruise
from support.with_gdal import read_gfc

# Longitude and latitude; NGA's geoid; gravity that ducc0 synthesised from it; and ETOPO1.
NODES = np.array([
    (0, 90, 14.899, 6.29, -4228),
    (0, -90, -30.150, -34.28, -56),
    (180, 0, 21.281, 5.12, -5255),
    (-179.5, 89.5, 13.653, -1.45, -4296),
    (-155.5, 19.5, 27.444, 582.75, 3215),
    (-66.5, 19.5, -70.799, -351.41, -7918),
    (142.5, 11.5, 36.396, -293.77, -8877),
    (80, 5, -105.682, -74.62, -4217),
    (50, -35, 31.177, 25.08, -3700),
    (-20, -20, -0.490, -13.09, -4869),
    (179.5, -50, -15.662, -30.29, -4442),
    (10, 60, 40.804, 35.50, 143),
])  # fmt: skip
MODEL = formats.builtin_egm2008()


@pytest.mark.parametrize(
    ("quantity", "column", "tolerance"), [(Quantity.GEOID, 2, 0.006), (Quantity.GRAVITY, 3, 0.7)]
)
def test_egm2008_has_the_values_of_its_source(quantity, column, tolerance):
    lon, lat, wanted = NODES.T[[0, 1, column]]
    for turn in (0, 360, -360):
        np.testing.assert_allclose(MODEL.at(lon + turn, lat, quantity), wanted, atol=tolerance)
    crossed = np.diag(MODEL.on_lattice(lon, lat, quantity))
    np.testing.assert_allclose(crossed, wanted, atol=tolerance)


def test_the_relief_has_the_values_of_its_source():
    for lon, lat, *_, elevation in NODES[np.abs(NODES[:, 1]) < 90]:
        cell = GridGeometry(lon - 0.01, lat + 0.01, 0.02, 0.02, 1, 1)
        assert formats.builtin_relief(cell).values[0, 0] == pytest.approx(elevation, abs=2.1)


@pytest.mark.parametrize("centred", [True, False])
def test_a_short_wave_is_interpolated_over_the_poles_and_the_date_line(centred):
    def field(lon, lat):
        x, _, z = np.moveaxis(core.GLOBE.positions(*np.broadcast_arrays(lon, lat)), -1, 0) / 6371
        return np.sin(170 * (0.8 * x + 0.6 * z))

    def tile(number):
        steps, (row, column) = (np.arange(15) + centred / 2) * 10 / 15, divmod(number, 36)
        return field(10 * column - 180 + steps, 90 - 10 * row - steps[:, None])

    grid, rng = GlobalGrid(tile, 15, centred, band_limited=True), np.random.default_rng(0)
    lon, lat = rng.uniform(150, 210, 400), np.r_[90, -90, rng.uniform(-90, 90, 398)]
    np.testing.assert_allclose(grid.at(lon, lat), field(lon, lat), atol=0.01)
    np.testing.assert_allclose(grid.on_lattice(lon, lat), field(lon, lat[:, None]), atol=1e-3)
    assert np.isnan(grid.at(np.array([np.nan, 0]), np.array([0, 91.0]))).all()


def test_coarse_cells_hold_means_and_so_no_aliases():
    box = (177, 183, -30, -24)
    for make, tolerance in (
        (lambda cells: reference_grid(MODEL, cells, Quantity.GRAVITY), 0.3),
        (formats.builtin_relief, 10),
    ):
        fine, coarse = (make(GridGeometry.covering(box, size)).values for size in (0.02, 0.5))
        means = fine.reshape(12, 25, 12, 25).mean(axis=(1, 3))
        assert np.std(coarse - means) < tolerance < np.std(fine[12::25, 12::25] - means) / 5


def test_a_truncated_egm2008_is_close_to_egm96_of_the_same_degree(data):
    cells = GridGeometry.covering((-180, 180, -60, 60), 2)
    ours, theirs = (
        reference_grid(model.truncated(30), cells, Quantity.GRAVITY).values
        for model in (MODEL, read_gfc(data / "egm96" / "egm96.gfc"))
    )
    assert np.std(ours - theirs) < 0.05 * np.std(theirs)
    assert MODEL.truncated(2190) is MODEL


def test_the_models_keep_the_identities_that_stored_layers_hold():
    assert formats.builtin_egm96().identity == "EGM96 (PROJ), n <= 366, 69eed53c"
    assert MODEL.identity == "EGM2008, 99efd6f0"


@pytest.mark.parametrize(
    ("name", "mean", "spread"),
    [
        ("nsea86", -0.1, 1.89),
        ("ew0007", -13.2, 3.54),
        ("ew0112", -32.1, 3.43),
        ("ew9704", -48.0, 6.54),
        ("78123006", 6.6, 7.19),
        ("nbp9908", -0.2, 4.78),
    ],
)
def test_gravity_agrees_with_ships_as_the_published_model_does(data, name, mean, spread):
    lon, lat, measured = cruise(data, name)
    miss = MODEL.at(lon, lat, Quantity.GRAVITY) - measured
    assert (miss.mean(), miss.std()) == pytest.approx((mean, spread), abs=0.15)


@pytest.mark.parametrize(
    ("lon", "lat", "land"),
    [
        (-175, -81, True),  # the Ross Ice Shelf
        (-175, -77, False),  # the sea before it
        (180, -80, True),
        (0, -90, True),
        (0, 90, False),
        (54.518, -15.888, True),  # Tromelin, 1.7 km long
        (414.518, -15.888, True),
        (54.55, -15.888, False),
        (51, 42, False),  # the Caspian
        (33, -1, True),  # Lake Victoria
        (20, 20, True),  # a corner of four tiles
    ],
)
def test_the_coastline_has_islets_and_ice_shelves(lon, lat, land):
    found = formats.builtin_coastline().contains(np.array([lon]), np.array([lat]))
    assert found.tolist() == [land]


def test_the_shore_is_not_drawn_or_measured_along_the_borders_of_tiles():
    world = formats.builtin_coastline()
    assert len(world.shore((5, 25, 18, 24))[0]) == 0
    assert np.isinf(world.distance_km(core.GLOBE.positions(np.r_[20.0], np.r_[20.0]), 100)).all()
    islet = core.GLOBE.positions(np.r_[54.518], np.r_[-15.688])
    assert world.distance_km(islet, 100)[0] == pytest.approx(21.5, abs=1)
    lon, _ = world.shore((176, 184, -20, -15))
    assert 176 < np.nanmin(lon) < 180 < np.nanmax(lon) < 184


def test_a_damaged_file_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "FOLDER", tmp_path)
    (tmp_path / "relief.npz").write_bytes(b"PK\3\4 cut short")
    for name in ("relief", "coastline"):
        with pytest.raises(core.AltigridError, match=f"{name}.npz' is missing or damaged"):
            storage.read_array(name, 0)


def test_the_full_model_cannot_claim_a_lower_degree():
    with pytest.raises(core.AltigridError, match="truncated"):
        core.Egm2008(degree=36)
