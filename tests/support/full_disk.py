"""Writes every kind of output over an older one, with too little room, and records what happened.

It is a process of its own, because the limit on the size of files holds for a whole process.
"""

import json
import os
import resource
import sqlite3
import sys
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from qgis.core import QgsProcessingException

from altigrid import core, formats
from altigrid.formats.files.staging import replacing
from altigrid.formats.rasters.mosaics import write_mosaic
from support.qgis_app import layer_of, run
from support.surveys import lattice, lines
from support.windows import irreplaceable_open_files

TRACKS = lines(*lattice(4), height=lambda x, y, n: np.sin(n) + x)
LAYERS = ["gpkg", "sqlite", "geojson", "geojsonl", "xlsx", "ods", "csv", "fgb", "gml", "kml"]
NAMES = [
    *(f"tracks.{suffix}" for suffix in LAYERS),
    *("crossings.shp", "crossings.tab", "crossings.mif", "crossings.dbf", "crossings.nc"),
    *("grid.tif", "grid.nc", "tiled.tif", "styled.tif", "map.pdf", "map.png"),
    *("report.html", "filter.json", "shared.gpkg", "shared.sqlite"),
    *("library.gpkg", "library.tif", "library.nc"),
]
FOLDERS_AND_OPEN_FILES = ["swot", "held.tif"]


def writers(folder):
    """By the stem of a name, a function that writes to a path."""
    layer, cells = layer_of(TRACKS), core.GridGeometry.covering((0, 1, 0, 1), 1 / 80)
    grid = core.Grid(np.random.default_rng(0).normal(size=cells.shape), cells, "mGal", "gravity")
    large, small = folder / "large.tif", folder / "small.tif"
    formats.write_grid(large, grid)
    formats.write_grid(small, core.Grid(grid.values[:8, :8], cells.coarsened(10), "mGal"))

    def tiled(path):
        """As a map of many tiles is written: in strips, with overviews."""

        with replacing(path) as staged:
            write_mosaic(staged, SimpleNamespace(geometry=cells, window=lambda *_: grid))

    def output(algorithm, **given):
        return lambda path: run(algorithm, OUTPUT=path, **given)

    def library(path):
        if path.suffix == ".gpkg":
            return formats.write_tracks(path, TRACKS)
        return formats.write_grid(path, grid)

    def held(path):
        """There is room for the small new file, but not for a copy of the old one, which is open."""
        if not path.exists():
            return run("importraster", FILE=large, OUTPUT=path)
        with path.open("rb"):
            return run("importraster", FILE=small, OUTPUT=path)

    def swot(path):
        given = {"EXTENT": "-30,-29,0,0.5", "FIELD": 1, "MISSIONS": [7], "DAYS": 21}
        run("simulatetracks", **given, SWOT_FILES=path.parent)

    def shared(path):
        """Each call adds a layer, so there is room to stage it but not to add it."""
        for _ in range(1 if path.exists() else 6):
            name = f"layer{len(contents(path.parent).get(path.name, ''))}"
            run("applycorrections", INPUT=layer, OUTPUT=f"{path}|layername={name}")

    return {
        "tracks": output("applycorrections", INPUT=layer),
        "crossings": output("crossovers", INPUT=layer),
        "grid": output("importraster", FILE=large),
        "styled": output("importraster", FILE=small),  # its style is larger than itself
        "tiled": tiled,
        "map": output("printmap", INPUT=large, DPI=50, INTERVAL=0, COAST=False),
        "filter": output("estimatepef", INPUT=large),
        "report": lambda path: run("applycorrections", INPUT=layer, REPORT=path),
        "shared": shared,
        "library": library,
        "held": held,
        "swot": swot,
    }


def contents(folder):
    """By name, the bytes of each file, or the SQL that would rebuild a database."""
    found = {}
    for path in folder.iterdir():
        if path.suffix in (".gpkg", ".sqlite"):
            with closing(sqlite3.connect(path)) as database:
                found[path.name] = "\n".join(database.iterdump())
        else:
            found[path.name] = path.is_file() and (path.stat().st_ino, path.read_bytes())
    return found


@contextmanager
def largest_file(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def attempt(write, path, limit):
    """The error, if any, and whether the folder is as it was."""
    before, error = contents(path.parent), None
    netcdf = path.suffix == ".nc" or path.stem == "swot"  # HDF5 cannot close a file that failed
    try:
        with limit(), nullcontext() if netcdf else irreplaceable_open_files():
            write(path)
    except (QgsProcessingException, core.AltigridError) as failure:
        error = str(failure)
    return error, contents(path.parent) == before


def main(folder):
    by_stem, outcomes = writers(folder), {}
    for name in NAMES + FOLDERS_AND_OPEN_FILES:
        path = folder / name.replace(".", "_") / name
        path.parent.mkdir()
        write = by_stem[path.stem]
        for _ in range(2 if name == "map.pdf" else 1):  # a process's first PDF is larger
            write(path)
        size = max(each.stat().st_size for each in path.parent.iterdir())
        sizes = [size, size + 9000] if path.stem == "shared" else [0, size // 2, size - 200]
        outcomes[name] = [attempt(write, path, partial(largest_file, each)) for each in sizes]
    (folder / "outcomes.json").write_text(json.dumps(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    os._exit(0)  # HDF5 may crash at exit, as it closes a file whose write failed
