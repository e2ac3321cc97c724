"""Two conditions side by side: every muscle in a table, and the chosen one as a chart and as maps."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRectF, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QComboBox, QFileDialog, QStyledItemDelegate, QStyleOptionViewItem

from app.gui.charts.colour_bar import ColourBar
from app.gui.charts.heatmap import Heatmap
from app.gui.charts.lanes import LaneChart
from app.gui.common.background import in_background
from app.gui.common.theme import colours, faint
from app.gui.common.widgets import TextTable, button, clear, column, label, panel, row
from app.gui.review.following import ReviewView
from app.gui.review.saving import choose_output
from app.review import Review
from app.review.comparison import COLOURS, HEADINGS, METHOD, Comparison, Condition, first_pair
from app.review.playhead import Change, Playhead
from app.wording import clock

_OTHER_FILE = "Another recording…"
_SHARE = Qt.ItemDataRole.UserRole
_KINDS = {".pdf": "PDF (*.pdf)", ".html": "Web page (*.html)", ".csv": "Table (*.csv)"}


class _LevelCell(QStyledItemDelegate):
    """A cell with a bar behind its number."""

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, option, index)
        bar = QRectF(option.rect).adjusted(2, 3, -2, -3)
        bar.setWidth(bar.width() * (index.data(_SHARE) or 0))
        painter.fillRect(bar, faint(getattr(colours(), COLOURS[index.column() - 1]), 70))


class CompareView(ReviewView):
    """`write` asks the page to make a file: what is being done, the path, and the work."""

    muscle_chosen = Signal(int)
    write = Signal(str, object, object)

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.comparison: Comparison | None = None
        self._conditions: list[Condition] = []
        self._own_count = 0
        self.sides = [QComboBox(), QComboBox()]
        for side in self.sides:
            side.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            side.activated.connect(partial(self._on_choice, side))
        self.save = button("Save…", self._save, "As a PDF, a web page or a table")
        self.caution, self.heading = label("", "badge", wrap=True), label("", "heading")
        self.table, self.chart, self.bar = TextTable(*HEADINGS), LaneChart(), ColourBar()
        for number in (1, 2):
            self.table.setItemDelegateForColumn(number, _LevelCell(self.table))
            self.table.horizontalHeader().setSectionResizeMode(number, self.table.horizontalHeader().ResizeMode.Fixed)
            self.table.setColumnWidth(number, 130)
        self.table.cellClicked.connect(self._on_row)
        self._maps = row(spacing=0)
        self.maps = panel(row((self._maps, 1), self.bar, spacing=0))
        choose = row(label("A", "heading"), (self.sides[0], 1), label(" B", "heading"), (self.sides[1], 1), self.save)
        charts = row((self.chart, 3), (self.maps, 2))
        self.setLayout(
            column(
                choose,
                self.caution,
                self.table,
                self.heading,
                (charts, 1),
                label(METHOD, "small", wrap=True),
                margin=10,
            )
        )

    def rebuild(self, review: Review) -> None:
        own = review.comparable()
        if own != self._conditions[: len(own)] or len(own) != self._own_count:
            self._conditions, self._own_count = [], len(own)
            for side in self.sides:
                side.clear()
                side.addItem(_OTHER_FILE)
            self._offer(own)
            for side, place in zip(self.sides, first_pair(self._conditions), strict=True):
                side.setCurrentIndex(place)
            self._compare()
        self._show_muscle()

    def follow(self, review: Review, change: Change) -> None:
        """Each span that is selected joins the lists, so that two spans can be compared."""
        if span_s := self.playhead.selection_s:
            name = f"{clock(span_s[0])} to {clock(span_s[1])}"
            chosen = [side.currentIndex() for side in self.sides]
            last = len(self._conditions) - 1
            if change == "selection" and self._conditions[last].group == "selected" and last not in chosen:
                self._conditions.pop()
                for side in self.sides:
                    side.removeItem(last)
            if name not in [condition.name for condition in self._conditions]:
                self._offer([Condition(name, review.analysis, [span_s], "selected")])

    def add_recording(self, side: QComboBox, other: Review) -> None:
        """Its seconds are in memory, so the file can be closed."""
        other.close()
        first = len(self._conditions)
        self._offer([replace(one, name=f"{other.path.name}: {one.name}") for one in other.comparable()])
        side.setCurrentIndex(first)
        remaining = self.sides[1 - self.sides.index(side)]
        if self._conditions[remaining.currentIndex()].group == "halves":
            remaining.setCurrentIndex(0)
        self._compare()

    def _offer(self, conditions: list[Condition]) -> None:
        self._conditions += conditions
        for side in self.sides:
            side.insertItems(side.count() - 1, [condition.name for condition in conditions])

    def _on_choice(self, side: QComboBox, place: int) -> None:
        if place < len(self._conditions):
            self._compare()
        elif self.comparison and self.review:
            side.setCurrentIndex(self._conditions.index(self.comparison.conditions[self.sides.index(side)]))
            if name := QFileDialog.getOpenFileName(self, "Compare with", str(self.review.path.parent))[0]:
                in_background(self, "Opening…", partial(Review, Path(name), None), partial(self.add_recording, side))

    def _compare(self) -> None:
        self.comparison = comparison = Comparison(*(self._conditions[side.currentIndex()] for side in self.sides))
        self.caution.setText(" ".join(comparison.cautions()))
        self.caution.setVisible(bool(self.caution.text()))
        self.save.setEnabled(bool(comparison.muscles))
        self.table.show_rows([muscle.row() for muscle in comparison.muscles])
        for number, muscle in enumerate(comparison.muscles):
            alike = [one.levels for one in comparison.muscles if one.units == muscle.units]
            top = np.nan_to_num(alike).max() or 1
            for place, level in enumerate(muscle.levels, 1):
                if cell := self.table.item(number, place):
                    cell.setData(_SHARE, float(np.nan_to_num(level / top)))
        self.table.fit_rows(most=6)
        self._show_muscle()

    def _on_row(self, number: int) -> None:
        if self.comparison and self.review:
            names = [muscle.name for muscle in self.review.analysis.muscles]
            if (name := self.comparison.muscles[number].name) in names:
                self.muscle_chosen.emit(names.index(name))

    def _show_muscle(self) -> None:
        clear(self._maps)
        self.maps.hide()
        if not (self.review and self.comparison and self.comparison.muscles):
            self.heading.clear()
            self.chart.show_lanes([], (0, 1))
            return
        names = [muscle.name for muscle in self.comparison.muscles]
        wanted = self.review.analysis.muscles[self.muscle].name
        self.table.selectRow(number := names.index(wanted) if wanted in names else 0)
        muscle = self.comparison.muscles[number]
        self.heading.setText(f"{muscle.name}, from the start of each condition")
        self.chart.show_lanes(muscle.lanes, (0, muscle.longest_s))
        if maps := muscle.maps():
            for letter, values, measures in zip("AB", maps[0], muscle.measures, strict=True):
                heatmap = Heatmap((values.shape[0], values.shape[1]), letter)
                heatmap.show_map(values, (0, maps[1]))
                heatmap.show_region(measures.region)
                self._maps.addWidget(heatmap)
            self.bar.show_scale((0, maps[1]), muscle.units[0])
            self.maps.show()

    def _save(self) -> None:
        from app.report.comparison import write_comparison

        if self.review and self.comparison:
            suggested = self.review.path.with_name(f"{self.review.path.stem}-compared.pdf")
            if out := choose_output(self, "Save the comparison", suggested, _KINDS):
                work = partial(write_comparison, self.comparison, out, self.review.path)
                self.write.emit("Saving the comparison…", out, work)
