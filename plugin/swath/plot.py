"""The swath's profiles, drawn one above the other, and their selection with the mouse."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...core.messages import tr
from ...core.numerics.statistics import robust_rms, round_step
from ...core.tracks.editing.adjacent_passes import Profile
from ...core.tracks.flags import Flag

# In pixels, chosen by eye: the margins, how near the pointer must be to pick a point, and the least
# height of 0.1 m.
_LEFT, _RIGHT, _TOP, _BOTTOM = 180, 80, 22, 26
_REACH_PX = 14
_DECIMETRE_PX = 5
_INK = "#444444"
_LINES, _MANUAL, _AUTOMATIC, _ACCENT = ("#21618c", "#5d9bc7"), "#d7301f", "#8c8c8c", "#e08214"


class SwathPlot(QWidget):
    """Emits `marked` (points, whether bad) for a drag or a Ctrl-click, and `hovered` (point, or -1)."""

    marked = pyqtSignal(object, bool)
    hovered = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumHeight(260)
        self._gain, self._press, self._pointer, self._hover = 1.0, None, QPointF(), -1
        self.show_profiles([], [], np.zeros(0, dtype=np.int64))

    def show_profiles(
        self,
        profiles: list[Profile],
        names: list[str],
        flag: np.ndarray,
        chosen: int = -1,
        unit: str = "m",
        axis: str = "",
    ) -> None:
        """`flag` is shared with the session, and `chosen` is a pass to highlight."""
        self._profiles, self._names, self._flag, self._chosen = profiles, names, flag, chosen
        self._unit, self._axis = unit, axis
        self._points, self._along, self._residual = (
            np.concatenate([np.zeros(0), *(getattr(each, name) for each in profiles)])
            for name in ("points", "along", "residual")
        )
        self._points = self._points.astype(np.int64)
        self._lane = np.repeat(
            np.arange(len(profiles)), [len(each.points) for each in profiles]
        ).astype(int)
        self._span = (self._along.min(), self._along.max() + 1e-9) if profiles else (0.0, 1.0)
        self._typical_range = 4 * robust_rms(self._residual) + 1e-3 if profiles else 1.0
        self.redraw()

    def magnify(self, factor: float) -> None:
        self._gain *= factor
        self.redraw()

    def redraw(self) -> None:
        self._picture: QPixmap | None = None
        self.update()

    def pixels_per_unit(self) -> float:
        """The scale at which a typical profile fills its lane, but 0.1 m can still be seen."""
        least = 10 * _DECIMETRE_PX if self._unit == "m" else 0
        return self._gain * max(self._lane_px() / self._typical_range, least)

    def _lane_px(self) -> float:
        return (self.height() - _TOP - _BOTTOM) / max(len(self._profiles), 1)

    def pixels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points shown, with their x and y. Outliers are clipped, so they can be selected."""
        x = _LEFT + (self._along - self._span[0]) / (self._span[1] - self._span[0]) * (
            self.width() - _LEFT - _RIGHT
        )
        y = _TOP + self._lane_px() * (self._lane + 0.5) - self._residual * self.pixels_per_unit()
        return self._points, x, np.clip(y, 4, self.height() - 4)

    def resizeEvent(self, event: Any) -> None:
        self.redraw()

    def paintEvent(self, event: Any) -> None:
        if self._picture is None:
            self._picture = self._render()
        painter = QPainter(self)
        painter.drawPixmap(0, 0, self._picture)
        painter.setPen(QPen(QColor(_ACCENT), 2))
        if self._press is not None:
            painter.drawRect(QRectF(self._press, self._pointer).normalized())
        elif 0 <= self._hover < len(self._points):
            _, x, y = self.pixels()
            painter.drawEllipse(QPointF(x[self._hover], y[self._hover]), 5, 5)

    def mousePressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._press = self._pointer = QPointF(event.pos())

    def mouseMoveEvent(self, event: Any) -> None:
        self._pointer = QPointF(event.pos())
        self._set_hover(self._nearest(self._pointer))

    def leaveEvent(self, event: Any) -> None:
        self._set_hover(-1)

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._press is None:
            return
        box, self._press = QRectF(self._press, QPointF(event.pos())).normalized(), None
        points, x, y = self.pixels()
        if box.width() + box.height() < 6:
            chosen = np.arange(len(points)) == self._nearest(box.center())
        else:
            chosen = (
                (x >= max(box.left(), _LEFT))
                & (x <= min(box.right(), self.width() - _RIGHT + 1))
                & (y >= box.top())
                & (y <= box.bottom())
            )
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            chosen = np.isin(self._lane, self._lane[chosen])
        self.marked.emit(points[chosen], not event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        self.update()

    def wheelEvent(self, event: Any) -> None:
        """Zoom along the swath, about the pointer."""
        if len(self._along):
            share = (event.position().x() - _LEFT) / max(self.width() - _LEFT - _RIGHT, 1)
            middle = float(np.interp(share, [0, 1], self._span))
            factor = 0.8 ** (event.angleDelta().y() / 120)  # Qt counts 120 for a notch of the wheel
            low, high = (middle + (end - middle) * factor for end in self._span)
            self._span = max(low, self._along.min()), min(high, self._along.max()) + 1e-9
            self.redraw()

    def _nearest(self, place: QPointF) -> int:
        _, x, y = self.pixels()
        distance = np.hypot(x - place.x(), y - place.y())
        return int(np.argmin(distance)) if distance.min(initial=np.inf) <= _REACH_PX else -1

    def _set_hover(self, at: int) -> None:
        if at != self._hover:
            self._hover = at
            self.hovered.emit(int(self._points[at]) if at >= 0 else -1)
        self.update()

    def _render(self) -> QPixmap:
        ratio = self.devicePixelRatioF()
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor("white"))
        painter = QPainter(picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._profiles:
            self._draw_labels(painter)
            painter.setClipRect(_LEFT - 3, 0, self.width() - _LEFT - _RIGHT + 6, self.height())
            self._draw_profiles(painter)
        painter.end()
        return picture

    def _draw_labels(self, painter: QPainter) -> None:
        metrics, foot = painter.fontMetrics(), self.height() - _BOTTOM
        for at, (profile, name) in enumerate(zip(self._profiles, self._names)):
            painter.setPen(QColor(_ACCENT if profile.pass_index == self._chosen else _INK))
            text = metrics.elidedText(name, Qt.TextElideMode.ElideLeft, _LEFT - 12)
            painter.drawText(QPointF(4, _TOP + self._lane_px() * (at + 0.5) + 4), text)
        (low, high), width = self._span, self.width() - _LEFT - _RIGHT
        step = round_step((high - low) * 110 / max(width, 110))
        for value in step * np.arange(np.ceil(low / step), high / step):
            x, text = _LEFT + (value - low) / (high - low) * width, f"{round(value, 9) + 0.0:.9g}"
            painter.setPen(QColor("#e5e8e8"))
            painter.drawLine(QPointF(x, _TOP), QPointF(x, foot))
            painter.setPen(QColor(_INK))
            painter.drawLine(QPointF(x, foot), QPointF(x, foot + 4))
            painter.drawText(QPointF(x - metrics.horizontalAdvance(text) / 2, foot + 18), text)
        painter.setPen(QColor(_INK))
        painter.drawLine(QPointF(_LEFT, foot), QPointF(_LEFT + width, foot))
        painter.drawText(QPointF(4, foot + 18), self._axis)
        self._draw_scale(painter)

    def _draw_scale(self, painter: QPainter) -> None:
        """A bar of a round height, at the right."""
        height = round_step(30 / self.pixels_per_unit())
        x, length = self.width() - _RIGHT + 12, height * self.pixels_per_unit()
        painter.drawText(QPointF(4, 14), tr("Residual height, by pass"))
        painter.drawText(QPointF(x + 6, _TOP + length / 2 + 5), f"{height:g} {self._unit}")
        painter.setPen(QPen(QColor(_INK), 2))
        painter.drawLine(QPointF(x, _TOP), QPointF(x, _TOP + length))

    def _draw_profiles(self, painter: QPainter) -> None:
        points, x, y = self.pixels()
        flag = self._flag[points]
        for at, profile in enumerate(self._profiles):
            own = np.flatnonzero(self._lane == at)
            stretch, good = np.r_[0, np.cumsum(~profile.joined[:-1])], flag[own] == 0
            painter.setPen(
                QPen(QColor(_ACCENT if profile.pass_index == self._chosen else _LINES[at % 2]), 1)
            )
            for part in np.split(own[good], np.flatnonzero(np.diff(stretch[good])) + 1):
                (painter.drawPolyline if len(part) > 1 else painter.drawPoints)(
                    _polygon(x[part], y[part])
                )
        for chosen, colour in ((flag != 0, _AUTOMATIC), (flag & int(Flag.MANUAL) > 0, _MANUAL)):
            painter.setPen(QPen(QColor(colour), 4))
            painter.drawPoints(_polygon(x[chosen], y[chosen]))


def _polygon(x: np.ndarray, y: np.ndarray) -> QPolygonF:
    return QPolygonF(list(map(QPointF, x.tolist(), y.tolist())))
