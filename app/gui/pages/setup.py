"""Choosing a preset or a setup file, adjusting it, and connecting."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import parse_qs

from PySide6.QtWidgets import QFileDialog, QListWidget, QWidget

from app.errors import UserError
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import ShortLabel, button, card, column, label, restyle, row, tell
from app.gui.editor.body import BodyDiagram
from app.gui.editor.editor import SetupEditor
from app.setup import Setup, Subject, load_setup, preset_names, save_setup
from app.setup.sites import SITES

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_FILTER = "Setup files (*.toml)"


class SetupPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window = window
        self._presets = [load_setup(name) for name in preset_names() if name != "demo"]
        self.presets, self.editor, self.body = QListWidget(), SetupEditor(), BodyDiagram()
        self.presets.addItems([preset.name for preset in self._presets])
        self.presets.setWordWrap(True)
        self.about, self.placement, self.status = label("", "muted", True), label("", "muted", True), ShortLabel()
        self.go = button("Connect", self._connect, "Connect, and check the signal", "Ctrl+Return", "primary")
        self.save = button("Save as…", self._save, "The command line takes the same file", "Ctrl+S")
        files = row(button("Open…", self._open, "Open a setup file", "Ctrl+O"), self.save)
        presets = card(label("Presets", "heading"), (self.presets, 1), self.about, files)
        presets.setFixedWidth(260)
        diagram = card(label("Where the electrodes go", "heading"), (self.body, 1), self.placement)
        self.setLayout(column((row(presets, (self.editor, 5), (diagram, 2)), 1), row((self.status, 1), self.go)))
        self.editor.changed.connect(self._on_change)
        self.editor.currentChanged.connect(self._on_change)
        self.presets.currentRowChanged.connect(self._on_preset)
        self.presets.setCurrentRow(0)

    def show_setup(self, setup: Setup) -> None:
        for source in setup.sources:
            if source.url.startswith("emulator://"):
                self.editor.sources.address.scene = parse_qs(source.url.partition("?")[2]).get("scene", ["violinist"])[
                    0
                ]
        self.about.setText(setup.description)
        self.editor.edit(setup)

    def _on_preset(self, number: int) -> None:
        if number >= 0:
            self.show_setup(self._presets[number])

    def _on_change(self) -> None:
        editor, muscles = self.editor, self.editor.usable_muscles()
        name = (
            editor.muscles.entry["name"]
            if editor.currentWidget() is editor.muscles and editor.muscles.entries
            else None
        )
        chosen = next((n for n, muscle in enumerate(muscles) if muscle.name == name), -1)
        self.body.show_muscles(muscles, chosen)
        sites = dict.fromkeys(muscle.site for muscle in (muscles if chosen < 0 else [muscles[chosen]]) if muscle.site)
        lines = [f"{site.capitalize()}: {SITES[site].placement}" for site in list(sites)[:3]]
        self.placement.setText("\n".join(lines) or "Give a muscle a site, and it is drawn here.")
        setup = editor.setup
        if setup is None:
            text = f"Correct this first. {editor.mistakes[0]}"
        elif not setup.sources:
            text = "Add a source first."
        elif any(source.url.startswith("emulator://") for source in setup.sources):
            text = (
                "This uses an emulator and a simulated person. To measure a real one, choose your device under Sources."
            )
        else:
            text = ""
        self.status.setText(text)
        restyle(self.status, "role", "muted" if setup else "mistake")
        self.save.setEnabled(setup is not None)
        self.go.setEnabled(setup is not None and bool(setup.sources))

    def _connect(self) -> None:
        from app.live.engine import Engine

        if setup := self.editor.setup:
            subject = self._window.start.subject
            self._window.connect_to(Engine(setup if subject == Subject() else setup.changed(subject=subject)), "Check")

    def _open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a setup", str(chosen_folder()), _FILTER)
        try:
            if name:
                setup = load_setup(name)
                self.presets.setCurrentRow(-1)
                self.show_setup(setup)
        except UserError as error:
            tell(self, "Cannot open the setup", str(error))

    def _save(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self, "Save the setup", str(chosen_folder() / "setup.toml"), _FILTER)
        try:
            if name and self.editor.setup:
                save_setup(self.editor.setup, Path(name if Path(name).suffix else name + ".toml"))
        except UserError as error:
            tell(self, "Cannot save the setup", str(error))
