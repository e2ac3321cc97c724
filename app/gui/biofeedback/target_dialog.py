"""Choosing what biofeedback should train."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QGridLayout,
    QListWidget,
    QListWidgetItem,
    QRadioButton,
    QWidget,
)

from app.analysis.analysis import AnalysedMuscle
from app.biofeedback.target import Mode, Target
from app.errors import UserError
from app.gui.common.dialogs import Dialog
from app.gui.common.preferences import is_on, preferences
from app.gui.common.widgets import label, row

_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


def _percent(value: float, most: float = 150) -> QDoubleSpinBox:
    return QDoubleSpinBox(suffix=" %", decimals=1, minimum=0.5, maximum=most, value=value)


class TargetDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        muscles: Sequence[AnalysedMuscle],
        last: Target | None,
        chosen: Callable[[Target], object],
    ) -> None:
        super().__init__(parent, "Biofeedback")
        self._muscles, self._chosen = muscles, chosen
        self.modes: dict[Mode, QRadioButton] = {
            "ceiling": QRadioButton("Stay under"),
            "band": QRadioButton("Stay between"),
            "balance": QRadioButton("Keep left and right within"),
        }
        self.low = _percent(10)
        self.highs: dict[Mode, QDoubleSpinBox] = {
            "ceiling": _percent(5),
            "band": _percent(20),
            "balance": _percent(30, 90),
        }
        after = {
            "ceiling": row(self.highs["ceiling"], label("of the reference effort"), None),
            "band": row(self.low, label("and"), self.highs["band"], None),
            "balance": row(self.highs["balance"], label("of each other"), None),
        }
        aims = QGridLayout()
        for n, (mode, choice) in enumerate(self.modes.items()):
            aims.addWidget(choice, n, 0)
            aims.addLayout(after[mode], n, 1)
            choice.toggled.connect(self._check)
        self.list, self.problem = QListWidget(), label("", "mistake", wrap=True)
        self.list.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        for n, muscle in enumerate(muscles):
            self.list.addItem(item := QListWidgetItem(muscle.name))
            item.setCheckState(_TICKED if (muscle.name in last.muscles if last else n == 0) else _UNTICKED)
        self.list.setFixedHeight(min(6, len(muscles)) * (self.fontMetrics().height() + 14) + 4)
        self.problem.setMinimumHeight(2 * self.problem.fontMetrics().lineSpacing())
        self.tone = QCheckBox("A soft tone while outside the target")
        self.tone.setChecked(is_on("tone"))
        note = label("The time in the target is stored with the recording, which starts if it has not.", "muted")
        parts = (label("The aim", "heading"), aims, label("Muscles", "heading"), self.list, self.tone, note)
        self.present(*parts, self.problem, confirm="Start")
        if last:
            self.highs[last.mode].setValue(last.high)
            self.low.setValue(last.low or self.low.value())
        self.modes[last.mode if last else "ceiling"].setChecked(True)
        for changed in (self.list.itemChanged, self.low.valueChanged, self.highs["band"].valueChanged):
            changed.connect(self._check)

    def target(self) -> Target:
        mode = next(mode for mode, choice in self.modes.items() if choice.isChecked())
        ticked = [muscle for n, muscle in enumerate(self._muscles) if self.list.item(n).checkState() == _TICKED]
        if mode == "balance":
            ticked.sort(key=lambda muscle: muscle.setup.body_side != "left")
        low = self.low.value() if mode == "band" else 0.0
        return Target(mode, tuple(muscle.name for muscle in ticked), self.highs[mode].value(), low)

    def accept(self) -> None:
        preferences().setValue("tone", self.tone.isChecked())
        target = self.target()
        super().accept()
        self._chosen(target)

    def _check(self) -> None:
        target = self.target()
        self.low.setEnabled(target.mode == "band")
        for mode, high in self.highs.items():
            high.setEnabled(mode == target.mode)
        try:
            target.check({muscle.name: muscle.calibration for muscle in self._muscles})
        except UserError as error:
            self.problem.setText(str(error))
        else:
            self.problem.clear()
        self.confirm.setEnabled(not self.problem.text())
