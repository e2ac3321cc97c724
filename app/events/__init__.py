"""What happened during a session, besides the samples."""

from app.events.event import AnyEvent, Event, events_of, plain
from app.events.kinds import (
    LASTING,
    STEERING,
    AlertingEvent,
    BiofeedbackEvent,
    CalibratingEvent,
    CalibrationEvent,
    EffortEvent,
    ElectrodeEvent,
    EstimatedGapEvent,
    ExclusionEvent,
    FaultEvent,
    MarkerEvent,
    MetronomeEvent,
    NoteEvent,
    NoticeEvent,
    ProtocolEvent,
    RatingEvent,
    ReferenceEvent,
    RejectionEvent,
    ResponseEvent,
    SignalEvent,
    TaskEvent,
    TrialEvent,
    UnrecordedWarningEvent,
    WarningEvent,
)
from app.events.outcomes import Trial, abandoned_spans, lasting_in, rejected_by_eye, trials_in

__all__ = [
    "LASTING", "STEERING", "AlertingEvent", "AnyEvent", "BiofeedbackEvent", "CalibratingEvent", "CalibrationEvent",
    "EffortEvent", "ElectrodeEvent", "EstimatedGapEvent", "Event", "ExclusionEvent", "FaultEvent", "MarkerEvent",
    "MetronomeEvent", "NoteEvent", "NoticeEvent", "ProtocolEvent", "RatingEvent", "ReferenceEvent", "RejectionEvent",
    "ResponseEvent", "SignalEvent", "TaskEvent", "Trial", "TrialEvent", "UnrecordedWarningEvent", "WarningEvent",
    "abandoned_spans", "events_of", "lasting_in", "plain", "rejected_by_eye", "trials_in",
]  # fmt: skip
