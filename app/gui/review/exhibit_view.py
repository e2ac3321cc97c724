"""An exhibit in the window: its sentence, its plot, its table and its note."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QSizePolicy, QWidget

from app.gui.common.widgets import TextTable, column, label, row
from app.gui.study.plot_view import PlotView
from app.report.document import Table
from app.report.exhibits.exhibit import Exhibit
from app.wording import for_window

# A table with more columns than this goes under the plot, and a narrower one beside it.
_MOST_COLUMNS_BESIDE = 2
_ROWS_UNDER, _ROW_PIXELS = 4, 24


class ExhibitView(QWidget):
    """`controls` stand beside the sentence."""

    def __init__(self, *controls: QWidget) -> None:
        super().__init__()
        self.lead, self.note, self.plot = label(wrap=True), label(role="muted", wrap=True), PlotView()
        self.lead.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.plot.setMinimumHeight(130)
        self.beside, self.under, self._filler = TextTable(), TextTable(), QWidget()
        self._filler.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.beside.setFixedWidth(380)
        for table in (self.beside, self.under):
            table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
            table.verticalHeader().setDefaultSectionSize(_ROW_PIXELS)
        figures = row((self.plot, 1), self.beside)
        self.setLayout(column(row((self.lead, 1), *controls), figures, self.under, self.note, self._filler, margin=8))
        self.plot.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_exhibit(self, exhibit: Exhibit) -> None:
        self.lead.setText(for_window(exhibit.lead))
        self.note.setText(for_window(exhibit.note))
        self.plot.show_plot(exhibit.draw)
        self.plot.setVisible(exhibit.draw is not None)
        self._filler.setVisible(exhibit.draw is None)
        is_narrow = exhibit.table is not None and len(exhibit.table.headings) <= _MOST_COLUMNS_BESIDE
        _fill(self.beside, exhibit.table if is_narrow else None)
        _fill(self.under, None if is_narrow else exhibit.table)
        self.under.fit_rows(_ROWS_UNDER)


def _fill(view: TextTable, table: Table | None) -> None:
    view.setVisible(table is not None)
    view.setRowCount(0)
    if table:
        view.setColumnCount(len(table.headings))
        view.setHorizontalHeaderLabels(table.headings)
        view.show_rows([[for_window(cell) for cell in cells] for cells in table.rows])
