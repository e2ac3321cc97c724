"""One person's visit. Connections and recordings come and go within it, and reset none of it."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from app.appointment.autosave import Autosave
from app.appointment.continuity import same_signal, with_free_fields, with_warnings
from app.appointment.filing import ADVICE, WRITTEN
from app.appointment.guidance import Guidance
from app.appointment.journal import SavedAppointment, who
from app.appointment.passing_on import PassingOn, recorded
from app.errors import UserError
from app.events import AlertingEvent, Event, WarningEvent
from app.live.pending_warnings import PendingWarnings
from app.session.naming import new_session_path
from app.session.place import PlaceInAppointment
from app.setup import Setup, Subject

if TYPE_CHECKING:
    from app.live.engine import Engine
    from app.live.run import MonitoringRun
    from app.live.snapshot import SourceView
    from drivers.signal_kinds import Verdict
    from drivers.source import Block


class Appointment:
    """The subject, setup, calibration, fatigue state, open warnings, rest timer and protocol of one visit.

    Call `advance` several times a second. `connect`, `record`, `stop` and `disconnect` are slow, so one of them at a
    time may run on another thread. The appointment's time runs on through all of them; each run has its own as well.
    """

    def __init__(
        self, subject: Subject | None = None, saved: SavedAppointment | None = None, saving: bool = True
    ) -> None:
        """To continue a `saved` one, connect it to an engine of its `setup`. A demo needs no `saving`."""
        new = PlaceInAppointment()
        saved = saved or SavedAppointment(id=new.id, began=new.began, subject=subject or Subject())
        self.id, self.began, self.subject, self.setup = saved.id, saved.began, saved.subject, saved.setup
        self.engine: Engine | None = None
        # Every event since myowatch started, each timed by its own run.
        self.events: list[Event] = []
        self.filing = saved.filing
        self.pending = PendingWarnings(self, saved.warnings)
        self.guidance = Guidance(saved.protocol, saved.protocols_started)
        self.started_afresh: list[str] = []
        self._continuity = saved.continuity
        self._shown: dict[str, dict[int, Verdict]] = {}
        self._autosave, self._passing_on = Autosave(self.id, saving), PassingOn(self.filing, self.add)
        self._lock = threading.RLock()
        self._run: MonitoringRun | None = None
        self._run_start_s = 0.0
        # The appointment's time and the computer's, when the last run ended.
        self._parted = saved.time_s, saved.saved_at

    @property
    def who(self) -> str:
        return who(self.subject)

    @property
    def run(self) -> MonitoringRun | None:
        return self._run

    @property
    def recording(self) -> bool:
        return self._run is not None and self._run.recording

    @property
    def time_s(self) -> float:
        with self._lock:
            if self._run:
                return self._run_start_s + self._run.time_s
            return self._parted[0] + max(0.0, time.time() - self._parted[1])

    def time_of(self, run_time_s: float) -> float:
        """The appointment's time of a moment in the present run."""
        return self._run_start_s + run_time_s

    def connect(self, engine: Engine, path: Path | None = None, seconds: float | None = None) -> None:
        """Let go of any engine, and go on with this one. Raises SourceError or UserError, with nothing forgotten."""
        self.disconnect()
        chosen = self._own(engine.setup)
        engine.setup, engine.shown_before = chosen, self._shown
        engine.listeners.append(self)
        engine.connect()
        try:
            if self.subject == Subject():
                self.subject = engine.setup.subject
            self.started_afresh = self._continuity.pass_to(engine)
            self.filing.forget_electrodes(self.started_afresh)
            self.engine, self.setup = engine, chosen.changed(subject=self.subject)
            self._switch(path, seconds)
        except BaseException:
            self.engine = None
            engine.close()
            raise

    def record(self, folder: Path) -> Path:
        assert self.engine is not None
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(f"Cannot use {folder}: {error.strerror}. Choose another under Options.") from error
        self._switch(path := new_session_path(folder, self.subject, self.engine.simulated))
        return path.absolute()

    def stop(self) -> None:
        """Close the recording, and go on monitoring. Raises UserError if the disk failed at any point of it."""
        before = self._run
        self._switch(None)
        if before and before.recorder and before.recorder.failure:
            raise UserError(before.recorder.failure)

    def disconnect(self) -> None:
        with self._lock:
            engine, run, start_s = self.engine, self._run, self._run_start_s
            if engine is None or run is None:
                return
            self.guidance.leave_run()
            self.guidance.forget_connection()
            run.end()
            self._parted, self._shown = (self.time_s, time.time()), engine.shown()
            self.engine = self._run = None
        try:
            engine.close()
        finally:
            self._continuity = self._continuity.after(engine, run)
            self._continuity.learn(run.analysis_thread.learnt())
            self._file_away(run, start_s)

    def finish(self) -> None:
        """End the appointment for good."""
        self._autosave.on = False
        try:
            self.disconnect()
        finally:
            self._autosave.journal.delete()

    def suspend(self) -> None:
        """Disconnect, as myowatch closes. It can be continued, unless there is nobody and nothing to come back to."""
        self.disconnect()
        if not self.subject.code and not self.lost_by_finishing():
            self.finish()

    def add(self, event: Event, time_s: float | None = None) -> None:
        """Put something on record, now or at an appointment's time. A note is kept even outside a recording."""
        with self._lock:
            timed = event.at(self.time_s if time_s is None else time_s)
            if event.kind in WRITTEN:
                self.filing.file(timed, self._run, self._run_start_s)
            elif event.kind in ADVICE:
                # It then waits for the next recording, and there is nothing for the operator to do.
                with suppress(UserError):
                    self.filing.file(timed, self._run, self._run_start_s)
            elif self._run and self.engine and self.setup:
                self._run.add(event, None if time_s is None else max(0.0, time_s - self._run_start_s))
                if isinstance(event, AlertingEvent):
                    self.engine.setup = with_warnings(self.engine.setup, [event])
                    listed = self.setup.muscles or not any(one.warning for one in self.engine.setup.muscles)
                    self.setup = with_free_fields(self.setup if listed else self.engine.setup, self.engine.setup)

    def applies_at_once(self, setup: Setup) -> bool:
        """Not once the signal has ended: only a new connection brings more."""
        return bool(self._run and not self._run.over and self.setup and same_signal(self.setup, self._own(setup)))

    def apply(self, setup: Setup) -> None:
        """Take on a setup for which `applies_at_once` holds."""
        with self._lock:
            assert self.engine is not None and self._run is not None
            self.setup, before = self._own(setup), self.engine.setup
            after = self.engine.setup = with_free_fields(before, self.setup)
            for old, new in zip(before.muscles, after.muscles, strict=True):
                if (settings := new.warning or after.warning) != (old.warning or before.warning):
                    self._run.add(AlertingEvent(muscle=new.name, settings=settings.model_dump()))

    def correct_subject(self, subject: Subject) -> None:
        """A new code goes on every recording of the appointment; a new condition, on this one and those to come."""
        with self._lock:
            before, self.subject = self.subject, subject
            self.setup = self.setup and self.setup.changed(subject=subject)
            self.save()
            recorder = self._run and self._run.recorder
            self.filing.correct_subject(before, subject, recorder.path if recorder else None)

    def advance(self) -> list[WarningEvent]:
        """Move the timers, the protocol and the calibration on. Gives the warnings that have just come up."""
        if not self._lock.acquire(blocking=False):
            return []
        try:
            fresh = self.pending.collect()
            if self.engine and self._run:
                self.guidance.advance(self.engine, resting=self.pending.rest_left_s > 0)
                self._pass_on(self._run, self._run_start_s)
                if self._autosave.is_due(len(self.events)):
                    self.save()
            return fresh
        finally:
            self._lock.release()

    def snapshot(self) -> SavedAppointment:
        """All that it holds, but for what the analysis has learnt since it was connected: `save` adds that."""
        with self._lock:
            filing, continuity = self.filing.model_copy(deep=True), self._continuity
            if self.engine and self._run:
                continuity = continuity.after(self.engine, self._run)
                if self._run.recorder:
                    filing.recordings.append(recorded(self._run, self._run_start_s))
            return SavedAppointment(
                id=self.id, began=self.began, subject=self.subject, setup=self.setup, time_s=self.time_s,
                continuity=continuity, filing=filing, warnings=self.pending.saved(),
                protocol=self.guidance.saved_protocol(), protocols_started=self.guidance.protocols_started,
            )  # fmt: skip

    def lost_by_finishing(self) -> str:
        return self.snapshot().lost_by_finishing() if self._autosave.on else ""

    def save(self, wait: bool = False) -> None:
        """Write the journal, from which the appointment can be continued."""
        with self._lock:
            self._autosave.save(len(self.events), self.snapshot(), self._run)
        if wait:
            self._autosave.journal.wait()

    def on_event(self, event: Event) -> None:
        self.events.append(event)

    def on_block(self, source: str, block: Block) -> None:
        """An appointment listens for events alone."""

    def on_views(self, views: Mapping[str, SourceView]) -> None:
        """An appointment listens for events alone."""

    def _own(self, setup: Setup) -> Setup:
        """The setup for this subject: nothing of another person is taken from it."""
        if self.subject == Subject() and self.setup is None:
            return setup
        somebody_else = setup.subject.code not in ("", self.subject.code)
        return (setup.without_person() if somebody_else else setup).changed(subject=self.subject)

    def _switch(self, path: Path | None, seconds: float | None = None) -> None:
        engine = self.engine
        assert engine is not None
        with self._lock:
            before, before_start_s, start_s = self._run, self._run_start_s, self.time_s
            self.guidance.leave_run()
            if engine.signal_has_changed:
                self.guidance.forget_connection()
            if before:
                self._pass_on(before, before_start_s)
            engine.setup = engine.setup.changed(subject=self.subject)
            try:
                self._run = engine.switch(
                    path, seconds, PlaceInAppointment(id=self.id, began=self.began, start_s=start_s)
                )
                self._run_start_s = before_start_s + before.time_s if before else start_s
                if path:
                    self.filing.release_into(self._run, self._run_start_s)
            finally:
                if self._run:
                    self.guidance.enter_run(self._run)
            # A note that is confirmed from now on may already belong to the closed recording.
            closed = recorded(before, before_start_s) if before and before.recorder else None
            if closed:
                self.filing.recordings.append(closed)
        engine.hand_over(before)
        if before:
            self._pass_on(before, before_start_s)
        self.save()
        if closed:
            self.filing.retire_repeated_trials()

    def _pass_on(self, run: MonitoringRun, start_s: float) -> None:
        with self._lock:
            self._passing_on.from_run(run, start_s)

    def _file_away(self, run: MonitoringRun, start_s: float) -> None:
        self._pass_on(run, start_s)
        if run.recorder:
            self.filing.recordings.append(recorded(run, start_s))
        self.save(wait=True)
        self.filing.retire_repeated_trials()
