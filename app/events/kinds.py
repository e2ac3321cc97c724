"""The kinds of event, which docs/session-file.md lists."""

# Pydantic copies a default for each event, but ruff cannot see that Event is a model.
# ruff: noqa: RUF012

from typing import Any, Literal

from app.events.event import Event

# These kinds change the analysis, so a reanalysis applies them again at the same times. The lasting ones carry
# over from monitoring into a recording.
LASTING = ("calibration", "electrode", "alerting")
STEERING = (*LASTING, "metronome", "calibrating")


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
