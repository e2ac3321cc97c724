"""The live view."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from app.gui.common.dialogs import AlertsDialog, RatingDialog, TextDialog
from app.gui.common.widgets import button, column, panel, restyle, retitle, row
from app.gui.dashboard.dashboard import Dashboard
from app.gui.live.protocol_bar import ProtocolBar
from app.gui.live.subject_view import SubjectView

if TYPE_CHECKING:
    from app.gui.window import MainWindow


class RunPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, self._live = window, window.live
        live = self._live
        self._stale: list[str] = []
        self.dashboard, self.protocol = Dashboard(), ProtocolBar(live)
        self.subject_view = SubjectView(self, live, self.protocol.summary)
        self.record = button("● Record", self._toggle_recording, "Start or stop recording", "Ctrl+R", "primary")
        self.record.setMinimumWidth(110)
        self.unplug = button("Disconnect", self._disconnect, "Stop monitoring, and let go of the device")
        self.marker = button("Marker", self._mark, "Mark this moment", "M")
        self.note = button("Note", self._write_note, "Write a note at this moment", "N")
        self.rating = button("Rating", self._rate, "Effort or discomfort, 0 to 10", "E")
        self.warn = button("Warn now", self._warn, "Raise a rest warning for the chosen muscle", "W")
        self.alerts = button("Warnings…", self._set_alerts, "Rule, sensitivity and limits", "Ctrl+L")
        self.big = button("Subject's view", self.subject_view.open, "Full screen, for the person measured", "F11")
        tools = (self.marker, self.note, self.rating, self.warn, self.alerts, self.big, self.unplug)
        self._tools = panel(row(self.record, self.protocol.chooser, None, *tools, spacing=6))
        self.setLayout(column(self._tools, self.protocol, (self.dashboard, 1), spacing=6))
        self.dashboard.pixel_chosen.connect(self._show_pixel)
        self.dashboard.trial_judged.connect(lambda details: self._note("rejection", **details))
        self.dashboard.card_grid.overruled.connect(
            lambda source, channel, bad: self._note("electrode", source=source, channel=channel, bad=bad)
        )
        live.frame.connect(self._draw)
        live.tick.connect(self._refresh)
        live.run_changed.connect(self._on_run)
        self._on_run()

    def choose_muscle(self, name: str) -> None:
        self.dashboard.choose([muscle.name for muscle in self.dashboard.muscles].index(name))

    def _on_run(self) -> None:
        if run := self._live.run:
            self.dashboard.set_muscles(run.analysis.muscles, live=True)
        self.dashboard.setVisible(run is not None)
        self._refresh()
        self._draw()

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _draw(self) -> None:
        if self.isVisible() and self._live.run:
            self.dashboard.show_views(self._live.views, self._live.run.events, self._stale)

    def _refresh(self) -> None:
        live = self._live
        self._tools.setEnabled(live.run is not None and not live.busy)
        retitle(self.record, "■ Stop" if live.recording else "● Record")
        restyle(self.record, "role", "stop" if live.recording else "primary")
        self.record.setEnabled(live.recording or bool(live.run and not live.run.over))
        self.unplug.setEnabled(not live.recording)
        # No frames come from a source that has stopped, so it is greyed from here.
        if live.stale != self._stale or (live.run and not live.run.analysis_thread.running):
            self._stale = live.stale
            self._draw()

    def _note(self, kind: str, time_s: float | None = None, **details: Any) -> None:
        if run := self._live.run:
            run.note(kind, details, time_s)

    def _toggle_recording(self) -> None:
        (self._live.stop_recording if self._live.recording else self._live.start_recording)()

    def _disconnect(self) -> None:
        self._live.disconnect_engine()
        self._window.go_to("Start")

    def _mark(self) -> None:
        if run := self._live.run:
            self._note("marker", text=f"Marker {1 + sum(event.kind == 'marker' for event in run.events)}")

    def _write_note(self) -> None:
        if run := self._live.run:
            time_s = run.time_s
            TextDialog(
                self,
                "Note",
                "It is stored at the moment when you asked.",
                lambda text: self._note("note", time_s, text=text),
            )

    def _rate(self) -> None:
        RatingDialog(self, lambda scale, value: self._note("rating", scale=scale, value=value))

    def _warn(self) -> None:
        if self._live.pending:
            self._live.pending.warn_by_hand(self.dashboard.muscles[self.dashboard.chosen].name)

    def _set_alerts(self) -> None:
        AlertsDialog(
            self,
            self.dashboard.muscles,
            lambda name, alerting: self._note("alerting", muscle=name, settings=alerting.model_dump()),
        )

    def _show_pixel(self, number: int, pixel: int) -> None:
        muscle = self.dashboard.muscles[number]
        if muscle.source_analysis.preview:
            muscle.source_analysis.preview.show_pixel(muscle.index, pixel)
