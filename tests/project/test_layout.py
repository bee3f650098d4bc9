import ast
import configparser
import re
import sys

import pytest

import altigrid
from support.installed import ROOT

LAYERS = ["core", "i18n", "formats", "processing_algs", "plugin"]
LIBRARIES = [
    {"numpy", "scipy", "shapely"},
    set(),
    {"osgeo"},
    {"qgis", "matplotlib"},
    {"processing"},
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_are_relative_and_run_one_way(layer):
    depth = LAYERS.index(layer) + 1
    libraries = set(sys.stdlib_module_names).union(*LIBRARIES[:depth])
    for path in (ROOT / layer).rglob("*.py"):
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                assert {alias.name.split(".")[0] for alias in node.names} <= libraries, path
            elif isinstance(node, ast.ImportFrom) and not node.level:
                assert node.module.split(".")[0] in libraries, path
            elif isinstance(node, ast.ImportFrom) and node.level > len(package) and node.module:
                assert node.module.split(".")[0] in LAYERS[:depth], path


def test_the_version_is_the_same_everywhere():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    packaged = re.search(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.MULTILINE)[
        1
    ]
    assert metadata["general"]["version"] == packaged == altigrid.__version__
