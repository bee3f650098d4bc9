import numpy as np
import pytest
from shapely.geometry import box

from altigrid import core


def length(lon, lat):
    return np.nansum(np.hypot(np.diff(lon), np.diff(lat)))


def test_a_shore_has_no_borders_and_no_cut_at_180():
    land = core.Coastline(
        box(*each).wkb for each in ((178, 0, 179, 1), (179, 0, 180, 1), (-180, 0, -179, 1))
    )
    lon, lat = land.shore((170, 190, -5, 5))
    assert length(lon, lat) == pytest.approx(8)
    assert (np.nanmin(lon), np.nanmax(lon)) == (178, 181)
    assert np.nanmax(land.shore((-190, -170, -5, 5))[0]) == -179
    assert len(land.shore((0, 10, -5, 5))[0]) == 0
