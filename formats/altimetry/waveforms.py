"""netCDF files of radar waveforms, retracked into track records."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.frame import longitudes_near
from ...core.messages import AltigridError, listing, tr
from ...core.progress import Progress
from ...core.tracks.flags import Flag
from ...core.waveforms.averaging import robust_averaging
from ...core.waveforms.echoes import CRYOSAT, JASON, SARAL, SPEED_OF_LIGHT, Altimeter, Echoes
from ...core.waveforms.retracking import JOINT_ECHOES, Retracker, Retracking, retrack
from ..netcdf import NetCdf, is_netcdf, open_netcdf
from ..records import ImportOptions, Records
from .agency import apply_corrections, interpolate_in_time, product_of
from .labels import on_topex, topex_to_wgs84
from .products.terms import UNEXPLAINED, missing_corrections_warning, read_terms

# Each known altimeter, with the variables of its waveforms and of its tracker range.
_LAYOUTS = (
    (JASON, "waveforms_20hz_ku", "tracker_20hz_ku"),
    (JASON, "data_20/ku/power_waveform", "data_20/ku/tracker_range_calibrated"),
    (SARAL, "waveforms_40hz", "tracker_40hz"),
    (CRYOSAT, "pwr_waveform_20_ku", "window_del_20_ku"),
)
_CRYOSAT_CORRECTIONS = {
    "dry": "mod_dry_tropo_cor_01",
    "wet": "mod_wet_tropo_cor_01",
    "iono": "iono_cor_gim_01",
    "solid_tide": "solid_earth_tide_01",
    "ocean_tide": "ocean_tide_01",
    "load_tide": "load_tide_01",
    "long_tide": "ocean_tide_eq_01",
    "pole_tide": "pole_tide_01",
    "dac": "hf_fluct_total_cor_01",
}
_NOT_IN_TRACKER = {
    "doppler": "doppler_corr(_ku)?|data_01(/ku)?/range_cor_doppler",
    "instrument": "modeled_instr_corr_range(_ku)?|data_01(/ku)?/model_instr_cor_range_ocean",
}
"""The tracker ranges of Jason and SARAL lack these. CryoSat-2's window delay has its Doppler term."""
_NEEDED = ("dry", "wet", "iono", "ssb", "solid_tide", "ocean_tide", "pole_tide")
_SHORTEST_EXAMPLE = JOINT_ECHOES // 10  # ocean echoes that are worth a plot; chosen by hand
_DELAY_DOPPLER = re.compile(r"^SAR|^SIN|SIR_(SAR|SIN)|_SR_[12]_|P4_\w+_HR_")


@dataclass
class WaveformReader:
    """A reader for `read_track_files`, which retracks each file.

    `waveform`, `tracker`, `altitude` and `constants` describe a file of unknown layout. After
    reading, `example` holds the file with the most ocean echoes, for a report.
    """

    method: Retracker = Retracker.TWO_PASS
    average: bool = False
    waveform: str | None = None
    tracker: str | None = None
    altitude: str | None = None
    constants: dict[str, float] = field(default_factory=dict)
    progress: Progress = None
    example: tuple[Echoes, Retracking] | None = None

    def __call__(self, path: Path, options: ImportOptions) -> Records:
        with path.open("rb") as stream:
            if not is_netcdf(stream.read(8)):
                raise AltigridError(tr("It is not a netCDF file."))
        with open_netcdf(path) as file:
            return self._read(file, options)

    def _read(self, file: NetCdf, options: ImportOptions) -> Records:
        modes = (file.attribute(key) for key in ("sir_op_mode", "product_name"))
        if any(map(_DELAY_DOPPLER.search, modes)):
            raise AltigridError(
                tr("Its echoes are SAR-mode. Only pulse-limited (LRM) ones can be retracked.")
            )
        altimeter, waveform, tracker = self._layout(file)
        shape = file.shape(waveform)

        def per_echo(pattern: str, parameter: str) -> str:
            """The variable with a value for each echo. The Ku band is preferred to the C band."""
            matching = file.find_all(f"(?i)(.*/)?({pattern})")
            names = [name for name in matching if file.shape(name) == shape[:-1]]
            if not names:
                message = tr("It has no variable for {what} with a value for each waveform.")
                raise AltigridError(message.format(what=parameter))
            return min(names, key=lambda name: ("/c/" in name, len(name)))

        time = file.seconds(per_echo("time(_.*)?", "time")).ravel()
        degraded = _degraded(file, shape[:-1])
        lat = file.values(per_echo("lat(itude|gitude)?(_.*)?", "lat")).ravel()
        lon = file.values(per_echo("lon(itude|gitude)?(_.*)?", "lon")).ravel()
        rows = np.flatnonzero(options.keeps(lon, lat, time) & np.isfinite(time + lat + lon))
        rows = rows[np.argsort(time[rows], kind="stable")]
        time, lat, lon = time[rows], lat[rows], lon[rows]
        if not len(rows):
            return Records(lon, lat, np.zeros(0), time)
        wanted = re.escape(self.altitude) if self.altitude else r"alt(itude)?(_\d.*)?"
        altitude = file.values(per_echo(wanted, "ALTITUDE_VARIABLE")).ravel()[rows]
        ranges = file.values(per_echo(re.escape(tracker), "TRACKER_VARIABLE")).ravel()[rows]
        power = file.values(waveform).reshape(-1, shape[-1])[rows]
        if tracker.startswith("window_del") or file.units(tracker) in ("s", "seconds"):
            ranges = ranges * SPEED_OF_LIGHT / 2
        # CryoSat-2 scales every echo to fill 16 bits, so its true power must be restored.
        if file.find("echo_scale_factor_20_ku"):
            gain = file.values("echo_scale_factor_20_ku") * 2 ** file.values("echo_scale_pwr_20_ku")
            power = power * gain[rows, None]
        echoes = Echoes(power, time, ranges, altimeter)
        result = retrack(echoes, self.method, self.progress)
        longest = self.example[1].conforming.sum() if self.example else _SHORTEST_EXAMPLE
        if result.conforming.sum() > longest:
            self.example = echoes, result

        product = product_of(file)
        shift = topex_to_wgs84(lat) if on_topex(file, bool(product and product.topex)) else 0.0
        raw = altitude - result.range + shift
        columns = {
            "range": result.range,
            "swh": result.wave_height,
            "amplitude": result.amplitude,
            "misfit": result.misfit,
            "edge_only": result.edge_only.astype(np.int64),
        }
        degraded = degraded[rows]
        good, sigma = result.conforming & ~degraded, None
        flag = int(Flag.WAVEFORM) * ~result.conforming | int(Flag.SOURCE) * degraded
        if self.average:
            groups = robust_averaging(time, raw, good)
            lon = np.degrees(np.unwrap(np.radians(lon)))
            time, lat, lon, raw = map(groups.mean, (time, lat, lon, raw))
            columns = {name: groups.mean(values) for name, values in columns.items()}
            columns["echoes"], good, lon = groups.count, groups.adequate, longitudes_near(lon, 0.0)
            scatter = np.maximum(groups.scatter, np.median(groups.scatter))
            sigma = np.where(good, scatter, np.nan) / np.sqrt(np.maximum(groups.count, 1))
            flag = int(Flag.WAVEFORM) * ~good
        corrections = _corrections(file, time, any(tracker == each[2] for each in _LAYOUTS))
        records = Records(lon, lat, raw, time, None, None, columns, corrections, None, flag, sigma)
        missing = [name for name in _NEEDED if name not in corrections]
        return apply_corrections(file, records, missing_corrections_warning(missing))

    def _layout(self, file: NetCdf) -> tuple[Altimeter, str, str]:
        """The altimeter, and the names of the waveform and tracker variables."""
        present = (each for each in _LAYOUTS if each[1] in file.names)
        known = next((each for each in present if self.waveform in (None, each[1])), None)
        if known:
            sentinel_6 = file.attribute("mission_name").startswith("Sentinel-6")
            if sentinel_6 and "gate_ns" not in self.constants:
                raise AltigridError(tr("Give GATE_WIDTH and TRACKING_GATE for this altimeter."))
            return replace(known[0], **self.constants), known[1], self.tracker or known[2]  # type: ignore[arg-type]
        timed = {"gate_ns", "tracking_gate"} <= set(self.constants)
        if not (self.waveform and self.tracker and timed):
            raise AltigridError(
                tr(
                    "It has no waveforms in a known layout. Set WAVEFORM_VARIABLE, "
                    "TRACKER_VARIABLE, GATE_WIDTH and TRACKING_GATE. Its variables are {names}."
                ).format(names=listing(file.names))
            )
        return Altimeter(**self.constants), self.waveform, self.tracker  # type: ignore[arg-type]


def _degraded(file: NetCdf, shape: tuple[int, ...]) -> np.ndarray:
    """The echoes that CryoSat-2 says must not be used, by the top bit of its confidence flags."""
    if "flag_mcd_20_ku" not in file.names:
        return np.zeros(shape, dtype=bool).ravel()
    return np.nan_to_num(file.column("flag_mcd_20_ku", shape)).astype(np.int64) & (1 << 31) > 0


def _corrections(file: NetCdf, time: np.ndarray, usual_tracker: bool) -> dict[str, np.ndarray]:
    """The file's corrections, interpolated to `time`.

    Those in `_NOT_IN_TRACKER` are added only for the `usual_tracker`: another may include them.
    """
    if (product := product_of(file)) is not None:
        time_name = file.find(*product.low_rate.time.split()) or ""
        low_rate = read_terms(file, product).corrections
        low_rate.pop(UNEXPLAINED, None)
        for key, pattern in _NOT_IN_TRACKER.items() if usual_tracker else ():
            if name := file.find(pattern):
                low_rate[key] = file.column(name, file.shape(time_name))
    else:
        time_name = "time_cor_01"
        present = {key: name for key, name in _CRYOSAT_CORRECTIONS.items() if name in file.names}
        low_rate = {key: file.values(name) for key, name in present.items()}
    filled = {name: values for name, values in low_rate.items() if np.isfinite(values).any()}
    known = file.seconds(time_name).ravel() if filled else time
    return {name: interpolate_in_time(known, values, time) for name, values in filled.items()}
