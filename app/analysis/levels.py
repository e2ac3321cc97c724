"""A muscle's quietest and strongest levels over the whole recording, against which its parts are read."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.counted import CountedSeconds
from dsp.epoch import TENTHS
from dsp.judgement import Judgement

# A level has to last this long, so that no stray second sets it. In a long recording a strong one needs a share of it.
_LASTING_EPOCHS, _STRONG_SHARE = 3, 0.01


@dataclass(frozen=True)
class Levels:
    """As RMS, and NaN where the recording has too little. `rest` is of the quietest seconds judged to be rest."""

    pause: float
    rest: float
    strong: float


_known: WeakKeyDictionary[Analysis, dict[str, tuple[object, Levels]]] = WeakKeyDictionary()


def levels_of(muscle: AnalysedMuscle) -> Levels:
    """Every task and pair asks for them, so they are kept until the recording grows or is marked anew."""
    analysis = muscle.analysis
    state = analysis.steps[muscle.source_analysis.name], len(muscle.series), analysis.timeline.replaced
    known = _known.setdefault(analysis, {})
    if muscle.name not in known or known[muscle.name][0] != state:
        known[muscle.name] = state, _measure(CountedSeconds(muscle))
    return known[muscle.name][1]


def _measure(seconds: CountedSeconds) -> Levels:
    rms = seconds.column("rms")
    stronger = max(_LASTING_EPOCHS, round(_STRONG_SHARE * seconds.counted.sum()))
    return Levels(
        pause=_lowest(seconds.tenths_rms, _LASTING_EPOCHS * TENTHS + 1),
        rest=_lowest(rms[seconds.judged(Judgement.REST)], _LASTING_EPOCHS),
        strong=-_lowest(-rms, stronger),
    )


def _lowest(values: np.ndarray, place: int) -> float:
    """The one in that place, counting from 1 for the lowest."""
    values = values[np.isfinite(values)]
    return float(np.partition(values, place - 1)[place - 1]) if len(values) >= place else np.nan
