"""The Load view: a tab for each further measure of the whole recording."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QTabWidget

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.offline import analyse_file
from app.errors import Cancelled
from app.gui.common.background import Job, explain
from app.gui.common.widgets import button, column, label
from app.gui.review.exhibit_view import ExhibitView
from app.gui.review.following import ReviewView
from app.report.exhibits.co_contraction import co_contraction_exhibit
from app.report.exhibits.contractions import contractions_exhibit
from app.report.exhibits.exhibit import Exhibit
from app.report.exhibits.load import load_exhibit, variation_exhibit
from app.report.exhibits.tasks import tasks_exhibit
from app.review import Review
from app.review.playhead import Playhead


class PanelsView(ReviewView):
    """A session opens from its stored epochs. Contractions need its samples, which are analysed when asked for."""

    setup_wanted = Signal()

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.tabs, self.partner = QTabWidget(documentMode=True), QComboBox()
        self.partner.setAccessibleName("The other muscle")
        tip = "An MVC or a rest from another file, markers as tasks, and pairs of muscles"
        self.set_up = button("MVC file, tasks and pairs…", self.setup_wanted.emit, tip, role="flat")
        self.tabs.tabBar().setDrawBase(False)
        self.tabs.setCornerWidget(self.set_up)
        self._makers: list[Callable[[Review], Exhibit]] = []
        self._add("Level and rest", lambda review: load_exhibit(self._shown(review.analysis)))
        self._add("Variation", lambda review: variation_exhibit(self._shown(review.analysis)))
        self._add("By task", lambda review: tasks_exhibit(self._shown(review.analysis)))
        self._add("Contractions", self._contractions)
        self._add("Co-contraction", self._co_contraction, ExhibitView(label("With"), self.partner))
        self._sampled: tuple[Review, Analysis | str] | None = None
        self._job: Job | None = None
        self.tabs.currentChanged.connect(self._refresh)
        self.partner.activated.connect(self._refresh)
        self.setLayout(column(self.tabs, margin=6))

    @property
    def view(self) -> ExhibitView:
        view = self.tabs.currentWidget()
        assert isinstance(view, ExhibitView)
        return view

    def rebuild(self, review: Review) -> None:
        name, chosen = self._shown(review.analysis).name, self.partner.currentText()
        others = [muscle.name for muscle in review.analysis.muscles if muscle.name != name]
        named = [other for pair in review.analysis.setup.pairs if name in pair for other in pair if other in others]
        self.partner.clear()
        self.partner.addItems(others)
        self.partner.setCurrentText(named[0] if named else chosen)
        self._refresh()

    def _add(self, title: str, make: Callable[[Review], Exhibit], view: ExhibitView | None = None) -> None:
        self._makers.append(make)
        self.tabs.addTab(view or ExhibitView(), title)

    def _refresh(self) -> None:
        if self.review:
            self.view.show_exhibit(self._makers[self.tabs.currentIndex()](self.review))

    def _shown(self, analysis: Analysis) -> AnalysedMuscle:
        return analysis.muscles[self.muscle]

    def _co_contraction(self, review: Review) -> Exhibit:
        partner = next((one for one in review.analysis.muscles if one.name == self.partner.currentText()), None)
        if partner is None:
            return Exhibit("Co-contraction needs a second muscle.")
        return co_contraction_exhibit(self._shown(review.analysis), partner)

    def _contractions(self, review: Review) -> Exhibit:
        if not review.analysis.from_stored_epochs:
            return contractions_exhibit(self._shown(review.analysis))
        if self._sampled is None or self._sampled[0] is not review:
            self._analyse_samples(review)
        found = self._sampled[1] if self._sampled else ""
        return Exhibit(found) if isinstance(found, str) else contractions_exhibit(self._shown(found))

    def _analyse_samples(self, review: Review) -> None:
        def finish(outcome: Analysis | str) -> None:
            if self._sampled and self._sampled[0] is review:
                self._sampled, self._job = (review, outcome), None
                self._refresh()

        if self._job:
            self._job.cancel()
        self._sampled = review, "Looking for contractions in the samples…"
        self._job = Job(
            self,
            lambda progress: analyse_file(review.path, review.choices, progress),
            finish,
            lambda error: None if isinstance(error, Cancelled) else finish(explain(error)),
        )
