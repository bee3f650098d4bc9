"""The Caspian and other large lakes, from their files to gravity, on default settings."""

import numpy as np
import pytest

from altigrid import core, formats, workflows
from support.netcdf import write_netcdf

MODEL, LEVEL = formats.builtin_egm2008(), -28.0
CASPIAN, BLACK_SEA, VICTORIA = (48.5, 53.5, 37.6, 39.6), (38, 40, 41.6, 43.2), (32.2, 33.6, -1.8, 0)


class Log(workflows.Log):
    def __init__(self):
        self.notes, self.warnings = [], []

    def log(self, *lines):
        self.notes += lines

    def warn(self, *lines):
        self.warnings += lines


def lake(box, level):
    """Passes over a level surface on EGM2008, whose gravity is therefore the model's own."""
    tracks = core.simulate_survey(box, "cryosat-2", days=120, rate_hz=1).tracks
    geoid, rng = MODEL.at(tracks.x, tracks.y, core.Quantity.GEOID), np.random.default_rng(0)
    seasons = 0.15 * np.sin(2 * np.pi * tracks.time / 3.156e7)
    return tracks, geoid, geoid + level + seasons + rng.normal(0, 0.02, len(tracks))


def miss(made, box):
    cells = made.gravity.geometry
    x, y = cells.centres()
    inside = (x > box[0]) & (x < box[1]) & (y > box[2]) & (y < box[3]) & made.gravity.known
    truth = core.reference_grid(MODEL, cells, core.Quantity.GRAVITY).values
    return np.sqrt(np.mean((made.gravity.values - truth)[inside] ** 2))


def write_gdr(path, tracks, geoid, height, codes, dry=-2.31):
    """A Jason GDR-D with no ocean tide, and whose mean sea surface is the geoid."""
    names = "rad_wet_tropo_corr iono_corr_alt_ku sea_state_bias_ku solid_earth_tide pole_tide"
    variables = dict.fromkeys([*names.split(), "inv_bar_corr"], 0 * height)
    variables.update(
        time=(tracks.time, "seconds since 2000-01-01 00:00:00.0"),
        lat=tracks.y,
        lon=tracks.x,
        alt=0 * height + 1.3e6,
        range_ku=1.3e6 - height - dry,
        model_dry_tropo_corr=0 * height + dry,
        ocean_tide_sol1=np.nan * height,
        mean_sea_surface=geoid,
        surface_type=1.0 * codes,
    )
    return write_netcdf(path, variables, mission_name="OSTM/Jason-2", ellipsoid="WGS84")


@pytest.mark.parametrize(("water", "land"), [(1, 3), (2, 1), (0, 1)])
def test_the_caspian_from_an_agencys_file(water, land, tmp_path):
    tracks, geoid, height = lake(CASPIAN, LEVEL)
    ashore = formats.builtin_coastline().contains(tracks.x, tracks.y)
    height += ashore * np.random.default_rng(1).normal(40, 10, len(height))
    path = write_gdr(tmp_path / "a.nc", tracks, geoid, height, np.where(ashore, land, water))
    edited = core.edit_tracks(formats.read_tracks(path))
    wet = ~formats.builtin_coastline().contains(edited.x, edited.y)
    assert 0.05 < ashore.mean() < 0.5
    assert np.mean(edited.flag[wet] == 0) > 0.98
    assert edited.flag[~wet].all()

    made = workflows.map_gravity(path, outputs=["gravity"], log=(log := Log()))
    assert not [text for text in log.warnings if "look like" in text]
    assert miss(made, CASPIAN) < 1.5
    assert np.nanmedian(made.dynamic_topography.values) == pytest.approx(LEVEL, abs=0.3)


@pytest.mark.parametrize("raster", [False, True])
def test_the_caspian_and_the_black_sea_in_one_table(raster, tmp_path):
    parts = lake(CASPIAN, LEVEL), lake(BLACK_SEA, 0)
    rows = [np.c_[t.x, t.y, h, t.time, t.track + 10_000 * n] for n, (t, _, h) in enumerate(parts)]
    np.savetxt(tmp_path / "a.txt", np.vstack(rows), header="lon lat ssh time track", comments="")
    ocean_only = core.GridGeometry.covering((30, 44, 35, 48), 0.5)
    topography = core.Grid(np.zeros(ocean_only.shape), ocean_only) if raster else None
    region = workflows.Region(cell_size=0.08)
    made = workflows.map_gravity(
        tmp_path / "a.txt", region, topography=topography, outputs=["gravity"], log=Log()
    )
    assert max(miss(made, CASPIAN), miss(made, BLACK_SEA)) < 1.5
    for tracks, _, height in parts:
        error = made.mean_sea_surface.sample(tracks.x, tracks.y) - height
        assert np.nanmedian(np.abs(error)) < 0.2  # the seasons


def test_a_lake_high_above_the_sea(tmp_path):
    tracks, geoid, height = lake(VICTORIA, 1134)
    path = write_gdr(tmp_path / "a.nc", tracks, geoid, height, np.ones(len(height)), dry=-2.02)
    made = workflows.map_gravity(path, outputs=["gravity"], log=(log := Log()))
    assert made.points > 0.98 * len(tracks)
    assert not [text for text in log.warnings if "look like" in text]
    assert miss(made, VICTORIA) < 1.5


def test_a_lake_among_ocean_passes_and_rough_land_are_still_flagged():
    tracks, _, height = lake(VICTORIA, 1134)
    codes = np.where(tracks.pass_index == 0, 0, 1)
    rough = height + np.random.default_rng(0).normal(0, 5, len(height))
    for heights, surface in ((height, codes), (rough, 0 * codes + 1)):
        given = core.Tracks.from_arrays(tracks.x, tracks.y, heights, tracks.pass_index)
        edited = core.edit_tracks(given.with_attributes(surface=surface))
        assert edited.flag[surface > 0].all()
