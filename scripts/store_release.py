"""Has a release write the files that users keep, into tests/stored/VERSION/.

scripts/python scripts/store_release.py REVISION

The release comes from git, whatever is checked out. Run this on the oldest QGIS supported. The
folder's script.py is not generated: it starts as a copy of the previous release's, and must run.
"""

import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from qgis import core as qgis
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

ROOT = Path(__file__).resolve().parents[1]
STORED = ROOT / "tests" / "stored"
REGION = {"EXTENT": "50,51,-36,-35", "CELL_SIZE": 0.025}
# Much longer than the tiles' overlap, or every tile would be the whole region.
STRIP = {"EXTENT": "50,53.6,-36,-35.2", "CELL_SIZE": 0.04}
TILED_RUN = {**STRIP, "TILE_SIZE": 32, "ROUGHENER": 2}
ISLAND = "Polygon((50 -36, 50.2 -36, 50.2 -35.8, 50 -35.8, 50 -36))"


def store(revision):
    """Runs `write` in a Python whose `altigrid` is the release."""
    with tempfile.TemporaryDirectory() as scratch:
        release, work = Path(scratch, "altigrid"), Path(scratch, "work")
        release.mkdir()
        work.mkdir()
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", revision])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        paths = {
            "PYTHONPATH": os.pathsep.join([scratch, str(release / "tests")]),
            "QGIS_PLUGINPATH": scratch,
        }
        command = [sys.executable, Path(__file__).resolve(), "--write"]
        subprocess.run(command, cwd=work, env=os.environ | paths, check=True)


def write():
    import altigrid
    from support.qgis_app import memory_layer, run, table

    # Rasters record their parameters, so every path is relative.
    survey = {"DAYS": 110, "RATE": 1, "SPIKES": 2, "ADD_REFERENCE": True}
    tracks = run("simulatetracks", **survey, **REGION)["OUTPUT"]
    tracks = run("removereference", INPUT=tracks)["OUTPUT"]
    tracks = run("edittracks", INPUT=tracks, MASK=memory_layer([ISLAND], "Polygon"))["OUTPUT"]
    tracks = run("crossoveradjust", INPUT=tracks)["OUTPUT"]
    run("microlevel", INPUT=tracks, OUTPUT="tracks.gpkg")
    run("lsqgrid", INPUT="tracks.gpkg", OUTPUT="residual.tif", **REGION)
    run("estimatepef", INPUT="residual.tif", OUTPUT="filter.json")

    points = table(run("simulatetracks", DAYS=250, RATE=1, **STRIP)["OUTPUT"])
    columns = np.c_[tuple(points[name] for name in ("x", "y", "height", "track"))]
    np.savetxt("strip.csv", columns, "%.4f,%.4f,%.3f,%d", header="lon,lat,ssh,track", comments="")
    run("lsqgrid", INPUT="strip.csv", TILE_FOLDER="tiles", **TILED_RUN)
    Path("tiles.json").write_text(json.dumps(_about_tiles(), indent=1) + "\n", encoding="utf-8")
    if not _model().toFile("gravity.model3"):
        sys.exit("The model could not be saved.")

    kept = [Path(name) for name in ("tracks.gpkg", "residual.tif", "filter.json", "gravity.model3")]
    kept += [Path("strip.csv"), Path("tiles.json"), *Path("tiles").iterdir()]
    for path in kept:
        for place in (tempfile.gettempdir(), Path.home(), ROOT):
            if f"{place}{os.sep}".encode() in path.read_bytes():
                sys.exit(f"{path} holds a path of this machine, in {place}.")

    folder = STORED / altigrid.__version__
    script = folder / "script.py"
    if not script.exists():
        previous = max(STORED.glob("*/script.py"), key=_version)
        folder.mkdir(exist_ok=True)
        shutil.copyfile(previous, script)
    runpy.run_path(str(script))
    shutil.rmtree(folder / "tiles", ignore_errors=True)
    (folder / "tiles").mkdir()
    for path in kept:
        shutil.copyfile(path, folder / path)


def _version(script):
    return [int(part) for part in script.parent.name.split(".")]


def _about_tiles():
    tiles = {}
    for path in sorted(Path("tiles").iterdir()):
        with np.load(path) as archive:
            bands = archive["bands"].astype(float)
        tiles[path.name] = {"shape": bands.shape, "rms": np.nanmean(bands**2) ** 0.5}
    return {"parameters": TILED_RUN, "tiles": tiles}


def _model():
    model = qgis.QgsProcessingModelAlgorithm("My gravity", "Mine")
    model.addModelParameter(
        qgis.QgsProcessingParameterFeatureSource("tracks", "Tracks"),
        qgis.QgsProcessingModelParameter("tracks"),
    )

    def step(algorithm, result=None, **given):
        child = qgis.QgsProcessingModelChildAlgorithm(f"altigrid:{algorithm}")
        child.generateChildId(model)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(300, 150 + 100 * len(model.childAlgorithms())))
        # The model builder saves every input of a step, even those left as they were.
        for parameter in child.algorithm().parameterDefinitions():
            if not parameter.isDestination():
                value = given.get(parameter.name(), parameter.defaultValue())
                source = value if isinstance(value, Source) else Source.fromStaticValue(value)
                child.addParameterSources(parameter.name(), [source])
        if result:
            output = qgis.QgsProcessingModelOutput(result, result)
            output.setChildId(child.childId())
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({result: output})
        return Source.fromChildOutput(model.addChildAlgorithm(child), "OUTPUT")

    tracks = step("removereference", INPUT=Source.fromModelParameter("tracks"))
    tracks = step("edittracks", INPUT=tracks)
    tracks = step("crossoveradjust", INPUT=tracks, MODEL=0)
    residual = step("lsqgrid", INPUT=tracks, ROUGHENER=2, EXTENT="50,52,-36,-34", CELL_SIZE=0.04)
    step("restorereference", "geoid", INPUT=residual)
    step("geoidtogravity", "gravity", INPUT=residual)
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    elif sys.argv[1] == "--write":
        write()
    else:
        store(sys.argv[1])
