"""Run inside the desktop by test_desktop.py: reports drawn by one task after another."""

from pathlib import Path

import processing
from desktop_driver import finish, run_dialog


def act():
    geoid = str(Path.home() / "geoid.tif")
    volcano = {"EXTENT": "199.4,200.6,-20.6,-19.4", "SEAMOUNTS": 1, "DAYS": 30}
    processing.run("altigrid:simulatetracks", {**volcano, "OUTPUT": "t.gpkg", "GEOID": geoid})
    run_dialog("detectseamounts", INPUT=geoid)
    return sorted(run_dialog("seamountinversion", INPUT=geoid, MEAN_DEPTH=4500))


finish(act)
