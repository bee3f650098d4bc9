import numpy as np
import pytest

from altigrid.core import AltigridError, Flag
from altigrid.formats.netcdf import open_netcdf
from altigrid.formats.records import ImportOptions
from altigrid.formats.track_files import files_in, read_track_files
from support.netcdf import write_netcdf

N, SECONDS = 30, "seconds since 2000-01-01 00:00:00.0"
LAT, LON, TIME, ONES = (
    np.linspace(0, 1.7, N),
    np.linspace(200, 201, N),
    1e8 + np.arange(N),
    np.ones(N),
)


def read(*paths, **options):
    return read_track_files(paths, options=ImportOptions(**options))


@pytest.mark.parametrize(
    ("pattern", "time", "anomaly", "surface", "topex"),
    [
        ("JA1*", "time", "ssha", "mean_sea_surface", True),
        ("JA2*", "time", "ssha", "mean_sea_surface", True),
        ("S6*NT*", "data_01/time", "data_01/ku/ssha", "data_01/mean_sea_surface_sol1", False),
        ("S6*ST*", "data_01/time", "data_01/ku/ssha", "data_01/mean_sea_surface_sol1", False),
        ("*S3.nc", "time_01", "ssha_01_ku", "mean_sea_surf_sol1_01", False),
    ],
)
def test_heights_are_the_agencys_anomaly_plus_its_mean_surface(
    data, pattern, time, anomaly, surface, topex
):
    path = next((data / "agency-l2").glob(pattern))
    imported = read(path)
    tracks = imported.tracks
    with open_netcdf(path) as file:
        theirs = (file.values(anomaly) + file.values(surface))[
            np.searchsorted(file.values(time), tracks.time)
        ]
    theirs = theirs - topex * (0.700 + 0.014 * np.sin(np.radians(tracks.y)) ** 2)
    assert np.isfinite(theirs).mean() > 0.8
    assert np.nanquantile(np.abs(tracks.height - theirs), 0.99) < 0.003
    assert {"dry", "wet", "iono", "ssb", "ocean_tide"} < set(tracks.corrections)
    assert not imported.warnings


@pytest.mark.parametrize("pattern", ["JA1*", "*S3.nc"])
def test_the_high_rate_averages_to_the_low(data, pattern):
    slow, fast = (
        read(*(data / "agency-l2").glob(pattern), high_rate=rate).tracks.good()
        for rate in (False, True)
    )
    assert 19 < len(fast) / len(slow) < 24
    assert abs(np.median(fast.height - np.interp(fast.time, slow.time, slow.height))) < 0.01


def test_mixed_missions_are_clipped_as_they_are_read_and_anomalies_are_named(data):
    imported = read(*files_in(data / "agency-l2"), extent=(150, 250, -50, 50), start=4e8)
    assert {"SARAL", "Jason-2", "Sentinel-6A"} <= set(imported.tracks.passes.mission)
    assert (imported.tracks.x.min(), imported.tracks.y.max()) == pytest.approx((150, 50), abs=0.1)
    assert imported.tracks.time.min() > 4e8
    assert "mean sea surface added" in imported.warnings[0]


@pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
def test_truncated_files_are_skipped(data, tmp_path, share):
    sources = [*files_in(data / "agency-l2"), files_in(data / "bengal")[1]]
    for source in sources:
        (tmp_path / source.name).write_bytes(
            source.read_bytes()[: int(share * source.stat().st_size)]
        )
    imported = read(*files_in(tmp_path), sources[0])
    assert (imported.files_read, len(imported.skipped)) == (1, len(sources))


def test_rads_keeps_the_load_tide_apart_and_counts_from_1985(tmp_path):
    variables = {
        "time": (TIME, "seconds since 1985-01-01 00:00:00 UTC"),
        "lat": LAT,
        "lon": LON,
        "alt_gdre": 8e5 + 20 * ONES,
        "range_ku": 8e5 * ONES,
    }
    wet = np.where(LAT > 1, np.nan, -0.25)
    variables.update(
        dry_tropo_ecmwf=-2.25 * ONES,
        wet_tropo_rad=wet,
        tide_ocean_fes14=0.5 * ONES,
        tide_load_fes14=0.125 * ONES,
    )
    tracks = read(
        write_netcdf(
            tmp_path / "a.nc",
            variables,
            classic=True,
            mission_name="JASON-3",
            cycle_number=7,
            pass_number=9,
        )
    ).tracks
    assert tracks.height[0] == pytest.approx(20 + 2.25 + 0.25 - 0.625 - 0.7)
    assert (tracks.time[0], tracks.x[0], tracks.passes.names([0])) == (
        1e8 - 473_299_200,
        -160,
        ["Jason-3 cycle 7 pass 9"],
    )
    assert tracks.flag.tolist() == (Flag.UNCORRECTED * (LAT > 1)).tolist()


@pytest.mark.parametrize(
    "names",
    [
        "time lat lon alt range iono_corr_gim",
        "time_01 lat_01 lon_01 alt_01 range_ocean_01_ku iono_cor_gim_01",
        "data_01/time data_01/latitude data_01/longitude data_01/altitude data_01/ku/range_ocean "
        "data_01/ku/iono_cor_alt_filtered",
    ],
    ids=["SARAL", "CryoSat-2", "GDR-F"],
)
def test_other_layouts_are_recognised_and_say_what_they_lack(tmp_path, names):
    variables = dict(
        zip(names.split(), [(TIME, SECONDS), LAT, LON, 8e5 + 20 * ONES, 8e5 * ONES, -0.125 * ONES])
    )
    imported = read(write_netcdf(tmp_path / "a.nc", variables, ellipsoid_axis=6378137.0))
    np.testing.assert_allclose(imported.tracks.height, 20.125)
    assert "lacks these corrections: dry, wet" in imported.warnings[0]


def test_any_cf_file_is_read_once_its_variable_is_named(tmp_path):
    variables = {
        "when": (np.arange(N) / 24, "days since 2000-01-02"),
        "north": (LAT, "degrees_north"),
        "east": (LON, "degrees_east"),
        "level": (1500 * ONES, "mm"),
    }
    path = write_netcdf(tmp_path / "a.nc", variables)
    with pytest.raises(AltigridError, match="VARIABLE to one of: when, north, east, level"):
        read(path)
    tracks = read(path, variable="LEVEL").tracks
    assert (tracks.height[1], tracks.time[1]) == pytest.approx((1.5, 90_000))


def test_an_absurd_size_is_refused_before_it_is_read(data, monkeypatch):
    monkeypatch.setenv("ALTIGRID_MEMORY_GB", "0.00001")
    with pytest.raises(AltigridError, match="Its variable time would take"):
        read(*(data / "agency-l2").glob("JA2*"))
