"""A table split into batches of whole passes."""

import sqlite3
from contextlib import closing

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
