"""On a full disk every kind of output fails, says which file, and leaves the old one whole."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.full_disk import FOLDERS_AND_OPEN_FILES, NAMES


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    places = os.pathsep.join([str(Path(__file__).parents[1]), os.environ["PYTHONPATH"]])
    child = subprocess.run(
        [sys.executable, "-m", "support.full_disk", folder],
        env={**os.environ, "PYTHONPATH": places},
        capture_output=True,
        text=True,
        check=False,
    )
    assert child.returncode == 0, child.stderr[-3000:]
    return json.loads((folder / "outcomes.json").read_text())


@pytest.mark.parametrize("name", NAMES + FOLDERS_AND_OPEN_FILES)
def test_an_output_with_no_room_fails_and_the_old_one_stays(outcomes, name):
    for error, unchanged in outcomes[name]:
        assert unchanged
        assert "cannot be written" in error
        assert Path(name).stem in error
        assert ".altigrid-" not in error
