"""The views that follow the cursor: the whole trend, the signals, and the cards and maps of one second."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox

from app.gui.common.widgets import ShortLabel, column, label, row, scrolling
from app.gui.dashboard.dashboard import Dashboard
from app.gui.review.following import CursorChart, LatestJob, ReviewView
from app.live.snapshot import SourceView
from app.review import Review
from app.review.lanes import Lane
from app.review.moments import words_at
from app.review.playhead import Change, Playhead
from app.review.signals import LENGTHS_S, SignalPage, SignalReader, lines_of, page_at, strongest_line
from app.review.trend_lanes import marks_for, trend_lanes

GRID_LENGTH_S, MUSCLES_LENGTH_S = 0.25, 5


class TrendView(ReviewView):
    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.chart, self.reading = CursorChart(playhead), ShortLabel()
        self.reading.setIndent(44)
        self.setLayout(column(self.reading, (self.chart, 1), spacing=4, margin=8))

    def follow(self, review: Review, change: Change) -> None:
        muscle = review.analysis.muscles[self.muscle]
        if change == "view":
            start_s, end_s = self.playhead.view_s
            series = muscle.series.between(start_s - 1, end_s + 1)
            lanes = trend_lanes(series, muscle.index, muscle.calibration, muscle.unit)
            self.chart.show_lanes(lanes, self.playhead.view_s, marks_for(review.events, muscle.name))
        elif change == "time":
            self.reading.setText(words_at(muscle, self.playhead.time_s))


class SignalsView(ReviewView):
    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.chart = CursorChart(playhead, signals=True, wheel_zooms=False)
        self.subject, self.length, self.hint = QComboBox(), QComboBox(), ShortLabel("", "muted")
        self.subject.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        for length_s in LENGTHS_S:
            self.length.addItem(f"{length_s:g} s", length_s)
        self.length.setCurrentIndex(LENGTHS_S.index(MUSCLES_LENGTH_S))
        self.shown: SignalPage | None = None
        self._asked: SignalPage | None = None
        self._reader: tuple[Review, SignalReader] | None = None
        self._job = LatestJob(self)
        self.subject.activated.connect(self._on_subject)
        self.length.activated.connect(self.catch_up)
        controls = row(label("Show", "muted"), self.subject, label("Page", "muted"), self.length, (self.hint, 1))
        self.setLayout(column(controls, (scrolling(self.chart), 1), margin=8))

    def rebuild(self, review: Review) -> None:
        if self._reader is None or self._reader[0] is not review:
            self._reader = review, SignalReader(review)
        muscle, showed_line = review.analysis.muscles[self.muscle], self.subject.currentIndex() > 0
        self._asked = None
        self.subject.clear()
        self.subject.addItem("All muscles", None)
        if muscle.layout.is_grid:
            word, strongest = "row" if muscle.layout.fibres_along_rows else "column", strongest_line(muscle)
            for line in range(len(lines_of(muscle))):
                remark = " (strongest)" if line == strongest else ""
                self.subject.addItem(f"{muscle.name}, {word} {line + 1}{remark}", line)
            self.subject.setCurrentIndex(1 + strongest if showed_line else 0)

    def follow(self, review: Review, change: Change) -> None:
        span_s = page_at(self.playhead.time_s, self.length.currentData(), review.duration_s)
        page = SignalPage(span_s, self.muscle, self.subject.currentData())
        if page != self._asked and self._reader:
            self._asked = page
            self._job.request(partial(self._reader[1].lanes, page), partial(self._show, review, page))

    def _on_subject(self) -> None:
        if self.review:
            line, before = self.subject.currentData(), self._asked and self._asked.line
            if (line is None) != (before is None):
                self.length.setCurrentIndex(LENGTHS_S.index(MUSCLES_LENGTH_S if line is None else GRID_LENGTH_S))
            self.follow(self.review, "time")

    def _show(self, review: Review, page: SignalPage, lanes: list[Lane]) -> None:
        if review is self.review:
            self.shown = page
            self.chart.show_lanes(lanes, page.span_s, marks_for(review.events, ""))
            if page.line is not None:
                self.hint.setText("The innervation zone is where the waves are small, turn over, and spread both ways.")
            elif any(muscle.layout.is_grid for muscle in review.analysis.muscles):
                self.hint.setText("Filtered. A grid is shown by its strongest pixel.")
            else:
                self.hint.setText("Filtered. Each muscle has its own scale.")


class MomentView(ReviewView):
    """The live view's cards, for the second under the cursor."""

    muscle_chosen = Signal(int)

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.dashboard = Dashboard()
        self.shown_s: float | None = None
        self._asked: tuple[int, ...] = ()
        self._job = LatestJob(self)
        self.dashboard.pixel_chosen.connect(self._show_pixel)
        self.dashboard.card_grid.muscle_chosen.connect(self.muscle_chosen)
        self.setLayout(column(self.dashboard, margin=6))

    def rebuild(self, review: Review) -> None:
        if self.dashboard.muscles is not review.analysis.muscles:
            self.dashboard.set_muscles(review.analysis.muscles, live=False)
            self.shown_s = None
        self.dashboard.choose(self.muscle)
        self._asked = ()

    def follow(self, review: Review, change: Change) -> None:
        time_s = self.playhead.time_s
        if (epochs := review.epochs_at(time_s)) != self._asked:
            self._asked = epochs
            self._job.request(partial(review.views_at, time_s), partial(self._show, review, time_s))

    def _show(self, review: Review, time_s: float, views: dict[str, SourceView]) -> None:
        if review.analysis.muscles is self.dashboard.muscles:
            self.dashboard.show_views(views, review.events)
            self.shown_s = time_s

    def _show_pixel(self, number: int, pixel: int) -> None:
        if self.review:
            self.review.shown_pixels = self.review.shown_pixels | {number: pixel}
            self._asked = ()
            self.follow(self.review, "time")
