import json
from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import GLOBE, PLANE, AltigridError, Frame, Tracks
from support.records import assert_same_tracks, full_record, other_types

pandas = pytest.importorskip("pandas")
PROJECTED = Frame(False, "EPSG:32740", lambda x, y: (x / 2, y / 2))


def table(**columns):
    base = {"lon": [50.0, 50.1], "lat": [-35.0, -35.1], "height": [1.0, 2.0], **columns}
    return pandas.DataFrame({name: cells for name, cells in base.items() if cells is not None})


@pytest.mark.parametrize("frame", [GLOBE, PLANE, replace(PLANE, km_per_unit=1e-3), PROJECTED])
def test_a_round_trip_loses_nothing(frame):
    tracks = full_record(frame, **other_types())
    back = Tracks.from_pandas(tracks.to_pandas())
    assert_same_tracks(back, tracks)
    assert (back.frame, back.frame.to_lonlat) == (frame, frame.to_lonlat)


def test_the_table_is_a_copy_in_the_order_given_with_plain_attributes():
    tracks = full_record()
    made = tracks.to_pandas()
    assert made.longitude.tolist() == [50.0, 51.0, 50.1, 51.1, 50.2, 51.2]
    assert made.echoes.isna().tolist() == [False, False, True, False, False, False]
    assert json.loads(json.dumps(made.attrs)) == made.attrs
    back = Tracks.from_pandas(made)
    made.loc[:, "height"] = 0.0
    assert tracks.height[0] == back.height[0] == 1.1


def test_attributes_that_look_like_the_record_stay_attributes():
    names = ("longitude", "lon", "height", "corr_x", "date", "satellite")
    extras = dict.fromkeys(names, np.array([7.0, 8.0]))
    tracks = Tracks.from_arrays([50, 50.1], [-35, -35.1], [1, 2], 1, attributes=extras)
    assert_same_tracks(Tracks.from_pandas(tracks.to_pandas()), tracks)


def test_heights_edited_in_the_table_are_recorded():
    made = full_record().to_pandas()
    made["height"] -= 0.5
    with pytest.warns(UserWarning, match="corr_external"):
        back = Tracks.from_pandas(made)
    np.testing.assert_allclose(back.good().corrections["external"], 0.5)


@pytest.mark.parametrize("zone, seconds", [(None, 86400), ("Etc/GMT-2", 79200)])
@pytest.mark.parametrize("indexed", [False, True])
def test_datetimes_become_seconds_since_2000(zone, seconds, indexed):
    given = table(UTC=pandas.date_range("2000-01-02", periods=2, freq="1500ms", tz=zone))
    tracks = Tracks.from_pandas(given.set_index("UTC") if indexed else given)
    assert tracks.time.tolist() == [seconds, seconds + 1.5]


def test_columns_go_by_usual_or_given_names():
    given = table(height=None, SSH_cm=[100, 200], Pass=pandas.Categorical([7, 7]), mss=[5, 6])
    tracks = Tracks.from_pandas(given)
    assert (tracks.height.tolist(), tracks.track.tolist()) == ([1, 2], [7, 7])
    assert list(tracks.attributes) == ["mss"]
    named = Tracks.from_pandas(given.rename(columns={"lon": "a"}), "a", height="mss", frame=GLOBE)
    assert (named.x.tolist(), named.height.tolist()) == ([50, 50.1], [5, 6])


def test_eastings_that_cannot_be_degrees_are_metres():
    given = table(lon=None, lat=None, easting=[0, 3000], northing=[0, 4000])
    assert Tracks.from_pandas(given).step_km.tolist() == [5]


@pytest.mark.parametrize(
    "given, said",
    [
        (table(height=None), "for height"),
        (table(lat=None), "for y"),
        (table(height=["a", "b"]), "'height' must hold numbers"),
        (table(time=["03/04/2015"] * 2), "'time' must hold numbers"),
        (table(**{"time (days since 1950-01-01)": [1, 2]}), "must be in seconds"),
        (table().rename(columns={"lon": "x", "lat": "y"}), "Give `frame`"),
        (table(lat=[120, 121]), "Give `frame`"),
        (table().iloc[:0], "has rows"),
        (table().rename(columns={"lat": "lon"}), "two columns"),
        ({"lon": [1]}, "DataFrame"),
    ],
)
def test_a_doubtful_table_is_refused(given, said):
    with pytest.raises(AltigridError, match=said):
        Tracks.from_pandas(given)
