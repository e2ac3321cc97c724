"""A button for each of the setup's tasks. A task lasts until the next is pressed, or its own button again."""

from functools import partial

from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from app.events import TaskEvent, events_of
from app.gui.common.widgets import button, clear, label, row
from app.gui.live.live_link import LiveLink


class TaskButtons(QWidget):
    def __init__(self, live: LiveLink) -> None:
        super().__init__()
        self._live = live
        self.buttons: dict[str, QPushButton] = {}
        self.current = ""
        self._row = row(spacing=4)
        self.setLayout(self._row)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        live.run_changed.connect(self._rebuild)
        live.settings_changed.connect(self._rebuild)
        self._rebuild()

    def _rebuild(self) -> None:
        engine, run = self._live.engine, self._live.run
        tasks = engine.setup.tasks if engine else ()
        started = events_of(TaskEvent, run.events) if run else []
        self.current = started[-1].name if started else ""
        clear(self._row)
        self._row.addWidget(label("Task ", "muted"))
        self.buttons = {}
        for number, name in enumerate(tasks, 1):
            key = str(number) if number < 10 else ""
            made = button(name.replace("&", "&&"), partial(self._press, name), "Mark its start or end", key, "flat")
            made.setCheckable(True)
            self._row.addWidget(self.buttons.setdefault(name, made))
        self._row.addStretch(1)
        self.setVisible(bool(tasks))
        self._show_current()

    def _press(self, name: str) -> None:
        self.current = "" if name == self.current else name
        self._live.note(TaskEvent(name=self.current))
        self._show_current()

    def _show_current(self) -> None:
        for name, made in self.buttons.items():
            made.setChecked(name == self.current)
