"""Starting Qt, and the two ways in: the start page, or straight to the live view."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from app.errors import UserError
from app.gui.common.background import end_jobs, explain
from app.gui.common.garbage import collected_between_events
from app.gui.common.preferences import is_on
from app.gui.common.theme import apply_theme
from app.gui.common.widgets import tell
from app.gui.window import MainWindow
from app.stopping import stop_requests

if TYPE_CHECKING:
    from app.live.engine import Engine

SCREENSHOT_AFTER_S = 10.0
SCREENSHOT_SIZE = (1366, 768)


def open_window() -> MainWindow:
    if QApplication.instance() is None:
        QApplication(["myowatch"])
    apply_theme(is_on("dark"))
    window = MainWindow()
    window.show()
    return window


def run_application() -> None:
    window = open_window()
    # While the user reads the start page, the analysis is loaded and, the first time, compiled.
    loader = threading.Thread(target=lambda: import_module("app.live.warm_up").warm_up(), daemon=True)
    QTimer.singleShot(200, loader.start)
    _run(window, lambda: False)


def run_monitor(engine: Engine, out: Path | None, seconds: float | None, screenshot: Path | None) -> None:
    """With `seconds` or `screenshot`, the window closes by itself at the end."""
    if screenshot and not screenshot.absolute().parent.is_dir():
        raise UserError(f"The folder {screenshot.parent} does not exist. Create it, or choose another.")
    seconds = seconds or (SCREENSHOT_AFTER_S if screenshot else None)
    window, failures = open_window(), list[Exception]()
    if screenshot:
        window.resize(*SCREENSHOT_SIZE)
    window.go_to("Run")

    def tell_doubts() -> None:
        # The options were typed in a terminal, and this way in passes the pages that would show these.
        for doubt in engine.doubts():
            print(f"Note: {doubt}", file=sys.stderr)

    window.live.open(engine, out, seconds, tell_doubts, failures.append)

    def finished() -> bool:
        run = window.live.run
        if not (seconds and run and run.over and not run.analysis_thread.running):
            return bool(failures)
        window.live.frame.emit()
        window.live.tick.emit()
        QApplication.processEvents()
        if screenshot and not window.grab().save(str(screenshot), "PNG"):
            failures.append(UserError(f"Cannot write {screenshot}. Choose another folder."))
        return True

    _run(window, finished)
    if failures:
        raise failures[0]


def _run(window: MainWindow, finished: Callable[[], bool]) -> None:
    shown: set[str] = set()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        # A fault in drawing would otherwise come back thirty times a second.
        if repr(error) not in shown:
            shown.add(repr(error))
            tell(window, "myowatch", explain(error) + " Any recording goes on.")

    def check() -> None:
        if stop.is_set() or finished():
            timer.stop()
            window.close_without_asking()
        else:
            timer.start()

    before, sys.excepthook = sys.excepthook, report
    timer = QTimer(window, interval=100, singleShot=True)
    timer.timeout.connect(check)
    # Quitting the application itself would end every later event loop of a program that calls this.
    loop = QEventLoop()
    window.closing.connect(loop.quit)
    try:
        with stop_requests() as stop, collected_between_events():
            timer.start()
            loop.exec()
    finally:
        window.close_without_asking()
        end_jobs()
        window.deleteLater()
        sys.excepthook = before
