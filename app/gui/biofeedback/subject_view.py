"""The full-screen view for the person being measured: one instruction and large bars, clear from across the room."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from app.biofeedback.bars import Bar
from app.biofeedback.message import Message
from app.gui.charts.painting import use_small_font
from app.gui.common.theme import DARK, LIGHT, faint

# Shares of the height. The view is dark in either theme, so that it does not dazzle and its colours stand out.
_BANNER, _BAR_TOP, _BAR_BOTTOM = 0.23, 0.31, 0.79
_FAINT = "#d0d6dd"
_WRAPPED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap


class SubjectView(QWidget):
    opened = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("myowatch: subject's view")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.message = Message("muted", "")
        self.bars: Sequence[Bar] = ()
        self.code = ""

    def open(self) -> None:
        """On another screen, if there is one."""
        own = self.parentWidget()
        others = [screen for screen in self.screen().virtualSiblings() if own and screen is not own.screen()]
        self.setGeometry((others[0] if others else self.screen()).geometry())
        self.showFullScreen()
        self.opened.emit()

    def show_now(self, message: Message, bars: Sequence[Bar]) -> None:
        words_changed = message != self.message or _words(bars) != _words(self.bars)
        self.message, self.bars = message, bars
        if words_changed:
            self.update()
        elif message.bars:
            for n in range(len(bars)):
                self.update(self._moving_part(n))

    def paintEvent(self, event: QPaintEvent) -> None:
        message, colour = self.message, getattr(LIGHT, self.message.mood)
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), DARK.window if message.bars else colour)
            for n, bar in enumerate(self.bars if message.bars else ()):
                self._paint_bar(painter, n, bar)
            if event.rect().top() >= self._moving_part(0).top():
                return
            if message.bars:
                painter.fillRect(self._line(0, _BANNER), colour)
                self._write(painter, self._line(0.01, 0.16), message.headline, 0.105, bold=True)
                self._write(painter, self._line(0.155, 0.215), message.detail, 0.042)
                for n, bar in enumerate(self.bars):
                    self._write(painter, self._line(0.8, 0.885, n), bar.name[:1].upper() + bar.name[1:], 0.05)
                    self._write(painter, self._line(0.88, 0.915, n), bar.score, 0.026, colour=DARK.muted)
            else:
                self._write(painter, self._line(0.12, 0.52), message.headline, 0.17, bold=True)
                self._write(painter, self._line(0.54, 0.8), message.detail, 0.11)
            corner = QRectF(0, 0.955 * self.height(), 0.1 * self.width(), 0.04 * self.height())
            self._write(painter, corner, self.code[:24], 0.02, colour=_FAINT)
            foot = "      ".join(filter(None, (message.corner, message.coming_next)))
            if foot:
                self._write(
                    painter,
                    self._line(0.92 if message.bars else 0.84, 0.99).adjusted(corner.width(), 0, -corner.width(), 0),
                    foot,
                    0.05,
                )
            else:
                self._write(painter, self._line(0.95, 1), "Esc or a click closes this view", 0.016, colour=_FAINT)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_F11):
            self.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()

    def _line(self, top: float, bottom: float, bar: int | None = None) -> QRectF:
        """Across the whole view, or across the room of one bar."""
        left, width = 0.0, float(self.width())
        if bar is not None:
            width = min(0.36, 0.96 / max(1, len(self.bars))) * self.width()
            left = self.width() / 2 + (bar - len(self.bars) / 2) * width
        return QRectF(left, top * self.height(), width, (bottom - top) * self.height())

    def _track(self, n: int) -> QRectF:
        room = self._line(_BAR_TOP, _BAR_BOTTOM, n)
        return room.adjusted(0.24 * room.width(), 0, -0.24 * room.width(), 0)

    def _moving_part(self, n: int) -> QRect:
        return self._line(_BANNER + 0.005, _BAR_BOTTOM + 0.008, n).toAlignedRect()

    def _paint_bar(self, painter: QPainter, n: int, bar: Bar) -> None:
        track = self._track(n)

        def part(low: float, high: float) -> QRectF:
            low, high = min(low, 1), min(high, 1)
            return QRectF(
                track.left(), track.bottom() - high * track.height(), track.width(), (high - low) * track.height()
            )

        painter.fillRect(track, DARK.line)
        zone = part(*bar.zone).adjusted(-0.14 * track.width(), 0, 0.14 * track.width(), 0) if bar.zone else None
        if zone:
            painter.fillRect(zone, faint(DARK.good, 55))
        if math.isfinite(bar.height):
            painter.fillRect(part(0, bar.height), getattr(DARK, bar.mood))
        if zone and bar.zone:
            painter.setPen(QPen(QColor("white"), max(2, self.height() // 200), c=Qt.PenCapStyle.FlatCap))
            painter.drawLine(zone.topLeft(), zone.topRight())
            if bar.zone[0]:
                painter.drawLine(zone.bottomLeft(), zone.bottomRight())
        figure = bar.figure if math.isfinite(bar.height) else "No signal"
        self._write(painter, self._line(_BANNER + 0.01, _BAR_TOP - 0.005, n), figure, 0.052, bold=True)

    def _write(
        self, painter: QPainter, place: QRectF, text: str, size: float, bold: bool = False, colour: str = "white"
    ) -> None:
        """As large as `size`, a share of the height, allows; smaller and on more lines where it would not fit."""
        if text:
            place, pixels = place.adjusted(8, 0, -8, 0), size * self.height()
            while True:
                use_small_font(painter, max(11, int(pixels)), bold)
                needed = painter.boundingRect(place, _WRAPPED, text)
                if pixels <= 11 or (needed.width() <= place.width() and needed.height() <= place.height()):
                    break
                pixels *= 0.92
            painter.setPen(colour)
            painter.drawText(place, _WRAPPED, text)


def _words(bars: Sequence[Bar]) -> list[tuple[str, str]]:
    return [(bar.name, bar.score) for bar in bars]
