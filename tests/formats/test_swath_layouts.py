"""SWOT files as subsetting services and xarray leave them give the pixels of the plain files."""

import numpy as np
import pytest
from osgeo import gdal

from altigrid import core, formats
from altigrid.formats import gdal_calls
from altigrid.formats.altimetry.agency import read_netcdf_tracks
from altigrid.formats.records import ImportOptions
from support.netcdf import write_netcdf

LINES, CROSS = 50, 2.0 * np.arange(-34, 35)
SECONDS = "seconds since 2000-01-01 00:00:00.0"
MEASURED = (np.abs(CROSS) >= 10) & (np.abs(CROSS) <= 60)


def one_pass(number):
    """Odd passes run south. Each height encodes its pass and its cross-track distance."""
    way = 1 - 2 * (number % 2)
    along, across = np.meshgrid(2.0 * (np.arange(LINES) - 24.5), CROSS, indexing="ij")
    return {
        "latitude": way * along / 111.195,
        "longitude": 200 + way * across / 111.195,
        "ssha_unfiltered": np.where(MEASURED, across / 1000, np.nan),
        "mss": np.full(along.shape, 10.0 + number),
        "time": 7.6e8 + 40_000 * number + 0.3 * np.arange(LINES),
    }


def together(join, numbers=(0, 1, 2)):
    return {name: join([one_pass(each)[name] for each in numbers]) for name in one_pass(0)}


def write(path, variables, **options):
    timed = {"time": (variables["time"], SECONDS)} if "time" in variables else {}
    return write_netcdf(path, {**variables, **timed}, platform="SWOT", **options)


def assert_passes(tracks, count=3, columns=52):
    assert (len(tracks), len(tracks.passes)) == (count * LINES * columns, count)
    across = tracks.attributes["cross_track_distance"]
    np.testing.assert_allclose(tracks.height, 10 + tracks.pass_index + across / 1000, atol=1e-5)


def masked(variables):
    """xarray's `where` spreads every variable over the pixels."""
    shape, time = variables["mss"].shape, variables["time"][:, None]
    spread = {**variables, "time": time, "cross_track_distance": 1000 * CROSS}
    return {k: np.where(MEASURED, np.broadcast_to(v, shape), np.nan) for k, v in spread.items()}


def padded(arrays):
    """Merged files of different lengths."""
    pads = [[(n, 2 - n)] + [(0, 0)] * (arrays[0].ndim - 1) for n in range(3)]
    return np.stack([np.pad(a, pad, constant_values=np.nan) for a, pad in zip(arrays, pads)])


LAYOUTS = {
    "joined": lambda: together(np.concatenate),
    "merged": lambda: together(np.stack),
    "padded": lambda: together(padded),
    "transposed": lambda: {k: v.T.copy() for k, v in together(np.concatenate).items()},
    "masked": lambda: masked(together(np.concatenate)),
    "flattened": lambda: {k: v.ravel() for k, v in masked(together(np.concatenate)).items()},
    "no time": lambda: {k: v for k, v in together(np.concatenate).items() if k != "time"},
    "cut": lambda: {k: v[..., 2:-4] if v.ndim > 1 else v for k, v in LAYOUTS["joined"]().items()},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_passes(tmp_path, layout):
    path = write(tmp_path / "a.nc", LAYOUTS[layout](), cycle_number=3, pass_number=7)
    assert_passes(formats.read_tracks(path))
    box = formats.read_tracks(path, (199, 201, 0, 0.1))
    assert len(box) == 3 * 6 * 52
    assert len(box.passes) == 3


def test_masked_times_at_the_ends_of_passes_are_restored(tmp_path):
    whole = together(np.concatenate)
    time = np.where(np.abs(np.arange(3 * LINES) % LINES - 25) < 20, whole["time"], np.nan)
    assert_passes(tracks := formats.read_tracks(write(tmp_path / "a.nc", {**whole, "time": time})))
    np.testing.assert_allclose(tracks.time, whole["time"].repeat(52), rtol=0, atol=1e-4)


def test_cycles_may_share_one_array_of_positions(tmp_path):
    cycles = together(np.stack, (0, 2))
    cycles.update(longitude=cycles["longitude"][0], latitude=cycles["latitude"][0])
    tracks = formats.read_tracks(write(tmp_path / "a.nc", {**cycles, "cycle": [4, 5], "pass": 9}))
    assert tracks.passes.track.tolist() == [400009, 500009]


def test_merged_files_keep_their_cycles_and_passes(tmp_path):
    names = [f"SWOT_L2_LR_SSH_Basic_00{n}_01{n}_20230101T000000_PGC0_01.nc" for n in (1, 2, 3)]
    path = write(tmp_path / "a.nc", {**together(np.stack), "subset_files": names})
    assert formats.read_tracks(path).passes.track.tolist() == [100011, 200012, 300013]


@pytest.mark.parametrize(("columns", "count"), [(slice(39, 65), 26), (slice(20, 60), 31)])
def test_nadir_is_found_in_a_cut_swath(tmp_path, columns, count):
    cut = {k: v[:, columns].copy() if v.ndim > 1 else v for k, v in one_pass(0).items()}
    tracks = formats.read_tracks(write(tmp_path / "a.nc", cut))
    assert_passes(tracks, 1, count)
    assert not core.edit_tracks(tracks).flag.any()


def test_a_zarr_store_is_read(tmp_path):
    path = write(tmp_path / "a.zarr", together(np.concatenate), driver="Zarr")
    assert_passes(formats.read_tracks(path))


def test_a_file_without_positions_says_so(tmp_path):
    path = write(tmp_path / "a.nc", {k: v for k, v in one_pass(0).items() if "itude" not in k})
    with pytest.raises(core.AltigridError, match="no longitude and latitude"):
        read_netcdf_tracks(path, ImportOptions())


def test_nadir_passes_stay_apart_from_the_swaths_of_the_same_number(tmp_path):
    swath, labels = one_pass(0), {"cycle_number": 3, "pass_number": 7}
    write(tmp_path / "swath.nc", swath, **labels)
    nadir = {
        "time": (swath["time"][::3], SECONDS),
        "latitude": swath["latitude"][::3, 34],
        "longitude": swath["longitude"][::3, 34],
        "altitude": np.full(17, 9e5),
        "ku/range_ocean": np.full(17, 9e5 - 10),
    }
    nadir = {f"data_01/{name}": values for name, values in nadir.items()}
    write_netcdf(tmp_path / "nadir.nc", nadir, mission_name="SWOT", platform="SWOT", **labels)
    tracks = formats.read_tracks(tmp_path)
    assert dict(zip(tracks.passes.mission, tracks.swaths)) == {"SWOT": True, "SWOT nadir": False}
    assert not core.edit_tracks(tracks).flag.any()


def test_nadir_points_in_a_layer_of_swaths_are_a_pass_of_their_own():
    swath = {name: np.ravel(values) for name, values in masked(one_pass(0)).items()}
    x, y, time, across = (
        swath[n] for n in ("longitude", "latitude", "time", "cross_track_distance")
    )
    pixels, nadir = np.isfinite(x), np.arange(10.0)
    tracks = core.Tracks.from_arrays(
        *(
            np.r_[a[pixels], b]
            for a, b in ((x, 200 + 0 * nadir), (y, nadir / 20), (0 * x, 0 * nadir))
        ),
        track=7,
        time=np.r_[time[pixels], 7.6e8 + nadir],
        mission="SWOT",
        attributes={"cross_track_distance": np.r_[across[pixels] / 1e3, np.nan * nadir]},
    )
    assert dict(zip(tracks.passes.mission, tracks.swaths)) == {"SWOT": True, "SWOT nadir": False}


def test_a_missing_driver_is_named(tmp_path, monkeypatch):
    # Deregistering the driver would put it behind HDF5's for all later tests.
    path = write(tmp_path / "a.nc", one_pass(0))
    monkeypatch.setattr(gdal_calls.gdal, "GetDriverByName", lambda name: None)
    with pytest.raises(core.AltigridError, match="no netCDF driver"):
        formats.read_tracks(path)


def test_a_netcdf_grid_is_not_left_to_the_hdf5_driver(data, monkeypatch):
    """That one would read it with no coordinates."""
    monkeypatch.setattr(gdal_calls.gdal, "GetDriverByName", lambda name: None)
    monkeypatch.setattr(
        gdal_calls.gdal, "Open", lambda name: gdal.OpenEx(name, 0, ["HDF5", "HDF5Image"])
    )
    with pytest.raises(core.AltigridError, match="no netCDF driver"):
        formats.read_grid(data / "seamounts" / "VGG_smooth_SEIR.grd")
