"""What the Progress and the Before and after tabs share: a plot over a table, of figures that are read meanwhile."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QLayout, QWidget

from app.errors import Cancelled
from app.gui.common.background import Job, explain
from app.gui.common.widgets import TextTable, column, label
from app.gui.study.plot_view import PlotView
from app.records.progress import caution_for
from app.records.visit_figures import VisitFigures, figures_of
from app.records.visits import Visit
from app.report.document import Plot, Table


class FiguresView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._job: Job | None = None
        self.plot, self.table, self.message = PlotView(), TextTable(), label("", "muted", True)

    def arrange(self, choices: QLayout) -> None:
        self.setLayout(column(choices, (self.plot, 5), (self.table, 4), self.message, margin=10))

    def say(self, text: str) -> None:
        """Show a sentence in place of figures."""
        if self._job:
            self._job.cancel()
        self._job = None
        self.show_figures(None, Table([], []))
        self.message.setText(text)

    def read(self, visits: Sequence[Visit], then: Callable[[list[VisitFigures]], object]) -> None:
        def done(figures: list[VisitFigures]) -> None:
            if job is self._job:
                self._job = None
                problems = [problem for one in figures for problem in one.problems]
                self.message.setText(" ".join([*problems, caution_for(figures)]))
                then(figures)

        def failed(error: Exception) -> None:
            if job is self._job and not isinstance(error, Cancelled):
                self.say(explain(error))

        self.say("Reading the recordings… Those of an earlier myowatch are analysed once, which takes a little while.")
        job = self._job = Job(self, lambda progress: [figures_of(visit, progress) for visit in visits], done, failed)

    def show_figures(self, plot: Plot | None, table: Table) -> None:
        self.plot.show_plot(plot.draw if plot else None)
        self.plot.setVisible(plot is not None)
        self.table.setColumnCount(len(table.headings))
        self.table.setHorizontalHeaderLabels(table.headings)
        self.table.show_rows(table.rows)
