"""What a warning rule is given, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

if TYPE_CHECKING:
    from dsp.epoch import Epoch
    from dsp.exposure import Calibration
    from dsp.history import Series
    from dsp.jasa import Jasa
    from dsp.settings import Alerting

FINE, WATCH, REST = 0, 1, 2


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
    """`levels` is FINE, WATCH or REST for each muscle. `explain(muscle)` gives a sentence and the figures behind it."""

    levels: np.ndarray
    explain: Callable[[int], tuple[str, dict[str, float]]]


class Rule(Protocol):
    """Made with the number of muscles, then asked at every epoch, about all of them at once."""

    def judge(self, context: Context) -> Verdict: ...
