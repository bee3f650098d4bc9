"""What the writers of netCDF files share, on GDAL's multidimensional interface."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .gdal_calls import checked, gdal

COMPRESSED = ("COMPRESS=DEFLATE", "ZLEVEL=1")
_HEADER_BYTES = 2**18  # disk space allowed for a file's header; a rule of thumb


def require_disk_space(path: str | Path, size: float) -> None:
    """Refuse to start a netCDF file if its values, `size` bytes uncompressed, would not fit.

    After a failed write the HDF5 library cannot close the file, and may crash as the program exits.
    """
    total, _, free = shutil.disk_usage(Path(path).parent)
    if total and free < size + _HEADER_BYTES:  # some network drives report no sizes
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))


def create_variable(
    group: Any, name: str, dimensions: list[Any], gdal_type: int, options: Sequence[str] = ()
) -> Any:
    kind = gdal.ExtendedDataType.Create(gdal_type)
    return checked(group.CreateMDArray(name, dimensions, kind, list(options)))


def write_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Give a group or a variable attributes that are text, arrays of floats, or integers."""
    for key, value in attributes.items():
        if isinstance(value, str):
            owner.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).WriteString(value)
        elif np.ndim(value):
            kind = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
            owner.CreateAttribute(key, [len(value)], kind).WriteDoubleArray(value.tolist())
        else:
            kind = gdal.ExtendedDataType.Create(gdal.GDT_Int32)
            owner.CreateAttribute(key, [], kind).WriteInt(int(value))
