"""The views of a recording, on tabs, with the events beside them. All show one muscle and follow one playhead."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QComboBox, QSplitter, QTabWidget, QWidget

from app.events import WarningEvent, events_of
from app.gui.common.widgets import button, column, panel, row
from app.gui.review.compare_view import CompareView
from app.gui.review.event_panel import EventPanel
from app.gui.review.following import ReviewView
from app.gui.review.panels import PanelsView
from app.gui.review.summary_view import SummaryView
from app.gui.review.time_views import MomentView, SignalsView, TrendView
from app.gui.review.timeline import Timeline, Transport
from app.gui.video.video_view import VideoView
from app.review import Review
from app.review.playhead import Playhead


class Workspace(QWidget):
    """The page places `timeline` and `transport`. A further view is a ReviewView in `tabs` or in `side`."""

    def __init__(self) -> None:
        super().__init__()
        self.review: Review | None = None
        self.playhead = playhead = Playhead()
        self.summary, self.trends, self.signals = SummaryView(playhead), TrendView(playhead), SignalsView(playhead)
        self.moment, self.load, self.compare = MomentView(playhead), PanelsView(playhead), CompareView(playhead)
        self.events, self.timeline, self.transport = EventPanel(playhead), Timeline(playhead), Transport(playhead)
        self.tabs, self.muscle = QTabWidget(), QComboBox()
        titled = {
            "Summary": self.summary, "Trends": self.trends, "Signals": self.signals, "Moment": self.moment,
            "Load": self.load, "Compare": self.compare,
        }  # fmt: skip
        for title, view in titled.items():
            self.tabs.addTab(view, title)
        self.muscle.setToolTip("The muscle that is shown")
        self.muscle.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.muscle.setMinimumContentsLength(22)
        self.side = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.video = VideoView(playhead)
        self._video_card, self._event_card = panel(column(self.video), "card"), panel(column(self.events), "card")
        self.side.addWidget(self._video_card)
        self.side.addWidget(self._event_card)
        self.show_side = button("Events", self._toggle_side, "Show or hide the list of events", role="flat")
        self.show_side.setCheckable(True)
        self._without_side: set[QWidget] = {self.moment, self.load, self.compare}
        self.tabs.setCornerWidget(panel(row(self.muscle, self.video.toggle, self.show_side, spacing=4, margin=1)))
        splitter = QSplitter(childrenCollapsible=False, handleWidth=6)
        splitter.addWidget(self.tabs)
        splitter.addWidget(self.side)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([1000, 310])
        self.setLayout(column(splitter))
        self._on_tab()
        self.tabs.currentChanged.connect(self._on_tab)
        self.video.toggle.toggled.connect(self._on_tab)
        self.muscle.activated.connect(self.choose)
        self.moment.muscle_chosen.connect(self.choose)
        self.compare.muscle_chosen.connect(self.choose)
        self.summary.muscle_chosen.connect(self._look_at)
        QShortcut(QKeySequence("Ctrl+K"), self).activated.connect(lambda: self.tabs.setCurrentWidget(self.compare))

    def show_review(self, review: Review) -> None:
        """The same file, measured anew or with other events, keeps its view, its muscle and its cursor."""
        before, self.review = self.review, review
        names, chosen = [muscle.name for muscle in review.analysis.muscles], self.muscle.currentText()
        another = before is None or (before.name, before.path, before.duration_s) != (
            review.name,
            review.path,
            review.duration_s,
        )
        warnings = [event for event in events_of(WarningEvent, review.events) if event.muscle in names]
        if another:
            self.tabs.setCurrentWidget(self.summary)
        if another or chosen not in names:
            chosen = warnings[0].muscle if warnings else names[0]
        self.muscle.clear()
        self.muscle.addItems(names)
        self.choose(names.index(chosen))
        if another:
            self.playhead.start_over(review.duration_s, warnings[0].time_s if warnings else self.video.opening_s)

    def choose(self, number: int) -> None:
        self.muscle.setCurrentIndex(number)
        if self.review:
            for view in {self.timeline, *self.findChildren(ReviewView)}:
                view.show_review(self.review, number)

    def _look_at(self, number: int, time_s: float) -> None:
        self.choose(number)
        self.playhead.move_to(time_s)
        self.tabs.setCurrentWidget(self.trends)

    def _toggle_side(self) -> None:
        self._without_side ^= {self.tabs.currentWidget()}
        self._on_tab()

    def _on_tab(self) -> None:
        """Each view remembers whether it shares its room."""
        shown = self.tabs.currentWidget() not in self._without_side
        self.show_side.setChecked(shown)
        self._event_card.setVisible(shown)
        self._video_card.setVisible(self.video.toggle.isChecked())
        self.side.setVisible(shown or self.video.toggle.isChecked())
