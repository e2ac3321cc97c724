"""What is kept up to date on every page: the status line, the banner and the rest warning."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication

from app.gui.common.preferences import is_on
from app.gui.common.sound import play
from app.gui.common.widgets import ShortLabel, label, restyle
from app.gui.live.live_link import LiveLink
from app.gui.live.warning_popup import WarningPopup
from app.live.engine import Engine
from app.live.run import MonitoringRun
from app.wording import clock, plural

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_LINK_WORDS = {
    "streaming": "● Connected",
    "stalled": "○ No signal",
    "reconnecting": "○ Reconnecting",
    "ended": "■ Ended",
}


class StatusUpdater(QObject):
    def __init__(self, window: MainWindow, live: LiveLink) -> None:
        super().__init__(window)
        self._window, self._live = window, live
        self._resting = False
        self.popup: WarningPopup | None = None
        self.link, self.lost, self.file, self.time = label(), label(), ShortLabel(), label()
        self.link.setMaximumWidth(520)
        for widget, share in ((self.link, 0), (self.lost, 0), (self.file, 1), (self.time, 0)):
            widget.setIndent(8)
            window.statusBar().addPermanentWidget(widget, share)
        window.statusBar().setSizeGripEnabled(False)
        live.run_changed.connect(self._on_run)
        live.tick.connect(self.refresh)

    def refresh(self) -> None:
        live, window = self._live, self._window
        notices = []
        if live.engine and live.run and live.pending:
            notices = live.engine.notices()
            self._show_status(live.engine, live.run)
            if fresh := live.pending.collect():
                QApplication.alert(window)
                window.page("Run").choose_muscle(fresh[-1].details["muscle"])
                if is_on("sound"):
                    play("chime")
            if self._resting != bool(live.pending.rest_left_s):
                self._resting = not self._resting
                live.engine.guide_simulation(0 if self._resting else 1)
            if self.popup:
                self.popup.refresh(live.statuses())
            if live.run.over:
                live.run.end()
                if live.recording and live.engine.replaying and not live.run.seconds:
                    live.stop_recording()
        window.banner.setText("\n".join(notices[:4]))
        window.banner.setVisible(bool(notices))

    def _on_run(self) -> None:
        live, window = self._live, self._window
        if self.popup:
            self.popup.hide()
            self.popup.deleteLater()
        self.popup = WarningPopup(window, live.pending) if live.pending else None
        window.enable_live_pages(live.run is not None)
        engine = live.engine if live.run else None
        words = ["SIMULATED SIGNAL"] * engine.simulated + ["REPLAY"] * engine.replaying if engine else []
        window.badge.setText(" · ".join(words))
        window.badge.setVisible(bool(words))
        if engine is None:
            self.link.setText("Not connected")
            for widget in (self.lost, self.file, self.time):
                widget.setText("")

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
