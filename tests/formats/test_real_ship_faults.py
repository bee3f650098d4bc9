"""The search for faults, on real cruises as they are and with faults planted."""

import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core.gravity.ships.base import BaseField
from altigrid.core.gravity.ships.faults import Faults
from altigrid.core.gravity.ships.motion import Motion
from support.planted_faults import edited, with_faults

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EARTH = BaseField(core.GLOBE)


@pytest.mark.parametrize("name", ["78123006", "ew0007", "ew0112", "ew9704", "nbp9908", "nsea86"])
def test_a_real_cruise_has_only_the_faults_that_are_planted(data, name):
    tracks = formats.read_tracks(data / "cruises" / f"{name}.m77t")
    sound = edited(tracks, EARTH)
    assert sound.faults == Faults()
    errors = core.CruiseErrors(bias=12, eotvos=2, lag_s=600, scale=10)
    found = edited(tracks, EARTH, with_faults(tracks, errors))
    assert found.faults == Faults(10, 2, pytest.approx(600, abs=180))
    assert found.levels.bias == pytest.approx(sound.levels.bias + 12, abs=0.5)


@pytest.mark.parametrize("name", ["nbp9908", "nsea86"])
def test_the_eotvos_correction_and_the_anomaly_are_those_in_the_file(data, name):
    path = data / "cruises" / f"{name}.m77t"
    rows = [line.split("\t") for line in path.read_text().splitlines()[1:]]
    whole = [row for row in rows if len(row) > 22 and all(row[20:23])]
    columns = {round(float(row[4]) + float(row[5]) % 360, 5): row[20:22] for row in whole}
    tracks = formats.read_tracks(path)
    observed, eotvos = np.array(
        [columns.get(round(each, 5), ["nan"] * 2) for each in (tracks.y + tracks.x % 360).tolist()],
        float,
    ).T
    assert np.nanmedian(np.abs(Motion.of(tracks.positions, tracks.time).eotvos - eotvos)) < 0.5
    known = np.flatnonzero(np.isfinite(observed))
    sound, found = (edited(tracks, EARTH, each, known) for each in (None, observed))
    assert found.faults == Faults()
    assert edited(tracks, EARTH, observed - eotvos, known).faults == Faults(eotvos=1)
    # The files use GRS80, whose normal gravity is 0.14 mGal above that of WGS84.
    assert np.nanmedian(found.residual - sound.residual) == pytest.approx(0.14, abs=0.1)
