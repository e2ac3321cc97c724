"""The choices that make a question. Only those that the comparison takes are shown."""

from collections.abc import Iterable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from app.gui.common.widgets import label, plain_tip
from app.study.comparisons import COMPARISONS
from app.study.question import Question, fitting_comparisons, usual_factor, usual_measure
from app.study.table import SUBJECT, StudyTable, label_of, levels_of


def _box(tip: str) -> QComboBox:
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    box.setToolTip(plain_tip(tip))
    return box


def _offer(box: QComboBox, choices: Iterable[tuple[str, str]], chosen: str = "") -> None:
    """`choices` are each a text and the value behind it."""
    box.clear()
    for text, value in choices:
        box.addItem(text, value)
    box.setCurrentIndex(max(0, box.findData(chosen)))


def _as_they_are(names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, name) for name in names]


class QuestionForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.comparison = _box("Which statistic to work out")
        self.measure = _box("The numbers to compare")
        self.factors = [_box("What divides the rows into groups"), *(_box("A further factor") for _ in range(3))]
        self.reference, self.other = _box("The level that the other is measured from"), _box("The level to compare")
        self.covariate = _box("A number that may explain the measure")
        self.only, self.only_value = _box("Use only some rows, such as one muscle's"), _box("The rows to keep")
        self._purpose = label(role="muted", wrap=True)
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        rows = [
            ("Comparison", self.comparison), ("Measure", self.measure), ("By", self.factors[0]),
            *(("and by", box) for box in self.factors[1:]), ("Reference", self.reference), ("Against", self.other),
            ("Covariate", self.covariate), ("Only where", self.only), ("is", self.only_value),
        ]  # fmt: skip
        for name, box in rows:
            self._form.addRow(name, box)
            box.currentIndexChanged.connect(lambda _, box=box: self._chosen(box))
        self._form.insertRow(1, self._purpose)
        self._table: StudyTable | None = None
        self._filling = False

    def show_table(self, table: StudyTable) -> None:
        self._table, self._filling = table, True
        factors, none = _as_they_are(table.factors), [("–", "")]
        fitting = fitting_comparisons(table, Question(""))[0]
        _offer(self.comparison, ((one.title, name) for name, one in COMPARISONS.items()), fitting)
        measures = [*table.measures, *table.spoilt]
        _offer(self.measure, ((label_of(name, table.frame), name) for name in measures), usual_measure(table))
        _offer(self.factors[0], factors, usual_factor(table, fitting))
        for box in self.factors[1:]:
            _offer(box, none + factors)
        covariates = [name for name in table.numbers if name != usual_measure(table)]
        _offer(self.covariate, _as_they_are(covariates), covariates[-1] if covariates else "")
        narrowing = [name for name in (SUBJECT, "unit") if name in table.frame and levels_of(table.frame[name])[1:]]
        _offer(self.only, none + factors + _as_they_are(narrowing))
        self._filling = False
        self._chosen(None)

    def question(self) -> Question:
        def value(box: QComboBox) -> str:
            return str(box.currentData() or "") if self._form.isRowVisible(box) else ""

        return Question(
            value(self.comparison),
            value(self.measure),
            tuple(filter(None, map(value, self.factors))),
            tuple(filter(None, map(value, (self.reference, self.other)))),
            value(self.covariate),
            ((value(self.only), value(self.only_value)),) if value(self.only) else (),
        )

    def _chosen(self, box: QComboBox | None) -> None:
        if self._filling or self._table is None:
            return
        self._filling, table, name = True, self._table, self.comparison.currentData()
        factor = self.factors[0].currentData()
        # Repeatability is between days, and the other comparisons seldom are.
        if box is self.comparison and (name == "icc") != (factor == "day"):
            _offer(self.factors[0], _as_they_are(table.factors), usual_factor(table, name))
        if box in (None, self.factors[0]) or factor != self.factors[0].currentData():
            levels = self._levels(table, self.factors[0])
            _offer(self.reference, levels)
            _offer(self.other, levels, levels[1][1] if levels[1:] else "")
        if box in (self.reference, self.other) and self.reference.currentIndex() == self.other.currentIndex():
            (self.other if box is self.reference else self.reference).setCurrentIndex(int(box.currentIndex() == 0))
        if box in (None, self.only):
            _offer(self.only_value, self._levels(table, self.only))
        self._show_what_applies()
        self._filling = False
        self.changed.emit()

    @staticmethod
    def _levels(table: StudyTable, column: QComboBox) -> list[tuple[str, str]]:
        return _as_they_are(levels_of(table.frame[column.currentData()])) if column.currentData() else []

    def _show_what_applies(self) -> None:
        comparison, open_slot = COMPARISONS[self.comparison.currentData()], True
        self._purpose.setText(f"{comparison.purpose[0].upper()}{comparison.purpose[1:]}.")
        for n, box in enumerate(self.factors):
            self._form.setRowVisible(box, open_slot and n < comparison.factors[1])
            open_slot = open_slot and bool(box.currentData())
        for box in (self.reference, self.other):
            self._form.setRowVisible(box, comparison.two_levels)
        self._form.setRowVisible(self.covariate, comparison.factors[1] == 0)
        self._form.setRowVisible(self.only_value, bool(self.only.currentData()))
