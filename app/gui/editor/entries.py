"""An editor for a list of entries, and the one for a setup's sources."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QWidget

from app.gui.common.widgets import button, column, label, panel, row, scrolling
from app.gui.editor.form import Form
from app.gui.sources.editor import SourceEditor
from app.gui.sources.form import TITLE_WIDTH
from app.setup import SourceEntry
from app.setup_library import NEW_SOURCE_URL

Mistakes = Mapping[tuple[Any, ...], str]


def within(mistakes: Mistakes, *path: Any) -> dict[Any, str]:
    """The messages for the fields just below `path`."""
    depth = len(path)
    return {where[depth]: message for where, message in mistakes.items() if where[:depth] == path and where[depth:]}


def flagged(title: str, is_wrong: bool) -> str:
    return f"⚠ {title}" if is_wrong else title


class EntryList(QWidget):
    """A list, and the chosen entry's details beside it, or under it if it is short. It edits `entries` in place."""

    changed = Signal()
    named_by = "name"

    def __init__(self, details: QWidget, when_empty: str, is_short: bool = False) -> None:
        super().__init__()
        self.entries: list[dict[str, Any]] = []
        self.list = QListWidget()
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._details, self._empty = details, label(when_empty, "muted", wrap=True)
        self.add, self.remove = button("Add", self._add), button("Remove", self._remove)
        right = scrolling(panel(column(details, self._empty, None, margin=4)))
        self._buttons = column(row(self.add, self.remove))
        if is_short:
            self.list.setFixedHeight(62)
            self._buttons.addStretch()
            self.setLayout(column(row((self.list, 1), self._buttons), (right, 1), margin=10))
        else:
            self.list.setFixedWidth(190)
            self.setLayout(row(column((self.list, 1), self._buttons), (right, 1), margin=10))
        self.list.currentRowChanged.connect(self._on_row)

    @property
    def entry(self) -> dict[str, Any]:
        return self.entries[self.list.currentRow()]

    def edit(self, entries: list[dict[str, Any]], chosen: int = 0) -> None:
        self.entries = entries
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addItems([entry[self.named_by] for entry in entries])
        self.list.setCurrentRow(min(chosen, len(entries) - 1))
        self.list.blockSignals(False)
        self._on_row()

    def show_mistakes(self, mistakes: Mistakes) -> None:
        for n, entry in enumerate(self.entries):
            self.list.item(n).setText(flagged(entry[self.named_by], n in within(mistakes)))

    def _show_entry(self) -> None:
        raise NotImplementedError

    def _append_entry(self) -> None:
        raise NotImplementedError

    def _on_row(self) -> None:
        for widget in (self._details, self._empty):
            widget.setVisible(bool(self.entries) == (widget is self._details))
        self.remove.setEnabled(bool(self.entries))
        if self.entries:
            self._show_entry()
        self.changed.emit()

    def _add(self) -> None:
        self._append_entry()
        self.edit(self.entries, len(self.entries))

    def _remove(self) -> None:
        del self.entries[self.list.currentRow()]
        self.edit(self.entries, self.list.currentRow())


class SourcesEditor(EntryList):
    def __init__(self) -> None:
        self.form, self.address = Form(SourceEntry, ["name"], label_width=TITLE_WIDTH), SourceEditor()
        super().__init__(panel(column(self.form, self.address)), "Add the device that you will use.", is_short=True)
        self.form.changed.connect(self.changed)
        self.address.changed.connect(self._on_address)

    def show_mistakes(self, mistakes: Mistakes) -> None:
        super().show_mistakes(mistakes)
        self.form.show_mistakes(within(mistakes, self.list.currentRow()))

    def _show_entry(self) -> None:
        self.form.edit(self.entry)
        self.address.blockSignals(True)
        self.address.set_url(self.entry["url"])
        self.address.blockSignals(False)

    def _append_entry(self) -> None:
        self.entries.append({"name": f"source {len(self.entries) + 1}", "url": NEW_SOURCE_URL})

    def _on_address(self) -> None:
        if self.entries:
            self.entry["url"] = self.address.url()
            self.changed.emit()
