"""The window's hold on the appointment. Pages watch its signals and call its methods."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from app.appointment.appointment import Appointment
from app.errors import UserError
from app.events import Event
from app.gui.common.background import Job, explain, in_background
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import tell
from app.gui.live.claim import Claim
from app.gui.live.rest_lengths import chosen_lengths_s
from app.live.pending_warnings import PendingWarnings
from dsp.fatigue.status import Status

if TYPE_CHECKING:
    from app.live.engine import Engine
    from app.live.run import MonitoringRun
    from app.live.snapshot import SourceView
    from drivers.source import Block

TICK_MS = 100
TO_GO_ON = "To go on, press Connect again on the Set up page."
_CONNECTING = "Connecting… The first start after installing also compiles the analysis, which takes a little while."


class LiveLink(QObject):
    """The appointment in progress, with its slow steps taken off the window's thread.

    `frame` comes with each new view, but never queues up; `tick` comes ten times a second whatever happens.
    `run_changed` comes when a run begins or the engine closes, `ending` just before that, `recorded` with a file
    that has been closed, `warned` with the warnings that have just come up, and `settings_changed` when a setup was
    applied without a new run. `signal_ended` comes once a replay or a timed run has reached its end.
    """

    frame = Signal()
    tick = Signal()
    ending = Signal()
    run_changed = Signal()
    recorded = Signal(object)
    warned = Signal(object)
    settings_changed = Signal()
    signal_ended = Signal()
    _views_ready = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.appointment = Appointment()
        self._claim = Claim(self.appointment.id)
        self.run: MonitoringRun | None = None
        self._window = window
        self._job: Job | None = None
        self._frame_waiting = self._had_ended = False
        self._statuses: dict[str, Status] = {}
        self._views_ready.connect(self._draw, Qt.ConnectionType.QueuedConnection)
        self.tick.connect(self.advance)
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()

    @property
    def engine(self) -> Engine | None:
        return self.appointment.engine if self.run else None

    @property
    def pending(self) -> PendingWarnings | None:
        return self.appointment.pending if self.run else None

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def recording(self) -> bool:
        return self.run is not None and self.run.recording

    @property
    def ended(self) -> bool:
        """Whether no more signal will come, as at the end of a replay."""
        return self.run is not None and self.run.over

    @property
    def views(self) -> Mapping[str, SourceView]:
        return self.run.analysis_thread.views if self.run else {}

    @property
    def stale(self) -> list[str]:
        """The sources whose values on screen are old."""
        if (engine := self.engine) is None or self.run is None:
            return []
        failed = bool(self.run.analysis_thread.failure)
        return [name for name, link in engine.links.items() if failed or link.state in ("stalled", "reconnecting")]

    def statuses(self) -> dict[str, Status]:
        """Those of the muscles that have a signal. They stand through the first second after Record or Stop."""
        views, stale, found = self.views, self.stale, {}
        for muscle in self.run.analysis.muscles if self.run else []:
            if (view := views.get(muscle.source_analysis.name)) and view.last:
                self._statuses[muscle.name] = view.last.statuses[muscle.index]
            if muscle.name in self._statuses and muscle.source_analysis.name not in stale:
                found[muscle.name] = self._statuses[muscle.name]
        return found

    def advance(self) -> None:
        pending = self.appointment.pending
        pending.rest_s, pending.snooze_s = chosen_lengths_s()
        if fresh := self.appointment.advance():
            self.warned.emit(fresh)
        had_ended, self._had_ended = self._had_ended, self.ended
        if self._had_ended and not had_ended:
            self.signal_ended.emit()
        # A recording is never broken off for this. It is read rightly afterwards.
        is_free = self.run and not (self.busy or self.recording or self.run.over or self.run.seconds)
        if is_free and self.engine and self.engine.signal_has_changed:
            self._change("Changing to the sensor's kind of signal…", self.appointment.stop, lambda: None)

    def note(self, event: Event, time_s: float | None = None) -> None:
        """Put an event on record: now, or at a time of the present run."""
        self.noter(time_s)(event)

    def noter(self, time_s: float | None = None) -> Callable[[Event], None]:
        """A function that files an event under this appointment and at this time of the run, whenever it is called."""
        appointment = self.appointment
        moment_s = None if time_s is None else appointment.time_of(time_s)

        def file(event: Event) -> None:
            try:
                appointment.add(event, moment_s)
            except UserError as error:
                tell(self._window, "Not stored yet", f"{error} It will go into the next recording.")

        return file

    def change_appointment(self, appointment: Appointment, then: Callable[[], object]) -> None:
        """Finish the appointment in progress, and go on with this one."""

        def begin() -> None:
            self._claim.release()
            self.appointment, self._claim = appointment, Claim(appointment.id)
            then()

        if self.busy:
            return
        if self.run is None:
            self.appointment.finish()
            begin()
        else:
            self._let_go()
            self._change("Disconnecting…", self.appointment.finish, begin)

    def open(
        self,
        engine: Engine,
        path: Path | None = None,
        seconds: float | None = None,
        then: Callable[[], object] = lambda: None,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Let go of any engine, and connect this one. The appointment goes on."""
        if not self.busy:
            self._let_go()
            engine.listeners.append(self)
            self._change(_CONNECTING, lambda: self.appointment.connect(engine, path, seconds), then, failed)

    def start_recording(self, then: Callable[[], object] = lambda: None) -> None:
        if self.ended and not self.recording:
            tell(self._window, "Nothing to record", f"The signal has ended. {TO_GO_ON}")
        elif self.run and not self.recording and not self.busy:
            folder = chosen_folder()
            self._change("Starting the recording…", lambda: self.appointment.record(folder), then)

    def stop_recording(self, then: Callable[[], object] | None = None) -> None:
        """Monitoring goes on. If the disk failed, that is said, and `then` is not called."""
        if self.run and (recorder := self.run.recorder) and not self.busy:

            def failed(error: Exception) -> None:
                tell(self._window, "The recording is incomplete", explain(error))

            self.ending.emit()
            stopped = then or (lambda: self.recorded.emit(recorder.path))
            self._change("Finishing the recording…", self.appointment.stop, stopped, failed)

    def disconnect_engine(self, then: Callable[[], object] = lambda: None) -> None:
        if self.run and not self.busy:
            self._let_go()
            self._change("Disconnecting…", self.appointment.disconnect, then)

    def shut_down(self) -> None:
        self._timer.stop()
        self.ending.emit()
        if self._job:
            self._job.timer.stop()
            self._job.wait()
        self._job = self.run = None
        try:
            self.appointment.suspend()
        finally:
            self._claim.release()

    def on_views(self, views: Mapping[str, SourceView]) -> None:
        if not self._frame_waiting:
            self._frame_waiting = True
            self._views_ready.emit()

    def on_block(self, source: str, block: Block) -> None:
        """The window draws views, not blocks."""

    def on_event(self, event: Event) -> None:
        """Events are read from the appointment at each tick."""

    def _draw(self) -> None:
        self._frame_waiting = False
        self.frame.emit()

    def _let_go(self) -> None:
        self.ending.emit()
        self._statuses = {}
        self._adopt(None)

    def _change(
        self,
        doing: str,
        work: Callable[[], object],
        then: Callable[[], object],
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        def settle() -> None:
            self._job = None
            self._adopt(self.appointment.run)

        def done(_: object) -> None:
            settle()
            then()

        def fail(error: Exception) -> None:
            settle()
            if failed:
                failed(error)
            else:
                tell(self._window, "myowatch", explain(error))

        self._job = in_background(self._window, doing, lambda progress: work(), done, fail, can_cancel=False)

    def _adopt(self, run: MonitoringRun | None) -> None:
        if run is not self.run:
            self.run = run
            self.run_changed.emit()
