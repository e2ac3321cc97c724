"""What one run has for an appointment's other recordings."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeGuard
from weakref import WeakKeyDictionary

from app.appointment.filing import Filing, Recorded
from app.errors import UserError
from app.events import CalibrationEvent, Event, TrialEvent, UnrecordedWarningEvent, WarningEvent, events_of

if TYPE_CHECKING:
    from app.live.run import MonitoringRun

log = logging.getLogger(__name__)


class PassingOn:
    """It passes each event on once. `add` puts one on record at an appointment's time."""

    def __init__(self, filing: Filing, add: Callable[[Event, float], object]) -> None:
        self._filing, self._add = filing, add
        self._seen: WeakKeyDictionary[MonitoringRun, int] = WeakKeyDictionary()

    def from_run(self, run: MonitoringRun, start_s: float) -> None:
        """A new reference effort goes to the earlier recordings, and so does a warning that no file holds."""
        events, seen = list(run.events), self._seen.get(run, 0)
        self._seen[run] = len(events)
        for event in events[seen:]:
            if isinstance(event, WarningEvent) and not run.recorder:
                shown = UnrecordedWarningEvent(muscle=event.muscle, rule=event.rule, reason=event.reason)
                self._add(shown, start_s + event.time_s)
            # One that the run began with stands at 0, and has been passed on before.
            elif _is_reference(event) and event.time_s > 0:
                try:
                    self._filing.calibrate_earlier(event.at(start_s + event.time_s))
                except UserError as error:
                    log.warning("An earlier recording did not get the calibration: %s", error)


def recorded(run: MonitoringRun, start_s: float) -> Recorded:
    """What the appointment remembers of a run's recording."""
    assert run.recorder is not None
    trials = events_of(TrialEvent, run.events)
    calibrated = {event.muscle for event in run.events if _is_reference(event)}
    muscles = [one.name for one in run.analysis.setup.muscles if one.name not in calibrated and not one.reference_rms]
    end_s = start_s + run.time_s
    return Recorded(path=run.recorder.path, start_s=start_s, end_s=end_s, trials=trials, uncalibrated=muscles)


def _is_reference(event: Event) -> TypeGuard[CalibrationEvent]:
    return isinstance(event, CalibrationEvent) and "reference_rms" in event.values
