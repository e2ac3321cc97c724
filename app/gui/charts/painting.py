"""What the directly painted charts share."""

from collections.abc import Callable

import numpy as np
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPaintEngine, QPainter, QPixmap
from PySide6.QtWidgets import QWidget


def paint_kept(
    painter: QPainter, widget: QWidget, kept: QPixmap | None, paint: Callable[[QPainter], None]
) -> QPixmap | None:
    """Paint from a picture, which is made first if `kept` is None, and give that picture. An SVG gets the lines."""
    if painter.paintEngine().type() == QPaintEngine.Type.SVG:
        paint(painter)
        return kept
    if kept is None:
        kept = QPixmap(widget.size() * widget.devicePixelRatioF())
        kept.setDevicePixelRatio(widget.devicePixelRatioF())
        kept.fill(Qt.GlobalColor.transparent)
        with QPainter(kept) as own:
            own.setFont(widget.font())
            paint(own)
    painter.drawPixmap(0, 0, kept)
    return kept


def use_small_font(painter: QPainter, pixels: int = 11, bold: bool = False) -> None:
    font = painter.font()
    font.setPixelSize(pixels)
    font.setBold(bold)
    painter.setFont(font)


def extremes_by_column(samples: np.ndarray, columns: int) -> np.ndarray:
    """The lowest and highest value in each column of the screen, in zigzag order: nothing is averaged away."""
    edges = np.arange(columns) * len(samples) // columns
    extremes = np.column_stack([how.reduceat(samples, edges) for how in (np.fmin, np.fmax)])
    extremes[1::2] = extremes[1::2, ::-1]
    return extremes.ravel()


def draw_broken_line(painter: QPainter, x: np.ndarray, y: np.ndarray) -> None:
    """A line that stops at NaN. A value between two NaNs is a dot."""
    edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        if stop - start == 1:
            painter.drawEllipse(QPointF(x[start], y[start]), 0.7, 0.7)
        else:
            points = ndarray_from_qpolygonf(polygon := create_qpolygonf(stop - start))
            points[:, 0], points[:, 1] = x[start:stop], y[start:stop]
            painter.drawPolyline(polygon)
