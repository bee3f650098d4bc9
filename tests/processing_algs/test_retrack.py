import numpy as np
import pytest
from qgis.core import QgsProcessingException

from altigrid.core import simulate_echoes
from altigrid.core.statistics import robust_spread
from altigrid.formats.netcdf import open_netcdf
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


def sensor_file(folder, layout, **attributes):
    (fast, slow), shape = LAYOUTS[layout], (30, 20) if layout == "D" else (COUNT,)
    power = ECHOES.power.copy()
    power[7] = np.nan
    variables = dict(
        zip(fast.split(), [*(values.reshape(shape) for values in FAST), power.reshape(*shape, -1)])
    )
    variables.update(zip(slow.split(), [*(values[10::20] for values in FAST), np.full(30, -2.25)]))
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
