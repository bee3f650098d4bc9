"""Draws the tutorial's pictures and the README's.

scripts/python docs/draw_tutorial.py SARAL_FOLDER HAWAII_FOLDER

SARAL_FOLDER has cycles 19 to 30. HAWAII_FOLDER holds us_noaa_g2012bh0.tif and geologists.txt.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from altigrid.core import GLOBE, illuminate
from altigrid.formats.rasters.grids import read_grid
from altigrid.processing_algs.reports.plots import BLUE, ORANGE, draw_grid, draw_points

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.installed import desktop
from support.qgis_app import Log, run, table

PICTURES = Path(__file__).parent / "tutorial"
CROSS = (201.73, 18.72)
WINDOW = {"EXTENT": "201.23,202.23,18.22,19.22 [EPSG:4326]", "MEAN_DEPTH": 4500}
DEGREES = {"xlabel": "°E", "ylabel": "°N"}
DIALOG = """
import processing
from desktop_driver import finish, pause
from qgis.utils import iface

def act():
    layer = iface.addRasterLayer({geoid!r}, "us_noaa_g2012bh0")
    parameters = dict({window!r}, INPUT=layer)
    dialog = processing.createAlgorithmDialog("altigrid:seamountinversion", parameters)
    dialog.resize(900, 660)
    dialog.show()
    pause(500)
    dialog.runButton().setFocus()
    return [dialog.grab().save("dialog.png")]

finish(act)
"""


def new_figure(width, height):
    return Figure(figsize=(width, height), dpi=100, constrained_layout=True)


def save(figure, name):
    """With 256 colours, which keeps the file small."""
    figure.savefig(PICTURES / name)
    Image.open(PICTURES / name).convert("RGB").quantize(method=1).save(PICTURES / name)


def draw_tracks(points):
    figure = new_figure(6.6, 5.8)
    axes, bad = figure.add_subplot(), points["flag"] != 0
    x, y = points["x"], points["y"]
    draw_points(
        axes, x, y, points["height"], GLOBE, "Edited tracks: SARAL, cycles 19 to 30", "height"
    )
    axes.plot(x[bad], y[bad], "x", color="red", markersize=2, label="flagged")
    axes.set(**DEGREES)
    figure.legend(loc="lower left", frameon=False)
    save(figure, "tracks.png")


def draw_gravity(gravity):
    figure = new_figure(8.6, 7.9)
    axes = figure.add_subplot()
    draw_grid(axes, gravity, "Free-air anomaly from a year of SARAL, lit from the north")
    slope = illuminate(gravity, azimuth=0).values
    light = np.tanh(np.nan_to_num(slope / np.nanstd(slope)) / 2.5)
    shade = np.dstack([light > 0] * 3 + [np.abs(light) * np.where(light > 0, 0.4, 0.65)])
    axes.imshow(shade, extent=gravity.geometry.extent, aspect=axes.get_aspect())
    axes.set(**DEGREES)
    save(figure, "gravity.png")


def draw_error(error):
    figure = new_figure(6.6, 5.8)
    axes = figure.add_subplot()
    draw_grid(axes, error, "Gravity error")
    axes.set(**DEGREES)
    save(figure, "error.png")


def draw_detections(gravity, found):
    figure = new_figure(6.6, 5.4)
    axes = figure.add_subplot()
    draw_grid(axes, gravity, "Seamounts found, on the gravity of GEOID12B")
    axes.plot(found["x"], found["y"], "o", color="black", markerfacecolor="none", markersize=10)
    axes.annotate("Cross", CROSS, (200.4, 18.25), arrowprops={"arrowstyle": "->", "shrinkB": 6})
    axes.set(**DEGREES)
    save(figure, "seamounts.png")


def draw_seamount(model, error, soundings):
    figure = new_figure(10, 4.2)
    left, right = figure.subplots(1, 2)
    draw_grid(left, model, "Modelled bathymetry")
    left.axhline(CROSS[1], color=ORANGE, linewidth=1)
    left.set(**DEGREES)
    x = model.geometry.x
    height, sigma = (grid.sample(x, np.full(len(x), CROSS[1])) for grid in (model, error))
    right.plot(x, height, color=BLUE, label="model")
    band = (height - 2 * sigma, height + 2 * sigma)
    right.fill_between(x, *band, color=BLUE, alpha=0.25, linewidth=0, label="±2 sigma")
    lon, lat, depth = soundings
    near = np.abs(lat - CROSS[1]) < 0.01
    right.plot(lon[near] % 360, -depth[near], "k.", markersize=3, label="soundings")
    right.set(title="Along 18.72°N", xlim=x[[0, -1]], xlabel="°E", ylabel="m")
    right.legend(frameon=False)
    save(figure, "cross.png")


def grab_dialog(geoid, home):
    script = home / "dialog.py"
    script.write_text(DIALOG.format(geoid=str(geoid), window=WINDOW))
    desktop(home, script, GDAL_PAM_ENABLED="NO")
    Image.open(home / "dialog.png").save(PICTURES / "dialog.png", optimize=True)


def draw_saral(saral):
    edited = run("edittracks", INPUT=run("importtracks", FOLDER=saral)["OUTPUT"])["OUTPUT"]
    draw_tracks(table(edited))
    log = Log()
    made = run("trackstogravity", log, INPUT=edited, ERROR="TEMPORARY_OUTPUT")
    print(log.text, log.warnings)
    draw_gravity(read_grid(made["OUTPUT"]))
    draw_error(read_grid(made["ERROR"]))


def draw_hawaii(hawaii):
    geoid = hawaii / "us_noaa_g2012bh0.tif"
    gravity = read_grid(run("geoidtogravity", INPUT=geoid)["OUTPUT"])
    draw_detections(gravity, table(run("detectseamounts", INPUT=geoid)["OUTPUT"]))
    model = run("seamountinversion", INPUT=geoid, ERROR="TEMPORARY_OUTPUT", **WINDOW)
    soundings = np.loadtxt(hawaii / "geologists.txt").T
    draw_seamount(read_grid(model["OUTPUT"]), read_grid(model["ERROR"]), soundings)
    with tempfile.TemporaryDirectory() as home:
        grab_dialog(geoid, Path(home))


if __name__ == "__main__":
    draw_saral(Path(sys.argv[1]).resolve())
    draw_hawaii(Path(sys.argv[2]).resolve())
