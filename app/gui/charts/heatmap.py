"""A grid's map, and the colour bar that maps share."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.gui.common.theme import colours, faint
from app.wording import figure
from dsp.measures.regions import Region, fill_absent

ZOOM = 8
LARGEST_PITCH = 56
_CENTRED = Qt.AlignmentFlag.AlignCenter


@cache
def _colour_table() -> np.ndarray:
    """Viridis, which reads the same with any colour vision and in grey."""
    red, green, blue = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False).astype(np.uint32).T
    return np.asarray(0xFF000000 | red << 16 | green << 8 | blue, np.uint32)


@cache
def _enlarger(size: int) -> np.ndarray:
    from scipy import ndimage

    return np.asarray(ndimage.zoom(np.eye(size), (ZOOM, 1), order=2, mode="nearest", grid_mode=True))


def _enlarged(values: np.ndarray) -> np.ndarray:
    return np.asarray(_enlarger(values.shape[0]) @ values @ _enlarger(values.shape[1]).T)


def _image(shares: np.ndarray) -> QImage:
    pixels = _colour_table()[np.clip(np.nan_to_num(shares) * 255, 0, 255).astype(np.uint8)]
    return QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGB32).copy()


def _outline(mask: np.ndarray) -> QPainterPath:
    from skimage.measure import find_contours

    path = QPainterPath()
    for contour in find_contours(np.pad(_enlarged(mask.astype(float)), 1), 0.5):
        rows, columns = (contour.T - 0.5) / ZOOM
        path.addPath(pg.arrayToQPath(columns, rows))
    return path


@dataclass
class Marks:
    """Positions are [row, column] in pixels from the map's top left corner; a pixel's centre is at 0.5."""

    bad_electrodes: list[tuple[float, float]] = field(default_factory=list)
    areas: dict[str, np.ndarray] = field(default_factory=dict)
    chosen: tuple[int, int] | None = None


class Heatmap(QWidget):
    """Pixels are square, as the electrodes are evenly spaced. `picked` gives the row and column clicked."""

    picked = Signal(int, int)

    def __init__(self, shape: tuple[int, int], caption: str = "") -> None:
        super().__init__()
        self.marks = Marks()
        self.stale = False
        self._shape, self._caption = shape, caption
        self._picture: QImage | None = None
        self._absent = np.zeros(shape, bool)
        self._region: Region | None = None
        self._path = QPainterPath()
        self.setMinimumSize(60, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_map(self, values: np.ndarray | None, scale: tuple[float, float]) -> None:
        self._picture = None
        if values is not None and np.isfinite(values).any():
            self._absent = ~np.isfinite(values)
            self._picture = _image((_enlarged(fill_absent(values)) - scale[0]) / (scale[1] - scale[0]))
        self.update()

    def show_region(self, region: Region | None) -> None:
        if region is not self._region:
            self._region, self._path = region, _outline(region.mask) if region else QPainterPath()
            self.update()

    def position_at(self, point: QPointF) -> tuple[float, float]:
        frame, pitch = self._frame()
        return (point.y() - frame.top()) / pitch, (point.x() - frame.left()) / pitch

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._frame()[0].adjusted(0, 0, -1, -1).contains(event.position()):
            self.picked.emit(*map(int, self.position_at(event.position())))
        event.ignore()

    def _frame(self) -> tuple[QRectF, float]:
        rows, columns = self._shape
        pitch = min((self.width() - 40) / columns, (self.height() - 34) / rows, LARGEST_PITCH)
        left, top = (self.width() - pitch * columns) / 2, (self.height() - pitch * rows) / 2
        return QRectF(left, top, pitch * columns, pitch * rows), pitch

    def paintEvent(self, event: QPaintEvent) -> None:
        (frame, pitch), theme = self._frame(), colours()
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing)
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            painter.setPen(theme.muted)
            rows, columns = self._shape
            for r in {0, rows - 1}:
                painter.drawText(QRectF(frame.left() - 20, frame.top() + r * pitch, 18, pitch), _CENTRED, str(r + 1))
            for c in {0, columns - 1}:
                place = QRectF(frame.left() + (c + 0.5) * pitch - 10, frame.top() - 16, 20, 15)
                painter.drawText(place, _CENTRED, str(c + 1))
            painter.drawText(QRectF(0, frame.bottom() + 2, self.width(), 15), _CENTRED, self._caption)
            if self._picture is None:
                painter.fillRect(frame, theme.window)
                return
            painter.drawImage(frame, self._picture)
            for name, mask in self.marks.areas.items():
                corner, size = np.argwhere(mask).min(axis=0), np.ptp(np.argwhere(mask), axis=0) + 1
                area = QRectF(*(pitch * corner[::-1]), *(pitch * size[::-1]))
                area.translate(frame.topLeft())
                painter.setPen(QPen(faint("white", 170), 1, Qt.PenStyle.DotLine))
                painter.drawRect(area)
                painter.setPen(theme.muted)
                painter.drawText(QPointF(frame.right() + 4, area.center().y() + 4), name)
            painter.translate(frame.topLeft())
            painter.scale(pitch, pitch)
            self._paint_marks(painter)
            if self.stale:
                painter.fillRect(QRectF(0, 0, columns, rows), faint(theme.line, 225))

    def _paint_marks(self, painter: QPainter) -> None:
        def use(colour: str, width: float) -> None:
            pen = QPen(QColor(colour), width)
            pen.setCosmetic(True)
            painter.setPen(pen)

        for r, c in np.argwhere(self._absent):
            painter.fillRect(QRectF(c, r, 1, 1), colours().card)
        if self._region:
            use("white", 1.5)
            painter.drawPath(self._path)
            r, c = (value + 0.5 for value in self._region.centroid)
            for colour, width in (("#111111", 3.5), ("white", 1.5)):
                use(colour, width)
                painter.drawLine(QPointF(c - 0.3, r), QPointF(c + 0.3, r))
                painter.drawLine(QPointF(c, r - 0.3), QPointF(c, r + 0.3))
        use("#ff6b6b", 2)
        for r, c in self.marks.bad_electrodes:
            painter.drawLine(QPointF(c - 0.22, r - 0.22), QPointF(c + 0.22, r + 0.22))
            painter.drawLine(QPointF(c - 0.22, r + 0.22), QPointF(c + 0.22, r - 0.22))
        if self.marks.chosen:
            use("white", 1.5)
            painter.drawRect(QRectF(self.marks.chosen[1], self.marks.chosen[0], 1, 1))


class ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._scale, self._unit = (0.0, 1.0), ""
        self.setFixedWidth(56)

    def show_scale(self, scale: tuple[float, float], unit: str) -> None:
        if (scale, unit) != (self._scale, self._unit):
            self._scale, self._unit = scale, unit
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        bar = QRectF(2, 34, 12, max(10, self.height() - 50))
        with QPainter(self) as painter:
            painter.drawImage(bar, _image(np.linspace(1, 0, 256)[:, None]))
            painter.setPen(colours().muted)
            painter.drawText(QPointF(1, 18), self._unit)
            for share in (0, 0.5, 1):
                value = self._scale[0] + share * (self._scale[1] - self._scale[0])
                text = f"{value:g}" if len(f"{value:g}") < 5 else figure(value, digits=2)
                painter.drawText(QPointF(18, bar.bottom() - share * bar.height() + 4), text)
