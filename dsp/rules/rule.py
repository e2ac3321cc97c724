"""What a warning rule is given, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

if TYPE_CHECKING:
    from dsp.epoch import Epoch
    from dsp.fatigue.work_log import WorkLog
    from dsp.history import Series
    from dsp.measures.exposure import Calibration
    from dsp.measures.jasa import Jasa
    from dsp.settings import Alerting

FINE, WATCH, NEEDS_REST = 0, 1, 2


@dataclass(frozen=True)
class Context:
    """All that is known up to and with the latest epoch. The lists have one entry for each muscle."""

    epoch: Epoch
    series: Series
    jasa: Jasa
    alerting: list[Alerting]
    calibrations: list[Calibration]


@dataclass(frozen=True)
class Verdict:
    """Arrays have one value for each muscle."""

    levels: np.ndarray  # FINE, WATCH or NEEDS_REST
    ready: np.ndarray  # False until the rule has seen enough to call a muscle fine
    explain: Callable[[int], tuple[str, dict[str, float]]]  # for a muscle above FINE: a sentence, and its figures
    # In the work log's ln frequency. With these, recovery is measured; without, it is only timed.
    fell_from: np.ndarray | None = None
    fell_by: np.ndarray | None = None
    gauge: np.ndarray | None = None  # the way to a warning, which comes at 1
    fall_window_s: np.ndarray | None = None  # how long `fell_by` took
    time_left_s: np.ndarray | None = None  # until the warning, where the rule can foresee it; NaN elsewhere
    too_varied: np.ndarray | None = None  # the rule could not have seen fatigue in the latest work


class Rule(Protocol):
    """Made with the number of muscles when one first chooses it, then asked at every epoch about all at once."""

    learning: str  # what is shown until it is ready
    fine: str  # and while it finds nothing

    def judge(self, context: Context, log: WorkLog) -> Verdict: ...


def duration_words(duration_s: float) -> str:
    return f"{duration_s:.0f} s" if duration_s < 180 else f"{duration_s / 60:.0f} min"


def fall_words(fall_percent: float, window_s: float) -> str:
    return f"Frequency fell {fall_percent:.0f} % in {duration_words(window_s)}"
