"""The editor of a setup's muscles, which shows only the fields that apply to each."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox

from app.gui.common.dialogs import TextDialog
from app.gui.common.warning_settings import WarningSettings
from app.gui.common.widgets import column, panel, tell
from app.gui.editor.entries import EntryList, Mistakes, within
from app.gui.editor.form import Choices, Form
from app.setup import Muscle, drafts
from app.setup.numbering import parse_size
from app.setup.sites import SITES

_LABEL_WIDTH = 170
_USUAL = ("name", "side", "site", "source", "grid", "channels", "spacing_mm", "fibres", "montage", "turn", "mirror")
_OTHER_SIZE = "other size"
_TILES = {
    "": "One grid",
    "2x1": "Two grids, one above the other",
    "1x2": "Two grids, side by side",
    "3x1": "Three grids, one above the other",
    "1x3": "Three grids, side by side",
    "2x2": "Four grids in a square",
}


class MusclesEditor(EntryList):
    """`said` gives a sentence when a change to one muscle has changed others."""

    said = Signal(str)

    def __init__(self) -> None:
        others = [name for name, field in Muscle.model_fields.items() if field.title and name not in _USUAL]
        choices: dict[str, Choices] = {
            "site": ["", *sorted(SITES)],
            "source": (),
            "force_source": (),
            "grid": drafts.grid_choices() | {_OTHER_SIZE: "Another size…"},
            "tiles": _TILES,
        }
        self.forms = [Form(Muscle, names, choices, _LABEL_WIDTH) for names in (_USUAL, others)]
        self.more = QCheckBox("Show more settings")
        self.own_warning = QCheckBox("This muscle has warning settings of its own")
        self.warning = WarningSettings()
        self.setup: drafts.Draft = {}
        self._grid = ""
        self._wrong: set[str] = set()
        details = column(self.forms[0], self.more, self.forms[1], self.own_warning, self.warning)
        empty = "Click a muscle on the picture to add it. With no muscles listed, each EMG channel is one muscle."
        super().__init__(panel(details), empty)
        for form in self.forms:
            form.edited.connect(self._on_field)
            form.changed.connect(self.changed)
        self.warning.changed.connect(self.changed)
        self.more.clicked.connect(self._show_what_applies)
        self.own_warning.clicked.connect(self._on_own_warning)

    def show_mistakes(self, mistakes: Mistakes) -> None:
        super().show_mistakes(mistakes)
        messages = within(mistakes, self.list.currentRow())
        for form in self.forms:
            form.show_mistakes(messages)
        self.warning.show_mistakes(within(mistakes, self.list.currentRow(), "warning"))
        self._wrong = set(messages)
        self._show_what_applies()

    def refresh(self) -> None:
        """Shows again what was changed from outside the form."""
        self._on_row()

    def _show_entry(self) -> None:
        sources = {source["name"]: source["name"] for source in self.setup["sources"]}
        self.forms[0].offer("source", {"": "The first"} | sources)
        self.forms[1].offer("force_source", {"": "The muscle's own"} | sources)
        for form in self.forms:
            form.edit(self.entry)
        self._grid, own = self.entry["grid"], self.entry["warning"]
        self.own_warning.setChecked(own is not None)
        self.warning.setVisible(own is not None)
        self.warning.edit(own or dict(self.setup["warning"]))

    def _show_what_applies(self) -> None:
        """A field that is set or wrong always shows, and stays while it is being emptied."""
        if not self.entries:
            return
        sources, show_all = len(self.setup["sources"]), self.more.isChecked()
        for form in self.forms:
            applying = {name for name in form.editors if drafts.applies(name, self.entry, sources)}
            in_use = {
                name
                for name, editor in form.editors.items()
                if name in self._wrong or editor.hasFocus() or (name != "source" and drafts.is_set(name, self.entry))
            }
            form.show_only(in_use | (applying if show_all else applying & set(_USUAL)))
        self.own_warning.setVisible(show_all or self.own_warning.isChecked())

    def _append_entry(self) -> None:
        drafts.add_muscle(self.setup)

    def _on_field(self, name: str) -> None:
        if name == "grid" and self.entry["grid"] == _OTHER_SIZE:
            self.entry["grid"] = self._grid
            self.refresh()
            TextDialog(self, "Another size", "How many rows and columns has the grid? Write it like 12x5.", self._size)
        elif name == "grid" and self.entry["grid"] != self._grid:
            drafts.choose_grid(self.entry, self.entry["grid"])
            self._fit_channels()
        elif name in ("side", "site"):
            drafts.rename_after_move(self.entry)
            self.refresh()
        elif name == "tiles":
            self.entry["tile_turns"] = ()
            self._fit_channels()

    def _size(self, text: str) -> None:
        if not (size := parse_size(text)):
            tell(self, "Another size", f"'{text}' is not a size. Write the rows, an x and the columns, like 12x5.")
        elif self.entries:
            drafts.choose_grid(self.entry, f"{size[0]}x{size[1]}")
            self._fit_channels()

    def _fit_channels(self) -> None:
        moved = drafts.fit_channels(self.setup, self.entry)
        self.refresh()
        if moved:
            self.said.emit(f"To make room, these moved to later channels: {', '.join(moved)}. Check them.")

    def _on_own_warning(self, own: bool) -> None:
        self.entry["warning"] = dict(self.setup["warning"]) if own else None
        self.refresh()
