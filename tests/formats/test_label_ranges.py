"""A table split into batches of whole passes."""

import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from altigrid.formats.layers.label_ranges import label_ranges


@pytest.mark.parametrize("spell", [int, lambda number: f"pass '{number}' é"])
@pytest.mark.parametrize("order", ["sorted", "by cycle", "shuffled"])
def test_each_label_is_in_one_batch_and_the_batches_are_even(spell, order, tmp_path):
    numbers = np.tile(np.repeat(np.arange(200), 10), 5)
    arranged = {
        "sorted": np.sort,
        "by cycle": np.copy,
        "shuffled": np.random.default_rng(0).permutation,
    }
    rows = [
        (3 * key - 50, spell(each)) for key, each in enumerate(arranged[order](numbers).tolist())
    ]
    with closing(sqlite3.connect(tmp_path / "t.db")) as file:
        file.execute("CREATE TABLE t (fid INTEGER PRIMARY KEY, track)")
        file.executemany("INSERT INTO t VALUES (?, ?)", [*rows, (10**12, None)])
        file.commit()
        filters = label_ranges(tmp_path / "t.db", "t", "fid", "track", 2500, None)
        batches = [file.execute(f"SELECT * FROM t WHERE {each}").fetchall() for each in filters]
    assert sorted(row for batch in batches for row in batch) == rows
    assert sum(len({label for _, label in batch}) for batch in batches) == 200
    assert max(map(len, batches)) < 3300


@pytest.mark.parametrize(
    "name", ["//server/share/t.db", r"\\server\share\t.db", r"C:\a b\100% é #1?.db"]
)
def test_a_path_of_windows_is_split_too(name, tmp_path, monkeypatch):
    """On Linux a name with backslashes is one file, and //tmp is /tmp."""
    monkeypatch.chdir(tmp_path)
    name = name.replace("//server/share", f"/{tmp_path}")
    with closing(sqlite3.connect(name)) as file, file:
        file.execute("CREATE TABLE t (fid INTEGER PRIMARY KEY, track)")
        file.executemany("INSERT INTO t VALUES (?, ?)", [(n, n // 10) for n in range(90)])
    monkeypatch.setattr(Path, "as_uri", lambda _: PureWindowsPath("//server/share/t.db").as_uri())
    assert len(label_ranges(name, "t", "fid", "track", 31, None)) == 3
