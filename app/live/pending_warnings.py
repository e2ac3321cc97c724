"""The operator's side of rest warnings: which are waiting, and what was done about them."""

from typing import Protocol

from pydantic import BaseModel

from app.events import AlertingEvent, Event, ResponseEvent, WarningEvent, events_of
from dsp.fatigue.status import LOAD_LIMIT, WORK_LIMIT

SNOOZE_S = 300
REST_S = 120
_LIMIT_SETTINGS = {WORK_LIMIT: "work_limit_s", LOAD_LIMIT: "load_limit_percent_mvc"}


class Timeline(Protocol):
    """An appointment, or a single run."""

    events: list[Event]

    @property
    def time_s(self) -> float: ...

    def add(self, event: Event, time_s: float | None = None) -> object: ...


class OpenWarnings(BaseModel):
    """What PendingWarnings holds, as it is saved."""

    waiting: list[WarningEvent] = []
    snoozed: list[tuple[float, WarningEvent]] = []
    rest: tuple[float, float] | None = None
    resting_muscles: list[str] = []
    raised_s: dict[str, float] = {}


class PendingWarnings:
    """The warnings that wait for an answer, the snoozes and the timed rest. All that wait are answered together."""

    def __init__(self, timeline: Timeline, saved: OpenWarnings | None = None) -> None:
        saved = saved or OpenWarnings()
        self.rest_s, self.snooze_s = REST_S, SNOOZE_S
        self.waiting = {event.muscle: event for event in saved.waiting}
        # From its start to its end. It stays when it is over, until the operator has seen that.
        self.rest = saved.rest
        self.resting_muscles = saved.resting_muscles
        self._rest_is_open = saved.rest is not None
        self._snoozed = saved.snoozed
        # A warning's own time is that of its run, which may be an earlier one.
        self._raised_s = dict(saved.raised_s)
        self._timeline = timeline
        self._seen = 0

    @property
    def rest_left_s(self) -> float:
        return max(0.0, self.rest[1] - self._timeline.time_s) if self.rest else 0.0

    @property
    def snooze_left_s(self) -> float:
        """Until the first snoozed warning comes back; 0 if there is none."""
        return max(0.0, min(until_s for until_s, _ in self._snoozed) - self._timeline.time_s) if self._snoozed else 0.0

    def age_s(self, muscle: str) -> float:
        """How long ago its latest warning first came up."""
        now_s = self._timeline.time_s
        return now_s - self._raised_s.setdefault(muscle, now_s)

    def saved(self) -> OpenWarnings:
        uncollected = events_of(WarningEvent, self._timeline.events[self._seen :])
        return OpenWarnings(
            waiting=[*self.waiting.values(), *uncollected],
            snoozed=self._snoozed,
            rest=self.rest if self._rest_is_open else None,
            resting_muscles=self.resting_muscles,
            raised_s=self._raised_s | {event.muscle: self._timeline.time_s for event in uncollected},
        )

    def collect(self) -> list[WarningEvent]:
        """Bring `waiting` up to date, and give the warnings that have just joined it."""
        events, now_s = self._timeline.events[self._seen :], self._timeline.time_s
        self._seen += len(events)
        self._raised_s |= {event.muscle: now_s for event in events_of(WarningEvent, events)}
        for change in events_of(AlertingEvent, events):
            off = {(change.muscle, limit) for limit, name in _LIMIT_SETTINGS.items() if not change.settings.get(name)}
            self._snoozed = [(until_s, one) for until_s, one in self._snoozed if (one.muscle, one.rule) not in off]
        fresh = [event for until_s, event in self._snoozed if until_s <= now_s] + events_of(WarningEvent, events)
        self.waiting |= {event.muscle: event for event in fresh}
        self._snoozed = [(until_s, event) for until_s, event in self._snoozed if event.muscle not in self.waiting]
        if not self.rest_left_s:
            self._close_rest()
        return fresh

    def warn_by_hand(self, muscle: str) -> None:
        reason = "The operator asked for a rest"
        self._timeline.add(WarningEvent(muscle=muscle, rule="manual", reason=reason, evidence={}))

    def acknowledge(self) -> None:
        self._answer("acknowledged")

    def snooze(self) -> None:
        self._snoozed += [(self._timeline.time_s + self.snooze_s, event) for event in self.waiting.values()]
        self._answer("snoozed", duration_s=self.snooze_s)

    def start_rest(self, duration_s: float | None = None) -> None:
        self.end_rest()
        now_s, duration_s = self._timeline.time_s, duration_s or self.rest_s
        self.rest, self.resting_muscles, self._rest_is_open = (now_s, now_s + duration_s), list(self.waiting), True
        self._timeline.add(ResponseEvent(action="rest started", muscles=self.resting_muscles, duration_s=duration_s))
        self.waiting = {}

    def end_rest(self) -> None:
        self._close_rest()
        self.rest = None

    def _close_rest(self) -> None:
        """A rest ends when its time is up, however long the operator takes to notice."""
        if self.rest and self._rest_is_open:
            self._rest_is_open = False
            end_s = min(self._timeline.time_s, self.rest[1])
            taken_s = round(end_s - self.rest[0], 3)
            ended = ResponseEvent(action="rest ended", muscles=self.resting_muscles, duration_s=taken_s)
            self._timeline.add(ended, end_s)

    def _answer(self, action: str, **details: float) -> None:
        if self.waiting:
            self._timeline.add(ResponseEvent(action=action, muscles=list(self.waiting), **details))
        self.waiting = {}
