"""What happened during a session, besides the samples."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# These kinds change the analysis, so a reanalysis applies them again at the same times. The lasting ones carry
# over from monitoring into a recording.
LASTING = ("calibration", "electrode", "alerting")
STEERING = (*LASTING, "metronome")


@dataclass(frozen=True)
class Event:
    """docs/session-file.md lists the kinds and their details."""

    time_s: float
    kind: str
    details: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps(plain({"time_s": self.time_s, "kind": self.kind, **self.details}), ensure_ascii=False)

    @staticmethod
    def from_json(text: str | bytes) -> "Event":
        details = json.loads(text)
        return Event(details.pop("time_s"), details.pop("kind"), details)

    def describe(self) -> str:
        """One line for a list or a timeline; empty for kinds that are only bookkeeping."""
        details = self.details
        match self.kind:
            case "marker" | "note" | "fault":
                return str(details["text"])
            case "rating":
                return f"{details['scale'].capitalize()} {details['value']} of 10"
            case "warning":
                return f"{details['muscle']}: {details['reason']}"
            case "response":
                return f"Warning answered: {details['action']}"
        return ""


@dataclass(frozen=True)
class Trial:
    label: str
    start_s: float
    end_s: float
    conditions: dict[str, str]


def trials_in(events: Iterable[Event]) -> list[Trial]:
    """The trials that ran to their end. One that was done again counts only in its last take."""
    takes = {(e.details.get("take"), e.details["step"]): e for e in events if e.kind == "trial"}
    trials = [Trial(e.details["label"], e.time_s, e.details["end_s"], e.details["conditions"]) for e in takes.values()]
    return sorted(trials, key=lambda trial: trial.start_s)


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
        event.details["rejected"]
        for event in events
        if event.kind == "rejection"
        and event.details["muscle"] == muscle
        and abs(event.details["start_s"] - start_s) < 2
    ]
    return bool(words and words[-1])
