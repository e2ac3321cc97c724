"""Which file a note or a calibration belongs in, whenever it is made."""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import BaseModel, SerializeAsAny, field_validator

from app.events import CalibrationEvent, Event, TrialEvent, UnrecordedWarningEvent
from app.session.review_notes import ReviewNotes, change_review
from app.setup import Subject

if TYPE_CHECKING:
    from app.live.run import MonitoringRun

# What a person wrote or did is kept even if nothing is being recorded at the time.
WRITTEN = ("note", "marker", "rating", "biofeedback")
# So is what they were told, and their answer. But these only explain a recording, and are no loss without one.
ADVICE = ("unrecorded warning", "response")


class Recorded(BaseModel):
    """A recording, in the appointment's time. `trials` are its finished takes, in its own time.

    `uncalibrated` are the muscles that had no reference effort in it, and whose electrodes are still the same.
    """

    path: Path
    start_s: float
    end_s: float
    trials: list[TrialEvent] = []
    uncalibrated: list[str] = []


class Filing(BaseModel):
    """An appointment's closed recordings, and the events that wait for its first one."""

    recordings: list[Recorded] = []
    held: list[SerializeAsAny[Event]] = []

    @field_validator("held", mode="before")
    @classmethod
    def _typed(cls, events: list[Event | dict]) -> list[Event]:
        return [event if isinstance(event, Event) else Event.from_dict(event) for event in events]

    def file(self, event: Event, run: MonitoringRun | None, run_start_s: float) -> None:
        """Store an event that is timed by the appointment, in the recording that it falls in, or else the nearest.

        If a review file cannot be written this raises UserError, and the event waits for the next recording.
        """
        earlier = [one for one in self.recordings if one.start_s <= event.time_s and one.path.is_file()]
        in_earlier = bool(earlier) and event.time_s < earlier[-1].end_s
        if run and run.recording and not in_earlier:
            run.add(event, event.time_s - run_start_s)
            return
        self.held.append(event)
        if earlier:
            change_review(earlier[-1].path, lambda notes: notes.adding(event.at(event.time_s - earlier[-1].start_s)))
            self.held.pop()
        if run and not run.recording and event.time_s >= run_start_s and not isinstance(event, UnrecordedWarningEvent):
            # This stores nothing. It puts the event on the live timeline.
            run.add(event, event.time_s - run_start_s)

    def release_into(self, run: MonitoringRun, run_start_s: float) -> None:
        for event in self.held:
            run.add(event, event.time_s - run_start_s)
        self.held = []

    def calibrate_earlier(self, effort: CalibrationEvent) -> None:
        """Give a reference effort to the latest recordings that lack one, as when it is taken after the work.

        It stands at its true time, after their end, so it scales their loads and changes no second's judgement.
        """
        for earlier in takewhile(lambda one: effort.muscle in one.uncalibrated, reversed(self.recordings)):
            late = CalibrationEvent(
                time_s=effort.time_s - earlier.start_s,
                muscle=effort.muscle,
                values=effort.values,
                filter_hz=effort.filter_hz,
                origin="guided efforts later in the appointment",
            )
            if earlier.path.is_file():
                change_review(earlier.path, partial(ReviewNotes.adding, event=late))

    def correct_subject(self, before: Subject, after: Subject, present: Path | None) -> None:
        """A new code goes on every recording; a new condition, only on the `present` one."""
        if after.code != before.code:
            for path in [*(one.path for one in self.recordings if one.path.is_file()), *filter(None, [present])]:
                change_review(path, lambda notes: notes.changed(code=after.code))
        if after.condition != before.condition and present:
            change_review(present, lambda notes: notes.changed(condition=after.condition))

    def forget_electrodes(self, muscles: list[str]) -> None:
        for earlier in self.recordings:
            earlier.uncalibrated = [muscle for muscle in earlier.uncalibrated if muscle not in muscles]

    def retire_repeated_trials(self) -> None:
        """A trial that was taken again in the last recording no longer counts in the earlier ones."""
        again = {(trial.take, trial.step) for last in self.recordings[-1:] for trial in last.trials if not trial.piece}
        for earlier in self.recordings[:-1]:
            for trial in [trial for trial in earlier.trials if (trial.take, trial.step) in again]:
                if earlier.path.is_file():
                    change_review(earlier.path, partial(ReviewNotes.removing, event=trial))
                earlier.trials.remove(trial)
