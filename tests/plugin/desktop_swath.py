"""Run inside the desktop by test_desktop.py."""

import os
import time

import numpy as np
import processing
from desktop_driver import finish, pause, screenshot
from qgis.core import QgsPointXY, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QToolButton
from qgis.utils import iface, plugins, unloadPlugin

from altigrid.formats.rasters.grids import read_grid

LEFT, KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier


def gridded_at(x, y):
    plain = {
        "FIT": 1,
        "SPIKES": 2,
        "EPS": 0.05,
        "EXTENT": f"{x - 0.5},{x + 0.5},{y - 0.5},{y + 0.5}",
    }
    made = processing.run(
        "altigrid:lsqgrid", {"INPUT": "tracks.gpkg", "OUTPUT": "TEMPORARY_OUTPUT", **plain}
    )
    return float(read_grid(made["OUTPUT"]).sample(np.array([x]), np.array([y]))[0])


def act():
    processing.run(
        "altigrid:simulatetracks", {"EXTENT": os.environ["EXTENT"], "OUTPUT": "tracks.gpkg"}
    )
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer("tracks.gpkg", "Tracks"))
    spike = next(layer.getFeatures("abs($x - 51.5) < 0.05 and abs($y + 34.5) < 0.05"))
    x, y = spike.geometry().asPoint()
    fields = [layer.fields().lookupField(name) for name in ("height", "height_raw")]
    layer.dataProvider().changeAttributeValues(
        {spike.id(): dict.fromkeys(fields, spike["height"] + 6)}
    )
    seen = {"before": gridded_at(x, y) - spike["geoid_true"]}

    def flag():
        pause(50)
        return layer.getFeature(spike.id())["flag"], int(np.count_nonzero(dock.session.flag & 1024))

    plugins["altigrid"].show_viewer()
    dock = plugins["altigrid"].dock
    iface.mainWindow().resizeDocks([dock], [470], Qt.Orientation.Vertical)
    pause(300)
    started = time.perf_counter()
    for _ in range(3):
        QTest.keyClick(dock.plot, Qt.Key.Key_PageDown)
        dock.plot.repaint()
    seen.update(paged=dock.start, seconds_a_page=(time.perf_counter() - started) / 3)

    def spike_pixel():
        points, across, down = dock.plot.pixels()
        at = np.flatnonzero(dock.session.swaths.tracks.height[points] == spike["height"] + 6)
        return QPoint(round(across[at[0]]), round(down[at[0]])) if len(at) else None

    next(b for b in dock.findChildren(QToolButton) if b.text() == "Pick on the map").click()
    canvas = iface.mapCanvas()
    canvas.setCenter(QgsPointXY(x, y))
    QTest.mouseClick(canvas.viewport(), LEFT, pos=canvas.viewport().rect().center())
    seen["picked"] = dock.start != 45
    for _ in range(40):
        QTest.keyClick(dock.plot, Qt.Key.Key_N)
        if pixel := spike_pixel():
            break
    QTest.mouseMove(dock.plot, pixel)
    pause(300)
    seen["highlighted"] = dock.highlight.marker.isVisible()

    QTest.mousePress(dock.plot, LEFT, pos=pixel - QPoint(2, 2))
    QTest.mouseRelease(dock.plot, LEFT, pos=pixel + QPoint(2, 2))
    seen["flags"] = [flag()]
    screenshot("viewer.png")
    for action in ("mActionUndo", "mActionRedo"):
        next(a for a in iface.editMenu().actions() if a.objectName() == action).trigger()
        seen["flags"].append(flag())
    iface.actionSaveActiveLayerEdits().trigger()
    QTest.mouseClick(dock.plot, LEFT, KEYS.ControlModifier, pixel)
    seen["whole_pass"] = flag()[1]
    layer.rollBack()
    seen["flags"].append(flag())
    seen["after"] = gridded_at(x, y) - spike["geoid_true"]

    QgsProject.instance().removeMapLayer(layer)
    QTest.keyClick(dock.plot, Qt.Key.Key_PageDown)
    QTest.mouseClick(dock.plot, LEFT, pos=pixel)
    seen["closed"] = dock.session is None
    QgsProject.instance().addMapLayer(QgsVectorLayer("tracks.gpkg", "Again"))
    pause(200)
    seen["unloaded"] = dock.session is not None and unloadPlugin("altigrid")
    pause(200)
    QgsProject.instance().clear()
    return seen


finish(act)
