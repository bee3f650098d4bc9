"""Each file is built from a known height, with terms named as the agency's converter reads them."""

import numpy as np
import pytest

from altigrid.core import Flag, edit_tracks
from altigrid.formats.altimetry.labels import mission_name
from altigrid.formats.records import ImportOptions
from altigrid.formats.track_files import read_track_files
from support.netcdf import write_netcdf

N, SECONDS = 40, "seconds since 2000-01-01 00:00:00.0"
K = np.arange(N)
TIME, LAT, LON = (6e8 + K, SECONDS), -30 + 0.05 * K, 50 + 0.02 * K
MSS, SSHA = 15 + np.sin(K / 30), 0.1 * np.cos(K / 17)
SEA, TO_WGS84 = MSS + SSHA, -0.7034  # at 30°S
GEOID = 14.4 - 0.18 * K  # EGM96 at both ends of the track
RADS_TERMS = {
    "dry_tropo_ecmwf": -2.3,
    "wet_tropo_rad": -0.2,
    "iono_alt_smooth": -0.03,
    "inv_bar_mog2d": 0.04,
    "tide_solid": 0.1,
    "tide_ocean_fes14": 0.4,
    "tide_load_fes14": -0.02,
    "tide_pole": 0.005,
    "ssb_cls": -0.08,
}
ESA_TERMS = {
    "mod_dry_tropo_cor_01": -2.3,
    "sea_state_bias_01_ku": -0.08,
    "solid_earth_tide_01": 0.1,
    "ocean_tide_sol2_01": 0.4,
    "pole_tide_01": 0.005,
}
ESA = "time_01 lat_01 lon_01 alt_01 range_ocean_01_ku"


def read(*paths, **options):
    return read_track_files(paths, options=ImportOptions(**options))


def product(folder, names, applied, others=(), hidden=0.0, **attributes):
    """The range has the `applied` terms and the `hidden` one in it, and none of the `others`."""
    measured = 8e5 - SEA - sum(applied.values()) - hidden
    variables = dict(zip(names.split(), [TIME, LAT, LON, np.full(N, 8e5), measured]))
    for name, value in {**dict(others), **applied}.items():
        variables[name] = np.full(N, value) if isinstance(value, (int, float)) else value
    return write_netcdf(folder / "a.nc", variables, **attributes)


def rads(folder, applied=RADS_TERMS, others=(), mission="JASON-3", **keys):
    names = "time lat lon alt_gdrf range_ku"
    return product(folder, names, applied, others, title="RADS 4", mission_name=mission, **keys)


def assert_sea(imported, shift=0.0):
    np.testing.assert_allclose(imported.tracks.height, SEA + shift, atol=1e-3)
    assert not imported.warnings


def test_a_scalar_offset_counts(tmp_path):
    assert_sea(read(rads(tmp_path, {**RADS_TERMS, "ref_frame_offset": np.array(0.451)})), TO_WGS84)


def test_the_one_combination_that_gives_the_anomaly_is_found(tmp_path):
    decoys = {
        "alt_gdrg": 8e5 + 0.15,
        "tide_ocean_fes22": 0.43,
        "tide_load_fes22": -0.021,
        "mss_hybrid23": MSS + 0.02,
        "dry_tropo_ncep": -2.31,
        "iono_gim": -0.045,
    }
    imported = read(rads(tmp_path, others={**decoys, "mss_dtu15": MSS, "ssha": SSHA}))
    assert_sea(imported, TO_WGS84)
    assert imported.tracks.corrections["ocean_tide"][0] == 0.4
    assert "unexplained" not in imported.tracks.corrections


@pytest.mark.parametrize(("hidden", "size"), [(0.451, "0.451"), (0.2 * (K % 4 == 0), "0.100")])
def test_an_anomaly_that_nothing_reproduces_is_trusted_and_the_gap_stated(tmp_path, hidden, size):
    anomaly = np.where(K == 5, np.nan, SSHA)
    imported = read(rads(tmp_path, others={"mss_dtu15": MSS, "ssha": anomaly}, hidden=hidden))
    known = K != 5 if np.ndim(hidden) else K >= 0
    np.testing.assert_allclose(imported.tracks.height[known], SEA[known] + TO_WGS84, atol=1e-3)
    assert f"by {size[:4]}" in imported.warnings[0]


def test_a_missing_correction_is_recovered_from_the_anomaly(tmp_path):
    terms = {name: value for name, value in RADS_TERMS.items() if name != "wet_tropo_rad"}
    others = {"wet_tropo_rad": np.where(K < 3, np.nan, -0.2), "mss_dtu15": MSS, "ssha": SSHA}
    imported = read(rads(tmp_path, terms, others, hidden=-0.2))
    assert_sea(imported, TO_WGS84)
    assert not imported.tracks.flag.any()


def test_geosat_has_its_own_corrections_and_limits(tmp_path):
    renamed = {"wet_tropo_rad": "wet_tropo_era", "iono_alt_smooth": "iono_nic09"}
    terms = {renamed.get(name, name): value for name, value in RADS_TERMS.items()}
    others = {"wet_tropo_ecmwf": -0.25, "range_numval_ku": np.where(K < 3, 8, 10)}
    imported = read(rads(tmp_path, terms, others, "GEOSAT"))
    assert_sea(imported, TO_WGS84)
    assert np.flatnonzero(edit_tracks(imported.tracks).flag).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("mission", "rejected"), [("JASON-2", [0, 1, 2, 3]), ("CRYOSAT2", [0]), ("GEOSAT", [0, 1, 3])]
)
@pytest.mark.parametrize("variable", [None, "ssha"])
def test_the_bits_that_reject_differ_by_mission(tmp_path, mission, rejected, variable):
    word = np.r_[48, 128, 2048, -32768, 1, np.zeros(N - 5)].astype(np.int16)
    path = rads(tmp_path, others={"flags": word, "ssha": SSHA}, mission=mission)
    assert np.flatnonzero(read(path, variable=variable).tracks.flag).tolist() == rejected


def test_rads2nc_names_are_not_taken_for_a_jason_record(tmp_path):
    plain = "dry_tropo wet_tropo iono dac tide_solid tide_ocean tide_load tide_pole ssb"
    terms = dict(zip(plain.split(), RADS_TERMS.values()))
    assert_sea(
        read(product(tmp_path, "time lat lon alt range", terms, {"sla": SSHA, "mss": MSS})),
        TO_WGS84,
    )


def test_cryosat_counts_the_barometer_once(tmp_path):
    terms = {"gpd_wet_tropo_cor_01": -0.2, "iono_cor_gim_01": -0.03, "hf_fluct_cor_01": 0.22}
    others = {"inv_bar_cor_01": 0.2}
    assert_sea(read(product(tmp_path, ESA, {**ESA_TERMS, **terms}, others, mission="Cryosat")))


def test_envisat_takes_its_smoothed_ionosphere_and_has_a_high_rate(tmp_path):
    terms = {"rad_wet_tropo_cor_sst_gam_01": -0.2, "filtered_iono_cor_alt_01_ku": -0.03}
    terms.update(ESA_TERMS, inv_bar_cor_01=0.2, hf_fluct_cor_01=0.02)
    fast = np.arange(20 * (N - 1)) / 20
    others = {
        "iono_cor_alt_01_ku": -0.03 + 0.02 * (-1.0) ** K,
        "open_sea_ice_flag_01_ku": np.r_[1, 5, np.zeros(N - 2)],
        "time_20": (6e8 + fast, SECONDS),
        "lat_20": -30 + 0.05 * fast,
        "lon_20": 50 + 0.02 * fast,
        "alt_20": 8e5 + 0 * fast,
        "range_ocean_20_ku": 8e5 - 15 - sum(terms.values()) + 0 * fast,
    }
    path = product(tmp_path, ESA, terms, others, mission_name="Envisat")
    assert_sea(read(path))
    tracks = read(path, high_rate=True).tracks
    np.testing.assert_allclose(tracks.height, np.full(len(fast), 15))
    assert np.flatnonzero(tracks.flag).tolist() == list(range(11))  # nearest to the icy second


def test_reaper_keeps_its_tides_apart_and_its_barometer_together(tmp_path):
    names = (
        "model_dry_tropo_corr rad_wet_tropo_corr iono_corr_model hf_fluctuations_corr "
        "solid_earth_tide ocean_tide_sol1 load_tide_sol1 pole_tide sea_state_bias ocean_tide_equil"
    )
    terms = dict(zip(names.split(), [*RADS_TERMS.values(), 0.01]))
    others = {"inv_bar_corr": 0.03, "iono_corr_gps": 0.0, "alt_state_flag": 2 + (K == 7)}
    imported = read(product(tmp_path, "time lat lon alt ocean_range", terms, others, mission="E1"))
    assert_sea(imported)
    assert imported.tracks.passes.mission.tolist() == ["ERS-1"]
    assert np.flatnonzero(imported.tracks.flag).tolist() == [7]


def test_hy2_is_labelled_in_capitals_and_its_ellipsoid_is_said_to_be_assumed(tmp_path):
    labels = {"Mission_Name": "HY-2A", "Cycle_Number": 3, "Pass_Number": 5}
    names = "time latitude longitude altitude range_ku"
    imported = read(product(tmp_path, names, {"model_dry_tropo_corr": -2.3}, **labels))
    np.testing.assert_allclose(imported.tracks.height, SEA + TO_WGS84, atol=1e-3)
    assert imported.tracks.passes.names([0]) == ["HY-2A cycle 3 pass 5"]
    assert "TOPEX is assumed" in imported.warnings[0]


@pytest.mark.parametrize(
    ("name", "spellings"),
    {
        "Jason-1": "JASON-1,j1g,Jason-1 Geodetic Phase",
        "Jason-2": "OSTM/Jason-2,JA2",
        "SARAL": "AltiKa Drifting Phase,alg,sa",
        "CryoSat-2": "CRYOSAT2,c2n",
        "ERS-1": "E1,e1g,ERS-1 Geodetic Phase",
        "HY-2A": "Haiyang-2A geodetic phase,h2ag,2a",
        "Envisat": "ENVISAT1,enn",
        "GFO": "GFO-1,Geosat Follow On",
        "Sentinel-3A": "SNTNL-3A,s3a",
        "My ship": " My ship ",
    }.items(),
)
def test_a_mission_has_one_name_in_all_its_phases(name, spellings):
    assert set(map(mission_name, spellings.split(","))) == {name}


def finished(folder, **variables):
    track = {"time": TIME, "latitude": LAT, "longitude": LON}
    return write_netcdf(folder / "a.nc", {**track, **variables}, ellipsoid="WGS84")


@pytest.mark.parametrize(
    "flag",
    [
        {"validation_flag": 1 * (K < 10)},
        {"nasa_flag": 1 * (K < 10)},
        {"quality_flag": (1 * (K >= 10), "", {"flag_values": "0 1", "flag_meanings": "bad good"})},
        {
            "sla_qc": (
                np.where(K < 10, 4, 1),
                "",
                {"flag_values": "1 4", "flag_meanings": "good bad"},
            )
        },
    ],
)
def test_a_finished_products_own_flag_counts(tmp_path, flag):
    imported = read(finished(tmp_path, sla=SSHA, mean_sea_surface=(100 * MSS, "cm"), **flag))
    assert_sea(imported)
    assert imported.tracks.flag.tolist() == (Flag.SOURCE * (K < 10)).tolist()


@pytest.mark.parametrize(
    ("name", "values", "quantity"),
    [
        ("ssh", SSHA, "sea-level anomaly"),
        ("ssh", SEA, "height"),
        ("ssha", SSHA, "sea-level anomaly"),
        ("ssha", GEOID, "height"),
    ],
)
def test_size_tells_anomalies_from_heights_whatever_their_name(tmp_path, name, values, quantity):
    assert read(finished(tmp_path, **{name: values})).tracks.quantity == quantity


def test_small_heights_where_the_geoid_is_small_stay_heights(tmp_path):
    north_pacific = {
        "longitude": 160 + 0 * K,
        "latitude": 35 + 0.01 * K,
    }  # EGM96 is within 3 m of 0
    assert read(finished(tmp_path, ssh=SSHA, **north_pacific)).tracks.quantity == "height"


def test_a_table_of_anomalies_called_ssh_is_kept_out_of_heights(tmp_path):
    for name, values in (("a.csv", GEOID), ("b.csv", SSHA)):
        columns = np.column_stack([LON, LAT, values])
        np.savetxt(tmp_path / name, columns, "%.4f", ",", header="lon,lat,ssh", comments="")
    tracks = read(tmp_path / "a.csv", tmp_path / "b.csv").tracks
    assert ((tracks.flag == 0) == (tracks.height > 5)).all()


@pytest.mark.parametrize("name", ["ATL12.h5", "granule", "granule.nc.1"])
def test_atl12_has_a_pass_for_each_beam_and_half_orbit_under_any_name(tmp_path, name):
    beam = {
        "delta_time": 1.2e8 + K,
        "latitude": 80 - 0.05 * np.abs(K - 19.7),
        "longitude": LON,
        "heights/h": (SEA.astype(np.float32), "meters"),
        "heights/bin_ssbias": np.full(N, -0.02),
    }
    variables = {f"{gt}/ssh_segments/{key}": beam[key] for gt in ("gt1l", "gt3r") for key in beam}
    imported = read(write_netcdf(tmp_path / "a.nc", variables).rename(tmp_path / name))
    tracks = imported.tracks
    np.testing.assert_allclose(tracks.height, np.tile(SEA + 0.02, 2), atol=1e-5)
    assert np.bincount(tracks.pass_index).tolist() == [21, 19, 21, 19]
    assert (tracks.time[0], tracks.attributes["beam"][-1]) == (1.2e8 + 6575 * 86400, "gt3r")


def rads_text(satellite, clock, times, flags="0000000000000000"):
    titles = clock, "latitude [degrees_north]", "longitude [degrees_east]", "flag word [1]"
    titles += "sea level anomaly [m]", "DTU15 mean sea surface height [m]"
    lines = ["# RADS_ASC", f"# Satellite = {satellite}", "# Cycle = 007", "# Pass = 0009"]
    lines += ["# Equ_time  = 1100000000.000000 (2019-11-10 11:33:20.000000)"]
    lines += [f"# Col {number:2} = {title}" for number, title in enumerate(titles, 1)]
    lines += [f"{time} {-30 + n / 20} 50 {flags} 0.1 15" for n, time in enumerate(times)]
    return "\n".join(lines) + "\n\n"


@pytest.mark.parametrize(
    ("clock", "times"),
    [
        ("time relative to equator crossing [s]", ["-0.749", "0.251"]),
        ("time [yymmddhhmmss]", ["20191110113319.251", "20191110113320.251"]),
        ("time [yymmddhhmmss]", ["191110113319.251", "191110113320.251"]),
        ("time [seconds since 1985-01-01 00:00:00 UTC]", ["1099999999.251", "1100000000.251"]),
        (
            "Modified Julian Days [days since 1858-11-17 00:00:00 UTC]",
            [58797.481472812, 58797.481484387],
        ),
    ],
)
def test_rads2asc_gives_one_time_in_any_form_and_each_satellite_its_flags(tmp_path, clock, times):
    rain = "0000000010000000"
    text = "".join(rads_text(name, clock, times, rain) for name in ("CRYOSAT2", "JASON-3"))
    (tmp_path / "a.asc").write_text(text)
    tracks = read(tmp_path / "a.asc").tracks
    assert tracks.time[1] == pytest.approx(1_100_000_000.251 - 473_299_200, abs=2e-4)
    assert tracks.passes.mission.tolist() == ["CryoSat-2", "Jason-3"]
    assert tracks.flag.tolist() == [0, 0, 1, 1]
    assert tracks.height[0] == pytest.approx(15.1 + TO_WGS84, abs=1e-3)


def test_a_wave_height_is_not_moved_between_ellipsoids(tmp_path):
    assert read(rads(tmp_path, others={"swh_ku": 2.0}), variable="swh_ku").tracks.height[0] == 2


def test_a_scalar_called_height_is_passed_over(tmp_path):
    assert read(finished(tmp_path, height=np.array(0.0), sla=SSHA)).tracks.height[0] == 0.1


@pytest.mark.parametrize("applied", [False, True])
def test_a_slope_correction_is_on_record_only_if_the_anomaly_has_it(applied, tmp_path):
    slope = {"surface_slope_cor": np.where(K == 20, 0.012, 0.0)}
    others = {"mss_dtu21": MSS, "ssha": SSHA, **slope}
    imported = read(rads(tmp_path, {**RADS_TERMS, **(slope if applied else {})}, others))
    assert_sea(imported, TO_WGS84)
    assert {"slope", "unexplained"} & set(imported.tracks.corrections) == (
        {"slope"} if applied else set()
    )


@pytest.mark.parametrize(("north", "east", "kept"), [(68, 0, True), (77, -138, False)])
def test_rads_may_call_the_caspian_no_ocean_but_not_lake_superior(north, east, kept, tmp_path):
    word = np.where(K < 30, 0x20, 0x30).astype(np.int16)  # the last ten are on land
    others = {"lat": LAT + north, "lon": LON + east, "flags": word}
    flag = read(rads(tmp_path, others=others)).tracks.flag
    assert (flag == 0).tolist() == [kept] * 30 + [False] * 10


def test_jason_3_rejects_a_range_by_its_compression_flag(tmp_path):
    names = " ".join(
        f"data_01/{n}" for n in ["time", "latitude", "longitude", "altitude", "ku/range_ocean"]
    )
    flag = {"data_01/ku/range_ocean_compression_qual": (K == 7).astype(np.uint8)}
    tracks = read(product(tmp_path, names, {}, flag, mission_name="Jason-3")).tracks
    assert np.flatnonzero(tracks.flag).tolist() == [7]


@pytest.mark.parametrize(("sensor", "suffix"), [("TOPEX", ""), ("Poseidon", "_mgdr")])
def test_topex_and_poseidon_have_their_corrections_and_flags(tmp_path, sensor, suffix):
    applied = {
        "model_dry_tropo_cor_zero_altitude": -2.3,
        "rad_wet_tropo_cor": -0.2,
        "iono_cor_doris" if suffix else "iono_cor_alt_ku": -0.03,
        f"sea_state_bias_ku{suffix}": -0.08,
        "solid_earth_tide": 0.1,
        "ocean_tide_fes": 0.4,
        "ocean_tide_non_eq": 0.006,
        "internal_tide_hret": 0.01,
        "pole_tide": 0.005,
        "dac": 0.04,
    }
    others = {
        "ssha": np.nan,
        f"ssha{suffix}": SSHA,
        "mean_sea_surface_cnescls": MSS,
        "ocean_tide_got": 0.42,
        "range_ku_qual": (K == 7).astype(np.uint8),
        "ice_flag": (K == 9).astype(np.uint8),
    }
    names = f"time latitude longitude altitude range_ku{suffix}"
    labels = {"mission_name": "TOPEX/POSEIDON", "altimeter_sensor_name": sensor.upper()}
    assert_sea(imported := read(product(tmp_path, names, applied, others, **labels)))
    tracks = imported.tracks
    assert (len(tracks.corrections), tracks.passes.mission.tolist()) == (10, [sensor])
    assert np.flatnonzero(edit_tracks(tracks).flag).tolist() == [7, 9]
