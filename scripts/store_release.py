"""Has a release write the files that users keep, into tests/stored/VERSION/.

scripts/python scripts/store_release.py REVISION

The release, 0.2.0 or later, comes from git, whatever is checked out. Run this on the oldest QGIS
supported. The folder's script.py is not generated: it starts as a copy of the previous release's, and
must run. A release is stored once, and its files are never written again.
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
STACK_EXTENT, SWATH_EXTENT = (50, 52, -36, -34), (50, 50.4, -35.4, -35)
FILES = (
    *("tracks.gpkg", "stack.gpkg", "swath.gpkg"),
    *("residual.tif", "residual.qml", "gravity.nc", "gravity.qml"),
    *("filter.json", "gravity.model3", "strip.csv", "tiles.json", "expected.npz"),
)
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

    folder = STORED / altigrid.__version__
    if (folder / "tracks.gpkg").exists():
        sys.exit(f"Version {altigrid.__version__} is stored already.")

    # Rasters record their parameters, so every path is relative.
    _write_layers_and_rasters()
    _write_tiles()
    if not _model().toFile("gravity.model3"):
        sys.exit("The model could not be saved.")
    np.savez_compressed("expected.npz", **_expected_values())

    files = [*map(Path, FILES), *Path("tiles").iterdir()]
    for path in files:
        for place in (tempfile.gettempdir(), Path.home(), ROOT, sys.base_prefix):
            if f"{place}{os.sep}".encode() in path.read_bytes():
                sys.exit(f"{path} holds a path of this machine, in {place}.")

    script = folder / "script.py"
    if not script.exists():
        previous = max(STORED.glob("*/script.py"), key=_version)
        folder.mkdir(exist_ok=True)
        shutil.copyfile(previous, script)
    _run_in_empty_folder(script)
    (folder / "tiles").mkdir(exist_ok=True)
    for path in files:
        shutil.copyfile(path, folder / path)


def _write_layers_and_rasters():
    from altigrid import core, formats
    from support.qgis_app import memory_layer, run

    survey = {"DAYS": 110, "RATE": 1, "SPIKES": 2, "ADD_REFERENCE": True}
    tracks = run("simulatetracks", **survey, **REGION)["OUTPUT"]
    tracks = run("removereference", INPUT=tracks)["OUTPUT"]
    tracks = run("edittracks", INPUT=tracks, MASK=memory_layer([ISLAND], "Polygon"))["OUTPUT"]
    tracks = run("crossoveradjust", INPUT=tracks)["OUTPUT"]
    run("microlevel", INPUT=tracks, OUTPUT="tracks.gpkg")
    run("lsqgrid", INPUT="tracks.gpkg", OUTPUT="residual.tif", **REGION)
    run("estimatepef", INPUT="residual.tif", OUTPUT="filter.json")
    run("geoidtogravity", INPUT="residual.tif", OUTPUT="gravity.nc")

    repeats = core.Mission("envisat-repeat", rate_hz=1, cycles=8)
    formats.write_tracks("repeats.gpkg", core.simulate_twin(STACK_EXTENT, [repeats]).tracks)
    run("stacktracks", INPUT="repeats.gpkg", OUTPUT="stack.gpkg")
    swot = core.simulate_twin(SWATH_EXTENT, [core.Mission("swot", cycles=3)])
    formats.write_tracks("pixels.gpkg", swot.tracks)
    run("edittracks", INPUT="pixels.gpkg", OUTPUT="swath.gpkg")


def _write_tiles():
    from support.qgis_app import run, table

    points = table(run("simulatetracks", DAYS=250, RATE=1, **STRIP)["OUTPUT"])
    columns = np.c_[tuple(points[name] for name in ("x", "y", "height", "track"))]
    np.savetxt("strip.csv", columns, "%.4f,%.4f,%.3f,%d", header="lon,lat,ssh,track", comments="")
    run("lsqgrid", INPUT="strip.csv", TILE_FOLDER="tiles", **TILED_RUN)
    Path("tiles.json").write_text(json.dumps(_about_tiles(), indent=1) + "\n", encoding="utf-8")


def _expected_values():
    """What the release reads from its own files and computes from them, by `source/name`."""
    from altigrid import formats
    from support.qgis_app import raster, run

    layers = ("tracks.gpkg", "stack.gpkg", "swath.gpkg")
    found = {name: contents(formats.read_tracks(name)) for name in layers}
    found |= {name: contents(formats.read_grid(name)) for name in ("residual.tif", "gravity.nc")}
    swath_stack = run("stacktracks", INPUT="swath.gpkg", OUTPUT="swath_stack.gpkg")["OUTPUT"]
    found["stacktracks"] = contents(formats.read_tracks(swath_stack))
    stack_cells = {"EXTENT": ",".join(map(str, STACK_EXTENT)), "CELL_SIZE": 0.1}
    found["rasters"] = {
        "restorereference": raster(run("restorereference", INPUT="residual.tif")["OUTPUT"]),
        "lsqgrid": raster(run("lsqgrid", INPUT="stack.gpkg", **stack_cells)["OUTPUT"]),
        "derivative": raster(run("derivative", INPUT="gravity.nc")["OUTPUT"]),
        "tiles": raster(run("lsqgrid", INPUT="strip.csv", **TILED_RUN)["OUTPUT"]),
    }
    return {f"{source}/{name}": found[source][name] for source in found for name in found[source]}


def contents(thing):
    """Every documented array and label of a `Tracks` or a `Grid`, by name."""
    if hasattr(thing, "geometry"):
        found = {name: getattr(thing, name) for name in ("values", "unit", "name", "removed")}
        found |= {"extent": thing.geometry.extent, "geographic": thing.geometry.frame.geographic}
    else:
        names = "x y height height_raw time sigma flag track mission unit quantity removed swaths"
        found = {name: getattr(thing, name) for name in names.split()}
        found |= {"cycle": thing.passes.cycle, **thing.attributes}
        found |= {f"corr_{step}": values for step, values in thing.corrections.items()}
    arrays = {name: np.array(value) for name, value in found.items() if value is not None}
    return {
        name: each.astype(str) if each.dtype == object else each for name, each in arrays.items()
    }


def _run_in_empty_folder(script):
    start = Path.cwd()
    Path("script").mkdir()
    os.chdir("script")
    runpy.run_path(str(script))
    os.chdir(start)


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
