"""The main window: the steps of an appointment across the top, and the state of the link along the bottom."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QPushButton, QStackedWidget, QWidget

import resources
from app.gui.common.background import Job
from app.gui.common.manual import help_button
from app.gui.common.preferences import preferences
from app.gui.common.widgets import ask, button, column, label, panel, row
from app.gui.options_menu import options_button
from app.gui.pages.start import StartPage
from app.setup import Setup, Subject

if TYPE_CHECKING:
    from app.gui.live.live_link import LiveLink
    from app.gui.live.reception import Reception
    from app.live.engine import Engine

# Pages are built when first shown, so that the window opens before the heavy libraries have loaded.
PAGES = {
    "Start": "",
    "Set up": "app.gui.pages.setup:SetupPage",
    "Check": "app.gui.pages.check:CheckPage",
    "Calibrate": "app.gui.pages.calibrate:CalibratePage",
    "Run": "app.gui.pages.run:RunPage",
    "Review": "app.gui.pages.review:ReviewPage",
    "Subjects": "app.gui.pages.subjects:SubjectsPage",
    "Study": "app.gui.pages.study:StudyPage",
}
# Matplotlib and pandas take seconds to load. These modules bring them in and use no Qt, so any thread may load them.
_SLOW_TO_LOAD = {"Review": "app.report", "Subjects": "app.report", "Study": "app.study.report"}
_LIVE_PAGES = ("Check", "Calibrate", "Run")
# The other pages may show somebody else's recordings, so the subject's code is not put above them.
_APPOINTMENT_PAGES = ("Set up", *_LIVE_PAGES)
_TITLE_BAR_AT_MOST = 60
_USUAL_SIZE = QSize(1366, 768)


class MainWindow(QMainWindow):
    closing = Signal()
    signal_ended = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("myowatch")
        self.setWindowIcon(QIcon(str(resources.FOLDER / "icon.svg")))
        self.start = StartPage()
        self.pages: dict[str, Any] = {"Start": self.start}
        self.current = "Start"
        self.steps = {name: self._step_button(n, name) for n, name in enumerate(PAGES, 1)}
        self.badge, self.banner = label("", "badge"), label("", "banner", wrap=True)
        self.who = button("", lambda: self.reception.edit_subject())
        self.who.setStyleSheet("font-weight: 600")
        self._stack = QStackedWidget()
        self._reception: Reception | None = None
        self._may_close = False
        self._loads_under_way = 0
        self._opening = label("Opening…", "muted")
        self._opening.setAlignment(Qt.AlignmentFlag.AlignCenter)
        logo = label()
        logo.setPixmap(self.windowIcon().pixmap(26, 26))
        steps, badge = row(*self.steps.values(), spacing=0), panel(row(self.badge, margin=8))
        menus = help_button(self, lambda: self.current), options_button(self)
        header = row(logo, label("myowatch  ", "heading"), steps, None, badge, self.who, *menus)
        header.setContentsMargins(12, 0, 10, 0)
        # The banner is under the page, so that it never moves Stop from under the pointer.
        body = column((self._stack, 1), self.banner, spacing=6, margin=8)
        self.setCentralWidget(panel(column(panel(header, "header"), (body, 1), spacing=0)))
        self.badge.hide()
        self.banner.hide()
        self._stack.addWidget(self.start)
        self._stack.addWidget(self._opening)
        self.start.begun.connect(lambda subject: self.reception.begin(subject))
        self.start.demo_asked.connect(lambda: self.reception.begin_demo())
        self.start.continued.connect(lambda saved: self.reception.go_on(saved))
        self.start.finished.connect(lambda saved: self.reception.finish(saved))
        self.start.opened.connect(self.review)
        self._take_size()
        self.go_to("Start")
        self._enable_live_pages()

    @property
    def reception(self) -> Reception:
        if self._reception is None:
            from app.gui.live.live_link import LiveLink
            from app.gui.live.reception import Reception
            from app.gui.live.status_updater import StatusUpdater

            live = LiveLink(self)
            self._reception = Reception(self, live, self.who)
            self.status_updater = StatusUpdater(self, live, self.banner, self.badge, self._watching)
            live.recorded.connect(self.review)
            live.signal_ended.connect(self.signal_ended)
            live.run_changed.connect(self._enable_live_pages)
            self._reception.page_wanted.connect(self.go_to)
            self._reception.began.connect(self._on_new_appointment)
        return self._reception

    @property
    def live(self) -> LiveLink:
        return self.reception.live

    @property
    def recording(self) -> bool:
        return self._reception is not None and self.live.recording

    @property
    def setup_in_force(self) -> Setup | None:
        """The connected setup, with the warning settings that were chosen since."""
        return self.live.appointment.setup if self._reception and self.live.run else None

    def applies_at_once(self, setup: Setup) -> bool:
        return self._reception is not None and self.live.appointment.applies_at_once(setup)

    def use_setup(self, setup: Setup) -> None:
        """Connect with it, or apply it if that needs no new connection. The appointment goes on."""
        self.reception.use_setup(setup)

    def connect_to(self, engine: Engine, then_show: str) -> None:
        self.reception.connect_to(engine, then_show)

    def page(self, name: str) -> Any:
        if name not in self.pages:
            kind = resolve_name(PAGES[name])
            self.pages[name] = kind() if name == "Study" else kind(self)
            self._stack.addWidget(self.pages[name])
        return self.pages[name]

    def go_to(self, name: str) -> None:
        self._show(name, self.page(name))

    def _go_when_loaded(self, name: str, then: Callable[[Any], object] = lambda page: None) -> None:
        """As `go_to`, but the window keeps answering meanwhile. `then` is given the page, even if the user has left."""
        module = _SLOW_TO_LOAD.get(name)
        # A module is listed from the moment that it begins to load.
        if module is None or name in self.pages or (module in sys.modules and not self._loads_under_way):
            self.go_to(name)
            then(self.page(name))
            return

        def loaded(_: object) -> None:
            self._loads_under_way -= 1
            if self.current == name:
                self.go_to(name)
            then(self.page(name))

        self._show(name, self._opening)
        self._loads_under_way += 1
        # After a failure, building the page meets it again and reports it.
        Job(self, lambda progress: import_module(module), loaded, loaded)

    def _show(self, name: str, page: QWidget) -> None:
        if self.current == "Review" != name and "Review" in self.pages:
            self.pages["Review"].leave()
        self.current = name
        if name == "Start":
            self.start.refresh(self.live.appointment if self._reception else None)
        if name in _APPOINTMENT_PAGES:
            self.reception.show_subject()
        self.who.setVisible(name in _APPOINTMENT_PAGES)
        self._stack.setCurrentWidget(page)
        page.setFocus()
        for step, step_button in self.steps.items():
            step_button.setChecked(step == name)

    def review(self, path: Path) -> None:
        self._go_when_loaded("Review", lambda page: page.open(path))

    def close_review(self) -> None:
        """Let go of the recording on show, as before it is deleted."""
        if page := self.pages.pop("Review", None):
            if page.review:
                page.review.close()
            self._stack.removeWidget(page)
            page.deleteLater()

    def close_without_asking(self) -> None:
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.recording and not self._may_close:
            event.ignore()
            question = "A recording is in progress. Stop it and close myowatch? What was recorded so far is kept."
            stop = partial(self.live.stop_recording, self.close_without_asking)
            ask(self, "Stop recording?", question, "Stop and close", "Keep recording", stop)
            return
        if self._reception:
            self.live.shut_down()
        preferences().setValue("geometry", self.saveGeometry())
        self.closing.emit()

    def _take_size(self) -> None:
        room = self.screen().availableSize()
        self.resize(room.boundedTo(_USUAL_SIZE))
        if isinstance(geometry := preferences().value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        if room.height() <= _USUAL_SIZE.height() and self.height() > room.height() - _TITLE_BAR_AT_MOST:
            # The title bar needs room too, and only the window manager knows how much. A size that was saved on a
            # larger screen must not push the status line off this one.
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _watching(self) -> bool:
        return self.current in _LIVE_PAGES

    def _enable_live_pages(self) -> None:
        for name in _LIVE_PAGES:
            self.steps[name].setEnabled(self._reception is not None and self.live.run is not None)

    def _on_new_appointment(self, last_setup: Setup | None) -> None:
        from app.records.visits import code_key

        self.start.clear_form()
        self.start.refresh(self.live.appointment)
        review, code = getattr(self.pages.get("Review"), "review", None), self.live.appointment.subject.code
        if review and code and code_key(code) != code_key(review.analysis.setup.subject.code):
            # The next person can see the screen, and the hand-out that is made from it would be given to them.
            self.close_review()
        if last_setup or "Set up" in self.pages:
            self.page("Set up").begin_appointment(last_setup)

    def _step_button(self, number: int, name: str) -> QPushButton:
        tip = f"{name}, once a source is connected" if name in _LIVE_PAGES else name
        made = button(name, lambda: self._on_step(name), tip, f"Ctrl+{number}", "step")
        made.setCheckable(True)
        return made

    def _on_step(self, name: str) -> None:
        """Details that were typed on the Start page are never passed over in silence."""
        if name in _APPOINTMENT_PAGES and self.start.subject != Subject() and not self.recording:
            self.go_to(self.current)
            self.reception.begin(self.start.subject, instead=name)
        elif name == "Review":
            self._go_when_loaded(name, lambda page: page.come_back())
        else:
            self._go_when_loaded(name)
