"""A recording's events as a list to read, and the user's corrections to it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from app.errors import UserError
from app.events import (
    AlertingEvent,
    Event,
    ExclusionEvent,
    MarkerEvent,
    NoteEvent,
    NoticeEvent,
    RatingEvent,
    ReferenceEvent,
    TaskEvent,
    TrialEvent,
    events_of,
)
from app.review.playhead import Span
from app.wording import clock, listed
from dsp.settings import Alerting

# What the operator typed or pressed can be corrected. What myowatch found or showed stays on record.
WRITTEN = {"note": "Note", "marker": "Marker", "task": "Start of a task", "rating": "Rating"}
REFERENCE_WORDS = {"mvc": "maximal effort (MVC)", "rve": "reference effort (RVE)", "rest": "rest"}


@dataclass(frozen=True)
class ListedEvent:
    event: Event
    words: str
    when: str

    @property
    def span_s(self) -> Span | None:
        end_s = self.event.details.get("end_s")
        return None if end_s is None else (self.event.time_s, end_s)

    @property
    def correctable(self) -> bool:
        return self.event.kind in WRITTEN

    @property
    def removable(self) -> bool:
        return self.correctable or isinstance(self.event, ExclusionEvent | ReferenceEvent)


def listed_events(events: Iterable[Event], duration_s: float, containing: str = "") -> list[ListedEvent]:
    """Without the kinds that are only bookkeeping."""
    rows = (ListedEvent(event, _words(event), _when(event.time_s, duration_s)) for event in _joined(events))
    return [one for one in rows if one.words and containing.strip().casefold() in one.words.casefold()]


def _joined(events: Iterable[Event]) -> Iterator[Event]:
    """Warning settings are stored for each muscle, but those that were chosen together are one row."""

    def choice(event: Event) -> object:
        return (int(event.time_s), event.settings) if isinstance(event, AlertingEvent) else object()

    for _, group in groupby(events, choice):
        first, *others = group
        names = [one.muscle for one in events_of(AlertingEvent, [first, *others])]
        yield first.model_copy(update={"muscle": listed(names, 4)}) if others else first


def _settings_words(alerting: Alerting) -> str:
    parts = [f"the {alerting.rule} rule"] if alerting.rule != "default" else []
    if alerting.sensitivity != "normal":
        parts.append(f"{'early' if alerting.sensitivity == 'high' else 'late'} warnings")
    if alerting.work_limit_s:
        parts.append(f"work limit {_length(alerting.work_limit_s)}")
    if alerting.load_limit_percent_mvc:
        parts.append(f"load limit {alerting.load_limit_percent_mvc:g} % MVC for {_length(alerting.load_limit_s)}")
    return ", ".join(parts if alerting.work_limit_s or alerting.load_limit_percent_mvc else [*parts, "no limits"])


def _length(seconds: float) -> str:
    return f"{seconds:g} s" if seconds % 60 else f"{seconds / 60:g} min"


def _when(time_s: float, duration_s: float) -> str:
    """A note may have been written before Record, or after Stop."""
    return "Before" if time_s < 0 else "After" if time_s > duration_s + 1 else clock(time_s)


def _words(event: Event) -> str:
    match event:
        case ExclusionEvent():
            return f"Left out, until {clock(event.end_s)}"
        case ReferenceEvent():
            whose = event.muscle or "all muscles"
            return f"Taken as the {REFERENCE_WORDS[event.effort]} of {whose}, until {clock(event.end_s)}"
        case TrialEvent():
            conditions = ", ".join(f"{factor}: {level}" for factor, level in event.conditions.items())
            return f"{event.label} ({conditions})" if conditions else event.label
        case AlertingEvent():
            return f"Warnings set for {event.muscle}: {_settings_words(Alerting.model_validate(event.settings))}"
        case NoticeEvent():
            return event.text
    return f"Warning, {event.describe()}" if event.kind == "warning" else event.describe()


def parse_clock(text: str, duration_s: float) -> float:
    """Seconds, from "75", "1:15" or "0:01:15.5"."""
    if not re.fullmatch(r"(\d{1,4}:){0,2}\d{1,7}([.,]\d*)?", text.strip(), re.ASCII):
        raise UserError("Write the time as minutes and seconds, such as 2:30.")
    parts = [float(part.replace(",", ".")) for part in text.strip().split(":")]
    time_s = sum(part * 60**place for place, part in enumerate(reversed(parts)))
    if time_s > duration_s:
        raise UserError(f"The recording ends at {clock(duration_s)}. Give a time before that.")
    return time_s


def written_event(kind: str, time_s: float, text: str, value: int = 0) -> Event:
    """`text` is a rating's scale, a task's name, or else the words. A task without a name ends the one before."""
    text = text.strip()
    if kind == "task":
        return TaskEvent(time_s=time_s, name=text)
    if not text:
        raise UserError("Write what it should say.")
    if kind == "rating":
        return RatingEvent(time_s=time_s, scale=text, value=value)
    return NoteEvent(time_s=time_s, text=text) if kind == "note" else MarkerEvent(time_s=time_s, text=text)


def text_of(event: Event) -> str:
    """What `written_event` would have been given."""
    return str(next(event.details[name] for name in ("text", "name", "scale") if name in event.details))
