"""One run of an algorithm: its inputs, and its outputs, which appear all together or not at all."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ... import __version__
from ...core.grid import Extent, Grid
from ...core.messages import AltigridError, tr
from ...core.messages import tr as translated
from ...core.progress import Progress, advance
from ...core.tiling.mosaic import Mosaic
from ...formats.files.databases import GEOPACKAGE
from ...formats.files.staging import Staging
from ...formats.layers.features import Features
from ...formats.layers.files import layer_names
from ...formats.layers.geopackage import write_geopackage
from ...formats.rasters.grids import write_raster
from ...formats.rasters.mosaics import write_mosaic
from ...workflows.reports.page import Page
from ..styles.canvas import Arrivals
from ..styles.looks import Look
from ..styles.rasters import grid_style
from .destinations import (
    Destination,
    destination_text,
    is_temporary,
    require_harmless,
    reserve_files,
)
from .form import FILES
from .inputs import Inputs
from .live_layers import open_layers, reopen_layers
from .overlay import Scene, extent_in_degrees, turned_features, turned_grid
from .style_files import save_beside, save_inside
from .typed_values import require_readable
from .write_layers import fill_sink, schema, write_vector_file

_MOST_IN_MEMORY = 20_000
"""A larger temporary layer is a GeoPackage, which is many times quicker to write and to read."""


class Job(Inputs):
    results: dict[str, Any]
    scene: Scene | None = None

    def __enter__(self) -> Job:
        self.results = {}
        feedback = self.feedback  # a callback that referred to the job would keep it alive
        self._staging = Staging(lambda _: feedback.isCanceled())
        self._databases: list[Callable[[], None]] = []
        self._last: list[Callable[[], None]] = []
        self._arrivals = Arrivals()
        self._turn: int | None = None
        require_readable(self)
        try:
            self._files = reserve_files(self, self._staging)
        except BaseException:
            self._staging.discard()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        # These refer to the job, whose QGIS objects would then be collected in some other thread.
        self._last.clear()
        self._databases.clear()
        try:
            self._staging.raise_if_full(error)
        finally:
            self._staging.discard()

    def wants(self, name: str) -> bool:
        return bool(self.algorithm.parameterDefinition(name) and destination_text(self, name))

    def write_grid(self, name: str, grid: Any, exact: bool = False, **estimates: Any) -> Grid:
        """Write a `Grid`, or a `Mosaic` with overviews, and return it small enough to draw.

        `estimates` are the values that stood in for parameters left empty.
        """
        if self.wants(name):
            path, metadata = self.staged(name), self._metadata(estimates)
            cells = grid.geometry
            turn = self._turn_for(cells.extent) if cells.frame.geographic else 0
            placed = turned_grid(grid, turn) if turn else grid
            if isinstance(grid, Mosaic):
                grid = turned_grid(write_mosaic(path, placed, metadata, self.stage(96, 97)), -turn)
            else:
                write_raster(path, placed, metadata, exact)
            if not grid.known.any():
                text = tr("Every cell of {name} is nodata. Check EXTENT and the masks.")
                raise AltigridError(text.format(name=name))
            if self.lasting_file(name) or self._project(name) is not None:
                look = grid_style(grid)
                self._save_look(name, look)
                self._last.append(lambda: self._load(name, self.results[name], look))
        return grid

    def lasting_file(self, name: str) -> Path | None:
        """Where a file output will be, unless it is temporary."""
        return None if is_temporary(destination_text(self, name)) else self._files[name].path

    def afterwards(self, action: Callable[[], None]) -> None:
        """Do this once the outputs are in place."""
        self._last.append(action)

    def write_features(
        self,
        name: str,
        make: Callable[[], Features],
        look: Look | None = None,
        progress: Progress = None,
    ) -> None:
        """`make` is only called if the output is wanted."""
        if not self.wants(name):
            return
        features, destination = make(), destination_text(self, name)
        if self.scene and (extent := extent_in_degrees(features)):
            turn = self._turn_for(extent)
            features = turned_features(features, turn) if turn else features
        if name in self._files:
            path, table = self.staged(name), self._files[name].table
            if table:
                write_geopackage(path, features, progress, table)
                if self._files[name].path.suffix.lower() != GEOPACKAGE:
                    if layer_names(self._files[name].path) in ([], [table]):
                        self._save_look(name, look, features)
                elif look and features.geometry_type:
                    save_inside(path, table, look, features)
                self._last.append(lambda: self._name_layer(name, table))
            else:
                write_vector_file(path, features, progress)
                self._save_look(name, look, features)
        elif is_temporary(destination) and len(features) > _MOST_IN_MEMORY:
            file = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
            write_geopackage(file, features, progress)
            layer = QgsVectorLayer(
                file, self.algorithm.parameterDefinition(name).description(), "ogr"
            )
            self.context.temporaryLayerStore().addMapLayer(layer)
            self.results[name] = layer.id()
        elif is_temporary(destination):
            self._sink(name, features, progress)
        else:  # a database cannot be staged, so it waits until all the files are ready
            self._databases.append(lambda: self._sink(name, features, None))
        self._last.append(lambda: self._load(name, self.results[name], look))

    def write_report(self, fill: Callable[[Page], None]) -> None:
        if self.wants("REPORT"):
            page = Page(self.algorithm.displayName(), self.fitting, self.stage(0, 0))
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
        self.results[name] = str(self._files[name].path)
        return self._staging.path(self._files[name].path)

    def staged_in(self, name: str, file: str) -> Path:
        """Where to write one file of a folder output."""
        advance(self.stage(0, 0), 0)
        folder = Path(self.results.setdefault(name, self.get("FileOutput", name))).absolute()
        require_harmless(self, self.algorithm.parameterDefinition(name), Destination(folder / file))
        folder.mkdir(parents=True, exist_ok=True)
        self._staging.reserve(folder / file, name)
        return self._staging.path(folder / file)

    def finish(self) -> dict[str, Any]:
        advance(self.stage(100, 100), 1)
        for write in self._databases:
            write()
        written = list(self._staging.moves().values())
        self._staging.commit()
        layered = self.given("INPUT") and not (
            self.raster_file("INPUT") or self.table_file("INPUT")
        )
        own = self.layer("INPUT") if layered else None
        reopen_layers(written, [*open_layers(self.context), *([] if own is None else [own])])
        for action in self._last:
            action()
        return self.results

    def _metadata(self, estimates: dict[str, Any]) -> dict[str, str]:
        return {
            "ALTIGRID_ALGORITHM": f"altigrid:{self.algorithm.name()}",
            "ALTIGRID_PARAMETERS": json.dumps({**self._settings(), **estimates}),
            "ALTIGRID_VERSION": __version__,
        }

    def _name_layer(self, name: str, table: str) -> None:
        """A file that holds other layers too no longer stands for the output."""
        if len(layer_names(self._files[name].path)) > 1:
            self.results[name] += f"|layername={table}"
            text = tr("{name} is the layer '{layer}', and the file's other layers were kept.")
            self.log(text.format(name=name, layer=table))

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
        made = self.context.temporaryLayerStore().mapLayer(self.results[name])
        if made is not None and not features.crs:  # a memory layer would default to degrees
            made.setCrs(QgsCoordinateReferenceSystem())
        fill_sink(sink, features, progress)
        if not sink.flushBuffer():
            raise AltigridError(
                tr("The layer cannot be written. {error}").format(error=sink.lastError())
            )

    def _turn_for(self, extent: Extent) -> int:
        """The first output decides for all."""
        if self._turn is None:
            self._turn = self.scene.turn(extent) if self.scene else 0
            if self._turn:
                text = tr("Longitudes are moved by {turn:+}°, to overlay the project's layers.")
                self.log(text.format(turn=self._turn))
        return self._turn

    def _save_look(self, name: str, look: Look | None, features: Features | None = None) -> None:
        if look and (path := self.lasting_file(name)):
            save_beside(self._staging, name, path, look, features)

    def _project(self, name: str) -> Any:
        return getattr(self.value(name), "destinationProject", None)

    def _load(self, name: str, layer: str, look: Look | None) -> None:
        """Have a layer that is bound for the canvas arrive named and styled."""
        definition = self.value(name)
        if self._project(name) is None:
            return
        label = self.algorithm.parameterDefinition(name).description()
        given = definition.destinationName  # a model's names are in English
        title = translated(given) if given else label
        details = QgsProcessingContext.LayerDetails(title, definition.destinationProject, name)
        details.forceName = is_temporary(destination_text(self, name))
        self.context.addLayerToLoadOnCompletion(layer, details)
        if look is not None:
            self._arrivals.expect(self.context.layerToLoadOnCompletionDetails(layer), look)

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
        settings: dict[str, Any] = {}
        for parameter in self.algorithm.parameterDefinitions():
            name, kind = parameter.name(), parameter.type()
            if parameter.isDestination() or not (
                self.given(name) or parameter.defaultValue() is not None
            ):
                continue
            if kind == "source":
                settings[name] = self.source_name(name)
            elif kind == "raster":
                settings[name] = self.raster_name(name)
            elif kind == "enum" and parameter.allowMultiple():
                settings[name] = self.choices(name)
            elif kind in ("number", "enum", "boolean"):
                settings[name] = self.get({"number": "Double"}.get(kind, kind.title()), name)
            elif name in ("TILE_FOLDER", "SCHEDULER"):  # where a run was made is no part of it
                continue
            elif self.takes_rasters(name):
                settings[name] = [each.raster_name(name) for each in self.members(name)]
            elif kind == "field" and parameter.allowMultiple():
                settings[name] = self.fields(name)
            elif kind == "multilayer" and parameter.layerType() != FILES:
                settings[name] = [each.name() for each in self.get("LayerList", name)]
            elif kind == "multilayer":
                settings[name] = [Path(path).name for path in self.paths(name)[:20]]
            else:
                settings[name] = self.text(name) or parameter.valueAsPythonString(
                    self.value(name), self.context
                )
        return settings
