"""A person's figures from visit to visit."""

from PySide6.QtWidgets import QComboBox

from app.gui.common.widgets import label, row
from app.gui.subjects.figures_view import FiguresView
from app.records.visits import Person
from app.report.progress_pages import progress_plot, progress_table


class ProgressView(FiguresView):
    def __init__(self) -> None:
        super().__init__()
        self._person: Person | None = None
        self.condition, self.left_out = QComboBox(), label("", "muted")
        self.condition.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.condition.activated.connect(self._show)
        self.arrange(row(label("Condition"), self.condition, self.left_out, None))

    def show_person(self, person: Person) -> None:
        if person != self._person:
            self._person = person
            self.condition.clear()
            self.condition.addItem("All together", None)
            for condition in dict.fromkeys(one for visit in person.comparable_visits for one in visit.conditions):
                self.condition.addItem(condition, condition)
            self.condition.setEnabled(self.condition.count() > 1)
            simulated = [visit.simulated for visit in person.visits]
            mixed = "Simulated visits are left out." if any(simulated) else ""
            self.left_out.setText("These visits are simulated." if all(simulated) else mixed)
            self._show()

    def _show(self) -> None:
        assert self._person is not None
        visits = self._person.comparable_visits
        if condition := self.condition.currentData():
            visits = [visit.under(condition) for visit in visits if condition in visit.conditions]
        self.read(visits, lambda figures: self.show_figures(progress_plot(figures), progress_table(figures)))
