"""Small surveys with known answers, and scores against the truth."""

import functools

import numpy as np

from altigrid.core import GLOBE, ErrorModel, Tracks, simulate_survey

KM_PER_DEGREE = 111.195


@functools.cache
def survey(
    extent=(50.0, 54.0, -36.0, -33.0), seed=1, days=520, mission="geosat-geodetic", **errors
):
    """A piece of the standard survey."""
    return simulate_survey(extent, mission, seed, days=days, errors=ErrorModel(**errors))


def lines(*polylines, height=None, frame=GLOBE, **columns):
    """Tracks numbered from 1 through the given vertices; `height(x, y, track)` defaults to the number."""
    x, y = np.concatenate(polylines).astype(float).T
    track = np.repeat(np.arange(1, len(polylines) + 1), [len(line) for line in polylines])
    heights = track if height is None else height(x, y, track)
    columns = {"time": np.arange(len(x)), **columns}
    return Tracks.from_arrays(x, y, heights, track, frame=frame, **columns)


def straight(start, end, count=41):
    return np.linspace(start, end, count)


def lattice(count=6, size=2.0, corner=(0.0, 0.0), points=61):
    """East-west lines, then as many north-south ones, each crossing all the others."""
    offsets = (np.arange(count) + 0.513) / count * size
    across = [straight((0, at), (size, at), points) for at in offsets]
    return [line + corner for line in across + [line[:, ::-1] for line in across]]


def slope_error(values, truth, margin=8, mean=np.mean):
    """Rms length of the error's gradient in microradians, away from the edges."""
    geometry = truth.geometry
    north, east = np.gradient(values - truth.values)
    north = north / (geometry.dy * KM_PER_DEGREE)
    east = east / (geometry.dx * KM_PER_DEGREE * np.cos(np.radians(geometry.y))[:, None])
    return 1e3 * np.sqrt(mean((north**2 + east**2)[margin:-margin, margin:-margin]))


def brute_force_crossings(tracks):
    """Track pairs and positions, by testing every segment against every other in the x-y plane."""
    point = np.flatnonzero(np.diff(tracks.pass_index) == 0)
    start = tracks.x[point] + 1j * tracks.y[point]
    step = tracks.x[point + 1] + 1j * tracks.y[point + 1] - start
    labels, found = tracks.track[point], []
    for i in range(len(point)):
        later = slice(i + 1, None)
        offset, turn = start[later] - start[i], (step[i].conjugate() * step[later]).imag
        with np.errstate(divide="ignore", invalid="ignore"):
            t = (offset.conjugate() * step[later]).imag / turn
            u = (offset.conjugate() * step[i]).imag / turn
        for j in np.flatnonzero((t >= 0) & (t < 1) & (u >= 0) & (u < 1)):
            if point[i + 1 + j] != point[i] + 1:
                place = start[i] + t[j] * step[i]
                found.append((labels[i], labels[i + 1 + j], place.real, place.imag))
    return np.array(sorted(found)).reshape(-1, 4)


def galilee(data):
    """x, y and z of the Sea of Galilee soundings."""
    content = (data / "survey-lines" / "galilee.H").read_bytes()
    return (
        np.frombuffer(content.partition(b"\x0c\x0c\x04")[2], ">f4").reshape(-1, 3).T.astype(float)
    )


def held_out_error(tracks, held, grid):
    """Rms error of Geosat's held-out passes, each about its own mean, away from the edges."""
    inner = (tracks.x > 50) & (tracks.x < 69) & (tracks.y > -39) & (tracks.y < -21)
    points = tracks.take(held & inner)
    error = points.height - grid.sample(points.x, points.y)
    return np.concatenate(
        [error[points.track == n] - error[points.track == n].mean() for n in set(points.track)]
    ).std()


def inner_rms(values, share=0.05):
    """Rms without a rim of this share of the shorter side."""
    rim = max(round(share * min(values.shape)), 1)
    return np.sqrt(np.nanmean(values[rim:-rim, rim:-rim] ** 2))


def assert_same_map(one, other):
    """To two single-precision steps of the largest value, since runs can differ in rounding."""
    step = np.spacing(np.float32(np.nanmax(np.abs(other))))
    np.testing.assert_allclose(one, other, rtol=0, atol=2 * step)
