"""The colours of maps, and the bar that explains them."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.gui.common.theme import colours
from app.wording import figure


@cache
def _colour_table() -> np.ndarray:
    """Viridis, which reads the same with any colour vision and in grey."""
    red, green, blue = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False).astype(np.uint32).T
    return np.asarray(0xFF000000 | red << 16 | green << 8 | blue, np.uint32)


def coloured(shares: np.ndarray) -> QImage:
    pixels = _colour_table().take(np.fmin(np.fmax(255 * shares, 0), 255).astype(np.uint8))
    return QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGB32).copy()


class ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._scale, self._unit = (0.0, 1.0), ""
        self.setFixedWidth(50)

    def show_scale(self, scale: tuple[float, float], unit: str) -> None:
        if (scale, unit) != (self._scale, self._unit):
            self._scale, self._unit = scale, unit
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        bar = QRectF(2, 34, 12, max(10, self.height() - 50))
        with QPainter(self) as painter:
            painter.drawImage(bar, coloured(np.linspace(1, 0, 256)[:, None]))
            painter.setPen(colours().muted)
            painter.drawText(QPointF(1, 18), self._unit)
            for share in (0, 0.5, 1):
                value = self._scale[0] + share * (self._scale[1] - self._scale[0])
                text = f"{value:g}" if len(f"{value:g}") < 5 else figure(value, digits=2)
                painter.drawText(QPointF(18, bar.bottom() - share * bar.height() + 4), text)
