"""The first page: a new session, an earlier recording, or the demo."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFileDialog, QListWidget, QListWidgetItem, QWidget

from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import button, card, column, label, panel, row
from app.gui.editor.form import Form
from app.session.recent import remembered
from app.setup import Subject, load_setup

if TYPE_CHECKING:
    from app.gui.window import MainWindow


class StartPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window = window
        self.form = Form(Subject)
        self.form.edit(Subject().model_dump())
        self.new = button(
            "New session", lambda: window.go_to("Set up"), "Choose a set-up and connect", "Ctrl+N", "primary"
        )
        self.demo = button("Try the demo", self._demo, "No device is needed", "Ctrl+D")
        self.recent, self.no_recent = QListWidget(), label("Recordings that you make or open are listed here.", "muted")
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.itemClicked.connect(lambda item: window.review(Path(item.data(Qt.ItemDataRole.UserRole))))
        self.rescue_text = label(wrap=True)
        self.rescue_button = button("Open it", lambda: window.review(remembered("unfinished")[0]), role="primary")
        self.rescue = panel(row((self.rescue_text, 1), self.rescue_button), "banner")
        new = card(
            label("New session", "heading"),
            label("All of this is optional.", "muted"),
            self.form,
            row(self.new, None),
            margin=16,
        )
        demo = card(
            label("No device yet?", "heading"),
            label("Watch a simulated violinist with three grids. One shoulder tires within a minute.", "muted", True),
            row(self.demo, None),
            margin=16,
        )
        opener = button("Open a file…", self.choose_file, "A session, or EMG from another program", "Ctrl+O")
        earlier = card(
            label("Earlier recordings", "heading"), self.no_recent, (self.recent, 1), row(opener, None), margin=16
        )
        content = panel(
            column(
                label("Watch muscles at work, and know when to rest", "title"),
                label("A research and ergonomics tool, not a medical device.", "muted"),
                self.rescue,
                row((column(new, demo, spacing=14), 1), (earlier, 1), spacing=14),
                spacing=10,
            )
        )
        content.setMaximumWidth(1100)
        self.setLayout(column(None, row(None, (content, 30), None), None, None))

    @property
    def subject(self) -> Subject:
        return Subject.model_validate(self.form.values)

    def choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a recording", str(chosen_folder()))
        if name:
            self._window.review(Path(name))

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.clear()
        for path in remembered("recent"):
            item = QListWidgetItem(f"{path.name}\n{path.parent}", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(path))
        self.no_recent.setVisible(self.recent.count() == 0)
        cut_off = [] if self._window.recording else remembered("unfinished")
        self.rescue.setVisible(bool(cut_off))
        if cut_off:
            self.rescue_text.setText(f"The recording {cut_off[0].name} was cut off. It is safe up to its last second.")

    def _demo(self) -> None:
        from app.live.engine import Engine

        self._window.connect_to(Engine(load_setup("demo")), "Run")
