"""The choices that make a question. Only those that the comparison takes are shown."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QWidget

from app.gui.common.widgets import label, plain_tip
from app.study.comparisons import COMPARISONS, VIEWS
from app.study.question import Question, fitting_comparisons, usual_factor, usual_factors, usual_measure
from app.study.roles import is_occasion
from app.study.table import SUBJECT, StudyTable, label_of, levels_of

_NONE = [("–", "")]
_SIDES = [("Either way", ""), ("Higher (one-sided)", "higher"), ("Lower (one-sided)", "lower")]


def _box(tip: str) -> QComboBox:
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    box.setMaxVisibleItems(20)
    box.setToolTip(plain_tip(tip))
    return box


def _offer(box: QComboBox, choices: Iterable[tuple[str, str]], chosen: str = "") -> None:
    """`choices` are each a text and the value behind it."""
    box.clear()
    for text, value in choices:
        box.addItem(text, value)
    box.view().setMinimumWidth(min(480, box.view().sizeHintForColumn(0) + 30))
    _pick(box, chosen)


def _pick(box: QComboBox, value: str) -> None:
    box.setCurrentIndex(max(0, box.findData(value)))


def _as_they_are(names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, name) for name in names]


class QuestionForm(QWidget):
    """The Study page's form. `question` and `parts` give what it asks."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.comparison = _box("Which statistic to work out")
        self.rows = _box("What one row of the table is")
        self.measure = _box("The numbers to compare")
        self.factors = [_box("What divides the rows into groups"), *(_box("A further factor") for _ in range(3))]
        self.reference, self.other = _box("The level that the other is measured from"), _box("The level to compare")
        self.one_sided = _box("Choose a direction only if you did so before you saw the data")
        self.against = QDoubleSpinBox(minimum=-1e9, maximum=1e9)
        self.against.setKeyboardTracking(False)
        self.covariate = _box("A number that may explain the measure")
        self.each = [
            _box("Compare within each muscle, side or person, and set the results side by side") for _ in "123"
        ]
        self.only, self.only_value = _box("Use only some rows, such as one muscle's"), _box("The rows to keep")
        self._purpose = label(role="muted", wrap=True)
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        rows = [
            ("Comparison", self.comparison), ("A row is", self.rows), ("Measure", self.measure),
            ("By", self.factors[0]), *(("and by", box) for box in self.factors[1:]),
            ("Reference", self.reference), ("Against", self.other), ("Expected", self.one_sided),
            ("Covariate", self.covariate), ("For each", self.each[0]), *(("and each", box) for box in self.each[1:]),
            ("Only where", self.only), ("is", self.only_value),
        ]  # fmt: skip
        for name, box in rows:
            self._form.addRow(name, box)
            box.currentIndexChanged.connect(lambda _, box=box: self._chosen(box))
        self._form.insertRow(3, "Differs from", self.against)
        self._form.insertRow(1, self._purpose)
        self.against.valueChanged.connect(self.changed)
        self._study: StudyTable | None = None
        self._filling = False

    def show_table(self, table: StudyTable, question: Question | None = None, parts: Sequence[str] = ()) -> None:
        """Without a question, it starts with the one that fits the design."""
        self._study, self._filling = table, True
        fitting = fitting_comparisons(table, Question(""))
        best = fitting[-1] if fitting[-1] in ("one-person", "anova") else fitting[0]
        question = question or Question(best, factors=usual_factors(table, best))
        offered = ((one.title, name) for name, one in COMPARISONS.items() if one.suits(table.frame, table.views))
        _offer(self.comparison, offered, question.comparison)
        views = ((VIEWS[name].title, name) for name in table.views)
        _offer(self.rows, [("A trial", ""), *views], question.rows or COMPARISONS[question.comparison].rows)
        _offer(self.one_sided, _SIDES, question.one_sided)
        self._offer_columns()
        self._fill(question, parts)
        self._filling = False
        self._chosen(None)

    @property
    def table(self) -> StudyTable:
        """The study, or the finer view of it that is chosen."""
        assert self._study is not None
        return self._study.view(self.rows.currentData())

    def question(self) -> Question:
        value = self._value
        return Question(
            value(self.comparison),
            value(self.measure),
            tuple(filter(None, map(value, self.factors))),
            tuple(filter(None, map(value, (self.reference, self.other)))),
            value(self.covariate),
            ((value(self.only), value(self.only_value)),) if value(self.only) else (),
            value(self.one_sided),
            self.against.value() if self._form.isRowVisible(self.against) else 0.0,
            self.rows.currentData(),
        )

    def parts(self) -> list[str]:
        """The columns within whose levels the question is asked."""
        return list(filter(None, map(self._value, self.each)))

    def _value(self, box: QComboBox) -> str:
        return str(box.currentData() or "") if self._form.isRowVisible(box) else ""

    def _offer_columns(self) -> None:
        table = self.table
        factors, measure = _as_they_are(table.factors), usual_measure(table)
        _offer(
            self.measure, ((label_of(name, table.frame), name) for name in (*table.measures, *table.spoilt)), measure
        )
        self._offer_first_factor("")
        covariates = [name for name in table.numbers if name != measure]
        _offer(self.covariate, _as_they_are(covariates), covariates[-1] if covariates else "")
        narrowing = [name for name in (SUBJECT, "unit") if name in table.frame and levels_of(table.frame[name])[1:]]
        for box in self.factors[1:]:
            _offer(box, _NONE + factors)
        for box in (*self.each, self.only):
            _offer(box, _NONE + factors + _as_they_are(narrowing))
        self._offer_levels()

    def _offer_first_factor(self, chosen: str) -> None:
        table, name = self.table, self.comparison.currentData()
        optional = _NONE if COMPARISONS[name].factors[0] == 0 else []
        _offer(self.factors[0], optional + _as_they_are(table.factors), chosen or usual_factor(table, name))

    def _offer_levels(self) -> None:
        levels = self._levels(self.factors[0])
        _offer(self.reference, levels)
        _offer(self.other, levels, levels[1][1] if levels[1:] else "")

    def _fill(self, question: Question, parts: Sequence[str]) -> None:
        named = [*zip(self.factors, question.factors, strict=False), *zip(self.each, parts, strict=False)]
        for box, value in [(self.measure, question.measure), (self.covariate, question.covariate), *named]:
            if value:
                _pick(box, value)
        self._offer_levels()
        for box, level in zip((self.reference, self.other), question.levels, strict=False):
            _pick(box, level)

    def _chosen(self, box: QComboBox | None) -> None:
        if self._filling or self._study is None:
            return
        self._filling, factor = True, self.factors[0].currentData()
        if box is self.comparison:
            self._follow_comparison(factor)
        if box is self.rows:
            self._offer_columns()
        if box is self.factors[0] or factor != self.factors[0].currentData():
            self._offer_levels()
        if box in (self.reference, self.other) and self.reference.currentIndex() == self.other.currentIndex():
            (self.other if box is self.reference else self.reference).setCurrentIndex(int(box.currentIndex() == 0))
        if box in (None, self.only):
            _offer(self.only_value, self._levels(self.only))
        self._show_what_applies()
        self._filling = False
        self.changed.emit()

    def _follow_comparison(self, factor: str) -> None:
        name, view = self.comparison.currentData(), self.rows.currentData()
        # JASA points are of use to their own comparison alone.
        wanted = COMPARISONS[name].rows or ("" if view == "jasa" else view)
        if wanted != view and self.rows.findData(wanted) >= 0:
            _pick(self.rows, wanted)
            self._offer_columns()
        else:
            # Repeatability is between days, and the other comparisons seldom are.
            self._offer_first_factor(factor if (name == "icc") == is_occasion(factor or "") else "")

    def _levels(self, column: QComboBox) -> list[tuple[str, str]]:
        return _as_they_are(levels_of(self.table.frame[column.currentData()])) if column.currentData() else []

    def _show_what_applies(self) -> None:
        name = self.comparison.currentData()
        comparison = COMPARISONS[name]
        self._purpose.setText(f"{comparison.purpose[0].upper()}{comparison.purpose[1:]}.")
        for boxes, most in ((self.factors, comparison.factors[1]), (self.each, 3 if comparison.has_estimates else 0)):
            for n, box in enumerate(boxes):
                self._form.setRowVisible(box, n < most and all(one.currentData() for one in boxes[:n]))
        shown = {
            self.rows: self.rows.count() > 1 and not comparison.rows,
            self.measure: not comparison.measure,
            self.reference: comparison.two_levels,
            self.other: comparison.two_levels,
            self.one_sided: comparison.can_be_one_sided,
            self.against: name == "one-sample",
            self.covariate: comparison.needs_covariate,
            self.only_value: bool(self.only.currentData()),
        }
        for widget, visible in shown.items():
            self._form.setRowVisible(widget, visible)
