"""GDAL, imported at first use, and one way to call it with its exceptions on or off."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..core.libraries import Deferred
from ..core.messages import AltigridError

gdal, ogr, osr = (Deferred(f"osgeo.{name}") for name in ("gdal", "ogr", "osr"))


@contextmanager
def gdal_failures(context: str) -> Iterator[None]:
    """Keep GDAL quiet, and turn its failure into an error that starts with `context`."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    except RuntimeError as error:
        raise AltigridError(f"{context} {error}".strip()) from None
    finally:
        gdal.PopErrorHandler()


def checked(result: Any = True) -> Any:
    """The result of a GDAL call, raising as GDAL would with exceptions on."""
    if result is None or gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise RuntimeError(gdal.GetLastErrorMsg())
    return result
