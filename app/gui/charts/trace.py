"""The last seconds of one signal, painted directly: a plot widget is too slow for every frame."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.gui.charts.painting import draw_broken_line, extremes_by_column, use_small_font
from app.gui.common.theme import colours, faint
from app.scales import SteadyScale
from app.wording import unit_sign
from dsp.preview import TRACE_S


class Trace(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.stale = False
        self.start_over("")
        self.setMinimumSize(120, 30)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def start_over(self, unit: str) -> None:
        self._unit, self.heartbeat, self.instead = unit_sign(unit), False, ""
        self._samples = np.empty(0, np.float32)
        self._bursts_s = np.empty((0, 2))
        self._scale = SteadyScale(120)
        self.update()

    @property
    def remark(self) -> str:
        """A heartbeat can be subtracted only once its second is complete, which is after it has been drawn."""
        return "· ♥ heartbeat: only shown, not counted " if self.heartbeat else ""

    def show_signal(self, samples: np.ndarray, bursts_ago_s: np.ndarray | None = None) -> None:
        """`bursts_ago_s` has each burst's start and end, in seconds before the last sample."""
        self._samples, self.instead = samples, ""
        self._bursts_s = np.empty((0, 2)) if bursts_ago_s is None else bursts_ago_s[bursts_ago_s[:, 1] < TRACE_S]
        self.update()

    def say(self, words: str) -> None:
        """In place of a signal, until the next one is shown."""
        self.instead = words
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, width, middle = colours(), self.width(), self.height() / 2
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.card)
            if self.instead:
                use_small_font(painter)
                painter.setPen(theme.muted)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.instead)
                return
            for start, end in width * (1 - self._bursts_s / TRACE_S):
                painter.fillRect(QRectF(start, 0, end - start, self.height()), faint(theme.second, 36))
            painter.setPen(theme.line)
            painter.drawLine(QPointF(0, middle), QPointF(width, middle))
            if len(self._samples) == 0:
                return
            columns = min(width, len(self._samples))
            extremes = extremes_by_column(self._samples, columns)
            top = self._scale.fit(float(np.fmax.reduce(np.abs(extremes))))
            painter.setPen(QPen(QColor(theme.muted if self.stale else theme.accent), 0))
            draw_broken_line(painter, np.arange(columns).repeat(2) * width / columns, middle * (1 - extremes / top))
            use_small_font(painter)
            text = f"±{top:g} {self._unit}, {TRACE_S:g} s {self.remark}"
            place = painter.boundingRect(self.rect(), Qt.AlignmentFlag.AlignLeft, text)
            painter.fillRect(place, faint(theme.card, 215))
            painter.setPen(theme.muted)
            painter.drawText(place, 0, text)
