"""Dufaug et al. 2020: the latest sequential JASA point lies significantly in the fatigue quadrant."""

import numpy as np

from dsp.fatigue.work_log import WorkLog
from dsp.measures.jasa import JasaPoint
from dsp.rules.rule import NEEDS_REST, WATCH, Context, Verdict, duration_words

P_FACTORS = {"low": 0.1, "normal": 1.0, "high": 2.0}


class JasaRule:
    learning = "Learning: JASA needs a whole window of signal"
    fine = "JASA shows no significant fatigue"

    def __init__(self, muscles: int) -> None:
        self._nothing = np.zeros(muscles, int)

    def judge(self, context: Context, log: WorkLog) -> Verdict:
        if not context.jasa.sequential:
            return Verdict(self._nothing, self._nothing > 0, lambda muscle: (self.learning, {}))
        point = context.jasa.sequential[-1]
        limit = np.array([one.jasa_p * P_FACTORS[one.sensitivity] for one in context.alerting])
        tiring = (point.rms_slope > 0) & (point.mdf_slope < 0)
        significant = tiring & (point.p < limit)
        if point.provisional:
            levels = WATCH * significant
        else:
            levels = np.where(significant, NEEDS_REST, WATCH * (tiring & (point.mdf_p < limit)))
        ready = np.isfinite(point.p) & (not point.provisional)
        return Verdict(levels, ready, lambda muscle: _explain(point, muscle))


def _explain(point: JasaPoint, muscle: int) -> tuple[str, dict[str, float]]:
    names = ("rms_slope", "rms_error", "rms_p", "mdf_slope", "mdf_error", "mdf_p", "p")
    evidence = {name: float(getattr(point, name)[muscle]) for name in names}
    evidence["window_s"] = point.end_s - point.start_s
    chance = "p < 0.001" if evidence["p"] < 0.001 else f"p = {evidence['p']:.3f}"
    return (
        f"RMS rose {evidence['rms_slope']:.2f} %/min while median frequency fell {-evidence['mdf_slope']:.2f} Hz/min"
        f" over {duration_words(evidence['window_s'])} ({chance})"
    ), evidence
