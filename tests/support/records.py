"""Tracks that use every part of the record, for round trips."""

import numpy as np

from altigrid.core import GLOBE, Tracks


def full_record(frame=GLOBE, **attributes):
    """Two passes with their points interleaved, one point without a height, and NULLs of each type."""
    return Tracks.from_arrays(
        [50.0, 51.0, 50.1, 51.1, 50.2, 51.2],
        [-35.0, -35.0, -35.1, -35.1, -35.2, -35.2],
        [1.1, 2.1, 1.2, 2.2, np.nan, 2.3],
        [9, 4, 9, 4, 9, 4],
        4e8 + np.array([100.123456789, 0, 101, 1, 102, 2]),
        mission=["Jason-3", "SARAL"] * 3,
        cycle=[12, 3] * 3,
        sigma=[0.03, 0.02, np.nan, 0.02, 0.03, 0.02],
        flag=[0, 0, 0, 1024, 0, 0],
        corrections={"wet": [-0.1, np.nan, -0.2, -0.3, 0, 0], "reference": np.arange(6.0)},
        attributes={
            "reference": np.full(6, "EGM96, 0123abcd", dtype=object),
            "note": np.array(["é", None, "c", "d", "e", "f"], dtype=object),
            "echoes": np.ma.array(np.arange(6), mask=[0, 0, 1, 0, 0, 0]),
            **attributes,
        },
        frame=frame,
    )


def other_types():
    return {
        "ice": np.ma.array([True, False] * 3, mask=[0, 0, 0, 1, 0, 0]),
        "seen": np.array(["2015-03-04T05:06:07.123", "NaT"] * 3, dtype="datetime64[ms]"),
        "echo": np.array([b"\0\1", None] * 3, dtype=object),
    }


def assert_same_tracks(found, wanted):
    for name in ("x", "y", "height", "height_raw", "time", "sigma", "flag", "row", "pass_index"):
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name), name)
    for name in ("track", "mission", "cycle"):
        np.testing.assert_array_equal(getattr(found.passes, name), getattr(wanted.passes, name))
    for ours, theirs in (
        (found.corrections, wanted.corrections),
        (found.attributes, wanted.attributes),
    ):
        assert list(ours) == list(theirs)
        for name in theirs:
            assert ours[name].dtype.kind == theirs[name].dtype.kind, name
            np.testing.assert_equal(ours[name].tolist(), theirs[name].tolist(), name)
    assert found.removed == wanted.removed
