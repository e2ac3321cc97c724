"""Long work, off the window's thread."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QDialog, QProgressBar, QWidget

from app.errors import Cancelled, UserError
from app.folders import log_file
from app.gui.common.widgets import button, column, label, row, tell
from app.wording import for_window
from drivers.source import SourceError
from dsp import compiling

log = logging.getLogger(__name__)

Work = Callable[[Callable[[float], None]], Any]
SHOW_AFTER_MS = 300
_running: "set[Job]" = set()


def explain(error: BaseException) -> str:
    if isinstance(error, UserError | SourceError):
        return for_window(str(error))
    log.error("Unexpected failure", exc_info=error)
    return f"Something went wrong inside myowatch ({type(error).__name__}: {error}). The details are in {log_file()}."


class Job(QObject):
    """Runs `work(progress)` on a thread, then calls `done(result)` or `failed(error)` on the window's.

    `progress(share)` raises Cancelled once the job is cancelled.
    """

    def __init__(
        self, parent: QObject, work: Work, done: Callable[[Any], object], failed: Callable[[Exception], object]
    ) -> None:
        super().__init__(parent)
        self.share: float | None = None
        self.cancelled = False
        self._done, self._failed = done, failed
        self._result: Any = None
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), name="myowatch-job", daemon=True)
        _running.add(self)
        self._thread.start()
        self.timer = QTimer(self, interval=15)
        self.timer.timeout.connect(self._check)
        self.timer.start()

    def cancel(self) -> None:
        self.cancelled = True

    def wait(self, timeout_s: float | None = None) -> None:
        self._thread.join(timeout_s)

    def _progress(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share

    def _run(self, work: Work) -> None:
        try:
            self._result = work(self._progress)
        except Exception as error:
            self._error = error
        finally:
            _running.discard(self)

    def _check(self) -> None:
        if not self._thread.is_alive():
            self.timer.stop()
            self.deleteLater()
            if self._error:
                self._failed(self._error)
            else:
                self._done(self._result)


def end_jobs(within_s: float = 10) -> None:
    """Before the program ends. Python can crash if it shuts down under a thread that is inside a library."""
    jobs, deadline = _running.copy(), time.monotonic() + within_s
    for job in jobs:
        job.cancel()
    for job in jobs:
        job.wait(max(0, deadline - time.monotonic()))


def in_background(
    parent: QWidget,
    doing: str,
    work: Work,
    done: Callable[[Any], object] = lambda result: None,
    failed: Callable[[Exception], object] | None = None,
    can_cancel: bool = True,
) -> Job:
    """A Job with a progress dialog. Unless `failed` is given, a failure is shown as a message."""
    dialog = QDialog(parent.window())
    dialog.setWindowTitle("myowatch")
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    dialog.setMinimumWidth(420)
    bar, delay = QProgressBar(maximum=0), QTimer(dialog, singleShot=True, interval=SHOW_AFTER_MS)
    notice = label(compiling.NOTICE, "muted", wrap=True)
    notice.hide()

    def finish(then: Callable[[Any], object], outcome: Any) -> None:
        delay.stop()
        dialog.hide()
        dialog.deleteLater()
        if not isinstance(outcome, Cancelled):
            then(outcome)

    def show_share() -> None:
        if compiling.is_going_on() and notice.isHidden():
            notice.show()
            dialog.adjustSize()
        if job.share is not None:
            bar.setMaximum(1000)
            bar.setValue(round(1000 * job.share))

    on_failure = failed or (lambda error: tell(parent, "myowatch", explain(error)))
    job = Job(parent, work, lambda result: finish(done, result), lambda error: finish(on_failure, error))
    job.timer.timeout.connect(show_share)
    buttons = [row(None, button("Cancel", dialog.reject))] if can_cancel else []
    dialog.setLayout(column(label(doing, wrap=True), bar, notice, *buttons, spacing=12, margin=18))
    if can_cancel:
        dialog.rejected.connect(job.cancel)
    delay.timeout.connect(dialog.show)
    delay.start()
    return job
