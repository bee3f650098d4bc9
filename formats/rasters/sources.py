"""Any raster file to a `Grid`. What the file declares is obeyed, and what is inferred is logged."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.column_names import unit_in
from ...core.frame import GLOBE, PLANE, Frame
from ...core.geometry import Extent, GridGeometry, checked_extent
from ...core.grid import Grid, in_base_unit
from ...core.messages import AltigridError, listing, tr
from ...core.quantities import DEPTH
from ...core.units import conversion_note, required_unit, unit_named
from ..columns.fill_values import fill_values
from ..crs import (
    assumed_frame,
    assumption,
    frame_of,
    latitude_out_of_range,
    linear_unit,
    transform_extent,
)
from ..gdal_calls import checked, gdal, gdal_failures
from ..netcdf import open_netcdf
from ..reading import Reading
from .netcdf_grids import NetCdfNodes
from .nodes import (
    MISPLACED_STEPS,
    Raster,
    is_even,
    nodes_within,
    on_even_cells,
    require_memory_for_cells,
)
from .scripps import is_scripps, read_scripps

REMOVED = "ALTIGRID_REFERENCE_REMOVED"
_UNPLACED = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)  # GDAL's transform for a raster with no georeferencing


class RasterFile:
    """One band of a file. `crs` replaces its own, and `nodata` adds ranges of values to its own."""

    def __init__(
        self,
        path: str | Path,
        reading: Reading,
        band: int = 1,
        crs: str | None = None,
        masked: bool = True,
        nodata: Sequence[tuple[float, float]] = (),
    ) -> None:
        self._path, self._reading, self._band = path, reading, band
        self._crs, self._masked, self._nodata = crs, masked, nodata
        self._removed = ""
        self._plane: Frame | None = None

    def read(self, extent: Extent | None = None, frame: Frame | None = None) -> Grid:
        """The nodes inside `extent`, which is in `frame` or else in the raster's own coordinates."""
        if is_scripps(self._path):
            extent = _extent_in(extent, frame, GLOBE)
            raster = read_scripps(Path(self._path), extent, self._reading)
        else:
            with gdal_failures(tr("The raster '{path}' cannot be read.").format(path=self._path)):
                raster = self._read_with_gdal(checked(gdal.Open(str(self._path))), extent, frame)
        if np.isnan(raster.values).all():
            message = tr("The raster '{path}' holds only nodata.")
            raise AltigridError(message.format(path=self._path))
        return self._to_grid(raster)

    def _read_with_gdal(self, dataset: Any, extent: Extent | None, frame: Frame | None) -> Raster:
        if not dataset.RasterCount and (parts := dataset.GetSubDatasets()):
            text = tr("'{path}' holds several rasters. Name one: {names}.")
            raise AltigridError(text.format(path=self._path, names=listing(n for n, _ in parts)))
        if not 1 <= self._band <= dataset.RasterCount:
            text = tr("The raster '{path}' has no band {band}.")
            raise AltigridError(text.format(path=self._path, band=self._band))
        band, transform = dataset.GetRasterBand(self._band), dataset.GetGeoTransform()
        items = dataset.GetMetadata()
        self._removed = items.get(REMOVED) or items.get(f"NC_GLOBAL#{REMOVED}", "")
        crs, labels = self._crs or dataset.GetProjection(), _unit_and_name(band)
        x = transform[0] + transform[1] * (np.arange(dataset.RasterXSize) + 0.5)
        y = transform[3] + transform[5] * (np.arange(dataset.RasterYSize) + 0.5)
        variable = band.GetMetadataItem("NETCDF_VARNAME")
        if variable and dataset.GetDriver().ShortName == "netCDF":
            with open_netcdf(Path(dataset.GetFileList()[0])) as file:
                variable = file.find(f"(.*/)?{re.escape(variable)}") or variable
                nodes = NetCdfNodes(file, variable)
                if nodes.x is not None and nodes.y is not None:
                    crs = self._netcdf_crs(nodes, crs)
                    agree = _on_nodes(nodes.x, x) and _on_nodes(nodes.y, y)
                    if nodes.swapped or transform == _UNPLACED or not agree:  # GDAL misplaces it
                        rows, columns, x = self._window(nodes.x, nodes.y, extent, frame, crs)
                        index = self._band - 1
                        values = file.window(variable, index, nodes.swapped, rows, columns)
                        values = self._mask_nodata(values, band)
                        even = on_even_cells(values, x, nodes.y[rows], self._reading.notes)
                        return Raster(*even, crs, *labels)
        if transform[2] or transform[4]:
            text = tr("The raster '{path}' is rotated. Warp it to north-up.")
            raise AltigridError(text.format(path=self._path))
        if transform == _UNPLACED and (dataset.GetGCPCount() or dataset.GetMetadata("GEOLOCATION")):
            text = tr("The raster '{path}' is not on a regular grid. Warp it to one.")
            raise AltigridError(text.format(path=self._path))
        rows, columns, x = self._window(x, y, extent, frame, crs)
        values = np.hstack([self._read_block(band, rows, run) for run in _runs(columns)])
        if extent is not None:
            dx, dy = abs(transform[1]), transform[5]
            transform = (x[0] - dx / 2, dx, 0.0, y[rows[0]] - dy / 2, 0.0, dy)
        return Raster(self._mask_nodata(values, band), transform, crs, *labels)

    def _netcdf_crs(self, nodes: NetCdfNodes, crs: str) -> str:
        """The CRS of a netCDF grid. The coordinates in `nodes` are converted to its unit."""
        unit = linear_unit(crs)
        if nodes.metres and unit and nodes.x is not None and nodes.y is not None:
            nodes.x, nodes.y = nodes.x * (nodes.metres / unit), nodes.y * (nodes.metres / unit)
        elif nodes.metres and not crs:
            self._plane = replace(PLANE, km_per_unit=nodes.metres / 1e3)
        # GMT gives a sphere with no name, which PROJ may take for another planet.
        return crs if self._crs or (crs and not (nodes.crs and "unknown" in crs)) else nodes.crs

    def _window(
        self, x: np.ndarray, y: np.ndarray, extent: Extent | None, frame: Frame | None, crs: str
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        own = frame_of(crs)
        own = own if own.on_earth else self._plane or assumed_frame(x[[0, -1]], y[[0, -1]])
        rows, columns, x = nodes_within(x, y, _extent_in(extent, frame, own), own.geographic)
        require_memory_for_cells(self._path, float(len(rows)) * len(columns))
        return rows, columns, x

    def _read_block(self, band: Any, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        box = int(columns.min()), int(rows[0]), len(columns), len(rows)
        values = checked(band.ReadAsArray(*box)).astype(float)
        if self._masked:
            values[checked(band.GetMaskBand().ReadAsArray(*box)) == 0] = np.nan
        values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        return values[:, :: -1 if columns[-1] < columns[0] else 1]

    def _mask_nodata(self, values: np.ndarray, band: Any) -> np.ndarray:
        """The values with NaN in the user's nodata ranges, and for undeclared fill values."""
        scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
        for low, high in self._nodata:
            slack = 1e-7 * min(abs(low), abs(high))  # a typed limit against 32-bit cells
            for each in (values, (values - offset) / scale)[: 1 + ((scale, offset) != (1, 0))]:
                values[(each >= low - slack) & (each <= high + slack)] = np.nan
        if self._masked:
            values[np.isinf(values)] = np.nan
            stored = values if (scale, offset) == (1, 0) else np.round((values - offset) / scale, 6)
            for fill in fill_values(stored):
                text = tr(
                    "{count:# cell holds|# cells hold} {value:g}, far from the rest, and "
                    "{count:is|are} taken as nodata."
                )
                self._reading.warnings.append(text.format(count=np.sum(stored == fill), value=fill))
                values[stored == fill] = np.nan
        return values

    def _to_grid(self, raster: Raster) -> Grid:
        """The raster as a north-up grid with its frame, in a base unit."""
        values, (west, dx, _, north, _, dy) = raster.values, raster.transform
        (rows, columns), reading = values.shape, self._reading
        if dy > 0:
            values, north = values[::-1], north + rows * dy
        if dx < 0:
            values, west = values[:, ::-1], west + columns * dx
        dx, dy, frame = abs(dx), abs(dy), frame_of(raster.crs)
        x, y = west + dx * np.array([1, columns - 1]), north - dy * np.array([1, rows - 1])
        if not frame.on_earth:
            frame, reading.placed = self._plane or assumed_frame(x, y), False
            reading.warnings.append(assumption(frame))
        elif frame.geographic and np.abs(y).max() > 90.001:
            raise latitude_out_of_range(y)
        text, name = reading.unit or raster.unit, raster.name
        unit = required_unit(text, "INPUT_UNIT") if reading.unit else unit_named(text)
        if reading.unit and unit and unit.base != (unit_named(raster.unit) or unit).base:
            name = "height"
        reading.notes += conversion_note(text, unit) if unit else []
        geometry = GridGeometry(west, north, dx, dy, columns, rows, frame)
        return in_base_unit(Grid(values, geometry, text, name, self._removed))


def _extent_in(extent: Extent | None, given: Frame | None, own: Frame) -> Extent | None:
    return extent and transform_extent(checked_extent(extent, given or own), given or own, own)


def _on_nodes(nodes: np.ndarray, centres: np.ndarray) -> bool:
    """Whether GDAL has placed an axis on its nodes, in either direction."""
    if len(nodes) != len(centres) or not is_even(nodes):
        return False
    offset = np.abs(np.sort(nodes) - np.sort(centres)).max()
    return bool(offset < MISPLACED_STEPS * abs(nodes[1] - nodes[0]))


def _runs(columns: np.ndarray) -> list[np.ndarray]:
    """The column indices, split into runs of neighbours. A window across 180° has two."""
    return np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1)


def _unit_and_name(band: Any) -> tuple[str, str]:
    """The unit and the name of a band. GMT puts a unit in brackets after the name."""
    items = {key.lower(): text for key, text in band.GetMetadata().items()}
    title = items.get("long_name", "")
    title = "" if "depending on" in title else title  # img2grd lists every unit that it might be
    names = band.GetDescription(), title, items.get("standard_name"), items.get("netcdf_varname")
    name = next((each for each in names if each and each not in ("z", "Band1")), "height")
    unit = band.GetUnitType() or items.get("units") or items.get("unit") or ""
    if not unit and (named := next(filter(unit_named, (unit_in(name), title)), "")):
        unit, name = named, re.sub(r"\s*[(\[].*", "", name) if named != title else "height"
    return unit, DEPTH if items.get("positive") == "down" else name
