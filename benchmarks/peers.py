"""Other programs, each timed as a whole process and stopped at the limit."""

import os
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import PEER_LIMIT_S, ROOT

from support.surveys import KM_PER_DEGREE


def run_peer(folder, command, limit=PEER_LIMIT_S):
    """A shell command's seconds and peak GB; None if it passed the limit, or said that it would."""
    timed = [
        "/usr/bin/time",
        "-o",
        "spent",
        "-f",
        "%e %M",
        "bash",
        "-eo",
        "pipefail",
        "-c",
        command,
    ]
    paths = os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT / "tests")])
    environment = os.environ | {"X2SYS_HOME": str(folder), "PYTHONPATH": paths}
    with (folder / "peer.log").open("w") as log:
        process = subprocess.Popen(
            timed, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
    try:
        status = process.wait(limit)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        return None
    if status == 3:
        return None
    if status:
        raise RuntimeError((folder / "peer.log").read_text()[-500:])
    seconds, peak_kb = map(float, (folder / "spent").read_text().split())
    return seconds, peak_kb / 1e6


def verde_python():
    """Installs Verde on first use."""
    script = 'source scripts/environment.sh; make_venv peers "$ROOT/benchmarks/requirements.txt"'
    done = subprocess.run(
        ["bash", "-c", script], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
    )
    return Path(done.stdout.strip()) / "bin" / "python"


def save_for_verde(folder, tracks, geometry):
    east = KM_PER_DEGREE * np.cos(np.radians(geometry.y.mean()))
    x, y = geometry.centres()
    np.save(Path(folder) / "points", [tracks.x * east, tracks.y * KM_PER_DEGREE, tracks.height])
    np.save(Path(folder) / "cells", [x * east, y * KM_PER_DEGREE])


def verde_spline(python, tracks, geometry):
    """Its values, and the seconds that it took without its start-up."""
    with tempfile.TemporaryDirectory() as folder:
        save_for_verde(folder, tracks, geometry)
        command = [python, ROOT / "benchmarks" / "verde_grid.py"]
        printed = subprocess.check_output(command, cwd=folder, timeout=PEER_LIMIT_S)
        return np.load(Path(folder) / "values.npy"), float(printed)
