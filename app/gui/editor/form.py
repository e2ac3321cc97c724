"""A form made from a settings model, so that the editor can never miss a field or disagree with the file."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QLineEdit, QPlainTextEdit, QWidget

from app.gui.common.widgets import label, plain_tip
from app.setup.field_text import FIELD_TEXT

_CHOICE_WORDS = {
    "": "–",
    "mvc": "maximal (MVC)",
    "rve": "submaximal (RVE)",
    "single": "single differential",
    "double": "double differential",
}

Choices = Sequence[Any] | Mapping[Any, str]


class Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past a list must not change it."""
        event.ignore()


class Form(QWidget):
    """Edits a dict of a model's values in place. A field that is not touched keeps its value exactly.

    `choices` makes a list of a field: its values, or each value with its words. `edited` names the field that the user
    changed, just after `changed`.
    """

    changed = Signal()
    edited = Signal(str)

    def __init__(
        self,
        model: type[BaseModel],
        names: Collection[str] | None = None,
        choices: Mapping[str, Choices] | None = None,
        label_width: int = 0,
    ) -> None:
        super().__init__()
        self.values: dict[str, Any] = {}
        self.editors: dict[str, QWidget] = {}
        self.mistakes: dict[str, QLabel] = {}
        layout = self._rows = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(6)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names or [name for name, field in model.model_fields.items() if field.title]:
            field = model.model_fields[name]
            editor = self.editors[name] = self._editor(name, field, (choices or {}).get(name))
            editor.setToolTip(plain_tip(field.description or ""))
            editor.setMinimumHeight(24)
            editor.setAccessibleName(field.title or name)
            self.mistakes[name] = label("", "mistake", wrap=True)
            title = label(field.title or name)
            title.setMinimumSize(label_width, 24)
            layout.addRow(title, editor)
            # Across the whole form: under a narrow field, a long message is cut off.
            layout.addRow(self.mistakes[name])
            layout.setRowVisible(self.mistakes[name], False)

    def edit(self, values: dict[str, Any]) -> None:
        self.values = values
        for name, editor in self.editors.items():
            value = values.get(name)
            if isinstance(editor, QCheckBox):
                editor.setChecked(bool(value))
            elif isinstance(editor, QComboBox):
                if editor.findData(value) < 0:
                    editor.addItem(str(value), value)
                editor.setCurrentIndex(editor.findData(value))
            elif isinstance(editor, QPlainTextEdit):
                with QSignalBlocker(editor):
                    editor.setPlainText("\n".join(value or ()))
            elif isinstance(editor, QLineEdit):
                plain = "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
                readable = name in FIELD_TEXT and not isinstance(value, str)
                editor.setText(FIELD_TEXT[name][0](value) if readable else plain)
                editor.setCursorPosition(0)

    def offer(self, name: str, choices: Choices) -> None:
        """Replaces the entries of a list. Call `edit` afterwards."""
        combo = self.editors[name]
        assert isinstance(combo, QComboBox)
        _fill(combo, choices)

    def show_only(self, names: Collection[str]) -> None:
        for name, editor in self.editors.items():
            self._rows.setRowVisible(editor, name in names)
            self._rows.setRowVisible(self.mistakes[name], name in names and bool(self.mistakes[name].text()))

    def show_mistakes(self, messages: Mapping[Any, str]) -> None:
        for name, note in self.mistakes.items():
            message = messages.get(name, "")
            if message and name in FIELD_TEXT and isinstance(self.values.get(name), str):
                message = f"write it like this: {FIELD_TEXT[name][2]}"
            note.setText(message[:1].upper() + message[1:])
            self._rows.setRowVisible(note, bool(message) and self._rows.isRowVisible(self.editors[name]))

    def _editor(self, name: str, field: FieldInfo, choices: Choices | None) -> QWidget:
        if choices is None and get_origin(field.annotation) is Literal:
            choices = get_args(field.annotation)
        if choices is not None:
            combo = Choice()
            combo.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            combo.setMaxVisibleItems(20)
            _fill(combo, choices)
            combo.activated.connect(lambda: self._set(name, combo.currentData()))
            return combo
        if field.annotation is bool:
            box = QCheckBox()
            box.clicked.connect(lambda on: self._set(name, on))
            return box
        if field.annotation == tuple[str, ...] and name not in FIELD_TEXT:
            lines = QPlainTextEdit(tabChangesFocus=True, placeholderText=field.description or "")
            lines.setFixedHeight(96)
            lines.textChanged.connect(lambda: self._set(name, _read_lines(lines.toPlainText())))
            return lines
        line = QLineEdit()
        line.setPlaceholderText(f"such as {FIELD_TEXT[name][2]}" if name in FIELD_TEXT else field.description or "")
        line.textEdited.connect(lambda text: self._set(name, _read(name, field, text)))
        return line

    def _set(self, name: str, value: Any) -> None:
        self.values[name] = value
        self.changed.emit()
        self.edited.emit(name)


def _fill(combo: QComboBox, choices: Choices) -> None:
    combo.clear()
    for choice in choices:
        words = choices[choice] if isinstance(choices, Mapping) else _CHOICE_WORDS.get(choice, str(choice))
        combo.addItem(words, choice)


def _read_lines(text: str) -> list[str]:
    return list(dict.fromkeys(line.strip() for line in text.splitlines() if line.strip()))


def _read(name: str, field: FieldInfo, text: str) -> Any:
    if name in FIELD_TEXT:
        return FIELD_TEXT[name][1](text)
    if field.annotation is str:
        return text
    if unit := re.search(r"\((.+)\)$", field.title or ""):
        text = re.sub(rf"(?<=\d)\s*{re.escape(unit[1])}\s*$", "", text)
    return text.strip().replace(",", ".") or None
