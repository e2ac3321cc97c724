"""A recording from end to end: its activity, trials, markers, gaps and warnings, with a cursor and a selection."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QToolTip, QWidget

from app.gui.charts.plot import clock_step_s
from app.gui.charts.trends import thinned
from app.gui.common.theme import colours, faint
from app.gui.common.widgets import plain_tip
from app.review import Review
from app.wording import clock

_MARGIN, _TOP, _AXIS = 16, 16, 16
_MARKS = {"warning": "▼", "marker": "◆", "note": "◆", "rating": "●", "response": "✓"}


class Timeline(QWidget):
    """Click or drag to move; drag with Shift or the right button to select. The arrow keys step."""

    moved = Signal()
    selected = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.time_s = 0.0
        self.span_s: tuple[float, float] | None = None
        self._review: Review | None = None
        self._anchor_s: float | None = None
        self.setFixedHeight(68)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_review(self, review: Review) -> None:
        self._review, self.span_s = review, None
        self._gaps_s = review.gaps_s()
        muscle = review.analysis.muscles[0]
        rms = muscle.series["rms"]
        level = np.nan_to_num(thinned((rms / np.fmax.reduce(rms, axis=0, initial=1e-30)).mean(axis=1)))
        self._activity = list(zip(thinned(muscle.series.end_s), level / level.max(initial=1e-30), strict=True))
        self.move_to(review.duration_s)

    def move_to(self, time_s: float) -> None:
        if self._review:
            self.time_s = min(max(0.0, time_s), self._review.duration_s)
            self.update()
            self.moved.emit()

    def select(self, start_s: float, end_s: float) -> None:
        self.span_s = (min(start_s, end_s), max(start_s, end_s)) if abs(end_s - start_s) >= 1 else None
        self.update()
        self.selected.emit()

    def x_of(self, time_s: float) -> float:
        return _MARGIN + (self.width() - 2 * _MARGIN) * time_s / (self._review.duration_s if self._review else 1)

    def _time_at(self, x: float) -> float:
        duration_s = self._review.duration_s if self._review else 0
        return float(np.clip((x - _MARGIN) / (self.width() - 2 * _MARGIN), 0, 1) * duration_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        selecting = (
            event.button() == Qt.MouseButton.RightButton or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        )
        self._anchor_s = self._time_at(event.position().x()) if selecting else None
        self.mouseMoveEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        for trial in self._review.trials if self._review else []:
            if trial.start_s <= self._time_at(event.position().x()) <= trial.end_s:
                self.select(trial.start_s, trial.end_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if event.buttons() and self._anchor_s is not None:
            self.select(self._anchor_s, self._time_at(x))
        elif event.buttons():
            self.move_to(self._time_at(x))
        elif review := self._review:
            near = [
                f"{clock(e.time_s)} {e.describe()}"
                for e in review.events
                if e.describe() and abs(self.x_of(e.time_s) - x) < 6
            ]
            near += [
                " ".join([t.label, *t.conditions.values()])
                for t in review.trials
                if t.start_s <= self._time_at(x) <= t.end_s
            ]
            QToolTip.showText(event.globalPosition().toPoint(), plain_tip("\n".join(near[:8])), self)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key
        steps = {
            key.Key_Left: -1,
            key.Key_Right: 1,
            key.Key_PageUp: -30,
            key.Key_PageDown: 30,
            key.Key_Home: -np.inf,
            key.Key_End: np.inf,
        }
        if step := steps.get(key(event.key())):
            self.move_to(self.time_s + step)
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (review := self._review) is None:
            return
        theme, bottom = colours(), self.height() - _AXIS
        with QPainter(self) as painter:

            def band(start_s: float, end_s: float, colour: QColor, top: int = _TOP) -> None:
                left = self.x_of(start_s)
                painter.fillRect(QRectF(left, top, max(1.5, self.x_of(end_s) - left), bottom - top), colour)

            band(0, review.duration_s, QColor(theme.window))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            hills = [QPointF(self.x_of(t), bottom - level * (bottom - _TOP - 3)) for t, level in self._activity]
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(faint(theme.muted, 80))
            painter.drawPolygon(QPolygonF([QPointF(_MARGIN, bottom), *hills, QPointF(self.width() - _MARGIN, bottom)]))
            for trial in review.trials:
                band(trial.start_s, trial.end_s, QColor(theme.accent), bottom - 6)
            for start_s, end_s in self._gaps_s:
                band(start_s, end_s, faint(theme.danger, 150))
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            for one in review.events:
                if one.kind == "exclusion":
                    band(one.time_s, one.details["end_s"], faint(theme.text, 130))
                elif one.kind in _MARKS:
                    painter.setPen(theme.danger if one.kind == "warning" else theme.text)
                    painter.drawText(
                        QRectF(self.x_of(one.time_s) - 8, 0, 16, _TOP), Qt.AlignmentFlag.AlignCenter, _MARKS[one.kind]
                    )
            if self.span_s:
                band(*self.span_s, faint(theme.accent, 70))
            painter.setPen(theme.muted)
            for tick_s in np.arange(0, review.duration_s, clock_step_s(review.duration_s, self.width())):
                painter.drawText(
                    QRectF(self.x_of(tick_s) - 30, bottom, 60, _AXIS), Qt.AlignmentFlag.AlignCenter, clock(tick_s)
                )
            painter.fillRect(QRectF(self.x_of(self.time_s) - 1, _TOP - 4, 2, bottom - _TOP + 6), theme.second)
