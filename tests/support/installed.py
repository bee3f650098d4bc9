"""Runs the plugin in QGIS processes of their own, from wherever it is installed."""

import functools
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
_OFFLINE_PROFILE = """[PythonPlugins]
altigrid=true
processing=true
[qgis]
checkVersion=false
allowVersionCheck=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
"""


def environment(home, plugins):
    """A user with an empty profile, and no way to the checkout but `plugins`."""
    (home / "runtime").mkdir(mode=0o700, exist_ok=True)
    kept = {key: value for key, value in os.environ.items() if key.startswith("OPENBLAS")}
    return kept | {
        "PATH": "/usr/bin:/bin",
        "LANG": "C.UTF-8",
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home / "runtime"),
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_PLUGINPATH": str(plugins),
    }


def qgis_process(home, plugins, *arguments, **variables):
    program = shutil.which("qgis_process.bin") or "qgis_process"
    command = [program, *map(str, arguments)]
    options = {"cwd": home, "capture_output": True, "text": True, "timeout": 300}
    env = environment(home, plugins) | variables
    return subprocess.run(command, env=env, check=False, **options)


def without_shared_data(folder):
    """Environment variables for a QGIS that has no world map, and a PROJ that has no grids."""
    usr, resources = Path("/usr"), Path("share/qgis/resources")
    (folder / resources).mkdir(parents=True)
    (folder / "proj").mkdir()
    (folder / "proj" / "proj.db").symlink_to(usr / "share/proj/proj.db")
    for kept in (usr / "lib", *(usr / resources.parent).iterdir(), *(usr / resources).iterdir()):
        if kept not in (usr / resources, usr / resources / "data"):
            (folder / kept.relative_to(usr)).symlink_to(kept)
    proj = dict.fromkeys(("PROJ_LIB", "PROJ_DATA"), str(folder / "proj"))
    return {"QGIS_PREFIX_PATH": str(folder), **proj}


def link_checkout(home):
    (home / "plugins").mkdir(exist_ok=True)
    (home / "plugins" / "altigrid").symlink_to(ROOT)
    return home / "plugins"


@functools.cache
def loopback_only():
    """The start of a command that runs the rest in a network of its own, with only loopback.

    QGIS 3.44 tries to download a font at start-up whatever its profile says, so a desktop is
    never started without this.
    """
    ip = shutil.which("ip", path="/usr/sbin:/usr/bin:/sbin:/bin")
    assert ip, "needs the ip program, from iproute2"
    loopback_up = ["sh", "-c", f'{ip} link set lo up && exec "$@"', "sh"]
    # Root may make a network outright. Anyone else must first make a user namespace to own it.
    for user in ([], ["--map-current-user", "--keep-caps"]):
        start = ["unshare", "--net", *user, *loopback_up]
        tried = subprocess.run([*start, "true"], capture_output=True, text=True, check=False)
        if tried.returncode == 0:
            return start
    pytest.skip(f"needs root or user namespaces, to keep QGIS offline: {tried.stderr.strip()}")


def desktop(home, script, plugins=None, settings="", timeout=120, **variables):
    """Run a script in the real desktop under Xvfb; returns what it gave `desktop_driver.finish`."""
    folder = home / "profiles" / "default" / "QGIS"
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (folder / name).write_text(_OFFLINE_PROFILE + settings)
    env = environment(home, plugins or link_checkout(home)) | variables
    env |= {"QT_QPA_PLATFORM": "xcb", "PYTHONPATH": str(Path(__file__).parent)}
    command = [*loopback_only(), "xvfb-run", "-a", "-s", "-screen 0 1400x900x24"]
    command += ["timeout", str(timeout), "qgis"]
    command += ["--nologo", "--noversioncheck", "--profiles-path", str(home), "--code", str(script)]
    done = subprocess.run(command, env=env, cwd=home, capture_output=True, text=True, check=False)
    assert (home / "outcome.json").exists(), done.stdout + done.stderr
    outcome = json.loads((home / "outcome.json").read_text())
    assert "error" not in outcome, outcome["error"]
    assert "Traceback" not in done.stderr, done.stderr
    return outcome
