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


@dataclass(frozen=True)
class Status:
    """`recovery` runs from 0, just after a warning, to 1; it is NaN when there is nothing to recover from."""

    state: State = State.LEARNING
    detail: str = ""
    recovery: float = math.nan


@dataclass(frozen=True)
class RestWarning:
    time_s: float
    muscle: str
    rule: str
    reason: str
    evidence: dict[str, float] = field(default_factory=dict)
