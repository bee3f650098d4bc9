"""The readers that core's tests use. Where there is no GDAL, calling one skips the test."""

from importlib import import_module
from importlib.util import find_spec


def _reader(module, name):
    def call(*arguments, **options):
        if find_spec("osgeo") is None:
            import_module("pytest").skip("needs GDAL")
        return getattr(import_module(f"altigrid.formats.{module}"), name)(*arguments, **options)

    return call


frame_of = _reader("crs", "frame_of")
read_gfc = _reader("gravity_models.gfc", "read_gfc")
read_grid = _reader("rasters.grids", "read_grid")
