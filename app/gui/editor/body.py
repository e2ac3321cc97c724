"""The body from behind and from the front: it shows where the electrodes go, and a click adds a muscle."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QTransform
from PySide6.QtWidgets import QWidget

from app.gui.common.theme import colours, faint
from app.setup import Muscle, body
from app.setup.sites import SITES, View

_CAPTION_PX = 20


def _polygon(points: np.ndarray) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in points])


class BodyDiagram(QWidget):
    """Two figures. `clicked` gives a site and a side; `pointed` gives those under the pointer, or empty text."""

    clicked = Signal(str, str)
    pointed = Signal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self._muscles: Sequence[Muscle] = ()
        self._chosen = -1
        self._pointed: tuple[str, str] | None = None
        self.part: body.Part = "upper body"
        self.setMinimumSize(240, 220)
        self.setMouseTracking(True)

    def show_muscles(self, muscles: Sequence[Muscle], chosen: int = -1) -> None:
        self._muscles, self._chosen = muscles, chosen
        self.update()

    def show_part(self, part: body.Part) -> None:
        self.part = part
        self.update()

    def position_of(self, site: str, side: str) -> QPointF:
        x, y, _ = body.place_of(site, side)
        return self._from_cm(SITES[site].view).map(QPointF(x, y))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._point_at(self._site_at(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (found := self._site_at(event.position())):
            self.clicked.emit(*found)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for view in body.VIEW_TITLES:
                self._paint_captions(painter, view)
                painter.save()
                painter.setTransform(self._from_cm(view))
                painter.setClipRect(self._shown_cm())
                self._paint_figure(painter, view)
                painter.restore()

    def _shown_cm(self) -> QRectF:
        top, bottom = body.SPANS_CM[self.part]
        return QRectF(-body.WIDTH_CM / 2, top, body.WIDTH_CM, bottom - top)

    def _from_cm(self, view: View) -> QTransform:
        """The figures stand side by side or one above the other, whichever makes them larger."""
        shown, number = self._shown_cm(), list(body.VIEW_TITLES).index(view)

        def scale_of(across: int, down: int) -> float:
            return min(self.width() / across / shown.width(), (self.height() / down - _CAPTION_PX) / shown.height())

        across, down = max((2, 1), (1, 2), key=lambda cells: scale_of(*cells))
        centre_x = self.width() / across * (number % across + 0.5)
        centre_y = self.height() / down * (number // across + 0.5) - _CAPTION_PX / 2
        scale = scale_of(across, down)
        return QTransform.fromTranslate(centre_x, centre_y).scale(scale, scale).translate(0, -shown.center().y())

    def _site_at(self, position: QPointF) -> tuple[str, str] | None:
        for view in body.VIEW_TITLES:
            point = self._from_cm(view).inverted()[0].map(position)
            if self._shown_cm().contains(point):
                return body.site_near(view, point.x(), point.y())
        return None

    def _point_at(self, found: tuple[str, str] | None) -> None:
        if found != self._pointed:
            self._pointed = found
            self.setCursor(Qt.CursorShape.PointingHandCursor if found else Qt.CursorShape.ArrowCursor)
            self.pointed.emit(*(found or ("", "")))
            self.update()

    def _paint_captions(self, painter: QPainter, view: View) -> None:
        shown = self._from_cm(view).mapRect(self._shown_cm())
        painter.setPen(colours().muted)
        under = QRectF(shown.left(), shown.bottom(), shown.width(), _CAPTION_PX)
        painter.drawText(under, Qt.AlignmentFlag.AlignCenter, body.VIEW_TITLES[view])
        edges = (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
        beside = shown.adjusted(10, shown.height() * (0.5 if self.part == "legs" else 0.1), -10, 0)
        for edge, side in zip(edges, body.sides_across(view), strict=True):
            painter.drawText(beside, edge, side.capitalize())

    def _paint_figure(self, painter: QPainter, view: View) -> None:
        theme = colours()
        painter.setPen(QPen(QColor(theme.muted), 0.3))
        painter.setBrush(QColor(theme.window))
        painter.drawPolygon(_polygon(body.outline()))
        painter.setPen(QPen(faint(theme.muted, 110), 0.3))
        for line in body.landmarks(view):
            painter.drawPolyline(_polygon(line))
        painter.setPen(Qt.PenStyle.NoPen)
        for name, site in SITES.items():
            for side in body.sides_across(view) if site.view == view else ():
                _move_to(painter, name, side)
                painter.setBrush(faint(theme.second, 170) if (name, side) == self._pointed else faint(theme.muted, 55))
                painter.drawEllipse(QPointF(), site.size[0] / 2, site.size[1] / 2)
                painter.restore()
        for number, muscle in enumerate(self._muscles):
            if muscle.body_site and SITES[muscle.body_site].view == view:
                _paint_electrodes(painter, muscle, theme.second if number == self._chosen else theme.accent)


def _move_to(painter: QPainter, site: str, side: str) -> None:
    """Saves the painter, which the caller restores."""
    x, y, tilt = body.place_of(site, side)
    painter.save()
    painter.translate(x, y)
    painter.rotate(tilt)


def _paint_electrodes(painter: QPainter, muscle: Muscle, colour: str) -> None:
    grid = muscle.channel_grid()
    pitch = (muscle.spacing() or 10) / 10 if grid.size > 1 else 2.6
    present = grid > 0 if grid.size > 1 else np.ones((2, 1), bool)
    rows, columns = present.shape
    _move_to(painter, muscle.body_site, muscle.body_side)
    painter.translate(-columns * pitch / 2, -rows * pitch / 2)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(QRectF(-0.2, -0.2, columns * pitch + 0.4, rows * pitch + 0.4), 0.7, 0.7)
    painter.setBrush(QColor(colours().card))
    for row, column in np.argwhere(present):
        painter.drawEllipse(QPointF((column + 0.5) * pitch, (row + 0.5) * pitch), 0.24 * pitch, 0.24 * pitch)
    painter.restore()
