"""Choosing a setup, adjusting it, and connecting."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QFileDialog, QListWidget, QListWidgetItem, QWidget

from app import setup_library
from app.errors import UserError
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import ShortLabel, ask, button, card, column, label, restyle, retitle, row, tell
from app.gui.editor.editor import SetupEditor
from app.gui.editor.placement import PlacementPanel
from app.gui.editor.protocol import with_toml_ending
from app.setup import Setup, Subject, drafts
from app.setup.doubts import doubts_about
from app.setup_library import ListedSetup
from drivers.urls.address import Address

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_FILTER = "Setup files (*.toml)"
_EMULATED = "This uses an emulator and a simulated person. To measure a real one, choose your device under Device."


class SetupPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window = window
        self._listed: dict[int, ListedSetup] = {}
        self._built_in = setup_library.presets()
        self._shown = ListedSetup("", "", Setup())
        self._last_usable = self._shown.setup
        self.presets, self.editor = QListWidget(), SetupEditor()
        self.presets.setWordWrap(True)
        self.presets.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.placement = PlacementPanel(self.editor)
        self.about, self.status = label("", "muted", True), ShortLabel()
        self.go = button("Connect", self._connect, "Connect, and check the signal", "Ctrl+Return", "primary")
        self.save = button("Save as…", self._save, "The command line takes the same file", "Ctrl+S")
        opener = button("Open…", lambda: self._unless_edited(self._open), "Open a setup file", "Ctrl+O")
        listing = card((self.presets, 1), self.about, row(opener, self.save))
        listing.setFixedWidth(240)
        self.placement.setMinimumWidth(330)
        panes = row(listing, (self.editor, 4), (self.placement, 3))
        self.setLayout(column((panes, 1), row((self.status, 1), self.go)))
        self.editor.changed.connect(self._on_change)
        self.editor.muscles.said.connect(self.status.setText)
        # Not the current row: Qt moves that to the first one when the list merely gets the focus.
        self.presets.itemSelectionChanged.connect(self._on_row)
        window.closing.connect(self._keep_unsaved)
        window.signal_ended.connect(self._on_change)
        self._begin()

    @property
    def edited(self) -> bool:
        return self.editor.setup != self._shown.setup

    def show_setup(self, setup: Setup) -> None:
        self._show(ListedSetup(setup.name, setup.description, setup))

    def begin_appointment(self, setup: Setup | None) -> None:
        """With a returning person's setup; or with what is shown, less all that was the last person's."""
        self._shown = replace(self._shown, setup=self._shown.setup.without_person())
        self.editor.forget_person()
        if not self._shown.title:
            self.about.clear()
        if setup:
            about = "The setup that this person last had."
            self._unless_edited(lambda: self._show(ListedSetup("", about, setup.without_person())))

    def showEvent(self, event: QShowEvent) -> None:
        in_force = self._window.setup_in_force
        if in_force and not self.edited and self._differs_from(in_force):
            self._show(ListedSetup("", "This is the setup that is connected now.", in_force.changed(subject=Subject())))
        self.placement.set_connected(in_force is not None)
        self._on_change()

    def hideEvent(self, event: QHideEvent) -> None:
        self._keep_unsaved()
        in_force, was_left = self._window.setup_in_force, self._window.current in ("Check", "Calibrate", "Run")
        if was_left and in_force and self.editor.setup and self.edited and self._differs_from(in_force):
            question = "You changed the setup, but the changes are not in use yet. Use them now?"
            ask(self, "Use the changes?", question, self.go.text(), "Not now", self._connect)

    def _differs_from(self, in_force: Setup) -> bool:
        setup = self.editor.setup
        return setup is None or setup.changed(subject=in_force.subject) != in_force

    def _begin(self) -> None:
        """With what was being edited when myowatch closed, or else what was last used, or else the first preset."""
        own = setup_library.own_setups()
        self._fill_list(own)
        if unsaved := setup_library.kept("unsaved"):
            self._show(ListedSetup("", "These are your unsaved changes from last time.", Setup()), unsaved)
        else:
            self._show(own[0] if own[0].title == setup_library.LAST_USED else self._built_in[0])

    def _fill_list(self, own: list[ListedSetup] | None = None) -> None:
        groups = {"Your setups": own or setup_library.own_setups(), "Presets": self._built_in}
        self._listed = {}
        with QSignalBlocker(self.presets):
            self.presets.clear()
            for title, group in groups.items():
                heading = QListWidgetItem(self.presets)
                heading.setFlags(Qt.ItemFlag.NoItemFlags)
                self.presets.setItemWidget(heading, label(title, "heading"))
                for listed in group:
                    self._listed[self.presets.count()] = listed
                    self.presets.addItem(listed.title)

    def _show(self, listed: ListedSetup, changed_to: Setup | None = None) -> None:
        setup = changed_to or listed.setup
        self.placement.stop_listening()
        self._shown = listed
        for address in (Address(source.url) for source in setup.sources if source.url.startswith("emulator://")):
            self.editor.sources.address.scene = address.options.get("scene", "")
        self.about.setText(listed.about)
        self.editor.edit(setup)
        self._mark_shown()

    def _mark_shown(self) -> None:
        shown = (self._shown.title, self._shown.path)
        rows = [number for number, one in self._listed.items() if (one.title, one.path) == shown]
        with QSignalBlocker(self.presets):
            self.presets.setCurrentRow(rows[0] if rows else -1)

    def _on_row(self) -> None:
        chosen = self.presets.selectedItems()
        if chosen and (listed := self._listed.get(self.presets.row(chosen[0]))):
            self._unless_edited(lambda: self._show(listed))

    def _unless_edited(self, then: Callable[[], object]) -> None:
        if not self.edited:
            then()
            return
        question = "Your changes to this setup are not saved. Discard them? To keep them, use Save as…"
        ask(self, "Discard the changes?", question, "Discard", "Keep editing", then)
        QTimer.singleShot(0, self, self._mark_shown)

    def _on_change(self) -> None:
        editor, setup, in_force = self.editor, self.editor.setup, self._window.setup_in_force
        at_once = setup is not None and self._window.applies_at_once(setup)
        retitle(self.go, "Apply" if at_once else "Connect again" if in_force else "Connect")
        doubts = doubts_about(setup) if setup else []
        if setup is None:
            text = f"Correct this first. {drafts.in_words(editor.mistakes[0], editor.draft)}"
        elif not setup.sources:
            text = "Add your device first, under Device."
        elif doubts:
            text = doubts[0]
        elif in_force and self._differs_from(in_force):
            text = f"These settings are not in use yet. Press {self.go.text()}."
        elif in_force and self._window.live.ended:
            text = "The signal has ended. Connect again plays a file from its start."
        else:
            is_emulated = any(source.url.startswith("emulator://") for source in setup.sources)
            text = drafts.shared_channel(editor.draft) or (_EMULATED if is_emulated else "")
        self.status.setText(text)
        restyle(self.status, "role", "muted" if setup and not doubts else "mistake")
        self.save.setEnabled(setup is not None)
        self.go.setEnabled(setup is not None and bool(setup.sources))
        self._last_usable = setup or self._last_usable

    def _keep_unsaved(self) -> None:
        setup_library.keep("unsaved", self._last_usable if self._last_usable != self._shown.setup else None)

    def _connect(self) -> None:
        self.editor.sources.address.stop_test()
        setup = self.editor.setup
        if setup and self._window.recording and not self._window.applies_at_once(setup):
            question = "This change needs a new connection, which ends the recording. The appointment goes on."
            stop = partial(self._window.live.stop_recording, self._connect)
            ask(self, "Stop recording?", question, "Stop and connect again", "Keep recording", stop)
        elif setup:
            self.placement.stop_listening()
            setup_library.keep("last-used", setup)
            own = setup_library.own_setups()
            self._settle(replace(own[0], setup=setup), own)
            self._window.use_setup(setup)

    def _settle(self, listed: ListedSetup, own: list[ListedSetup] | None = None) -> None:
        """What is in the editor now stands in the list, so nothing is lost by leaving it."""
        self._shown = listed
        self.about.setText(listed.about)
        self._fill_list(own)
        self._mark_shown()
        self._on_change()

    def _open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a setup", str(chosen_folder()), _FILTER)
        try:
            if name:
                setup = setup_library.open_own_setup(Path(name))
                self._fill_list()
                self._show(setup_library.listed_as(setup, Path(name)))
        except UserError as error:
            tell(self, "Cannot open the setup", str(error))

    def _save(self) -> None:
        usual = self._shown.path or chosen_folder() / "My setup.toml"
        name, _ = QFileDialog.getSaveFileName(self, "Save the setup", str(usual), _FILTER)
        try:
            if name and (setup := self.editor.setup):
                setup_library.save_own_setup(setup, with_toml_ending(name))
                self._settle(setup_library.listed_as(setup, with_toml_ending(name)))
        except UserError as error:
            tell(self, "Cannot save the setup", str(error))
