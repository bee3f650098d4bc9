"""One run of an algorithm: its inputs, and its outputs, which appear all together or not at all."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ... import __version__
from ...core.basin.mosaic import Mosaic
from ...core.grid import Grid
from ...core.messages import AltigridError, tr
from ...core.messages import tr as translated
from ...core.progress import Progress, advance
from ...formats.layers.features import Features
from ...formats.layers.geopackage import write_geopackage
from ...formats.rasters.grids import write_geotiff
from ...formats.rasters.mosaics import write_mosaic
from ..reports.page import Page
from ..styles.layers import Style, grid_style, style_on_load
from .inputs import Inputs
from .staging import Staging
from .write_layers import fill_sink, schema, write_vector_file

_MOST_IN_MEMORY = 20_000
"""A larger temporary layer is a GeoPackage, which is many times quicker to write and to read."""
_NOT_A_FILE = re.compile(r"^\w{2,}:|\|")


class Job(Inputs):
    results: dict[str, Any]

    def __enter__(self) -> Job:
        self.results = {}
        self._staging = Staging()
        self._files: dict[str, Path] = {}
        self._last: list[Callable[[], None]] = []
        try:
            for parameter in self.algorithm.destinationParameterDefinitions():
                if self.wants(parameter.name()):
                    self._reserve(parameter)
        except AltigridError:
            self._staging.discard()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._staging.discard()

    def wants(self, name: str) -> bool:
        return bool(self.algorithm.parameterDefinition(name) and self._destination(name))

    def write_grid(self, name: str, grid: Any, exact: bool = False, **estimates: Any) -> Grid:
        """Write a `Grid`, or a `Mosaic` with overviews, and return it small enough to draw.

        `estimates` are the values that stood in for parameters left empty.
        """
        if self.wants(name):
            path, metadata = self.staged(name), self._metadata(estimates)
            if isinstance(grid, Mosaic):
                grid = write_mosaic(path, grid, metadata, self.stage(88, 92))
            else:
                write_geotiff(path, grid, metadata, exact)
            if not grid.known.any():
                text = tr("Every cell of {name} is nodata. Check EXTENT and the masks.")
                raise AltigridError(text.format(name=name))
            self._last.append(lambda: self._load(name, self.results[name], grid_style(grid)))
        return grid

    def lasting_file(self, name: str) -> Path | None:
        """Where a file output will be, unless it is temporary."""
        return None if _is_temporary(self._destination(name)) else self._files[name]

    def afterwards(self, action: Callable[[], None]) -> None:
        """Do this once the outputs are in place."""
        self._last.append(action)

    def write_features(
        self,
        name: str,
        make: Callable[[], Features],
        style: Style | None = None,
        progress: Progress = None,
    ) -> None:
        """`make` is only called if the output is wanted."""
        if not self.wants(name):
            return
        features, destination = make(), self._destination(name)
        if name in self._files:
            path = self.staged(name)
            (write_geopackage if path.suffix.lower() == ".gpkg" else write_vector_file)(
                path, features, progress
            )
        elif _is_temporary(destination) and len(features) > _MOST_IN_MEMORY:
            file = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
            write_geopackage(file, features, progress)
            layer = QgsVectorLayer(
                file, self.algorithm.parameterDefinition(name).description(), "ogr"
            )
            self.context.temporaryLayerStore().addMapLayer(layer)
            self.results[name] = layer.id()
        elif _is_temporary(destination):
            self._sink(name, features, progress)
        else:  # a database cannot be staged, so it waits until all else has succeeded
            self._last.append(lambda: self._sink(name, features, None))
        self._last.append(lambda: self._load(name, self.results[name], style))

    def write_report(self, fill: Callable[[Page], None]) -> None:
        if self.wants("REPORT"):
            page = Page(self.algorithm.displayName(), self.fitting)
            fill(page)
            page.heading(tr("Parameters"))
            page.facts(
                {
                    f"{self.algorithm.parameterDefinition(name).description()} [{name}]": self._in_words(
                        name, value
                    )
                    for name, value in self._settings().items()
                }
            )
            self.staged("REPORT").write_text(page.html(), encoding="utf-8")

    def staged(self, name: str) -> Path:
        """Where to write a file output."""
        advance(self.stage(0, 0), 0)
        self.results[name] = str(self._files[name])
        return self._staging.path(self._files[name])

    def finish(self) -> dict[str, Any]:
        advance(self.stage(100, 100), 1)
        self._staging.commit()
        for action in self._last:
            action()
        return self.results

    def _metadata(self, estimates: dict[str, Any]) -> dict[str, str]:
        return {
            "ALTIGRID_ALGORITHM": f"altigrid:{self.algorithm.name()}",
            "ALTIGRID_PARAMETERS": json.dumps({**self._settings(), **estimates}),
            "ALTIGRID_VERSION": __version__,
        }

    def _destination(self, name: str) -> str:
        value = self._value(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.valueAsString(self.context.expressionContext())[0]
        if isinstance(value, (str, Path)) and str(value):
            return str(value)
        return QgsProcessing.TEMPORARY_OUTPUT if name == "OUTPUT" else ""

    def _reserve(self, parameter: Any) -> None:
        name, kind = parameter.name(), parameter.type()
        text = self._destination(name)
        appending = getattr(self._value(name), "useRemapping", bool)()
        if kind == "sink" and (_is_temporary(text) or _NOT_A_FILE.search(text) or appending):
            return
        extension = {"sink": "gpkg", "rasterDestination": "tif"}.get(
            kind
        ) or parameter.defaultFileExtension()
        path = Path(
            QgsProcessingUtils.generateTempFilename(name) if _is_temporary(text) else text
        ).absolute()
        path = path if path.suffix else path.with_suffix("." + extension)
        if (kind == "rasterDestination" and path.suffix.lower() not in (".tif", ".tiff")) or (
            kind == "sink" and not QgsVectorFileWriter.driverForExtension(path.suffix)
        ):
            raise AltigridError(
                tr("{name} cannot be written as '{suffix}'. Use .{extension}.").format(
                    name=name, suffix=path.suffix, extension=extension
                )
            )
        self._staging.reserve(path, name)
        self._files[name] = path

    def _sink(self, name: str, features: Features, progress: Progress) -> None:
        parameters = {
            **self.parameters,
            name: self.parameters.get(name) or QgsProcessing.TEMPORARY_OUTPUT,
        }
        sink, self.results[name] = self.algorithm.parameterAsSink(
            parameters, name, self.context, *schema(features)
        )
        if sink is None:
            raise AltigridError(self.algorithm.invalidSinkError(self.parameters, name))
        fill_sink(sink, features, progress)

    def _load(self, name: str, layer: str, style: Style | None) -> None:
        """Have a layer that is bound for the canvas arrive named and styled."""
        definition = self._value(name)
        if getattr(definition, "destinationProject", None) is None:
            return
        label = self.algorithm.parameterDefinition(name).description()
        given = definition.destinationName  # a model's names are in English
        title = translated(given) if given else label
        details = QgsProcessingContext.LayerDetails(title, definition.destinationProject, name)
        details.forceName = _is_temporary(self._destination(name))
        self.context.addLayerToLoadOnCompletion(layer, details)
        if style is not None:
            style_on_load(self.context.layerToLoadOnCompletionDetails(layer), style)

    def _in_words(self, name: str, value: Any) -> Any:
        parameter = self.algorithm.parameterDefinition(name)
        if isinstance(value, bool):
            return tr("yes") if value else tr("no")
        if parameter.type() != "enum":
            return ", ".join(value) if isinstance(value, list) else value
        chosen = value if isinstance(value, list) else [value]
        return "; ".join(parameter.options()[index] for index in chosen)

    def _settings(self) -> dict[str, Any]:
        """The input parameters that have a value, as plain data. Layers go by name, not by source."""
        settings = {}
        for parameter in self.algorithm.parameterDefinitions():
            name, kind = parameter.name(), parameter.type()
            if parameter.isDestination() or not (
                self.given(name) or parameter.defaultValue() is not None
            ):
                continue
            if kind == "source":
                settings[name] = self._get("Source", name).sourceName()
            elif kind == "raster":
                settings[name] = self._get("RasterLayer", name).name()
            elif kind == "enum" and parameter.allowMultiple():
                settings[name] = self.choices(name)
            elif kind in ("number", "enum", "boolean"):
                settings[name] = self._get({"number": "Double"}.get(kind, kind.title()), name)
            elif name in ("TILE_FOLDER", "SCHEDULER"):  # where a run was made is no part of it
                continue
            elif kind == "multilayer":
                settings[name] = [Path(path).name for path in self.paths(name)[:20]]
            else:
                settings[name] = self.text(name) or parameter.valueAsPythonString(
                    self._value(name), self.context
                )
        return settings


def _is_temporary(destination: str) -> bool:
    return destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:")
