"""The summary: whether each muscle tired, when, how much and how surely; its load; and how much was judged."""

import math
from dataclasses import replace

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QWidget

from app.gui.charts.painting import use_small_font
from app.gui.common.theme import colours
from app.gui.common.widgets import ShortLabel, clear, column, label, panel, restyle, row, scrolling
from app.gui.dashboard.indicators import StatePill
from app.gui.review.following import CursorChart, ReviewView
from app.review import Review
from app.review.lanes import Stretch
from app.review.overview import STATE_KEY, VERDICT_STATES, MuscleOverview, Overview
from app.review.playhead import Playhead
from app.review.trend_lanes import marks_for, trend_lanes
from app.wording import unbroken

FIGURE_WIDTH = 122
# With no more muscles than this there is room for the chosen one's trends.
MOST_WITH_CHART = 2


class _StateStrip(QWidget):
    """A muscle's states from the start of the recording to its end."""

    def __init__(self, stretches: list[Stretch], duration_s: float) -> None:
        super().__init__()
        self._stretches, self._duration_s = stretches, duration_s
        self.setFixedHeight(6)

    def paintEvent(self, event: QPaintEvent) -> None:
        per_s = self.width() / self._duration_s
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours().line)
            for one in self._stretches:
                place = QRectF(per_s * one.start_s, 0, per_s * (one.end_s - one.start_s), self.height())
                painter.fillRect(place, getattr(colours(), one.colour))


class _StateKey(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(16)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            use_small_font(painter)
            painter.setPen(colours().muted)
            painter.drawText(0, 12, opening := "From start to end:")
            left = painter.fontMetrics().horizontalAdvance(opening) + 10
            for colour, name in STATE_KEY:
                painter.fillRect(left, 4, 8, 8, getattr(colours(), colour))
                painter.drawText(left + 12, 12, name)
                left += painter.fontMetrics().horizontalAdvance(name) + 24


class MuscleRow(QFrame):
    chosen = Signal()

    def __init__(self, muscle: MuscleOverview, duration_s: float) -> None:
        super().__init__()
        summary = muscle.summary
        self.name, self.pill = ShortLabel(summary.name, "heading"), StatePill()
        self.pill.show_words(VERDICT_STATES[summary.verdict], summary.headline)
        self.pill.setFixedWidth(176)
        self.figures = [label(value, "figure") for value, _ in muscle.figures]
        blocks = []
        for value, (_, caption) in zip(self.figures, muscle.figures, strict=True):
            blocks.append(panel(column(value, label(caption, "small"), spacing=0)))
            blocks[-1].setFixedWidth(FIGURE_WIDTH)
        words = label(unbroken(muscle.words), "muted", wrap=True)
        top = row((self.name, 1), self.pill, label(), *blocks)
        self.setLayout(column(top, words, _StateStrip(muscle.states, duration_s), spacing=2, margin=7))
        self.setProperty("role", "row")
        self.setToolTip("Show its trends")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chosen.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.chosen.emit()
        else:
            event.ignore()


class SummaryView(ReviewView):
    """`muscle_chosen` gives a muscle's number, and the time worth looking at."""

    muscle_chosen = Signal(int, float)

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.headline, self.signal = label("", "title", wrap=True), label(wrap=True)
        self.notes = label("", "muted", wrap=True)
        self.rows: list[MuscleRow] = []
        self._shown: Overview | None = None
        self._rows = column(spacing=5)
        self.chart = CursorChart(playhead, wheel_zooms=False)
        words = (self.headline, self.signal, self.notes)
        page = column(*words, self._rows, _StateKey(), (self.chart, 100), None, spacing=6, margin=12)
        self.setLayout(column(scrolling(panel(page)), margin=2))

    def rebuild(self, review: Review) -> None:
        overview, muscle = review.overview(), review.analysis.muscles[self.muscle]
        self.chart.setVisible(len(overview.muscles) <= MOST_WITH_CHART)
        lanes = trend_lanes(muscle.series, muscle.index, muscle.calibration, muscle.unit)[:2]
        lanes[0] = replace(lanes[0], title=f"{muscle.name}: {lanes[0].title}")
        self.chart.show_lanes(lanes, (0, review.duration_s), marks_for(review.events, muscle.name))
        if overview is not self._shown:
            self._show(overview, review.duration_s)

    def _show(self, overview: Overview, duration_s: float) -> None:
        self._shown = overview
        self.headline.setText(overview.headline)
        self.signal.setText(" ".join([overview.signal.headline, *overview.signal.evidence]))
        restyle(self.signal, "role", "banner" if overview.signal.grade == "poor" else "")
        self.notes.setText("\n".join(overview.notes))
        self.notes.setVisible(bool(overview.notes))
        clear(self._rows)
        self.rows = [MuscleRow(muscle, duration_s) for muscle in overview.muscles]
        for muscle, shown in zip(overview.muscles, self.rows, strict=True):
            shown.chosen.connect(lambda muscle=muscle: self._choose(muscle))
            self._rows.addWidget(shown)

    def _choose(self, muscle: MuscleOverview) -> None:
        tired_s = muscle.summary.tired_at_s
        self.muscle_chosen.emit(muscle.number, tired_s if math.isfinite(tired_s) else self.playhead.time_s)
