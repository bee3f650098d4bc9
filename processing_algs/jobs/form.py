"""Declares an algorithm's parameters and outputs, each with a label and help."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qgis import core as qgis
from qgis.core import QgsProcessing, QgsProcessingParameterDefinition, QgsProcessingParameterNumber

from ...core.messages import tr

_FLAGS = QgsProcessingParameterDefinition.Flag
_SOURCES = QgsProcessing.SourceType
POINTS, LINES = _SOURCES.TypeVectorPoint, _SOURCES.TypeVectorLine
POLYGONS, ANY_GEOMETRY = _SOURCES.TypeVectorPolygon, _SOURCES.TypeVectorAnyGeometry
ANY_VECTOR, RASTERS, FILES = _SOURCES.TypeVector, _SOURCES.TypeRaster, _SOURCES.TypeFile


class Form:
    """Adds parameters to an algorithm. Each takes its name, its label and a `hint` for the tooltip.

    A number with no default is optional: left empty, it is estimated or not applied.
    A parameter that is new to a released algorithm must be `optional`, or saved models turn invalid.
    """

    def __init__(self, algorithm: qgis.QgsProcessingAlgorithm) -> None:
        self._algorithm, self._advanced = algorithm, False

    @contextmanager
    def advanced(self) -> Iterator[None]:
        """Parameters declared inside go in the dialog's folded section."""
        before, self._advanced = self._advanced, True
        yield
        self._advanced = before

    def number(
        self,
        name: str,
        label: str,
        hint: str,
        default: float | None = None,
        *,
        least: float | None = 0,
        most: float | None = None,
        whole: bool = False,
        optional: bool = False,
    ) -> None:
        kinds = QgsProcessingParameterNumber.Type
        kind, optional = kinds.Integer if whole else kinds.Double, optional or default is None
        parameter = QgsProcessingParameterNumber(name, label, kind, default, optional)
        if least is not None:
            parameter.setMinimum(least)
        if most is not None:
            parameter.setMaximum(most)
        self._add(parameter, hint)

    def choice(
        self,
        name: str,
        label: str,
        hint: str,
        options: Sequence[str],
        default: int = 0,
        optional: bool = False,
    ) -> None:
        parameter = qgis.QgsProcessingParameterEnum(
            name, label, list(options), defaultValue=int(default), optional=optional
        )
        self._add(parameter, hint)

    def choices(self, name: str, label: str, hint: str, options: Sequence[str]) -> None:
        """Any number of the options."""
        parameter = qgis.QgsProcessingParameterEnum(name, label, list(options), True, optional=True)
        self._add(parameter, hint)

    def switch(
        self, name: str, label: str, hint: str, default: bool, optional: bool = False
    ) -> None:
        self._add(qgis.QgsProcessingParameterBoolean(name, label, default, optional), hint)

    def text(self, name: str, label: str, hint: str) -> None:
        self._add(qgis.QgsProcessingParameterString(name, label, optional=True), hint)

    def vector(
        self, name: str, label: str, hint: str, kinds: Sequence[Any], optional: bool = False
    ) -> None:
        parameter = qgis.QgsProcessingParameterFeatureSource(name, label, kinds, optional=optional)
        self._add(parameter, hint)

    def field(self, name: str, label: str, hint: str, layer: str = "INPUT") -> None:
        self._add(qgis.QgsProcessingParameterField(name, label, None, layer, optional=True), hint)

    def raster(self, name: str, label: str, hint: str, optional: bool = False) -> None:
        self._add(qgis.QgsProcessingParameterRasterLayer(name, label, optional=optional), hint)

    def numeric_fields(self, name: str, label: str, hint: str, several: bool = True) -> None:
        kind = qgis.QgsProcessingParameterField.DataType.Numeric
        self._add(
            qgis.QgsProcessingParameterField(name, label, None, "INPUT", kind, several, True), hint
        )

    def layers(self, name: str, label: str, hint: str, kind: Any = ANY_GEOMETRY) -> None:
        """A list of vector layers, or of RASTERS or FILES."""
        self._add(qgis.QgsProcessingParameterMultipleLayers(name, label, kind, optional=True), hint)

    def point(self, name: str, label: str, hint: str) -> None:
        self._add(qgis.QgsProcessingParameterPoint(name, label, optional=True), hint)

    def band(self) -> None:
        """BAND and INPUT_UNIT of a raster INPUT, in the advanced section."""
        parameter = qgis.QgsProcessingParameterBand("BAND", tr("Band"), 1, "INPUT", optional=True)
        with self.advanced():
            self._add(parameter, tr("The band of the input raster to use."))
            self.unit()

    def unit(self) -> None:
        self.text(
            "INPUT_UNIT",
            tr("Unit of the input's values"),
            tr("Such as cm, ft or mGal. Left empty: the unit that the input declares."),
        )

    def file(
        self, name: str, label: str, hint: str, pattern: str = "", optional: bool = True
    ) -> None:
        parameter = qgis.QgsProcessingParameterFile(
            name, label, optional=optional, fileFilter=pattern
        )
        self._add(parameter, hint)

    def files(self, name: str, label: str, hint: str) -> None:
        self.layers(name, label, hint, FILES)

    def folder(self, name: str, label: str, hint: str) -> None:
        behaviour = qgis.QgsProcessingParameterFile.Behavior.Folder
        self._add(qgis.QgsProcessingParameterFile(name, label, behaviour, optional=True), hint)

    def extent(self, hint: str) -> None:
        self._add(qgis.QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True), hint)

    def crs(self, name: str, label: str, hint: str) -> None:
        self._add(qgis.QgsProcessingParameterCrs(name, label, optional=True), hint)

    def vector_output(self, name: str, label: str, hint: str, kind: Any = POINTS) -> None:
        self._add_output(qgis.QgsProcessingParameterFeatureSink(name, label, kind), hint)

    def raster_output(self, name: str, label: str, hint: str, by_default: bool = False) -> None:
        parameter = qgis.QgsProcessingParameterRasterDestination(name, label)
        self._add_output(parameter, hint, by_default)

    def file_output(self, name: str, label: str, hint: str, pattern: str) -> None:
        self._add_output(qgis.QgsProcessingParameterFileDestination(name, label, pattern), hint)

    def folder_output(self, name: str, label: str, hint: str) -> None:
        self._add_output(qgis.QgsProcessingParameterFolderDestination(name, label), hint)

    def report(self, hint: str) -> None:
        label = tr("Report: {algorithm}").format(algorithm=self._algorithm.displayName())
        pattern = tr("HTML files") + " (*.html)"
        parameter = qgis.QgsProcessingParameterFileDestination("REPORT", label, pattern)
        self._add_output(parameter, hint, by_default=True)

    def result(self, name: str, label: str) -> None:
        """A number that later steps of a model can use."""
        self._algorithm.addOutput(qgis.QgsProcessingOutputNumber(name, label))

    def _add_output(self, parameter: Any, hint: str, by_default: bool = False) -> None:
        if parameter.name() != "OUTPUT":
            parameter.setFlags(parameter.flags() | _FLAGS.FlagOptional)
            parameter.setCreateByDefault(by_default)
        self._add(parameter, hint)

    def _add(self, parameter: QgsProcessingParameterDefinition, hint: str) -> None:
        parameter.setHelp(hint)
        if self._advanced:
            parameter.setFlags(parameter.flags() | _FLAGS.FlagAdvanced)
        self._algorithm.addParameter(parameter)
