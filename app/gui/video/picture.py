"""Showing a picture."""

import numpy as np
from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.gui.common.theme import DARK


def image_of(pixels: np.ndarray) -> QImage:
    height, width, _ = pixels.shape
    return QImage(pixels.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()


class Picture(QWidget):
    """An image in its true proportions on a dark ground, or words in its place."""

    def __init__(self, usual_size: QSize) -> None:
        super().__init__()
        self.image: QImage | None = None
        self.words = ""
        self._usual_size = usual_size
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    @property
    def longest_side(self) -> int:
        """In the screen's own pixels."""
        return round(max(self.width(), self.height()) * self.devicePixelRatioF())

    def sizeHint(self) -> QSize:
        return self._usual_size

    def show_pixels(self, pixels: np.ndarray | None, otherwise: str = "") -> None:
        self.image, self.words = (None, otherwise) if pixels is None else (image_of(pixels), "")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), DARK.window)
            if self.image:
                place = QRect(self.rect())
                place.setSize(self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
                place.moveCenter(self.rect().center())
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(place, self.image)
            else:
                painter.setPen(DARK.text)
                wrapped = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(8, 4, -8, -4), wrapped, self.words)
