"""Loads the checkout as the package `altigrid`, and starts QGIS for the tests that ask for it."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

if "altigrid" not in sys.modules:
    spec = importlib.util.spec_from_file_location(
        "altigrid", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    sys.modules["altigrid"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["altigrid"])


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    folder = Path(os.environ.get("ALTIGRID_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the real data: set ALTIGRID_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def geosat(data):
    pytest.importorskip("osgeo")
    from altigrid.formats.track_files import files_in, read_track_files

    return read_track_files(files_in(data / "geosat-madagascar")).tracks


@pytest.fixture(scope="session")
def provider():
    """Real QGIS, with Processing and the plugin loaded."""
    from support.qgis_app import start_qgis

    return start_qgis()
