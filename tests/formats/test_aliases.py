import importlib
import pickle
import subprocess
import sys

import pytest

from altigrid import formats
from altigrid.formats.aliases import MOVED
from support.installed import link_checkout

NAMES = {
    "gfc": "read_gfc",
    "products": "PRODUCTS",
    "rasters": "write_geotiff",
    "survey_text": "read_mgd77t",
    "tables": "read_table",
    "track_layers": "CORRECTION_PREFIX",
    "wkb": "decode",
}


@pytest.mark.parametrize("old, name", NAMES.items())
def test_an_old_path_imports_in_every_way(old, name):
    wanted = getattr(importlib.import_module(f"altigrid.formats.{MOVED[old][-1]}"), name)
    for code in (
        f"import altigrid.formats.{old}; {name} = altigrid.formats.{old}.{name}",
        f"from altigrid.formats import {old}; {name} = {old}.{name}",
        f"from altigrid.formats.{old} import {name}",
        f"from altigrid.formats.{old} import *",
    ):
        names = {}
        exec(code, names)
        assert names[name] is wanted
    assert name in dir(getattr(formats, old))
    assert not hasattr(getattr(formats, old), "no_such_name")


def test_a_pickle_that_names_an_old_module_loads():
    assert pickle.loads(b"caltigrid.formats.times\nDateOrder\n.") is formats.DateOrder


def test_without_gdal_every_module_imports_and_a_reader_says_what_to_install(tmp_path):
    code = f"""
import sys
sys.modules["osgeo"] = None
for old in {[*MOVED, "pef_files", "records", "text"]}:
    exec(f"from altigrid.formats.{{old}} import *")
read_grid("any.tif")
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=link_checkout(tmp_path), capture_output=True, text=True
    )
    assert "Install python3-gdal" in done.stderr.splitlines()[-1]
