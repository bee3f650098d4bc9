"""Runs the main jobs with and without numpy's BLAS, and counts the dense algebra left to numpy.

It is a process of its own, because `@` can be watched only by recompiling the modules that use it.
"""

import ast
import builtins
import json
import sys
from collections import Counter
from importlib.machinery import SourceFileLoader

import numpy as np

MULTIPLICATIONS = Counter()
"""In numpy, by the line that asked for them. Products with a vector are not counted."""


def _count(number):
    caller = sys._getframe(2)
    MULTIPLICATIONS[f"{caller.f_globals['__name__']}:{caller.f_lineno}"] += float(number)


def _counted_product(a, b):
    product = a @ b
    if all(isinstance(each, np.ndarray) and each.ndim > 1 for each in (a, b)):
        _count(product.size * a.shape[-1])
    return product


def _counted_factorisation(function):
    def counted(matrix, *others, **options):
        _count(np.size(matrix) * min(np.shape(matrix)[-2:]))
        return function(matrix, *others, **options)

    return counted


class _CountProducts(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.MatMult):
            return node
        call = ast.Call(ast.Name("counted_product", ast.Load()), [node.left, node.right], [])
        return ast.copy_location(call, node)


def watch_numpy():
    """Call it before Altigrid is imported."""
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        if not name.startswith("altigrid.") or b" @ " not in (text := loader.get_data(loader.path)):
            return usual(loader, name)
        tree = ast.fix_missing_locations(_CountProducts().visit(ast.parse(text)))
        return compile(tree, loader.path, "exec")

    SourceFileLoader.get_code, builtins.counted_product = get_code, _counted_product
    for name in ("solve", "inv", "pinv", "cholesky", "eigh", "svd", "qr", "lstsq"):
        setattr(np.linalg, name, _counted_factorisation(getattr(np.linalg, name)))


def jobs():
    """By name, a function that makes a small map."""
    from altigrid import core

    extent = (50, 51, -36, -35)
    cells = core.GridGeometry.covering(extent, 0.02)
    survey = core.simulate_survey(extent, days=200, seamounts=1)
    geoid, gravity, seafloor = survey.geoid(cells), survey.gravity(cells), survey.bathymetry(cells)
    x, y = (each[3::10].ravel() for each in cells.centres())
    soundings = core.Soundings(x, y, -seafloor.sample(x, y))
    rough = np.random.default_rng(0).normal(0, 20, cells.shape)
    rough[20:26, 20:26] = np.nan
    return {
        "gravity": lambda: core.tracks_to_gravity(survey.tracks, core.Egm2008(), cells).gravity,
        "collocation": lambda: core.collocate(survey.tracks, cells).grid,
        "infill": lambda: core.infill_with_pef(seafloor.with_values(seafloor.values + rough)).grid,
        "depth": lambda: core.predict_depth(gravity, soundings).bathymetry,
        "seamount": lambda: core.invert_seamount(
            geoid, core.InversionOptions(mean_depth=4500)
        ).bathymetry,
    }


def main():
    watch_numpy()
    from altigrid.core.numerics import algebra

    outcomes = {}
    for name, job in jobs().items():
        maps, counts = [], []
        for algebra.NUMPY_HAS_BLAS in (True, False):
            MULTIPLICATIONS.clear()
            maps.append(job().values)
            counts.append(dict(MULTIPLICATIONS))
        difference = np.nanmax(np.abs(maps[0] - maps[1])) / np.nanstd(maps[0])
        outcomes[name] = {"with": counts[0], "without": counts[1], "difference": float(difference)}
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main()
