"""A grid's map, with its marks and its place on the body."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QMarginsF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen, QPixmap, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.gui.charts.colour_bar import coloured
from app.gui.charts.painting import paint_kept, use_small_font
from app.gui.common.theme import colours, faint
from app.setup.map_anatomy import MapAnatomy
from dsp.measures.regions import Region, fill_absent

ZOOM = 8
LARGEST_PITCH = 72
# A strip of few columns is widened by a whole factor, up to this one, towards this width in points.
MOST_WIDENED, WANTED_WIDTH = 4, 200
_CENTRED = Qt.AlignmentFlag.AlignCenter


@cache
def _enlarger(size: int) -> np.ndarray:
    from scipy import ndimage

    return np.asarray(ndimage.zoom(np.eye(size), (ZOOM, 1), order=2, mode="nearest", grid_mode=True))


def _enlarged(values: np.ndarray) -> np.ndarray:
    return np.asarray(_enlarger(values.shape[0]) @ values @ _enlarger(values.shape[1]).T)


def _outline(mask: np.ndarray) -> QPainterPath:
    from skimage.measure import find_contours

    path = QPainterPath()
    for contour in find_contours(np.pad(_enlarged(mask.astype(float)), 1), 0.5):
        rows, columns = (contour.T - 0.5) / ZOOM
        path.addPath(pg.arrayToQPath(columns, rows))
    return path


@dataclass(frozen=True)
class Marks:
    """Positions are [row, column] in pixels from the map's top left corner; a pixel's centre is at 0.5."""

    bad_electrodes: tuple[tuple[float, float], ...] = ()
    missing: tuple[tuple[int, int], ...] = ()
    chosen: tuple[int, int] | None = None
    stale: bool = False


class Heatmap(QWidget):
    """A grid's map. Pixels are square, unless it says that it is widened. `picked` gives the row and column clicked.

    Only the colours change with each frame. The words and marks are a picture of their own, laid over them.
    """

    picked = Signal(int, int)

    def __init__(
        self,
        shape: tuple[int, int],
        caption: str = "",
        anatomy: MapAnatomy | None = None,
        areas: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        super().__init__()
        self.marks = Marks()
        self._shape, self._caption, self._anatomy, self._areas = shape, caption, anatomy or MapAnatomy(), areas or {}
        self._picture: QImage | None = None
        self._overlay: QPixmap | None = None
        self._region: Region | None = None
        left = 12 + 7 * min(8, max([2, *map(len, self._anatomy.landmarks)]))
        self._margins = QMarginsF(left, 17, 18 if self._anatomy.right or self._areas else 4, 30 if caption else 16)
        self.setMinimumSize(60, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_map(self, values: np.ndarray | None, scale: tuple[float, float]) -> None:
        self._picture = None
        if values is not None and (known := np.isfinite(values)).any():
            self.mark(missing=() if known.all() else tuple(map(tuple, np.argwhere(~known).tolist())))
            self._picture = coloured((_enlarged(fill_absent(values)) - scale[0]) / (scale[1] - scale[0]))
        self.update(self._frame().toAlignedRect())

    def show_region(self, region: Region | None) -> None:
        if region is not self._region:
            self._region, self._overlay = region, None
            self.update()

    def mark(self, **changes: Any) -> None:
        """Change some of the `marks`."""
        if (marks := replace(self.marks, **changes)) != self.marks:
            self.marks, self._overlay = marks, None
            self.update()

    def position_at(self, point: QPointF) -> tuple[float, float]:
        frame, (rows, columns) = self._frame(), self._shape
        return rows * (point.y() - frame.top()) / frame.height(), columns * (point.x() - frame.left()) / frame.width()

    def point_of(self, row: float, column: float) -> QPointF:
        frame, (rows, columns) = self._frame(), self._shape
        return frame.topLeft() + QPointF(frame.width() * column / columns, frame.height() * row / rows)

    @property
    def widened(self) -> int:
        frame, (rows, columns) = self._frame(), self._shape
        return round(frame.width() / columns / (frame.height() / rows))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._frame().adjusted(0, 0, -1, -1).contains(event.position()):
            self.picked.emit(*map(int, self.position_at(event.position())))
        event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._overlay = None

    def changeEvent(self, event: QEvent) -> None:
        self._overlay = None

    def _frame(self) -> QRectF:
        room, (rows, columns) = QRectF(self.rect()).marginsRemoved(self._margins), self._shape
        pitch = max(0.5, min(room.width() / columns, room.height() / rows, LARGEST_PITCH))
        fitting = int(min(room.width(), WANTED_WIDTH) / (pitch * columns))
        widened = min(max(1, fitting), MOST_WIDENED) if rows >= 3 * columns else 1
        frame = QRectF(0, 0, widened * pitch * columns, pitch * rows)
        frame.moveCenter(room.center())
        return frame

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), colours().card)
            if self._picture is None:
                painter.fillRect(self._frame(), colours().window)
            else:
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(self._frame(), self._picture)
            self._overlay = paint_kept(painter, self, self._overlay, self._paint_overlay)

    def _paint_overlay(self, painter: QPainter) -> None:
        frame, (rows, columns) = self._frame(), self._shape
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._paint_words(painter, frame)
        painter.translate(frame.topLeft())
        painter.scale(frame.width() / columns, frame.height() / rows)
        self._paint_marks(painter)
        if self.marks.stale:
            painter.fillRect(QRectF(0, 0, columns, rows), faint(colours().line, 225))

    def _paint_words(self, painter: QPainter, frame: QRectF) -> None:
        (rows, columns), anatomy, middle = self._shape, self._anatomy, frame.center()
        pitch = frame.height() / rows
        caption = f"{self._caption}, {self.widened}× wide".lstrip(", ") if self.widened > 1 else self._caption

        def write(x: float, y: float, text: str, turn: int = 0) -> None:
            painter.save()
            painter.translate(x, y)
            painter.rotate(turn)
            painter.drawText(QRectF(-150, -8, 300, 16), _CENTRED, text)
            painter.restore()

        use_small_font(painter)
        painter.setPen(colours().muted)
        write(middle.x(), frame.top() - 9, anatomy.top)
        write(middle.x(), frame.bottom() + 8, anatomy.bottom or caption)
        write(middle.x(), frame.bottom() + 22, caption if anatomy.bottom else "")
        taken = np.sort([0, *anatomy.landmarks.values(), rows])
        widest = np.diff(taken).argmax()
        write(frame.left() - 9, frame.top() + pitch * taken[widest : widest + 2].mean(), anatomy.left, -90)
        write(frame.right() + 9, middle.y(), "" if self._areas else anatomy.right, 90)
        for name, mask in self._areas.items():
            write(frame.right() + 9, frame.top() + pitch * (np.argwhere(mask)[:, 0].mean() + 0.5), name, 90)
        if frame.width() * (columns - 1) / columns > 64 or not anatomy.top:
            for column in {0, columns - 1}:
                write(self.point_of(0, column + 0.5).x(), frame.top() - 9, str(column + 1))
        for row in () if anatomy.landmarks else {0, rows - 1}:
            write(frame.left() - 10, frame.top() + (row + 0.5) * pitch, str(row + 1))
        painter.setPen(colours().text)
        for name, place in anatomy.landmarks.items():
            y = frame.top() + place * pitch
            painter.drawLine(QPointF(frame.left() - 4, y), QPointF(frame.left(), y))
            write(frame.left() - 6 - painter.fontMetrics().horizontalAdvance(name) / 2, y, name)

    def _paint_marks(self, painter: QPainter) -> None:
        def use(colour: str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> None:
            pen = QPen(QColor(colour), width, style)
            pen.setCosmetic(True)
            painter.setPen(pen)

        across = 1 / self.widened
        use(colours().line, 1)
        for row, column in self.marks.missing:
            painter.fillRect(pixel := QRectF(column, row, 1, 1), colours().line)
            painter.drawRect(pixel)
        use("#dddddd", 1, Qt.PenStyle.DotLine)
        for mask in self._areas.values():
            corner, size = np.argwhere(mask).min(axis=0), np.ptp(np.argwhere(mask), axis=0) + 1
            painter.drawRect(QRectF(*corner[::-1], *size[::-1]))
        if self._region:
            use("white", 1.5)
            painter.drawPath(_outline(self._region.mask))
            r, c = (value + 0.5 for value in self._region.centroid)
            for colour, width in (("#111111", 3.5), ("white", 1.5)):
                use(colour, width)
                painter.drawLine(QPointF(c - 0.3 * across, r), QPointF(c + 0.3 * across, r))
                painter.drawLine(QPointF(c, r - 0.3), QPointF(c, r + 0.3))
        use("#ff6b6b", 2)
        for r, c in self.marks.bad_electrodes:
            painter.drawLine(QPointF(c - 0.22 * across, r - 0.22), QPointF(c + 0.22 * across, r + 0.22))
            painter.drawLine(QPointF(c - 0.22 * across, r + 0.22), QPointF(c + 0.22 * across, r - 0.22))
        if self.marks.chosen:
            use("white", 1.5)
            painter.drawRect(QRectF(self.marks.chosen[1], self.marks.chosen[0], 1, 1))
