"""Two of a person's visits, or two conditions of one visit, side by side."""

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QComboBox

from app.gui.common.background import in_background
from app.gui.common.widgets import button, label, row
from app.gui.review.saving import choose_output
from app.gui.subjects.figures_view import FiguresView
from app.records.progress import VisitChange
from app.records.visit_figures import VisitFigures
from app.records.visits import Person, Visit
from app.report.document import Table
from app.report.progress_pages import CHANGE_HEADINGS, before_and_after, change_plot
from app.report.saving import save_document

_KINDS = {".pdf": "PDF (*.pdf)", ".html": "Web page (*.html)"}


class BeforeAndAfter(FiguresView):
    saved = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._person: Person | None = None
        self._choices: list[Visit] = []
        self.change: VisitChange | None = None
        self.before, self.after = QComboBox(), QComboBox()
        for side in (self.before, self.after):
            side.setMinimumWidth(250)
            side.activated.connect(self._show)
        self.save = button("Save this page…", self._save, "As a PDF or a web page")
        self.arrange(row(label("Before"), self.before, label("  After"), self.after, None, self.save))

    def show_person(self, person: Person) -> None:
        """At first the last two visits are compared, or else the first two conditions of the only one."""
        if person != self._person:
            visits = person.comparable_visits
            parts = [visit.under(one) for visit in visits if len(visit.conditions) > 1 for one in visit.conditions]
            self._person, self._choices = person, [*visits, *parts]
            first = len(visits) - 2 if len(visits) > 1 else 1
            for n, side in enumerate((self.before, self.after), first):
                side.clear()
                side.addItems([visit.title for visit in self._choices])
                side.setCurrentIndex(min(n, len(self._choices) - 1))
            self._show()

    def _show(self) -> None:
        self.change = None
        self.save.setEnabled(False)
        before, after = (self._choices[side.currentIndex()] for side in (self.before, self.after))
        if len(self._choices) == 1:
            self.say("There is nothing to compare yet. It needs a second visit, or two conditions in one visit.")
        elif set(before.recordings) & set(after.recordings):
            self.say("These two have a recording in common. Choose two that are apart.")
        else:
            self.read([before, after], self._show_change)

    def _show_change(self, figures: list[VisitFigures]) -> None:
        self.change = change = VisitChange(*figures)
        self.save.setEnabled(True)
        self.show_figures(change_plot(change), Table(CHANGE_HEADINGS, change.rows()))

    def _save(self) -> None:
        if self.change and self._person:
            # Named after a recording, it is exported and deleted with the person's other files.
            recording = self.change.after.visit.recordings[-1].path
            suggested = recording.with_name(f"{recording.name}.before-and-after.pdf")
            if out := choose_output(self, "Save the page", suggested, _KINDS):
                page = before_and_after(self._person.code, self.change)

                def done(_: object) -> None:
                    self.saved.emit(out)
                    QDesktopServices.openUrl(QUrl.fromLocalFile(out))

                in_background(self, "Making the page…", lambda progress: save_document(page, out, progress), done)
