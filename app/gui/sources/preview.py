"""What the Test button shows: the last moments of the signals."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.gui.common.theme import colours
from app.wording import figure, plural
from drivers.probe import Probe

# Separate sensors are all shown. Of a grid, a few electrodes tell enough.
MOST_SENSORS, SHOWN_OF_A_GRID = 16, 8
MOST_SAMPLES = 500
_LINE_HEIGHT = 22
_NAME_WIDTH, _RANGE_WIDTH = 122, 150


def summary_of(probe: Probe) -> str:
    return f"{probe.info.device}, {plural(len(probe.info.channels), 'channel')}"


class SourcePreview(QWidget):
    """Each trace fills its own line; the range beside it gives its size."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[str, np.ndarray, str]] = []
        self.hide()

    def show_probe(self, probe: Probe) -> None:
        self.lines = []
        columns = [n for n, channel in enumerate(probe.info.channels) if channel.kind != "other"]
        for column in columns if len(columns) <= MOST_SENSORS else columns[:SHOWN_OF_A_GRID]:
            channel, values = probe.info.channels[column], probe.values[-MOST_SAMPLES:, column]
            finite = values[np.abs(values) < 1e300]
            low, high = (float(finite.min()), float(finite.max())) if len(finite) else (np.nan, np.nan)
            extent = f"{figure(low)} to {figure(high, channel.unit)}" if low != high else f"flat at {low:g}"
            heights = (finite - low) / (high - low) if low < high else np.full(len(finite), 0.5)
            self.lines.append((channel.label, heights, extent if len(finite) else "no signal"))
        self.setFixedHeight(_LINE_HEIGHT * len(self.lines))
        self.show()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, width = colours(), max(10, self.width() - _NAME_WIDTH - _RANGE_WIDTH - 12)
        middle, elide = Qt.AlignmentFlag.AlignVCenter, Qt.TextElideMode.ElideRight
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for n, (name, heights, extent) in enumerate(self.lines):
                line = QRectF(0, n * _LINE_HEIGHT, self.width(), _LINE_HEIGHT)
                painter.setPen(QColor(theme.muted))
                painter.drawText(line, middle, self.fontMetrics().elidedText(name, elide, _NAME_WIDTH))
                right = middle | Qt.AlignmentFlag.AlignRight
                painter.drawText(line, right, self.fontMetrics().elidedText(extent, elide, _RANGE_WIDTH))
                xs = np.linspace(_NAME_WIDTH + 6, _NAME_WIDTH + 6 + width, len(heights))
                ys = line.bottom() - 2 - heights * (_LINE_HEIGHT - 4)
                painter.setPen(QColor(theme.accent))
                painter.drawPolyline([QPointF(x, y) for x, y in zip(xs, ys, strict=True)])
