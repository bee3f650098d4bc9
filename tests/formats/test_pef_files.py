from pathlib import Path

import pytest

from altigrid.core import AltigridError
from altigrid.formats.pef_files import read_pef, write_pef

STORED = Path(__file__).parents[1] / "stored" / "filter-v1.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_and_survives_a_round_trip(tmp_path, encoding):
    (tmp_path / "a").write_text(STORED.read_text(), encoding=encoding)
    write_pef(tmp_path / "b", read_pef(tmp_path / "a"))
    pef = read_pef(tmp_path / "b")
    assert pef.taps.tolist() == [[0, 1, -0.4], [0.1, -0.3, -0.15]]
    assert (pef.variance, pef.cell_size, pef.geographic) == (0.25, (0.05, 0.05), True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("]]", "", "damaged"),
        ("-0.3", "NaN", "damaged"),
        ("1.0", "2.0", "damaged"),
        (", -0.15", "", "damaged"),
        ("taps", "tops", "damaged"),
        (": 1,", ": 2,", "newer"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "a").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(AltigridError, match=message):
        read_pef(tmp_path / "a")
