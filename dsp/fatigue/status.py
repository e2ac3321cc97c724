"""What is said of a muscle."""

import math
from dataclasses import dataclass, field
from enum import IntEnum


class State(IntEnum):
    """The numbers are stored in session files."""

    LEARNING = 0
    FINE = 1
    RELAXED = 2
    WATCH = 3
    REST = 4
    RECOVERING = 5
    POOR_SIGNAL = 6
    NOT_JUDGED = 7


class CannotJudge(IntEnum):
    """Why frequency says nothing of a muscle, whose state is then NOT_JUDGED or a limit's. The numbers are stored."""

    NO = 0
    TOO_VARIED = 1
    TOO_LIGHT = 2
    NO_SPECTRUM = 3


class Flaw(IntEnum):
    NONE = 0
    GAP = 1
    FLAT = 2
    CLIPPING = 3
    HUM = 4
    ELECTRODES = 5
    MOVEMENT = 6
    NOISE = 7


FLAW_SENTENCES = {
    Flaw.GAP: "Samples are missing: check the connection",
    Flaw.FLAT: "The signal is flat: check the electrodes and the lead",
    Flaw.CLIPPING: "The signal is clipping: lower the gain",
    Flaw.HUM: "Little but mains hum is coming in, or the channel is marked bad: check the electrodes",
    Flaw.ELECTRODES: "Over a quarter of the electrodes are bad: check the grid",
    Flaw.MOVEMENT: "Movement or a loose electrode is hiding the EMG: check the contact",
    Flaw.NOISE: "Noise is hiding the EMG: check the electrodes",
}
_UNJUDGED = frozenset({State.LEARNING, State.POOR_SIGNAL, State.NOT_JUDGED})
# What a warning by a plain limit gives as its rule.
LOAD_LIMIT, WORK_LIMIT = "load limit", "work limit"
# Where on the gauge Watch begins, and where the warning comes.
GAUGE_WATCH, GAUGE_WARNING = 0.8, 1.0


@dataclass(frozen=True)
class Status:
    """What is said of one muscle now. `detail` is the reason, in a sentence. NaN is "does not apply" or "not known"."""

    state: State = State.LEARNING
    detail: str = ""
    recovery: float = math.nan  # from 0, just after a warning, to 1
    gauge: float = math.nan  # the way to a warning: 0 is no sign of fatigue, and it may pass GAUGE_WARNING
    time_left_s: float = math.nan  # roughly, until the warning, if a steady fall goes on
    cannot_judge: CannotJudge = CannotJudge.NO
    judged_share: float = math.nan  # of the seconds of work so far, those in which fatigue could have been seen
    heartbeat: bool = False  # one has been found in the signal
    fall_percent: float = math.nan  # the fall in frequency that `detail` tells of
    fall_window_s: float = math.nan
    recovery_measured: bool = False  # by frequency; otherwise it is timed
    limit_only: bool = False  # the state tells of a limit, and fatigue cannot be seen

    def changed(self, **values: object) -> "Status":
        """A copy with other values. Each muscle needs some every second, and `replace` takes several times as long."""
        other = object.__new__(Status)
        object.__setattr__(other, "__dict__", vars(self) | values)
        return other

    @property
    def judged(self) -> bool:
        """Whether fatigue could have been seen just now, or has been."""
        return self.state not in _UNJUDGED and not self.limit_only


@dataclass(frozen=True)
class RestWarning:
    time_s: float
    muscle: str
    rule: str
    reason: str
    evidence: dict[str, float] = field(default_factory=dict)
