import numpy as np

from altigrid.core.tracks.editing.adjacent_passes import Swaths
from support.surveys import survey


def test_a_swath_holds_neighbours_that_run_the_same_way_in_order():
    tracks = survey((178, 182, -36, -33), days=200).tracks
    swaths = Swaths(tracks)
    for parity in (0, 1):
        own = [index for index in swaths.order if tracks.passes.track[index] % 2 == parity]
        assert len(set(swaths.direction[own])) == 1
        at = [(tracks.pass_index == index) & (np.abs(tracks.y + 34.5) < 0.1) for index in own]
        crossings = [
            np.polyval(np.polyfit(tracks.y[p], tracks.x[p], 1), -34.5) for p in at if p.sum() > 4
        ]
        assert np.diff(crossings).min() > -1e-3
    last = np.argmax(np.diff(swaths.direction[swaths.order]))
    assert len(swaths.members(last - 3, 15)) == 4
