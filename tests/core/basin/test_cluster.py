"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from altigrid import core
from support.installed import link_checkout

distributed = pytest.importorskip("distributed")

EXTENT = (50, 55, -36, -32)
LOCAL = ["--host", "127.0.0.1", "--no-dashboard"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a function that adds a worker which cannot import QGIS."""
    started, environment = [], os.environ | {"PYTHONPATH": str(link_checkout(tmp_path))}

    def start(program, *arguments, lead=""):
        code = f"import sys; sys.modules['qgis'] = None\n{lead}\n"
        code += f"from distributed.cli.dask_{program} import main; main()"
        command = [sys.executable, "-c", code, *LOCAL, "--dashboard-address", "127.0.0.1:0"]
        started.append(
            subprocess.Popen(
                [*command, *arguments], env=environment, cwd=tmp_path, stderr=subprocess.DEVNULL
            )
        )
        return started[-1]

    def worker(lead=""):
        process = start("worker", address, "--nthreads", "1", "--no-nanny", lead=lead)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(len(started) - 1, timeout=60)
        return process

    try:
        file, deadline = tmp_path / "scheduler.json", time.monotonic() + 60
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        yield address, worker
    finally:
        for process in started:
            process.kill()
            process.wait()


def gravity(folder, scheduler=None, progress=None):
    tiling = core.TileOptions(folder, EXTENT, 0.05, 35, scheduler)
    tracks = core.simulate_survey(EXTENT, days=250).tracks
    return (
        core.gravity_in_tiles([tracks], None, tiling, progress=progress).mosaics[0].whole().values
    )


def test_workers_give_the_threaded_result_though_one_is_killed(cluster, tmp_path):
    address, worker = cluster
    victim, _ = worker(), worker()

    def kill_after_the_first_tile(_):
        if any((tmp_path / "far").glob("*.npz")):
            victim.kill()

    far = gravity(tmp_path / "far", address, kill_after_the_first_tile)
    assert victim.wait(5) != 0
    np.testing.assert_array_equal(far, gravity(tmp_path / "near"))


def test_a_worker_of_another_version_is_refused(cluster, tmp_path):
    address, worker = cluster
    worker("import altigrid; altigrid.__version__ = '0.0.1'")
    with pytest.raises(core.AltigridError, match=r"version 0\.0\.1"):
        gravity(tmp_path / "tiles", address)


def test_an_unreachable_scheduler_is_named(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(core.AltigridError, match=f"No Dask scheduler answers at '{address}'"):
            gravity(tmp_path, address)
