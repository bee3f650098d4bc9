"""Run inside the desktop by test_qgis4.py, with QGIS 4.2's names and Windows's open files."""

import sys
from pathlib import Path
from types import SimpleNamespace

import processing
from desktop_driver import finish, run_dialog, screenshot
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from windows import irreplaceable_open_files


class AlgorithmWidget(AlgorithmDialog):
    pass


def shown():
    layers = QgsProject.instance().layerTreeRoot().layerOrder()
    return [(each.renderer().type(), each.width(), "shading" in each.name()) for each in layers]


def act():
    sys.modules["processing.gui.AlgorithmDialog"] = None
    sys.modules["processing.gui.algorithm_widget"] = SimpleNamespace(
        AlgorithmWidget=AlgorithmWidget
    )
    dialog = processing.createAlgorithmDialog("altigrid:trackstogravity")
    label = dialog.mainWidget().wrappers["INPUT"].wrappedLabel().text()

    folder, project = Path.home() / "maps", QgsProject.instance()
    output = QgsProcessingOutputLayerDefinition(str(folder / "map.tif"), project)
    given = {"EXTENT": "144,146,12,14 [EPSG:4326]", "QUANTITY": 1, "OUTPUT": output}
    with irreplaceable_open_files():
        run_dialog("referencegrid", CELL_SIZE=0.1, **given)
        before = shown()
        run_dialog("referencegrid", CELL_SIZE=0.05, **given)
        screenshot("after.png")
    return {
        "base": type(dialog).__base__.__name__,
        "label": label,
        "before": before,
        "after": shown(),
        "files": sorted(each.name for each in folder.iterdir()),
    }


finish(act)
