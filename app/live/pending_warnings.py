"""The operator's side of rest warnings: which are waiting, and what was done about them."""

from app.events import Event
from app.live.run import MonitoringRun

SNOOZE_S = 300
REST_S = 120


class PendingWarnings:
    """All waiting warnings are answered together. Times are the run's, so a snooze lasts five minutes of signal."""

    def __init__(self, run: MonitoringRun) -> None:
        self._run = run
        self._seen = 0
        self._snoozed: list[tuple[float, Event]] = []
        self.waiting: dict[str, Event] = {}
        self.rest: tuple[float, float] | None = None
        self.resting_muscles: list[str] = []

    @property
    def rest_left_s(self) -> float:
        return max(0.0, self.rest[1] - self._run.time_s) if self.rest else 0.0

    def collect(self) -> list[Event]:
        """Bring `waiting` up to date, and give the warnings that have just joined it."""
        events, now_s = self._run.events[self._seen :], self._run.time_s
        self._seen += len(events)
        fresh = [event for until_s, event in self._snoozed if until_s <= now_s]
        self._snoozed = [(until_s, event) for until_s, event in self._snoozed if until_s > now_s]
        fresh += [event for event in events if event.kind == "warning"]
        self.waiting |= {event.details["muscle"]: event for event in fresh}
        return fresh

    def warn_by_hand(self, muscle: str) -> None:
        details = {"muscle": muscle, "rule": "manual", "reason": "The operator asked for a rest", "evidence": {}}
        self._run.note("warning", details)

    def acknowledge(self) -> None:
        self._answer("acknowledged")

    def snooze(self) -> None:
        self._snoozed += [(self._run.time_s + SNOOZE_S, event) for event in self.waiting.values()]
        self._answer("snoozed", duration_s=SNOOZE_S)

    def start_rest(self, duration_s: float = REST_S) -> None:
        self.rest = (self._run.time_s, self._run.time_s + duration_s)
        self.resting_muscles = list(self.waiting)
        self._answer("rest started", duration_s=duration_s)

    def end_rest(self) -> None:
        if self.rest:
            taken_s = self._run.time_s - self.rest[0]
            self._run.note("response", {"action": "rest ended", "muscles": self.resting_muscles, "duration_s": taken_s})
        self.rest = None

    def _answer(self, action: str, **details: float) -> None:
        if self.waiting:
            self._run.note("response", {"action": action, "muscles": list(self.waiting), **details})
        self.waiting = {}
