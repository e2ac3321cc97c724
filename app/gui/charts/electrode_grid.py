"""A muscle's electrodes, each with its condition as a colour and a letter."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from app.gui.common.theme import colours, faint
from app.live.signal_check import CONDITION_WORDS
from dsp.conditioning.electrodes import Condition

_LARGEST_PITCH = 44


class ElectrodeGrid(QWidget):
    """`clicked` gives an electrode's channel number and its condition."""

    clicked = Signal(int, int)

    def __init__(self, columns: np.ndarray) -> None:
        super().__init__()
        self._channels = columns + 1
        self._conditions: np.ndarray | None = None
        self.setMinimumSize(max(44, 13 * columns.shape[1]), max(44, 13 * columns.shape[0]))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_conditions(self, conditions: np.ndarray | None) -> None:
        self._conditions = conditions
        self.update()

    def cell(self, r: int, c: int) -> QRectF:
        rows, columns = self._channels.shape
        pitch = min(self.width() / columns, self.height() / rows, _LARGEST_PITCH)
        left, top = (self.width() - pitch * columns) / 2, (self.height() - pitch * rows) / 2
        return QRectF(left + c * pitch, top + r * pitch, pitch, pitch)

    def _electrode_at(self, point: QPointF) -> tuple[int, Condition] | None:
        for r, c in np.argwhere(self._channels):
            if self._conditions is not None and self.cell(r, c).contains(point):
                return int(self._channels[r, c]), Condition(self._conditions[r, c])
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if found := self._electrode_at(event.position()):
            self.clicked.emit(*found)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and (found := self._electrode_at(QPointF(event.pos()))):
            QToolTip.showText(event.globalPos(), f"Channel {found[0]}: {CONDITION_WORDS[found[1]].lower()}", self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = painter.font()
            font.setPixelSize(max(8, int(0.55 * self.cell(0, 0).height())))
            font.setBold(True)
            painter.setFont(font)
            for r, c in np.argwhere(self._channels):
                cell = self.cell(r, c).adjusted(1, 1, -1, -1)
                condition = None if self._conditions is None else Condition(self._conditions[r, c])
                good = faint(theme.good, 110) if condition is not None else QColor(theme.line)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(
                    QColor(theme.muted if condition == Condition.MARKED else theme.danger) if condition else good
                )
                painter.drawEllipse(cell)
                if condition:
                    painter.setPen(theme.on_accent)
                    letter = "×" if condition == Condition.MARKED else CONDITION_WORDS[condition][0]
                    painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, letter)
