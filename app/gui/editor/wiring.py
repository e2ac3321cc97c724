"""A grid as its map will be drawn, with the channel of each electrode."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.gui.common.theme import colours, faint

_WIDEST_PX, _TALLEST_PX = 40, 28


class WiringPicture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.channels = np.zeros((1, 1), int)
        self.lit = 0
        self.setMinimumSize(200, 200)

    def show_grid(self, channels: np.ndarray, lit: int = 0) -> None:
        self.channels, self.lit = channels, lit
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, (rows, columns) = colours(), self.channels.shape
        across, down = min(self.width() / columns, _WIDEST_PX), min(self.height() / rows, _TALLEST_PX)
        left, top = (self.width() - across * columns) / 2, (self.height() - down * rows) / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = painter.font()
            font.setPixelSize(max(6, int(min(12, 0.7 * down, 0.42 * across))))
            painter.setFont(font)
            for r, c in np.argwhere(self.channels):
                cell = QRectF(left + c * across, top + r * down, across, down).adjusted(1, 1, -1, -1)
                is_lit = self.channels[r, c] == self.lit
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(theme.second) if is_lit else faint(theme.accent, 45))
                painter.drawRoundedRect(cell, 5, 5)
                painter.setPen(theme.on_accent if is_lit else theme.text)
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, str(self.channels[r, c]))
