"""What is kept up to date on every page: the status line, the banner and the rest warning."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication, QLabel, QMainWindow

from app.gui.common.preferences import is_on
from app.gui.common.sound import play
from app.gui.common.widgets import ShortLabel, label, restyle
from app.gui.live.live_link import LiveLink
from app.gui.live.warning_popup import WarningPopup
from app.live.pending_warnings import PendingWarnings
from app.wording import clock, for_window, plural

if TYPE_CHECKING:
    from app.live.engine import Engine
    from app.live.run import MonitoringRun

MOST_NOTICES = 4
_LINK_WORDS = {
    "streaming": "● Connected",
    "stalled": "○ No signal",
    "reconnecting": "○ Reconnecting",
    "ended": "■ Ended",
}


class StatusUpdater(QObject):
    """The keeper of a window's status line, `banner` and `badge`.

    Warnings pop up while recording, or while `watching()` says that the live signal is on show. Otherwise they wait.
    """

    def __init__(
        self, window: QMainWindow, live: LiveLink, banner: QLabel, badge: QLabel, watching: Callable[[], bool]
    ) -> None:
        super().__init__(window)
        self._window, self._live, self._banner, self._badge, self._watching = window, live, banner, badge, watching
        self._pending: PendingWarnings | None = None
        self.popup: WarningPopup | None = None
        self.link, self.lost, self.file, self.time = label(), label(), ShortLabel(), label()
        self.reminder = label("", "badge")
        self.link.setMaximumWidth(520)
        for widget in (self.link, self.lost, self.file, self.reminder, self.time):
            widget.setIndent(8)
            window.statusBar().addPermanentWidget(widget, int(widget is self.file))
        window.statusBar().setSizeGripEnabled(False)
        live.run_changed.connect(self._on_run)
        live.warned.connect(self._announce)
        live.tick.connect(self.refresh)
        self._on_run()

    def refresh(self) -> None:
        live, notices, reminder = self._live, [], ""
        if (engine := live.engine) and live.run and self.popup and self._pending:
            notices, reminder = [for_window(one) for one in engine.notices()], self._reminder(self._pending)
            self._show_status(engine, live.run)
            if self._attended:
                self.popup.refresh(live.statuses())
            else:
                self.popup.hide()
            if live.run.over and not live.busy:
                live.run.end()
                if live.recording and engine.replaying and not live.run.seconds:
                    live.stop_recording()
        for widget, text in ((self._banner, "\n".join(notices[:MOST_NOTICES])), (self.reminder, reminder)):
            widget.setText(text)
            widget.setVisible(bool(text))

    @property
    def _attended(self) -> bool:
        return self._live.recording or self._watching()

    def _announce(self) -> None:
        if self._attended:
            QApplication.alert(self._window)
            if is_on("sound"):
                play("chime")

    def _reminder(self, pending: PendingWarnings) -> str:
        if pending.waiting:
            return "" if self._attended else "A rest warning is waiting on the Run page"
        if pending.snooze_left_s:
            return f"Warning snoozed: back in {clock(pending.snooze_left_s + 0.99)}"
        return ""

    def _on_run(self) -> None:
        live = self._live
        if live.pending is not self._pending:
            if self.popup:
                self.popup.hide()
                self.popup.deleteLater()
            self._pending = live.pending
            self.popup = WarningPopup(self._window, live.pending) if live.pending else None
        engine = live.engine
        kinds = {"SIMULATED SIGNAL": engine.simulated, "REPLAY": engine.replaying} if engine else {}
        self._badge.setText(" · ".join(word for word, holds in kinds.items() if holds))
        self._badge.setVisible(any(kinds.values()))
        if engine is None:
            self.link.setText("Not connected")
            restyle(self.link, "role", "")
            for widget in (self.lost, self.file, self.time):
                widget.setText("")
        self.refresh()

    def _show_status(self, engine: Engine, run: MonitoringRun) -> None:
        links = [
            f"{_LINK_WORDS[link.state]}: {link.info.device}, {link.info.rate_hz:g} Hz" for link in engine.links.values()
        ]
        self.link.setText("   ".join(links))
        restyle(self.link, "role", "mistake" if self._live.stale else "")
        self.lost.setText(f"{plural(run.lost_samples, 'sample')} lost")
        restyle(self.lost, "role", "mistake" if run.lost_samples else "")
        self.time.setText(clock(run.time_s) + "  ")
        recorder = run.recorder
        if recorder and recorder.running and recorder.written_s:
            left = f" · disk left {clock(recorder.disk_left_s)}" if recorder.disk_left_s < 100 * 3600 else ""
            self.file.setText(f"● Recording · {recorder.size_bytes / 1e6:.1f} MB{left} · {recorder.path}")
        else:
            self.file.setText("Not recording")
        restyle(self.file, "role", "mistake" if self._live.recording else "muted")
