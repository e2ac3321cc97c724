"""The small displays on a card: the state in words, the way to a warning, and the level."""

import math

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.gui.charts.painting import use_small_font
from app.gui.common.theme import colours, faint, state_colour
from app.gui.common.widgets import plain_tip
from app.review.trend_lanes import GAUGE_TOP
from app.wording import STATE_WORDS, gauge_words, state_words
from dsp.fatigue.status import GAUGE_WARNING, GAUGE_WATCH, State, Status

_BAR_TOP, _BAR_HEIGHT, _HEIGHT = 4, 6, 26


class StatePill(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.state, self.words = State.LEARNING, STATE_WORDS[State.LEARNING]
        self.setFixedHeight(26)
        self.setMinimumWidth(96)

    def show_status(self, status: Status, stale: bool = False) -> None:
        self.setToolTip(plain_tip(status.detail))
        self.show_words(*((State.POOR_SIGNAL, "No signal") if stale else (status.state, state_words(status))))

    def show_words(self, state: State, words: str) -> None:
        """`state` gives the colour."""
        self.state, self.words = state, words
        self.setAccessibleName(words)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colour, urgent = state_colour(self.state), self.state == State.REST
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour) if urgent else faint(colour, 38))
            painter.drawRoundedRect(self.rect(), 6, 6)
            use_small_font(painter, 13, bold=True)
            if painter.fontMetrics().horizontalAdvance(self.words) > self.width() - 6:
                use_small_font(painter, 11, bold=True)
            painter.setPen(colours().on_accent if urgent else colour)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.words)


class _Bar(QWidget):
    """A thin bar with a line of small words under it."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(_HEIGHT)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def _paint_bar(self, painter: QPainter, share: float, colour: str) -> None:
        painter.fillRect(self.rect(), colours().card)
        painter.fillRect(QRectF(0, _BAR_TOP, self.width(), _BAR_HEIGHT), colours().line)
        if share > 0:
            painter.fillRect(QRectF(0, _BAR_TOP, min(share, 1) * self.width(), _BAR_HEIGHT), colour)

    def _write(self, painter: QPainter, text: str, where: Qt.AlignmentFlag) -> None:
        use_small_font(painter)
        painter.setPen(colours().muted)
        fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(self.rect(), where | Qt.AlignmentFlag.AlignBottom, fitted)


class Gauge(_Bar):
    """A muscle's way to a warning. The warning comes where the bar reaches the red mark."""

    def __init__(self) -> None:
        super().__init__()
        self.value, self.words = math.nan, ""
        self.setToolTip("The way to a warning, which comes at the red mark")

    def show_status(self, status: Status | None) -> None:
        self.value, self.words = (status.gauge, gauge_words(status)) if status else (math.nan, "")
        self.setAccessibleName(self.words)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        colour = theme.danger if self.value >= GAUGE_WARNING else theme.caution
        with QPainter(self) as painter:
            self._paint_bar(painter, self.value / GAUGE_TOP, colour if self.value >= GAUGE_WATCH else theme.good)
            mark = QRectF(round(self.width() * GAUGE_WARNING / GAUGE_TOP), 1, 2, _BAR_HEIGHT + 6)
            painter.fillRect(mark.adjusted(-1, 0, 1, 0), theme.card)
            painter.fillRect(mark, theme.danger if math.isfinite(self.value) else theme.line)
            self._write(painter, self.words, Qt.AlignmentFlag.AlignLeft)


class LevelBar(_Bar):
    """A level on a scale from zero."""

    def __init__(self) -> None:
        super().__init__()
        self.level, self.top, self.unit = math.nan, 1.0, ""
        self._has_scale = False
        self.setToolTip("The effort in the last half second. The figures below are of the last whole second.")

    def show_level(self, level: float, top: float, unit: str) -> None:
        whole = (top, unit) != (self.top, self.unit) or not self._has_scale
        self.level, self.top, self.unit, self._has_scale = level, top, unit, True
        self.update(0, 0, self.width(), _HEIGHT if whole else _BAR_TOP + _BAR_HEIGHT)

    def show_nothing(self) -> None:
        self.level = math.nan
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._paint_bar(painter, self.level / self.top, colours().accent)
            if event.rect().height() > _BAR_TOP + _BAR_HEIGHT:
                self._write(painter, "Effort now", Qt.AlignmentFlag.AlignLeft)
                if self._has_scale:
                    middle = f"{self.top / 2:g}" if self.width() > 190 else ""
                    self._write(painter, middle, Qt.AlignmentFlag.AlignHCenter)
                    self._write(painter, f"{self.top:g} {self.unit}".strip(), Qt.AlignmentFlag.AlignRight)
