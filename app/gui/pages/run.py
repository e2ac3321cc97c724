"""The live view."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDialog, QWidget

from app.events import AlertingEvent, ElectrodeEvent, MarkerEvent, NoteEvent, RatingEvent, RejectionEvent, WarningEvent
from app.gui.biofeedback.controls import SubjectControls
from app.gui.common.dialogs import RatingDialog, TextDialog
from app.gui.common.warning_settings import AlertsDialog
from app.gui.common.widgets import ask, button, column, panel, restyle, retitle, row
from app.gui.dashboard.dashboard import Dashboard
from app.gui.live.protocol_bar import ProtocolBar
from app.gui.live.task_buttons import TaskButtons
from app.gui.video.camera_button import CameraButton
from app.protocol.words import progress_words
from dsp.settings import Alerting

if TYPE_CHECKING:
    from app.gui.window import MainWindow


class RunPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, self._live = window, window.live
        live = self._live
        self._stale: list[str] = []
        self._markers = 0
        self.dashboard, self.protocol = Dashboard(), ProtocolBar(live)
        self.subject, self.tasks = SubjectControls(live, self.protocol.guidance), TaskButtons(live)
        self.record = button("● Record", self._toggle_recording, "Start or stop recording", "Ctrl+R", "primary")
        self.record.setMinimumWidth(100)
        self.unplug = button("Disconnect", self._disconnect, "Let go of the device. The appointment stays open")
        self.marker = button("Marker", self._mark, "Mark this moment", "M")
        self.note = button("Note", self._write_note, "Write a note at this moment", "N")
        self.rating = button("Rating", self._rate, "Effort or discomfort, 0 to 10", "E")
        self.warn = button("Warn now", self._warn, "Raise a rest warning for the chosen muscle", "W")
        self.alerts = button("Warnings…", self._set_alerts, "Rule, sensitivity and limits", "Ctrl+L")
        self.camera = CameraButton(window, self.subject.view)
        self.dashboard.signal_row.addWidget(self.camera.small_preview)
        window.statusBar().addPermanentWidget(self.camera)
        tools = (self.marker, self.note, self.rating, self.warn, self.alerts, self.subject, self.unplug)
        self._tools = panel(row(self.record, self.protocol.chooser, None, *tools, spacing=6))
        bars = (self._tools, self.tasks, self.protocol, self.subject.score)
        self.setLayout(column(*bars, (self.dashboard, 1), spacing=6))
        self.protocol.follow()
        self.dashboard.pixel_chosen.connect(self._show_pixel)
        self.dashboard.trial_judged.connect(self._judge_trial)
        self.dashboard.limits_wanted.connect(self._set_alerts)
        self.dashboard.card_grid.overruled.connect(
            lambda source, channel, bad: live.note(ElectrodeEvent(source=source, channel=channel, bad=bad))
        )
        live.frame.connect(self._draw)
        live.tick.connect(self._refresh)
        live.warned.connect(self._choose_warned)
        live.run_changed.connect(self._on_run)
        self._on_run()

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _choose_warned(self, warnings: list[WarningEvent]) -> None:
        names = [muscle.name for muscle in self.dashboard.muscles]
        if warnings[-1].muscle in names:
            self.dashboard.choose(names.index(warnings[-1].muscle))

    def _on_run(self) -> None:
        if run := self._live.run:
            self.dashboard.set_muscles(run.analysis.muscles, live=True)
        else:
            self._markers = 0
            self._close_dialogs()
        self.dashboard.setVisible(run is not None)
        self._refresh()
        self._draw()

    def _close_dialogs(self) -> None:
        """A note that was half written is kept."""
        for dialog in self.findChildren(QDialog):
            if isinstance(dialog, TextDialog) and dialog.isVisible():
                dialog.accept()
            dialog.close()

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
            if live.run and live.run.over and not live.run.analysis_thread.running:
                self.dashboard.show_ended()

    def _toggle_recording(self) -> None:
        live, runner = self._live, self.protocol.runner
        if not live.recording:
            live.start_recording()
        elif runner and live.appointment.guidance.has_steps_to_lose:
            question = (
                f"The protocol is at {progress_words(runner)}. If you stop, it waits there until you record again, "
                "and a trial that is under way starts over."
            )
            ask(self, "Stop recording?", question, "Stop recording", "Keep recording", live.stop_recording)
        else:
            live.stop_recording()

    def _disconnect(self) -> None:
        self._live.disconnect_engine(then=lambda: self._window.go_to("Start"))

    def _mark(self) -> None:
        self._markers += 1
        self._live.note(MarkerEvent(text=f"Marker {self._markers}"))

    def _write_note(self) -> None:
        if run := self._live.run:
            file = self._live.noter(run.time_s)
            where = "It is stored at the moment when you asked."
            if not self._live.recording:
                earlier = self._live.appointment.filing.recordings
                where = f"Nothing is being recorded, so it is kept with the {'last' if earlier else 'next'} recording."
            TextDialog(self, "Note", where, lambda text: file(NoteEvent(text=text)))

    def _rate(self) -> None:
        file = self._live.noter()
        RatingDialog(self, lambda scale, value: file(RatingEvent(scale=scale, value=value)))

    def _judge_trial(self, details: dict[str, Any]) -> None:
        self._live.note(RejectionEvent(**details))

    def _warn(self) -> None:
        if self._live.pending:
            self._live.pending.warn_by_hand(self.dashboard.muscles[self.dashboard.chosen].name)

    def _set_alerts(self) -> None:
        def apply(muscle: str, alerting: Alerting) -> None:
            self._live.note(AlertingEvent(muscle=muscle, settings=alerting.model_dump()))

        AlertsDialog(self, self.dashboard.muscles, apply)

    def _show_pixel(self, number: int, pixel: int) -> None:
        muscle = self.dashboard.muscles[number]
        if muscle.source_analysis.preview:
            muscle.source_analysis.preview.show_pixel(muscle.index, pixel)
