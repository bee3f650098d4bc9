"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

from .installed import link_checkout

LOCAL = ["--host", "127.0.0.1", "--no-dashboard"]


@contextmanager
def local_cluster(folder, scheduler_lead=""):
    """The scheduler's address, a function that adds a worker which cannot import QGIS, and the processes."""
    import distributed

    started, environment = [], os.environ | {"PYTHONPATH": str(link_checkout(folder))}

    def start(program, *arguments, lead=""):
        code = f"import sys; sys.modules['qgis'] = None\n{lead}\n"
        code += f"from distributed.cli.dask_{program} import main; main()"
        command = [sys.executable, "-c", code, *LOCAL, "--dashboard-address", "127.0.0.1:0"]
        started.append(
            subprocess.Popen(
                [*command, *arguments], env=environment, cwd=folder, stderr=subprocess.DEVNULL
            )
        )
        return started[-1]

    def worker(lead=""):
        process = start("worker", address, "--nthreads", "1", "--no-nanny", lead=lead)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(len(started) - 1, timeout=60)
        return process

    try:
        file, deadline = folder / "scheduler.json", time.monotonic() + 60
        start("scheduler", "--port", "0", "--scheduler-file", str(file), lead=scheduler_lead)
        while not (file.exists() and file.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        yield address, worker, started
    finally:
        for process in started:
            process.kill()
            process.wait()
