"""Editors for a setup's lists: its sources and its muscles."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QListWidget, QWidget

from app.gui.common.widgets import button, column, label, panel, row, scrolling
from app.gui.editor.form import Form
from app.gui.sources.editor import SourceEditor
from app.setup import Muscle, SourceEntry
from app.setup.numbering import MOST_CHANNELS, parse_numbers
from dsp.rules import RULES
from dsp.settings import Alerting

Mistakes = Mapping[tuple[Any, ...], str]
_LABEL_WIDTH = 215
_PLACE = ("name", "side", "site", "source", "channels")
_GRID = (
    "grid",
    "spacing_mm",
    "fibres",
    "montage",
    "turn",
    "mirror",
    "tiles",
    "tile_turns",
    "skip_seams",
    "map",
    "regions",
)


def within(mistakes: Mistakes, *path: Any) -> dict[Any, str]:
    """The messages for the fields just below `path`."""
    depth = len(path)
    return {where[depth]: message for where, message in mistakes.items() if where[:depth] == path and where[depth:]}


class EntryList(QWidget):
    """A list on the left, and the chosen entry's details on the right. It edits `entries` in place."""

    changed = Signal()

    def __init__(self, details: QWidget, when_empty: str) -> None:
        super().__init__()
        self.entries: list[dict[str, Any]] = []
        self.list = QListWidget()
        self.list.setFixedWidth(200)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._details, self._empty = details, label(when_empty, "muted", wrap=True)
        self.add, self.remove = button("Add", self._add), button("Remove", self._remove)
        right = scrolling(panel(column(details, self._empty, None, margin=4)))
        self.setLayout(row(column((self.list, 1), row(self.add, self.remove)), (right, 1), margin=10))
        self.list.currentRowChanged.connect(self._on_row)

    @property
    def entry(self) -> dict[str, Any]:
        return self.entries[self.list.currentRow()]

    def edit(self, entries: list[dict[str, Any]], chosen: int = 0) -> None:
        self.entries = entries
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addItems([entry["name"] for entry in entries])
        self.list.setCurrentRow(min(chosen, len(entries) - 1))
        self.list.blockSignals(False)
        self._on_row()

    def show_mistakes(self, mistakes: Mistakes) -> None:
        for n, entry in enumerate(self.entries):
            self.list.item(n).setText("⚠ " * (n in within(mistakes)) + entry["name"])

    def _show_entry(self) -> None:
        raise NotImplementedError

    def _new_entry(self) -> dict[str, Any]:
        raise NotImplementedError

    def _on_row(self) -> None:
        for widget in (self._details, self._empty):
            widget.setVisible(bool(self.entries) == (widget is self._details))
        self.remove.setEnabled(bool(self.entries))
        if self.entries:
            self._show_entry()
        self.changed.emit()

    def _add(self) -> None:
        self.entries.append(self._new_entry())
        self.edit(self.entries, len(self.entries))

    def _remove(self) -> None:
        del self.entries[self.list.currentRow()]
        self.edit(self.entries, self.list.currentRow())


class SourcesEditor(EntryList):
    def __init__(self) -> None:
        self.form, self.address, self.problem = Form(SourceEntry, ["name"]), SourceEditor(), label("", "mistake", True)
        super().__init__(panel(column(self.form, self.address, self.problem)), "Add the device that you will use.")
        self.form.changed.connect(self.changed)
        self.address.changed.connect(self._on_address)

    def show_mistakes(self, mistakes: Mistakes) -> None:
        super().show_mistakes(mistakes)
        messages = within(mistakes, self.list.currentRow())
        self.form.show_mistakes(messages)
        self.problem.setText(messages.get("url", ""))

    def _show_entry(self) -> None:
        self.form.edit(self.entry)
        self.address.blockSignals(True)
        self.address.set_url(self.entry["url"])
        self.address.blockSignals(False)

    def _new_entry(self) -> dict[str, Any]:
        return {"name": f"source {len(self.entries) + 1}", "url": "emulator://serial?scene=neck"}

    def _on_address(self) -> None:
        if self.entries:
            self.entry["url"] = self.address.url()
            self.changed.emit()


class MusclesEditor(EntryList):
    def __init__(self) -> None:
        others = [name for name, field in Muscle.model_fields.items() if field.title and name not in _PLACE + _GRID]
        self.forms = [Form(Muscle, names, label_width=_LABEL_WIDTH) for names in (_PLACE, _GRID, others)]
        self.own_warning = QCheckBox("This muscle has warning settings of its own")
        self.warning = Form(Alerting, choices={"rule": list(RULES)}, label_width=_LABEL_WIDTH)
        self.common_warning: dict[str, Any] = {}
        parts = self.forms[0], label("Grid (leave empty for one pair of electrodes)", "heading"), self.forms[1]
        details = column(*parts, label("More", "heading"), self.forms[2], self.own_warning, self.warning)
        super().__init__(panel(details), "With no muscles listed, each EMG channel is one muscle.")
        for form in (*self.forms, self.warning):
            form.changed.connect(self.changed)
        self.own_warning.clicked.connect(self._on_own_warning)

    def show_mistakes(self, mistakes: Mistakes) -> None:
        super().show_mistakes(mistakes)
        for form in self.forms:
            form.show_mistakes(within(mistakes, self.list.currentRow()))
        self.warning.show_mistakes(within(mistakes, self.list.currentRow(), "warning"))

    def _show_entry(self) -> None:
        for form in self.forms:
            form.edit(self.entry)
        own = self.entry["warning"]
        self.own_warning.setChecked(own is not None)
        self.warning.setVisible(own is not None)
        self.warning.edit(own or dict(self.common_warning))

    def _new_entry(self) -> dict[str, Any]:
        try:
            following = max(parse_numbers(self.entries[-1]["channels"])) % MOST_CHANNELS + 1
        except (IndexError, ValueError):
            following = 1
        return Muscle(name=f"muscle {len(self.entries) + 1}", channels=str(following)).model_dump()

    def _on_own_warning(self, own: bool) -> None:
        self.entry["warning"] = dict(self.common_warning) if own else None
        self._on_row()
