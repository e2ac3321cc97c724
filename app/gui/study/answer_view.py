"""The answer to a question: in words, as a plot, and in figures."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QWidget

from app.gui.common.widgets import TextTable, column, label
from app.gui.study.plot_view import PlotView
from app.study.question import Answer
from app.wording import for_window

_ROWS_SHOWN, _ROW_PIXELS = 4, 26


class AnswerView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.summary = label(role="heading", wrap=True), label(wrap=True)
        self.design = label(role="muted", wrap=True)
        self.notes, self.plot, self.figures = label(role="muted", wrap=True), PlotView(), TextTable()
        self.summary.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.figures.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.figures.verticalHeader().setDefaultSectionSize(_ROW_PIXELS)
        self.figures.horizontalHeader().setFixedHeight(_ROW_PIXELS)
        self.figures.horizontalHeader().setMinimumSectionSize(80)
        parts = self.title, self.design, self.summary, (self.plot, 1), self.figures, self.notes
        self.setLayout(column(*parts, spacing=6, margin=14))

    def show_answer(self, answer: Answer) -> None:
        self._show(answer.title, answer.conclusion, answer)
        self.design.setText(answer.design)
        self.notes.setText(" ".join(map(for_window, answer.notes)))
        figures, table = self.figures, answer.adjusted_table
        rows = table.rows
        figures.setColumnCount(len(table.headings))
        figures.setHorizontalHeaderLabels(table.headings)
        figures.show_rows(rows)
        # Half a row more shows that the table scrolls.
        shown = len(rows) if len(rows) <= _ROWS_SHOWN else _ROWS_SHOWN + 0.5
        figures.setFixedHeight(round((shown + 1) * _ROW_PIXELS) + 4)

    def show_message(self, title: str, text: str = "") -> None:
        self._show(title, text, None)

    def _show(self, title: str, text: str, answer: Answer | None) -> None:
        self.title.setText(title)
        self.summary.setText(text)
        self.plot.show_plot(answer.draw if answer else None)
        for part in (self.design, self.figures, self.notes):
            part.setVisible(answer is not None)
