import numpy as np
import pytest

from altigrid.core import AltigridError
from altigrid.formats.track_files import read_track_files


def geosat_bytes(lengths, order=">", header=True, seed=0):
    """A file, and its rows."""
    rng, count = np.random.default_rng(seed), sum(lengths)
    rows = np.column_stack(
        [
            1000 + np.arange(count),
            rng.integers(0, 10**6, count),
            rng.integers(-72e6, 72e6, count),
            rng.integers(0, 360e6, count),
            rng.integers(-90_000, 90_000, count),
            rng.integers(-(10**5), 10**5, count),
            rng.integers(0, 5000, count),
        ]
    )
    rows[np.cumsum([0, *lengths[:-1]]), 5] = lengths
    body = np.vstack([[3, 1, 1, 195600, 0, 0, 0], rows]).astype(order + "i4").tobytes()
    return (f"esize=4 n1=7\nn2={count + 1}\n\x0c\x0c\x04".encode() if header else b"") + body, rows


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_any_passes_come_back_in_either_byte_order(tmp_path, order, header, seed):
    lengths = np.random.default_rng(seed).integers(2, 40, 1 + seed).tolist()
    content, rows = geosat_bytes(lengths, order, header, seed)
    (tmp_path / "passes").write_bytes(content)
    tracks = read_track_files([tmp_path / "passes"]).tracks
    assert np.bincount(tracks.track)[1:].tolist() == lengths
    np.testing.assert_allclose(
        np.column_stack([tracks.y, tracks.x % 360, tracks.height]), rows[:, 2:5] / [1e6, 1e6, 1e3]
    )
    since_1985 = (np.datetime64("2000-01-01") - np.datetime64("1985-01-01")) / np.timedelta64(
        1, "s"
    )
    np.testing.assert_allclose(tracks.time + since_1985, rows[:, 0] + rows[:, 1] / 1e6, atol=1e-6)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("lost", [5, 28 * 3])
def test_a_truncated_file_is_named_and_skipped(tmp_path, header, lost):
    content, _ = geosat_bytes([10] * 6, header=header)
    (tmp_path / "whole").write_bytes(content)
    (tmp_path / "short").write_bytes(content[:-lost])
    imported = read_track_files([tmp_path / "short", tmp_path / "whole"])
    assert len(imported.tracks) == 60
    assert imported.skipped == ("short: It is cut short. Copy it again.",)


@pytest.mark.parametrize(
    "content",
    [b"", bytes(2800), b"Dear reader,\n" * 99, np.random.default_rng(0).bytes(2800)],
    ids=range(4),
)
def test_other_files_are_refused_by_name(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(AltigridError, match="other: "):
        read_track_files([tmp_path / "other"])


def test_a_table_in_utf_32_is_not_taken_for_integers(tmp_path):
    text = "lon,lat,height\n" + "".join(f"10.{n},20.{n},1.{n}\n" for n in range(1, 8))
    (tmp_path / "table").write_bytes(text.ljust(7 * 20 - 1).encode("utf-32"))
    tracks = read_track_files([tmp_path / "table"]).tracks
    np.testing.assert_allclose(tracks.height, 1 + np.arange(1, 8) / 10)
