"""The main window: the steps of an appointment across the top, and the state of the link along the bottom."""

from __future__ import annotations

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QSize, QUrl, Signal
from PySide6.QtGui import QCloseEvent, QDesktopServices, QIcon
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMenu, QPushButton, QStackedWidget, QWidget

import resources
from app import __version__
from app.folders import log_file
from app.gui.common.preferences import chosen_folder, is_on, preferences
from app.gui.common.theme import apply_theme
from app.gui.common.widgets import ask, button, column, label, panel, row, tell
from app.gui.pages.start import StartPage

if TYPE_CHECKING:
    from app.gui.live.live_link import LiveLink
    from app.live.engine import Engine

# Pages are built when first shown, so that the window opens before the heavy libraries have loaded.
PAGES = {
    "Start": "",
    "Set up": "app.gui.pages.setup:SetupPage",
    "Check": "app.gui.pages.check:CheckPage",
    "Calibrate": "app.gui.pages.calibrate:CalibratePage",
    "Run": "app.gui.pages.run:RunPage",
    "Review": "app.gui.pages.review:ReviewPage",
    "Study": "app.gui.pages.study:StudyPage",
}
_LIVE_PAGES = ("Check", "Calibrate", "Run")


class MainWindow(QMainWindow):
    closing = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("myowatch")
        self.setWindowIcon(QIcon(str(resources.FOLDER / "icon.svg")))
        self.start = StartPage(self)
        self.pages: dict[str, Any] = {"Start": self.start}
        self.current = "Start"
        self.steps = {name: self._step_button(n, name) for n, name in enumerate(PAGES, 1)}
        self.badge, self.banner = label("", "badge"), label("", "banner", wrap=True)
        self._stack = QStackedWidget()
        self._live: LiveLink | None = None
        self._may_close = False
        logo = label()
        logo.setPixmap(self.windowIcon().pixmap(26, 26))
        steps = row(*self.steps.values(), spacing=0)
        header = row(
            logo, label("myowatch  ", "heading"), steps, None, panel(row(self.badge, margin=8)), self._options()
        )
        header.setContentsMargins(12, 0, 10, 0)
        body = column(self.banner, (self._stack, 1), spacing=6, margin=8)
        self.setCentralWidget(panel(column(panel(header, "header"), (body, 1), spacing=0)))
        self.badge.hide()
        self.banner.hide()
        self._stack.addWidget(self.start)
        self.resize(self.screen().availableSize().boundedTo(QSize(1366, 768)))
        if isinstance(geometry := preferences().value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        self.go_to("Start")
        self.enable_live_pages(False)

    @property
    def live(self) -> LiveLink:
        if self._live is None:
            from app.gui.live.live_link import LiveLink
            from app.gui.live.status_updater import StatusUpdater

            self._live = LiveLink(self)
            self.status_updater = StatusUpdater(self, self._live)
            self._live.recorded.connect(self.review)
        return self._live

    @property
    def recording(self) -> bool:
        return self._live is not None and self._live.recording

    def page(self, name: str) -> Any:
        if name not in self.pages:
            kind = resolve_name(PAGES[name])
            self.pages[name] = kind() if name == "Study" else kind(self)
            self._stack.addWidget(self.pages[name])
        return self.pages[name]

    def go_to(self, name: str) -> None:
        page: QWidget = self.page(name)
        self.current = name
        self._stack.setCurrentWidget(page)
        page.setFocus()
        for step, step_button in self.steps.items():
            step_button.setChecked(step == name)

    def enable_live_pages(self, connected: bool) -> None:
        for name in _LIVE_PAGES:
            self.steps[name].setEnabled(connected)

    def connect_to(self, engine: Engine, then_show: str) -> None:
        if self.recording:
            tell(self, "Recording", "A recording is in progress. Stop it on the Run page before you connect again.")
        else:
            self.live.open(engine, then=lambda: self.go_to(then_show))

    def review(self, path: Path) -> None:
        self.go_to("Review")
        self.page("Review").open(path)

    def close_without_asking(self) -> None:
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.recording and not self._may_close:
            event.ignore()
            question = "A recording is in progress. Stop it and close myowatch? What was recorded so far is kept."
            ask(self, "Stop recording?", question, "Stop and close", "Keep recording", self.close_without_asking)
            return
        if self._live:
            self._live.shut_down()
        preferences().setValue("geometry", self.saveGeometry())
        self.closing.emit()

    def _step_button(self, number: int, name: str) -> QPushButton:
        tip = f"{name}, once a source is connected" if name in _LIVE_PAGES else name
        made = button(name, lambda: self.go_to(name), tip, f"Ctrl+{number}", "step")
        made.setCheckable(True)
        return made

    def _options(self) -> QPushButton:
        menu = QMenu(self)
        for text, name in (("Dark theme", "dark"), ("Sound with rest warnings", "sound")):
            action = menu.addAction(text)
            action.setCheckable(True)
            action.setChecked(is_on(name))
            action.toggled.connect(lambda on, name=name: self._set(name, on))
        menu.addAction("Folder for recordings…", self._choose_folder)
        menu.addSeparator()
        menu.addAction("Show the log file", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(log_file().parent)))
        about = f"myowatch {__version__}\nA research and ergonomics tool, not a medical device.\n\nLog: {log_file()}"
        menu.addAction("About", lambda: tell(self, "About myowatch", about))
        options = QPushButton("Options  ")
        options.setMenu(menu)
        return options

    def _set(self, name: str, on: bool) -> None:
        preferences().setValue(name, on)
        if name == "dark":
            apply_theme(on)

    def _choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Folder for recordings", str(chosen_folder())):
            preferences().setValue("folder", folder)
