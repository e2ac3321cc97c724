"""The Load view: a tab for each further measure of the whole recording."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QTabWidget

from app.gui.common.widgets import column
from app.gui.review.following import ReviewView
from app.review import Review
from app.review.playhead import Playhead

# Each makes a widget that has `show_muscle(analysis, number)`.
PANELS: dict[str, Callable[[], Any]] = {}


class PanelsView(ReviewView):
    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.tabs = QTabWidget(documentMode=True)
        self.panels = [make() for make in PANELS.values()]
        for title, panel in zip(PANELS, self.panels, strict=True):
            self.tabs.addTab(panel, title)
        self.tabs.currentChanged.connect(lambda: self.review and self.rebuild(self.review))
        self.setLayout(column(self.tabs, margin=6))

    def rebuild(self, review: Review) -> None:
        if self.panels:
            self.panels[self.tabs.currentIndex()].show_muscle(review.analysis, self.muscle)
