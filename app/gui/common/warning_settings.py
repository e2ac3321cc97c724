"""When to warn, in plain words. The published rules and their constants are under "Advanced"."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QRadioButton, QWidget

from app.analysis.analysis import AnalysedMuscle
from app.gui.common.dialogs import Dialog, validated
from app.gui.common.widgets import button, column, label, panel, retitle, row
from app.gui.editor.form import Choice
from app.gui.live.rest_lengths import RestLengths
from dsp.rules import RULES
from dsp.settings import Alerting

_SENSITIVITIES = {
    "high": "Early: sooner, with more false warnings",
    "normal": "As usual",
    "low": "Late: only when fatigue is plain",
}
_RULE_WORDS = {
    "default": "myowatch's own rule (recommended)",
    "jasa": "JASA: amplitude rises while frequency falls",
    "liu": "Liu: low frequencies fall over minutes",
}
# What a limit starts from when it is ticked. These are for the user to change, and are no advice.
_FIRST_LIMITS = {"work_limit_s": 1800.0, "load_limit_percent_mvc": 15.0}


class _Amount(QDoubleSpinBox):
    """A setting's number, shown in a unit that is `size` times the stored one."""

    def __init__(self, unit: str, least: float, most: float, size: float = 1, step: float = 1) -> None:
        super().__init__(suffix=f" {unit}" if unit else "", decimals=3, minimum=least, maximum=most, singleStep=step)
        self.size_of_unit = size
        self.setFixedWidth(104)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def textFromValue(self, value: float) -> str:
        return f"{value:g}".replace(".", self.locale().decimalPoint())

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past a number must not change it."""
        event.ignore()


class WarningSettings(QWidget):
    """An editor of a dict of Alerting's values, in place, as a Form is. A value that is not touched stays exact."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, Any] = {}
        self.sensitivities = {name: QRadioButton(words) for name, words in _SENSITIVITIES.items()}
        self.limits = {
            "work_limit_s": QCheckBox("after working for"),
            "load_limit_percent_mvc": QCheckBox("when the effort stays over"),
        }
        self.amounts = amounts = {
            "work_limit_s": _Amount("min", 0.01, 1440, 60, 5),
            "break_s": _Amount("s", 0.1, 7200, step=5),
            "load_limit_percent_mvc": _Amount("% MVC", 0.1, 200),
            "load_limit_s": _Amount("s", 0.1, 86400, step=10),
            "jasa_p": _Amount("", 0.001, 0.999, step=0.01),
            "liu_window_s": _Amount("min", 2, 1440, 60),
            "liu_fall_hz": _Amount("Hz", 0, 500),
        }
        self.rule, self.problem = Choice(), label("", "mistake", wrap=True)
        for name in RULES:
            self.rule.addItem(_RULE_WORDS.get(name, name), name)
        liu = (label("Warn when the fall over"), amounts["liu_window_s"], label("exceeds"), amounts["liu_fall_hz"])
        self._constants = {
            "jasa": panel(row(label("Warn when both slopes have p under"), amounts["jasa_p"], None)),
            "liu": panel(row(*liu, None)),
        }
        caution = label("The published rules are here for research. The manual says how each fares.", "muted", True)
        self._advanced = panel(column(row(label("Rule"), self.rule, None), *self._constants.values(), caution))
        self.advanced = button("", self._show_what_applies, role="link")
        self.advanced.setCheckable(True)
        work = (self.limits["work_limit_s"], amounts["work_limit_s"], label("without a break of"), amounts["break_s"])
        load = (self.limits["load_limit_percent_mvc"], amounts["load_limit_percent_mvc"], label("for"))
        note = "These two work even where fatigue cannot be judged. The second needs a maximal effort (MVC)."
        self.setLayout(
            column(
                label("Warn of a tiring muscle", "heading"), *self.sensitivities.values(),
                label("Also warn", "heading"),
                row(*work, None), row(*load, amounts["load_limit_s"], None), label(note, "muted", wrap=True),
                self.advanced, self._advanced, self.problem, spacing=7,
            )
        )  # fmt: skip
        for name, choice in self.sensitivities.items():
            choice.clicked.connect(lambda _, name=name: self._set("sensitivity", name))
        for name, amount in amounts.items():
            amount.setAccessibleName(Alerting.model_fields[name].title or name)
            amount.valueChanged.connect(partial(self._on_amount, name))
        for name, box in self.limits.items():
            box.clicked.connect(lambda _, name=name: self._on_amount(name, self.amounts[name].value()))
        self.rule.activated.connect(lambda: self._set("rule", self.rule.currentData()))
        self.edit(Alerting().model_dump())

    def edit(self, values: dict[str, Any]) -> None:
        self.values, shown = values, Alerting().model_dump() | values
        self.sensitivities[shown["sensitivity"]].setChecked(True)
        self.rule.setCurrentIndex(self.rule.findData(shown["rule"]))
        for name, box in self.limits.items():
            box.setChecked(shown[name] is not None)
        for name, amount in self.amounts.items():
            amount.blockSignals(True)
            amount.setValue((_FIRST_LIMITS[name] if shown[name] is None else shown[name]) / amount.size_of_unit)
            amount.blockSignals(False)
        self.advanced.setChecked(self.advanced.isChecked() or shown["rule"] != "default")
        self.show_mistakes({})
        self._show_what_applies()

    def show_mistakes(self, messages: Mapping[Any, str]) -> None:
        self.problem.setText(" ".join(messages.values()))
        self.problem.setVisible(bool(messages))

    def _on_amount(self, name: str, amount: float) -> None:
        switched_off = name in self.limits and not self.limits[name].isChecked()
        self._set(name, None if switched_off else amount * self.amounts[name].size_of_unit)

    def _set(self, name: str, value: object) -> None:
        self.values[name] = value
        self._show_what_applies()
        self.changed.emit()

    def _show_what_applies(self) -> None:
        for limit, partner in (("work_limit_s", "break_s"), ("load_limit_percent_mvc", "load_limit_s")):
            for name in (limit, partner):
                self.amounts[name].setEnabled(self.limits[limit].isChecked())
        retitle(self.advanced, f"{'▾' if self.advanced.isChecked() else '▸'} Advanced: the published rules")
        self._advanced.setVisible(self.advanced.isChecked())
        for rule, constants in self._constants.items():
            constants.setVisible(rule == self.rule.currentData())


class AlertsDialog(Dialog):
    """For one muscle or all. Only what the user changes is applied, so muscles keep their other differences."""

    def __init__(
        self, parent: QWidget, muscles: Sequence[AnalysedMuscle], chosen: Callable[[str, Alerting], object]
    ) -> None:
        super().__init__(parent, "Warning settings")
        self._muscles, self._chosen = muscles, chosen
        self._before: dict[str, Any] = {}
        self.scope, self.form = Choice(), WarningSettings()
        self.scope.addItems(["All muscles", *(muscle.name for muscle in muscles)])
        self.scope.currentIndexChanged.connect(self._on_scope)
        self._on_scope()
        self.present(row(label("For"), (self.scope, 1)), self.form, RestLengths(), confirm="Apply", fitted=True)

    def _on_scope(self) -> None:
        muscle = self._muscles[max(0, self.scope.currentIndex() - 1)]
        self._before = muscle.pipeline.alerting[muscle.index].model_dump()
        self.form.edit(dict(self._before))

    def accept(self) -> None:
        if alerting := validated(self.form, Alerting, "rule"):
            changes = {name: value for name, value in alerting if value != self._before[name]}
            scope = self.scope.currentIndex()
            for muscle in self._muscles[scope - 1 : scope] if scope else self._muscles:
                self._chosen(muscle.name, muscle.pipeline.alerting[muscle.index].model_copy(update=changes))
            super().accept()
