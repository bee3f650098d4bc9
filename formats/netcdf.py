"""netCDF and Zarr variables as physical values, through GDAL's multidimensional interface."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..core.memory import memory_limit, require_memory
from ..core.messages import AltigridError, tr
from .columns.times import seconds_in_units, utc_from_tai
from .files.paths import truncated_file
from .gdal_calls import checked, gdal, gdal_failures, required_driver

_BYTES_PER_VALUE = 40  # the memory to read and scale one value; a rule of thumb
_LARGEST_VALUE = 1e30  # netCDF's default fill value for floats, 9.97e36, is above this
# The classic format: its integers, and the bytes in a value of each of its type codes.
_WORD, _LONG_WORD = struct.Struct(">I"), struct.Struct(">Q")
ZARR_FILES = (".zgroup", ".zarray", ".zmetadata", "zarr.json")  # any one marks a store's folder
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n"))


class NetCdf:
    """An open netCDF file. A variable is named by its path, such as `data_01/ku/ssha`."""

    def __init__(self, root: Any) -> None:
        self._root = root
        self.names = list(_paths(root, ""))
        self._opened: dict[str, Any] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._matches = _matches_among(tuple(self.names))

    def find(self, *patterns: str) -> str | None:
        """The first variable whose whole path matches a regular expression, tried in order."""
        return next((name for each in patterns for name in self._matches(each)), None)

    def find_all(self, pattern: str) -> tuple[str, ...]:
        """Every variable that matches, in the file's order."""
        return self._matches(pattern)

    def named(self, given: str, group: str = "") -> str | None:
        """The variable for a name that a user typed. Case, subgroups and a `.01` suffix are ignored."""
        inside, name = re.escape(group), re.escape(given)
        return self.find(inside + name, rf"(?i){inside}(.*/)?{name}(\.\d+)?")

    def attribute(self, *keys: str, of: str | None = None) -> str:
        """The first of these attributes that the variable `of` has; empty if it has none.

        Without `of` they are global attributes, and their case is ignored.
        """
        if of is not None:
            return _attribute(self._array(of), keys)
        return _attribute(self._root, keys[:1]) or _attribute(
            self._root, filter(None, (self._global_names.get(key.lower()) for key in keys))
        )

    def shape(self, name: str) -> tuple[int, ...]:
        if name not in self._shapes:
            self._shapes[name] = tuple(each.GetSize() for each in self._array(name).GetDimensions())
        return self._shapes[name]

    def dimensions(self, name: str) -> list[str]:
        return [dimension.GetName() for dimension in self._array(name).GetDimensions()]

    def units(self, name: str) -> str:
        return self._array(name).GetUnit() or ""

    def is_numeric(self, name: str) -> bool:
        return self._array(name).GetDataType().GetClass() == gdal.GEDTC_NUMERIC

    def values(self, name: str, cut: tuple[int, range] | None = None) -> np.ndarray:
        """A variable in float64, with its scale and offset applied and NaN for no value.

        `cut` is an axis, and the only indices to read along it.
        """
        array, shape = self._array(name), list(self.shape(name))
        start = [0] * len(shape)
        if cut is not None:
            start[cut[0]], shape[cut[0]] = cut[1].start, len(cut[1])
        if (size := _BYTES_PER_VALUE * float(math.prod(shape))) > memory_limit():
            what = tr("Its variable {name}").format(name=name)
            require_memory(size, what, tr("The file may be damaged."))
        if 0 in shape:
            return np.zeros(shape)
        gdal.ErrorReset()
        block = {"array_start_idx": start, "count": shape} if shape else {}
        return self._unpack(name, np.atleast_1d(checked(array.ReadAsArray(**block)))).reshape(shape)

    def texts(self, name: str) -> list[str]:
        """The strings of a list of them; none if the variable is of another kind."""
        if self.is_numeric(name) or len(self.shape(name)) != 1:
            return []
        return [each or "" for each in checked(self._array(name).Read())]

    def window(
        self, name: str, index: int, swapped: bool, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Some rows and columns of the 2-D slice number `index`. `swapped` means z(x, y)."""
        array, outer = self._array(name), self.shape(name)[:-2]
        wanted = (columns, rows) if swapped else (rows, columns)
        start = [int(each) for each in np.unravel_index(index, outer)] if outer else []
        start += [int(each.min()) for each in wanted]
        count = [int(np.ptp(each)) + 1 for each in wanted]
        block = array.ReadAsArray(array_start_idx=start, count=[1] * len(outer) + count)
        block = checked(block).reshape(count)[np.ix_(*(each - each.min() for each in wanted))]
        return self._unpack(name, block.T if swapped else block)

    def _unpack(self, name: str, stored: np.ndarray) -> np.ndarray:
        array, values = self._array(name), stored.astype(float)
        if (nodata := array.GetNoDataValueAsDouble()) is not None:
            values[values == nodata] = np.nan
        values[np.abs(values) > _LARGEST_VALUE] = np.nan
        # GDAL reports a scale only if it is a floating-point number with an offset of that type.
        values *= array.GetScale() or float(self.attribute("scale_factor", of=name) or 1)
        values += array.GetOffset() or float(self.attribute("add_offset", of=name) or 0)
        return values

    def seconds(self, name: str, units: str | None = None) -> np.ndarray:
        """A time variable in seconds since 2000-01-01 UTC. Atomic time (TAI) is converted."""
        units = units or self.units(name)
        title = " ".join([name, units, self.attribute("long_name", of=name)])
        # GMT writes a time zone of zero as a bare 0.
        plain = re.sub(r"(?i)(?<=\d)\s+(0|tai)$", "", units.strip())
        seconds = seconds_in_units(self.values(name), plain)
        return utc_from_tai(seconds) if re.search(r"(?i)(\b|_)tai(\b|_)", title) else seconds

    def column(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        """A variable of this shape, flattened. A scalar is repeated."""
        if self.shape(name) not in (shape, (), (1,)):
            text = tr("Its variable {name} does not have one value at each point.")
            raise AltigridError(text.format(name=name))
        values = self.values(name).ravel()
        return values if self.shape(name) == shape else np.full(math.prod(shape), values[0])

    @cached_property
    def _global_names(self) -> dict[str, str]:
        names = (each.GetName() for each in self._root.GetAttributes() or ())
        return {name.lower(): name for name in names}

    def _array(self, name: str) -> Any:
        if name not in self._opened:
            if name not in self.names:
                raise AltigridError(tr("It has no variable {name}.").format(name=name))
            self._opened[name] = checked(self._root.OpenMDArrayFromFullname("/" + name) or None)
        gdal.ErrorReset()
        return self._opened[name]


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ZARR_FILES)


@contextmanager
def open_netcdf(path: Path) -> Iterator[NetCdf]:
    """A netCDF file, or the folder of a Zarr store."""
    name, kind, problem = str(path), "netCDF", tr("It is damaged or cut short:")
    if path.is_dir():
        kind, problem = "Zarr", tr("GDAL cannot read this Zarr store. Save it as netCDF.")
    else:
        with path.open("rb") as file:  # the library would read zeros past the end
            if _classic_size(file) > path.stat().st_size:
                raise truncated_file()
        # Without the prefix, GDAL's netCDF driver opens an HDF5 file only if it ends in .nc.
        name = name if path.suffix == ".nc" else f'NETCDF:"{path}"'
    required_driver(kind)
    with gdal_failures(problem):
        dataset = checked(gdal.OpenEx(name, gdal.OF_MULTIDIM_RASTER, [kind]))
        yield NetCdf(dataset.GetRootGroup())


@lru_cache(maxsize=16)
def _matches_among(names: tuple[str, ...]) -> Callable[[str], tuple[str, ...]]:
    """A cached search among `names`, shared by all files that have the same variables."""
    return lru_cache(maxsize=1024)(
        lambda pattern: tuple(filter(re.compile(pattern).fullmatch, names))
    )


def _attribute(owner: Any, keys: Iterable[str]) -> str:
    for key in keys:
        try:
            found = owner.GetAttribute(key)
        except RuntimeError:
            found = None
        if found is not None:
            return str(found.Read()).strip()
    return ""


def _paths(group: Any, prefix: str) -> Iterator[str]:
    yield from (prefix + name for name in group.GetMDArrayNames(["SHOW_ZERO_DIM=YES"]) or ())
    for name in group.GetGroupNames() or ():
        yield from _paths(group.OpenGroup(name), f"{prefix}{name}/")


def _classic_size(file: BinaryIO) -> float:
    """The length (bytes) that a classic netCDF file's header declares; 0 for other kinds."""
    magic = file.read(4)
    if magic not in (b"CDF\x01", b"CDF\x02"):
        return 0

    def number(form: struct.Struct = _WORD) -> int:
        return form.unpack(file.read(form.size))[0]

    def skip(size: int) -> None:
        file.seek(-(-size // 4) * 4, 1)

    def list_items() -> range:
        number()
        return range(number())

    def skip_attributes() -> None:
        for _ in list_items():
            skip(number())
            kind, count = struct.unpack(">II", file.read(8))
            skip(_TYPE_SIZES[kind] * count)

    try:
        records, lengths, ends, record_size, first_record = number() % 0xFFFFFFFF, [], [0], 0, 0
        for _ in list_items():
            skip(number())
            lengths.append(number())
        skip_attributes()
        for _ in list_items():
            skip(number())
            shape = [lengths[number()] for _ in range(number())]
            skip_attributes()
            size = _TYPE_SIZES[number()] * math.prod(length or 1 for length in shape)
            _, begin = number(), number(_WORD if magic[3] == 1 else _LONG_WORD)
            if shape[:1] == [0]:
                record_size, first_record = record_size + size, first_record or begin
            else:
                ends.append(begin + size)
    except (struct.error, KeyError, IndexError):
        return np.inf
    return max(*ends, first_record + records * record_size)
