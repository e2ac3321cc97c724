"""The cards on the left, and the chosen muscle's reason, charts and signal on the right."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtWidgets import QSplitter, QStackedWidget, QTabWidget, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.events import Event
from app.gui.charts.m_waves import MWaveCharts
from app.gui.common.widgets import ShortLabel, button, column, label, panel, row
from app.gui.dashboard.card_grid import CardGrid
from app.gui.dashboard.details import DETAILS, Detail
from app.gui.dashboard.signal_panel import SignalPanel
from app.live.advice import has_working_limit
from app.live.snapshot import EpochView, SourceView
from dsp.fatigue.status import Status

# The frame that ends a second has waited for its analysis, so that second's charts are drawn after it, not in it.
EPOCH_AFTER_MS = 25


class Dashboard(QWidget):
    """`pixel_chosen` gives a muscle's number and a pixel of its source, whose signal the views should then carry."""

    pixel_chosen = Signal(int, int)
    trial_judged = Signal(dict)
    limits_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.card_grid, self.signal, self.tabs = CardGrid(), SignalPanel(), QTabWidget()
        self.name, self.detail = ShortLabel("", "heading"), label(wrap=True)
        self.detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.detail.setMinimumHeight(2 * self.detail.fontMetrics().lineSpacing() + 4)
        self.nothing, self._charts = label("", "muted", wrap=True), QStackedWidget()
        self.nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._charts.addWidget(self.nothing)
        self._charts.addWidget(self.tabs)
        self._live = False
        self.muscles: Sequence[AnalysedMuscle] = []
        self.chosen = 0
        self._views: Mapping[str, SourceView] = {}
        self._events: Sequence[Event] = []
        self._drawn: dict[str, tuple[EpochView, bool]] = {}
        self._stale: Collection[str] = ()
        self._epoch_timer = QTimer(self, singleShot=True, interval=EPOCH_AFTER_MS)
        self._epoch_timer.timeout.connect(self._show_epochs)
        self._shown_pixel = -1
        for title, kind in DETAILS.items():
            self.tabs.addTab(kind(), title)
        self.limits = button("Set limits…", self.limits_wanted.emit, "Of time and of load", role="flat")
        self.name.setMinimumHeight(26)
        self.limits.hide()
        self.splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
        self.splitter.addWidget(self.card_grid)
        words = column(row((self.name, 1), self.limits), self.detail, spacing=0)
        self.signal_row = row((self.signal, 1), spacing=4)
        self.splitter.addWidget(panel(column(words, (self._charts, 7), (self.signal_row, 2), spacing=4)))
        self.setLayout(column(self.splitter))
        for detail in self.tabs.findChildren(Detail):
            detail.outdated.connect(self.redraw)
        for charts in self.tabs.findChildren(MWaveCharts):
            charts.judged.connect(self.trial_judged)
        self.card_grid.muscle_chosen.connect(self.choose)
        self.card_grid.pixel_chosen.connect(self.pixel_chosen)
        for changed in (
            self.tabs.currentChanged,
            self.card_grid.kind.currentIndexChanged,
            self.card_grid.top.currentIndexChanged,
        ):
            changed.connect(self.redraw)

    def set_muscles(self, muscles: Sequence[AnalysedMuscle], live: bool) -> None:
        self.muscles, self._live, self._views, self._drawn = muscles, live, {}, {}
        self.card_grid.set_muscles(muscles, live)
        self.nothing.setText("The charts come with the first whole second of signal.")
        stimulated = list(DETAILS).index("M-waves")
        self.tabs.setTabVisible(stimulated, muscles[0].source_analysis.m_waves is not None)
        # These trends end at the moment shown. Review has the whole ones in a view of their own.
        self.tabs.setTabVisible(list(DETAILS).index("Trends"), live)
        first = list(DETAILS).index("Trends" if live else "Measures")
        self.tabs.setCurrentIndex(stimulated if muscles[0].source_analysis.m_waves else first)
        share = _cards_share(muscles)
        self.splitter.setSizes([round(10_000 * share), round(10_000 * (1 - share))])
        self.choose(self.chosen if self.chosen < len(muscles) else 0)

    def choose(self, number: int) -> None:
        self.chosen, self._shown_pixel = number, -1
        self.name.setText(self.muscles[number].name)
        self.card_grid.mark_chosen(number, None)
        # Until this muscle has a second of its own, what is on show is another muscle's, or an earlier run's.
        view = self._views.get(self.muscles[number].source_analysis.name)
        if view is None or view.last is None:
            self.detail.clear()
            self.limits.hide()
            self.signal.show_nothing()
            self._charts.setCurrentWidget(self.nothing)
        self.redraw()

    def show_ended(self) -> None:
        """No more signal will come, so cards that are still waiting for some should say so."""
        self.nothing.setText("The signal has ended. Recordings open in Review.")
        for card in self.card_grid.cards:
            if card.muscle.source_analysis.name not in self._drawn:
                card.pill.show_status(Status(), stale=True)

    def redraw(self) -> None:
        self._drawn = {}
        self.show_views(self._views, self._events, self._stale)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self.redraw()

    def show_views(self, views: Mapping[str, SourceView], events: Sequence[Event], stale: Collection[str] = ()) -> None:
        """The values of the sources in `stale` are old, and are greyed."""
        self._views, self._events, self._stale = views, events, stale
        if not self.muscles:
            return
        if not (self._live and self._drawn):
            self._show_epochs()
        elif self._undrawn() and not self._epoch_timer.isActive():
            self._epoch_timer.start()
        self.card_grid.show_now(views)
        muscle = self.muscles[self.chosen]
        if shown := views.get(muscle.source_analysis.name):
            if (pixel := int(shown.shown_pixels[muscle.index])) != self._shown_pixel:
                self._shown_pixel = pixel
                r, c = np.argwhere(muscle.pipeline.wiring.pixel_index(muscle.index) == pixel)[0].tolist()
                self.card_grid.mark_chosen(self.chosen, (r, c))
                self.signal.choose(muscle, (r, c) if muscle.layout.is_grid else None)
            self.signal.trace.stale = muscle.source_analysis.name in stale
            self.signal.show_now(shown, muscle.index)

    def _undrawn(self) -> dict[str, tuple[EpochView, bool]]:
        """The latest epoch of each source, and whether it is stale, where that is not yet on screen."""
        undrawn = {}
        for source, view in self._views.items():
            drawn, stale = self._drawn.get(source), source in self._stale
            if view.last and (drawn is None or drawn[0] is not view.last or drawn[1] != stale):
                undrawn[source] = view.last, stale
        return undrawn

    def _show_epochs(self) -> None:
        for source, (last, stale) in self._undrawn().items():
            self._drawn[source] = last, stale
            self._show_epoch(source, last, stale)

    def _show_epoch(self, source: str, last: EpochView, stale: bool) -> None:
        for card in self.card_grid.cards:
            if card.muscle.source_analysis.name == source:
                card.stale = stale
                card.show_epoch(last)
                card.update()
        muscle, detail = self.muscles[self.chosen], self.tabs.currentWidget()
        if muscle.source_analysis.name == source and isinstance(detail, Detail):
            status = last.statuses[muscle.index]
            self._charts.setCurrentWidget(self.tabs)
            self.detail.setText("" if stale else status.detail)
            self.limits.setVisible(self._live and bool(status.cannot_judge) and not has_working_limit(muscle, last))
            self.signal.show_epoch(last, muscle.index)
            detail.show_muscle(muscle, last, self._events)


def _cards_share(muscles: Sequence[AnalysedMuscle]) -> float:
    """The part of the width that the cards start with. Maps get the room."""
    grids = sum(muscle.layout.is_grid for muscle in muscles)
    if muscles[0].source_analysis.m_waves or len(muscles) == 1:
        return 0.45
    return 0.67 if grids > 2 else 0.58
