import numpy as np
import pytest
from qgis.core import QgsProcessingException

from altigrid.core import Quantity, Retracker, simulate_echoes
from altigrid.core.numerics.statistics import robust_spread
from altigrid.formats import builtin_egm96
from altigrid.formats.altimetry.waveforms import WaveformReader
from altigrid.formats.columns.times import utc_from_tai
from altigrid.formats.netcdf import open_netcdf
from altigrid.formats.track_files import read_track_files
from support.netcdf import write_netcdf
from support.qgis_app import Log, run, table

SECONDS, COUNT = "seconds since 2000-01-01 00:00:00.0", 600
ECHOES = simulate_echoes(np.full(COUNT, 30.0))
FAST = [
    1e8 + ECHOES.time,
    np.linspace(0, 1.6, COUNT),
    np.linspace(10, 10.6, COUNT),
    np.full(COUNT, 1_336_000.0),
    ECHOES.tracker,
]
LAYOUTS = {
    "D": (
        "time_20hz lat_20hz lon_20hz alt_20hz tracker_20hz_ku waveforms_20hz_ku",
        "time lat lon alt range_ku model_dry_tropo_corr",
    ),
    "F": (
        "data_20/time data_20/latitude data_20/longitude data_20/altitude "
        "data_20/ku/tracker_range_calibrated data_20/ku/power_waveform",
        "data_01/time data_01/latitude data_01/longitude data_01/altitude data_01/ku/range_ocean "
        "data_01/model_dry_tropo_cor_zero_altitude",
    ),
    "other": ("time lat lon orbit window echo", ""),
}


def sensor_file(folder, layout, extra=(), **attributes):
    (fast, slow), shape = LAYOUTS[layout], (30, 20) if layout == "D" else (COUNT,)
    power = ECHOES.power.copy()
    power[7] = np.nan
    variables = dict(
        zip(fast.split(), [*(values.reshape(shape) for values in FAST), power.reshape(*shape, -1)])
    )
    variables.update(zip(slow.split(), [*(values[10::20] for values in FAST), np.full(30, -2.25)]))
    variables.update(extra)
    variables = {
        name: (values, SECONDS) if "time" in name else values for name, values in variables.items()
    }
    return str(write_netcdf(folder / "a.nc", variables, ellipsoid_axis=6378137.0, **attributes))


@pytest.mark.parametrize("layout", ["D", "F"])
def test_jason_layouts_are_retracked_corrected_and_say_what_is_missing(tmp_path, layout):
    log, file = Log(), sensor_file(tmp_path, layout)
    points = table(run("retrack", log, FILES=[file], REPORT=tmp_path / "a.html")["OUTPUT"])
    assert np.nanmean(points["height"]) == pytest.approx(32.25, abs=0.02)
    assert np.nanmean(points["range"]) == pytest.approx(1_336_000 - 30, abs=0.02)
    assert points["flag"][7] & 2048
    assert "lacks these corrections: wet, iono" in log.warnings
    averaged = run("retrack", FILES=[file], AVERAGE=True)["OUTPUT"]
    assert table(averaged)["height"].std() < 0.02
    assert run("edittracks", INPUT=averaged)["FLAGGED"] == 0


def test_any_file_can_be_named_and_sar_is_refused(tmp_path):
    file = sensor_file(tmp_path, "other")
    with pytest.raises(QgsProcessingException, match="WAVEFORM_VARIABLE"):
        run("retrack", FILES=[file])
    names = {
        "WAVEFORM_VARIABLE": "echo",
        "TRACKER_VARIABLE": "window",
        "ALTITUDE_VARIABLE": "orbit",
    }
    points = table(
        run("retrack", FILES=[file], GATE_WIDTH=3.125, TRACKING_GATE=31, **names)["OUTPUT"]
    )
    assert np.nanmean(points["height"]) == pytest.approx(30, abs=0.02)
    with pytest.raises(QgsProcessingException, match=r"a\.nc: Its echoes are SAR-mode"):
        run("retrack", FILES=[sensor_file(tmp_path, "D", sir_op_mode="SARIN")])


def test_cryosats_ocean_like_echoes_give_esas_ranges(data):
    folder = data / "cryosat-waveforms"
    points = table(run("retrack", FILES=[str(next(folder.glob("*_1B_*")))])["OUTPUT"])
    with open_netcdf(next(folder.glob("*LRMI2*"))) as file:
        theirs = file.values("range_1_20_ku")[np.argsort(file.values("time_20_ku"))]
    good = points["flag"][:1400] == 0
    difference = (points["range"] - theirs)[:1400][good]
    assert good.mean() > 0.8
    assert abs(np.median(difference)) < 0.3
    assert robust_spread(difference) < 0.47  # one gate


@pytest.mark.parametrize(
    ("layout", "doppler", "table"),
    [
        ("D", "doppler_corr_ku", "modeled_instr_corr_range_ku"),
        ("F", "data_01/ku/range_cor_doppler", "data_01/ku/model_instr_cor_range_ocean"),
    ],
)
def test_what_the_tracker_range_lacks_lengthens_the_range(tmp_path, layout, doppler, table):
    file = sensor_file(tmp_path, layout, {doppler: np.full(30, 0.05), table: np.full(30, 0.02)})
    tracks = read_track_files([file], read=WaveformReader()).tracks.good()
    assert tracks.height.mean() == pytest.approx(32.25 - 0.07, abs=0.01)
    assert (tracks.corrections["doppler"][0], tracks.corrections["instrument"][0]) == (0.05, 0.02)


@pytest.mark.parametrize(
    ("utc", "ahead"),
    [("1985-04-01", 22), ("2010-07-14", 34), ("2016-12-31T23:59:59", 36), ("2017-01-01", 37)],
)
def test_atomic_time_is_ahead_by_the_published_leap_seconds(utc, ahead):
    seconds = (np.datetime64(utc) - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
    assert utc_from_tai(np.array([seconds + ahead]))[0] == seconds


def test_the_barents_sea_follows_the_geoid_with_half_the_noise_of_a_single_fit(data):
    path = next((data / "cryosat-waveforms").glob("*_1B_2022*"))
    tracks, single = (
        read_track_files([path], read=WaveformReader(method)).tracks
        for method in (Retracker.TWO_PASS, Retracker.SINGLE)
    )
    start = np.datetime64("2022-12-14T02:03:21.351062") - np.datetime64("2000-01-01")
    assert tracks.time[0] == pytest.approx(start / np.timedelta64(1, "s"), abs=1e-3)  # its header's
    assert "doppler" not in tracks.corrections  # the window delay has it
    with open_netcdf(path) as file:
        surface = np.interp(tracks.time, file.seconds("time_cor_01"), file.values("surf_type_01"))
    assert (tracks.flag[surface == 0] == 0).mean() > 0.98
    assert tracks.flag[surface == 3].all()
    good = tracks.good()
    noise, plain = (robust_spread(np.diff(each.height)) / 2**0.5 for each in (good, single.good()))
    assert noise < min(0.035, 0.6 * plain)
    # EGM96 lacks the short waves and the dynamic topography, which are decimetres here.
    assert robust_spread(good.height - builtin_egm96().at(good.x, good.y, Quantity.GEOID)) < 0.25
