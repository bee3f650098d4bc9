"""Run inside the desktop by test_desktop.py."""

from desktop_driver import finish, run_dialog, screenshot
from qgis.utils import iface


def act():
    tracks = run_dialog("simulatetracks", EXTENT="50,54,-36,-33 [EPSG:4326]")["Simulated tracks"]
    grid = run_dialog("lsqgrid", "dialog.png", INPUT=tracks)["Gridded heights"]
    screenshot("map.png")
    canvas = iface.mapCanvas().grab().toImage()
    middle = canvas.height() // 2
    return {
        "renderers": [tracks.renderer().type(), grid.renderer().type()],
        "legend": [label for label, _ in grid.legendSymbologyItems()],
        "colours": len({canvas.pixel(x, middle) for x in range(canvas.width())}),
    }


finish(act)
