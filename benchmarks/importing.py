"""A thousand real pass files, whole and clipped."""

import shutil
import tempfile
from pathlib import Path

from harness import DATA, measure

from altigrid.formats.track_files import files_in, read_track_files


def count(folder, extent):
    return len(read_track_files(files_in(folder), extent).tracks)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        source = next((DATA / "agency-l2").glob("JA2*"))
        for number in range(1000):
            shutil.copy(source, Path(folder) / f"{number}.nc")
        for title, extent in (
            ("1,000 Jason-2 passes", None),
            ("Clipped to 5° of latitude", (0, 360, -30, -25)),
        ):
            measure(title, count, folder, extent, describe="{:,} points".format)
