"""One track layer in the swath viewer: its passes, and its flags with any unsaved edits."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.messages import AltigridError, tr
from ...core.tracks.editing.adjacent_passes import Swaths
from ...core.tracks.flags import Flag
from ...formats.columns.numbers import as_numbers
from ...formats.layers.tracks import tracks_from_features
from ...processing_algs.jobs.compat import is_null, make_field
from ...processing_algs.jobs.read_layers import read_features


class LayerSession(QObject):
    """`flags_changed` follows edits, undo and redo. `outdated` means that the layer must be read again."""

    flags_changed = pyqtSignal()
    outdated = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer) -> None:
        super().__init__()
        self.layer, context = layer, QgsProcessingContext()
        features = read_features(QgsProcessingFeatureSource(layer, context), layer)
        tracks = tracks_from_features(features)
        if len(tracks) != len(features) or features.ids is None:
            raise AltigridError(tr("The viewer needs a layer with one point for each measurement."))
        self.swaths = Swaths(tracks)
        rows, field = self.swaths.tracks.row, layer.fields().lookupField("flag")
        if field >= 0 and not layer.fields()[field].isNumeric():
            raise AltigridError(tr("Its field 'flag' is not a number. Rename it."))
        stored = (
            np.zeros(len(features))
            if field < 0
            else as_numbers(features.columns[layer.fields()[field].name()])
        )
        self.flag, self._ids = np.nan_to_num(stored[rows]).astype(np.int64), features.ids[rows]
        self._by_id = np.argsort(self._ids)
        self._sorted_ids = self._ids[self._by_id]

        # An edit of a whole pass sends a signal for each point; timers gather them into one.
        self._timers = {name: QTimer(self) for name in ("flags_changed", "outdated")}
        for name, timer in self._timers.items():
            timer.setSingleShot(True)
            timer.timeout.connect(getattr(self, name))
        self._connections = [(layer.attributeValueChanged, self._value_changed)] + [
            (signal, self._layer_changed)
            for signal in (
                layer.featureAdded,
                layer.featureDeleted,
                layer.geometryChanged,
                layer.subsetStringChanged,
                layer.dataSourceChanged,
            )
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def close(self) -> None:
        for timer in self._timers.values():
            timer.stop()
        for signal, slot in self._connections:
            with suppress(RuntimeError, TypeError):  # the layer may be gone already
                signal.disconnect(slot)

    def mark(self, points: np.ndarray, bad: bool) -> None:
        """Set or clear the manual bit as one undoable edit. Other reasons are left as they are."""
        layer, manual = self.layer, int(Flag.MANUAL)
        points = points[(self.flag[points] & manual > 0) != bad]
        if not len(points):
            return
        if not (layer.isEditable() or layer.startEditing()):
            raise AltigridError(tr("The layer cannot be edited. Save it as a GeoPackage first."))
        layer.beginEditCommand(tr("Flag points") if bad else tr("Unflag points"))
        if layer.fields().lookupField("flag") < 0 and not layer.addAttribute(
            make_field("flag", "integer")
        ):
            layer.destroyEditCommand()
            raise AltigridError(tr("The layer cannot be edited. Save it as a GeoPackage first."))
        field = layer.fields().lookupField("flag")
        for feature, old in zip(self._ids[points].tolist(), self.flag[points].tolist()):
            layer.changeAttributeValue(feature, field, old ^ manual, old)
        layer.endEditCommand()
        layer.triggerRepaint()

    def _value_changed(self, feature: int, field: int, value: Any) -> None:
        if field != self.layer.fields().lookupField("flag"):
            self._layer_changed()
            return
        at = int(np.searchsorted(self._sorted_ids, feature))
        if at < len(self._ids) and self._sorted_ids[at] == feature:
            self.flag[self._by_id[at]] = 0 if is_null(value) else int(value)
            self._timers["flags_changed"].start(0)

    def _layer_changed(self, *_: object) -> None:
        self._timers["outdated"].start(300)
