"""A recording from end to end: its activity, trials, markers, gaps and warnings, with the controls that play it."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QComboBox, QToolTip, QWidget

from app.gui.charts.painting import use_small_font
from app.gui.charts.plot import clock_step_s
from app.gui.common.theme import colours, faint
from app.gui.common.widgets import button, column, label, plain_tip, retitle, row
from app.gui.review.following import ZOOM_STEP, Player, ReviewView, Scrubber
from app.review import Review
from app.review.playhead import SPEEDS, Change, Playhead
from app.review.trend_lanes import thinned
from app.wording import clock

_MARGIN, _TOP, _AXIS = 16, 15, 15
_SIGNS = {"warning": "▼", "marker": "◆", "note": "◆", "task": "◆", "rating": "●", "response": "✓"}
_HINT = "Drag to move, Shift-drag to select, and turn the wheel to zoom.\n▼ warning  ◆ marker  ▬ trial  red: gap"


class Timeline(ReviewView):
    """A double click selects the trial under the pointer."""

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self._activity: list[tuple[float, float]] = []
        self._gaps_s: list[tuple[float, float]] = []
        self._signs: list[tuple[float, str]] = []
        self.setFixedHeight(62)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        Scrubber(self, playhead, self._time_at)

    def rebuild(self, review: Review) -> None:
        muscle = review.analysis.muscles[self.muscle]
        level = np.nan_to_num(thinned(muscle.series["rms"][:, muscle.index]))
        top = max(float(np.percentile(level, 98)) if len(level) else 0, 1e-30)
        self._activity = list(zip(thinned(muscle.series.end_s - 0.5), np.minimum(level / top, 1), strict=True))
        self._gaps_s = review.gaps_s()
        self._signs = [
            (min(max(0, event.time_s), review.duration_s), event.kind)
            for event in review.events
            if event.kind in _SIGNS
        ]

    def follow(self, review: Review, change: Change) -> None:
        self.update()

    def x_of(self, time_s: float) -> float:
        return _MARGIN + (self.width() - 2 * _MARGIN) * time_s / self.playhead.duration_s

    def _time_at(self, x: float) -> float:
        return float(np.clip((x - _MARGIN) / (self.width() - 2 * _MARGIN), 0, 1) * self.playhead.duration_s)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        for trial in self.review.trials if self.review else []:
            if trial.start_s <= self._time_at(event.position().x()) <= trial.end_s:
                self.playhead.select(trial.start_s, trial.end_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.review and not event.buttons():
            x = event.position().x()
            near = [
                f"{clock(one.time_s)} {one.describe()}"
                for one in self.review.events
                if one.kind in _SIGNS and abs(self.x_of(one.time_s) - x) < 6
            ]
            near += [
                " ".join([trial.label, *trial.conditions.values()])
                for trial in self.review.trials
                if trial.start_s <= self._time_at(x) <= trial.end_s
            ]
            QToolTip.showText(event.globalPosition().toPoint(), plain_tip("\n".join(near[:8]) or _HINT), self)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.review is None:
            return
        theme, playhead, bottom = colours(), self.playhead, self.height() - _AXIS
        with QPainter(self) as painter:
            painter.fillRect(self._band(0, playhead.duration_s), theme.window)
            hills = [QPointF(self.x_of(t), bottom - level * (bottom - _TOP - 3)) for t, level in self._activity]
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(faint(theme.muted, 90))
            painter.drawPolygon(QPolygonF([QPointF(_MARGIN, bottom), *hills, QPointF(self.width() - _MARGIN, bottom)]))
            for trial in self.review.trials:
                painter.fillRect(self._band(trial.start_s, trial.end_s, bottom - 5), theme.accent)
            for start_s, end_s in self._gaps_s:
                painter.fillRect(self._band(start_s, end_s), faint(theme.danger, 150))
            for start_s, end_s in self.review.excluded_s():
                painter.fillRect(self._band(start_s, end_s), faint(theme.text, 130))
            if playhead.selection_s:
                painter.fillRect(self._band(*playhead.selection_s), faint(theme.accent, 80))
            if playhead.zoomed:
                painter.setPen(QPen(QColor(theme.text), 1))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(self._band(*playhead.view_s))
            self._paint_words(painter)
            painter.fillRect(QRectF(self.x_of(playhead.time_s) - 1, _TOP - 3, 2, bottom - _TOP + 5), theme.text)

    def _band(self, start_s: float, end_s: float, top: int = _TOP) -> QRectF:
        left = self.x_of(start_s)
        return QRectF(left, top, max(1.5, self.x_of(end_s) - left), self.height() - _AXIS - top)

    def _paint_words(self, painter: QPainter) -> None:
        use_small_font(painter)
        centred, duration_s = Qt.AlignmentFlag.AlignCenter, self.playhead.duration_s
        signs = sorted(self._signs, key=lambda sign: sign[1] == "warning")
        for x, kind in dict.fromkeys((round(self.x_of(time_s)), kind) for time_s, kind in signs):
            painter.setPen(colours().danger if kind == "warning" else colours().text)
            painter.drawText(QRectF(x - 8, 0, 16, _TOP), centred, _SIGNS[kind])
        painter.setPen(colours().muted)
        for tick_s in np.arange(0, duration_s, clock_step_s(duration_s, self.width())):
            painter.drawText(QRectF(self.x_of(tick_s) - 30, self.height() - _AXIS, 60, _AXIS), centred, clock(tick_s))


class Transport(QWidget):
    """Play, speed, zoom and the time."""

    def __init__(self, playhead: Playhead) -> None:
        super().__init__()
        self._playhead = playhead
        Player(self, playhead)
        self.play = button("Play", lambda: playhead.play(not playhead.playing), "Play or pause", "Space")
        self.play.setFixedWidth(68)
        self.speed, self.time = QComboBox(), label("", "heading")
        self.speed.setToolTip("The speed of playing")
        for speed in SPEEDS:
            self.speed.addItem(f"{speed:g}×", speed)
        self.speed.setCurrentIndex(SPEEDS.index(1))
        self.speed.activated.connect(lambda: setattr(playhead, "speed", self.speed.currentData()))
        self.zoom_in = button("+", lambda: playhead.zoom(ZOOM_STEP), "Zoom in on the trends", "+", "small")
        self.zoom_out = button("−", lambda: playhead.zoom(1 / ZOOM_STEP), "Zoom out", "-", "small")
        self.whole = button("All", playhead.show_all, "Show the whole recording", "0", "small")
        controls = row(self.play, self.speed, self.zoom_out, self.zoom_in, self.whole, spacing=3)
        self.setLayout(column(self.time, controls, spacing=3))
        playhead.listen(self._refresh)

    def _refresh(self, change: Change) -> None:
        playhead = self._playhead
        self.time.setText(f"{clock(playhead.time_s)} of {clock(playhead.duration_s)}")
        retitle(self.play, "Pause" if playhead.playing else "Play")
        for control in (self.zoom_out, self.whole):
            control.setEnabled(playhead.zoomed)
