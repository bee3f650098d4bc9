"""Peers that run in an environment of their own."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import PEER_LIMIT_S, ROOT

from support.surveys import KM_PER_DEGREE


def verde_python():
    """Installs Verde on first use."""
    script = 'source scripts/environment.sh; make_venv peers "$ROOT/benchmarks/requirements.txt"'
    done = subprocess.run(
        ["bash", "-c", script], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
    )
    return Path(done.stdout.strip()) / "bin" / "python"


def verde_spline(python, tracks, geometry):
    """Its values, and the seconds that it took without its start-up."""
    east = KM_PER_DEGREE * np.cos(np.radians(geometry.y.mean()))
    x, y = geometry.centres()
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "points", [tracks.x * east, tracks.y * KM_PER_DEGREE, tracks.height])
        np.save(Path(folder) / "cells", [x * east, y * KM_PER_DEGREE])
        command = [python, ROOT / "benchmarks" / "verde_spline.py"]
        printed = subprocess.check_output(command, cwd=folder, timeout=PEER_LIMIT_S)
        return np.load(Path(folder) / "values.npy"), float(printed)
