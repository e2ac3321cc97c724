"""When an appointment is written to its journal."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from app.appointment.journal import Journal, SavedAppointment

if TYPE_CHECKING:
    from app.live.run import MonitoringRun

SAVE_EVERY_S = 5.0
SAVE_EVENTS_WITHIN_S = 0.5


class Autosave:
    """`events` counts the appointment's events so far: a new one is saved sooner than the mere passing of time."""

    def __init__(self, appointment_id: str, on: bool) -> None:
        self.on, self.journal = on, Journal(appointment_id)
        self._events, self._saved_at = 0, 0.0

    def is_due(self, events: int) -> bool:
        every_s = SAVE_EVERY_S if events == self._events else SAVE_EVENTS_WITHIN_S
        return time.monotonic() - self._saved_at >= every_s and not self.journal.busy

    def save(self, events: int, saved: SavedAppointment, run: MonitoringRun | None) -> None:
        """What the `run` has learnt is added on the journal's thread."""
        self._events, self._saved_at = events, time.monotonic()

        def completed() -> SavedAppointment:
            if run:
                saved.continuity.learn(run.analysis_thread.learnt())
            return saved

        # A new run knows nothing of the fatigue until its analysis has been handed that.
        if self.on and saved.setup and (run is None or run.analysis_thread.started):
            self.journal.write(completed)
