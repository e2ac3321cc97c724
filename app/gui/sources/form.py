"""The fields of one kind of source, built from what its driver declares."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QComboBox, QFileDialog, QGridLayout, QLabel, QLineEdit, QMenu, QWidget

from app.gui.common.background import Job, explain
from app.gui.common.widgets import button, label, panel, plain_tip, row
from drivers.source import SourceError
from drivers.urls.address import Address, build_url
from drivers.urls.fields import TARGET, Field, Form, Found

TITLE_WIDTH = 122
_OTHER = Field("?", "Other options", hint="name=value&name=value", advanced=True)


class SourceForm(QWidget):
    """`options` is the truth, the target among them. An edit changes only its own option, so no other is lost."""

    edited = Signal()
    said = Signal(str)

    def __init__(self, scheme: str, form: Form) -> None:
        super().__init__()
        self.options: dict[str, str] = {}
        self.inputs: dict[str, QLineEdit | QComboBox] = {}
        self._scheme, self._form = scheme, form
        self._fields = (*form.fields, _OTHER)
        self._cells: dict[str, tuple[QLabel, QWidget]] = {}
        self.found_menu = QMenu(self)
        self.find_button = button("Find", self._find, "List what is there")
        self.more_button = button("More options", self._arrange)
        self.more_button.setCheckable(True)
        self.tools = [self.more_button] if any(field.advanced for field in form.fields) else []
        if form.importer:
            self.tools.insert(0, button(f"Import {form.importer.title}…", self._choose_import))
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)
        self._grid.setColumnMinimumWidth(2, 100)
        self._grid.setColumnMinimumWidth(0, TITLE_WIDTH)
        for column in (1, 3):
            self._grid.setColumnStretch(column, 1)
        for field in self._fields:
            self._add(field)

    def url(self) -> str:
        options = dict(self.options)
        return build_url(self._scheme, options.pop(TARGET, ""), options)

    def set_options(self, options: Mapping[str, str]) -> None:
        self.options = dict(options)
        others = {key: value for key, value in options.items() if key and key not in self.inputs}
        shown = {**self._imported(), **options, _OTHER.key: build_url("", "", others).partition("?")[2]}
        for field in self._fields:
            value, editor = shown.get(field.key, field.default), self.inputs[field.key]
            if isinstance(editor, QLineEdit):
                editor.setText(value)
                editor.setCursorPosition(0)
            else:
                if editor.findData(value) < 0:
                    editor.addItem(value, value)
                editor.setCurrentIndex(editor.findData(value))
        self._arrange()

    def import_file(self, path: Path) -> None:
        assert self._form.importer is not None
        try:
            imported = self._form.importer.read(path)
        except SourceError as error:
            self.said.emit(str(error))
            return
        # What the file cannot say stays as it was.
        kept = {key: value for key, value in self.options.items() if key in (TARGET, "rate", "unit", "kind")}
        self.set_options(kept | {key: value for key, value in imported.items() if value})
        self.edited.emit()

    def _imported(self) -> dict[str, str]:
        """What a settings file named in the URL supplies."""
        try:
            file = self.options.get("ini")
            return self._form.importer.read(Path(file).expanduser()) if file and self._form.importer else {}
        except SourceError:
            return {}

    def _add(self, field: Field) -> None:
        editor: QLineEdit | QComboBox
        if field.choices:
            editor = box = QComboBox()
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            for value, title in field.choices.items():
                box.addItem(title, value)
            box.activated.connect(lambda: self._edit(field, box.currentData()))
        else:
            editor = QLineEdit(placeholderText=field.hint)
            editor.setMinimumWidth(60)
            editor.textEdited.connect(lambda text: self._edit(field, text))
        editor.setToolTip(plain_tip(field.hint))
        editor.setAccessibleName(field.title)
        cell: QWidget = editor
        if field.key == TARGET and self._form.find:
            cell = panel(row((editor, 1), self.find_button, spacing=6))
        elif field.is_file:
            cell = panel(row((editor, 1), button("Browse…", lambda: self._browse(field)), spacing=6))
        self.inputs[field.key], self._cells[field.key] = editor, (label(field.title), cell)
        for part in self._cells[field.key]:
            part.setParent(self)

    def _edit(self, field: Field, value: str) -> None:
        if field is _OTHER:
            self.options = {key: value for key, value in self.options.items() if not key or key in self.inputs}
            self.options |= {key: value for key, value in Address(f"://?{value}").options.items() if key}
        elif value:
            self.options[field.key] = value
        else:
            self.options.pop(field.key, None)
        if field.choices:
            self._arrange()
        self.edited.emit()

    def _arrange(self) -> None:
        """Two fields to a line, leaving out those that do not apply."""
        place = 0
        for field in self._fields:
            title, cell = self._cells[field.key]
            shown = self._applies(field)
            for part in (title, cell):
                self._grid.removeWidget(part)
                part.setVisible(shown)
            if shown:
                wide = field.key in (TARGET, _OTHER.key) or field.is_file
                line, side = divmod(place + (place % 2 if wide else 0), 2)
                title.setIndent(8 * side)
                self._grid.addWidget(title, line, 2 * side)
                self._grid.addWidget(cell, line, 2 * side + 1, 1, 3 if wide else 1)
                place = 2 * line + side + (2 if wide else 1)

    def _applies(self, field: Field) -> bool:
        if field.only_with:
            key, values = field.only_with
            deciding = self.inputs[key]
            if (deciding.text() if isinstance(deciding, QLineEdit) else deciding.currentData()).lower() not in values:
                return False
        in_use = field is _OTHER and any(key and key not in self.inputs for key in self.options)
        return not field.advanced or self.more_button.isChecked() or in_use

    def _set(self, key: str, value: str) -> None:
        self.set_options(self.options | {key: value})
        self.edited.emit()

    def _browse(self, field: Field) -> None:
        if path := QFileDialog.getOpenFileName(self, field.title)[0]:
            self._set(field.key, path)

    def _choose_import(self) -> None:
        assert self._form.importer is not None
        title, pattern = self._form.importer.title, self._form.importer.pattern
        if path := QFileDialog.getOpenFileName(self, title, "", f"{title} ({pattern});;All files (*)")[0]:
            self.import_file(Path(path))

    def _find(self) -> None:
        find = self._form.find
        assert find is not None
        self.find_button.setEnabled(False)
        Job(self, lambda _: find(), self._offer, lambda error: self._offer([], explain(error)))

    def _offer(self, found: list[Found], failure: str = "") -> None:
        self.find_button.setEnabled(True)
        self.said.emit("" if found else failure or self._form.none_found)
        self.found_menu.clear()
        for one in found:
            text = f"{one.target}  ({one.description})" if one.description else one.target
            action = self.found_menu.addAction(text.replace("&", "&&"))
            action.triggered.connect(lambda _=False, target=one.target: self._set(TARGET, target))
        if found:
            editor = self.inputs[TARGET]
            self.found_menu.popup(editor.mapToGlobal(QPoint(0, editor.height())))
