"""What happened during a session, besides the samples. docs/session-file.md lists the kinds."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

# These kinds change the analysis, so a reanalysis applies them again at the same times. The lasting ones carry
# over from monitoring into a recording.
LASTING = ("calibration", "electrode", "alerting")
STEERING = (*LASTING, "metronome", "calibrating")

_KINDS: dict[str, type["Event"]] = {}


class Event(BaseModel):
    """Something that happened at a time. Each kind has a subclass, which `Event(time_s, kind, details)` also gives.

    Its JSON holds the fields that were given, even those that this version does not know.
    """

    model_config = ConfigDict(frozen=True, extra="allow", coerce_numbers_to_str=True, defer_build=True)

    time_s: float = 0.0
    kind: str = ""

    def __new__(cls, time_s: float = 0.0, kind: str = "", *details: Any, **fields: Any) -> "Event":
        return super().__new__(_KINDS.get(kind, cls) if cls is Event else cls)

    def __init__(
        self, time_s: float = 0.0, kind: str = "", details: Mapping[str, Any] | None = None, **fields: Any
    ) -> None:
        super().__init__(time_s=time_s, kind=kind or type(self).model_fields["kind"].default, **details or {}, **fields)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        _KINDS[cls.model_fields["kind"].default] = cls

    @property
    def details(self) -> dict[str, Any]:
        given = self.model_fields_set - {"time_s", "kind"}
        return {name: value for name, value in self if name in given}

    def at(self, time_s: float) -> Self:
        """The same event at another time. One that has an end keeps its length."""
        end_s = self.details.get("end_s")
        if time_s == self.time_s:
            return self
        moved = {} if end_s is None else {"end_s": end_s + time_s - self.time_s}
        return self.model_copy(update={"time_s": float(time_s), **moved})

    def to_dict(self) -> dict[str, Any]:
        return dict(plain({"time_s": self.time_s, "kind": self.kind, **self.details}))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), ensure_ascii=False)

    @staticmethod
    def from_dict(fields: Mapping[str, Any]) -> "Event":
        details = dict(fields)
        return Event(details.pop("time_s"), details.pop("kind"), details)

    @staticmethod
    def from_json(text: str | bytes) -> "Event":
        return Event.from_dict(json.loads(text))

    def describe(self) -> str:
        """One line for a list or a timeline; empty for kinds that are only bookkeeping."""
        return ""


class MarkerEvent(Event):
    kind: str = "marker"
    text: str

    def describe(self) -> str:
        return self.text


class NoteEvent(Event):
    """The operator's own words. One written before Record has a negative time."""

    kind: str = "note"
    text: str

    def describe(self) -> str:
        return self.text


class TaskEvent(Event):
    """The start of a task, which lasts until the next one. An empty name ends the task in progress."""

    kind: str = "task"
    name: str

    def describe(self) -> str:
        return f"Task: {self.name}" if self.name else "End of the task"


class RatingEvent(Event):
    kind: str = "rating"
    scale: str
    value: int | float

    def describe(self) -> str:
        return f"{self.scale.capitalize()} {self.value} of 10"


class WarningEvent(Event):
    kind: str = "warning"
    muscle: str
    rule: str = ""
    reason: str
    evidence: dict[str, Any] = {}

    def describe(self) -> str:
        return f"{self.muscle}: {self.reason}"


class UnrecordedWarningEvent(Event):
    """A warning that was shown while nothing was being recorded. No analysis can find it again, so none counts it."""

    kind: str = "unrecorded warning"
    muscle: str
    rule: str = ""
    reason: str

    def describe(self) -> str:
        return f"Warning while not recording, {self.muscle}: {self.reason}"


class ResponseEvent(Event):
    """What was done about the warnings that were waiting."""

    kind: str = "response"
    action: str
    muscles: list[str] = []
    duration_s: int | float | None = None

    def describe(self) -> str:
        return f"Warning answered: {self.action}"


class FaultEvent(Event):
    """A failure of myowatch's own."""

    kind: str = "fault"
    text: str

    def describe(self) -> str:
        return self.text


class NoticeEvent(Event):
    """A device's complaint, when it was first shown."""

    kind: str = "notice"
    source: str = ""
    text: str


class SignalEvent(Event):
    """A channel showed what it gives only after the recording had begun. That holds for the whole recording."""

    kind: str = "signal"
    source: str
    channel: int
    signal: str
    recorded_as: str


class EstimatedGapEvent(Event):
    kind: str = "estimated gap"
    source: str
    lost_samples: int


class TrialEvent(Event):
    """A take that ran to its end. `take` counts the protocols started before, and `step` is its place in this one.

    A trial without a set length comes in pieces if it was paused; `piece` counts them from 0.
    """

    kind: str = "trial"
    take: int | None = None
    step: int
    label: str
    end_s: float
    conditions: dict[str, str] = {}
    piece: int = 0


class ProtocolEvent(Event):
    """`abandoned_from_s` is the start of the trial that this action broke off, if it broke one off."""

    kind: str = "protocol"
    action: str
    step: int | None = None
    plan: dict[str, Any] | None = None
    shuffle_seed: int | None = None
    abandoned_from_s: float | None = None


class MetronomeEvent(Event):
    kind: str = "metronome"
    beats_per_min: int | float | None


class CalibratingEvent(Event):
    """The start or the end of a guided calibration. The time between is not work."""

    kind: str = "calibrating"
    on: bool

    def describe(self) -> str:
        return "Calibration began" if self.on else "Calibration ended"


class EffortEvent(Event):
    """One finished effort of a calibration, with each muscle's RMS."""

    kind: str = "effort"
    effort: Literal["mvc", "rve"]
    number: int
    end_s: float
    rms: dict[str, float | None]


class CalibrationEvent(Event):
    """`filter_hz` is the high-pass and the low-pass through which a guided effort was measured."""

    kind: str = "calibration"
    muscle: str
    values: dict[str, float | str | None]
    efforts_rms: list[float | None] = []
    filter_hz: tuple[float, float] | None = None


class ElectrodeEvent(Event):
    """The operator's word on an electrode. None leaves the judgement to myowatch again."""

    kind: str = "electrode"
    source: str
    channel: int
    bad: bool | None


class AlertingEvent(Event):
    kind: str = "alerting"
    muscle: str
    settings: dict[str, Any]


class BiofeedbackEvent(Event):
    """One finished exercise of a muscle, or of a pair for balance: of the time measured, how much was in the target."""

    kind: str = "biofeedback"
    end_s: float
    mode: str
    muscles: list[str]
    low_percent: float | None = None
    high_percent: float | None = None
    reference: str = ""
    measured_s: float
    within_s: float

    def describe(self) -> str:
        if not self.measured_s:
            return f"Biofeedback, {' and '.join(self.muscles)}: nothing could be measured"
        return f"Biofeedback, {' and '.join(self.muscles)}: {100 * self.within_s / self.measured_s:.0f} % in the target"


class RejectionEvent(Event):
    """The user's word on a stimulated contraction."""

    kind: str = "rejection"
    muscle: str
    start_s: float
    rejected: bool


class ExclusionEvent(Event):
    """A span that was left out in review."""

    kind: str = "exclusion"
    end_s: float


class ReferenceEvent(Event):
    """A span that was chosen in review as the rest or the reference effort of a muscle, or of all if none is named."""

    kind: str = "reference"
    end_s: float
    effort: Literal["mvc", "rve", "rest"] = "mvc"
    muscle: str = ""


AnyEvent = TypeVar("AnyEvent", bound=Event)


def events_of(kind: type[AnyEvent], events: Iterable[Event]) -> list[AnyEvent]:
    return [event for event in events if isinstance(event, kind)]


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


def plain(value: Any) -> Any:
    """`value` as strict JSON can hold it: lists for arrays, and None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def rejected_by_eye(events: Iterable[Event], muscle: str, start_s: float) -> bool:
    """The user's last word on the stimulated contraction of `muscle` that began at `start_s`."""
    words = [
        event.rejected
        for event in events_of(RejectionEvent, events)
        if event.muscle == muscle and abs(event.start_s - start_s) < 2
    ]
    return bool(words and words[-1])
