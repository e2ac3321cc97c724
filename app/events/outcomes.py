"""What a series of events comes to, where a later one continues or replaces an earlier."""

from collections.abc import Iterable
from dataclasses import dataclass

from app.events.event import Event, events_of
from app.events.kinds import LASTING, ProtocolEvent, RejectionEvent, TaskEvent, TrialEvent


def lasting_in(events: Iterable[Event]) -> list[Event]:
    """What still holds after these events, timed at 0 for the next stretch: choices, and the task in progress."""
    events = list(events)
    task = [last for last in events_of(TaskEvent, events)[-1:] if last.name]
    return [event.at(0) for event in [*(event for event in events if event.kind in LASTING), *task]]


@dataclass(frozen=True)
class Trial:
    label: str
    start_s: float
    end_s: float
    conditions: dict[str, str]


def trials_in(events: Iterable[Event]) -> list[Trial]:
    """The trials that ran to their end. One that was done again counts only in its last take."""
    takes: dict[tuple[int | None, int], list[Trial]] = {}
    for event in events_of(TrialEvent, events):
        earlier_pieces = takes.get((event.take, event.step), []) if event.piece else []
        takes[event.take, event.step] = [
            *earlier_pieces,
            Trial(event.label, event.time_s, event.end_s, event.conditions),
        ]
    trials = [trial for pieces in takes.values() for trial in pieces]
    return sorted(trials, key=lambda trial: trial.start_s)


def abandoned_spans(events: Iterable[Event]) -> list[tuple[float, float]]:
    """The start and end of each take that was broken off, or that a later one replaced."""
    events = list(events)
    counted = {trial.start_s for trial in trials_in(events)}
    spans = [(event.time_s, event.end_s) for event in events_of(TrialEvent, events) if event.time_s not in counted]
    for event in events_of(ProtocolEvent, events):
        if event.abandoned_from_s is not None:
            spans.append((event.abandoned_from_s, event.time_s))
    return sorted(spans)


def rejected_by_eye(events: Iterable[Event], muscle: str, start_s: float) -> bool:
    """The user's last word on the stimulated contraction of `muscle` that began at `start_s`."""
    words = [
        event.rejected
        for event in events_of(RejectionEvent, events)
        if event.muscle == muscle and abs(event.start_s - start_s) < 2
    ]
    return bool(words and words[-1])
