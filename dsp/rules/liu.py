"""Liu: the derivative of the 0–100 Hz mean power frequency, averaged over the muscles, sums to less than zero."""

import numpy as np

from dsp.fatigue.work_log import WorkLog
from dsp.history import Series
from dsp.measures.liu import MINUTE_EPOCHS, liu_minutes
from dsp.measures.trends import mean_present
from dsp.rules.rule import FINE, NEEDS_REST, Context, Verdict
from dsp.settings import Alerting

# A factor on the window, and the Hz added to the threshold. The paper's threshold of 0 cannot be lowered.
ADJUSTMENTS = {"low": (1.0, 2.0), "normal": (1.0, 0.0), "high": (0.6, 0.0)}


class LiuRule:
    """Muscles that use this rule with the same window and threshold are averaged, and so are warned together."""

    learning = "Learning: Liu's rule needs its whole window and one minute more"
    fine = "Mean power frequency is not falling"

    def __init__(self, muscles: int) -> None:
        self._known: tuple[int, list[Alerting], Verdict] | None = None

    def judge(self, context: Context, log: WorkLog) -> Verdict:
        minutes = len(context.series) // MINUTE_EPOCHS
        if self._known is None or self._known[:2] != (minutes, context.alerting):
            self._known = minutes, list(context.alerting), _verdict(context.series, minutes, context.alerting)
        return self._known[2]


def _verdict(series: Series, minutes: int, alerting: list[Alerting]) -> Verdict:
    groups: dict[tuple[int, float], list[int]] = {}
    for muscle, one in enumerate(alerting):
        if one.rule == "liu":
            factor, extra_hz = ADJUSTMENTS[one.sensitivity]
            groups.setdefault((round(factor * one.liu_window_s / 60), one.liu_fall_hz + extra_hz), []).append(muscle)
    skipped = max(0, minutes - 1 - max((window for window, _ in groups), default=0)) * MINUTE_EPOCHS
    recent = liu_minutes(series.between(series.end_s[skipped] - 0.75, np.inf))
    fall_hz, limit_hz, window_min, averaged = np.full((4, len(alerting)), np.nan)
    for (window, limit), members in groups.items():
        if window < minutes:
            # Averaging the sums, not the frequencies, keeps a muscle that drops out from looking like a change.
            sums_hz = recent.summed_derivative_hz(window)[-1, members]
            measured = np.array(members)[np.isfinite(sums_hz)]
            fall_hz[measured], averaged[measured] = -mean_present(sums_hz), len(measured)
            limit_hz[measured], window_min[measured] = limit, window

    def explain(muscle: int) -> tuple[str, dict[str, float]]:
        over = f", averaged over {averaged[muscle]:.0f} muscles" if averaged[muscle] > 1 else ""
        figures = {"fall_hz": fall_hz, "needed_hz": limit_hz, "window_s": 60 * window_min, "muscles": averaged}
        reason = f"Mean power frequency fell {fall_hz[muscle]:.2f} Hz in {window_min[muscle]:.0f} min{over}"
        return reason, {name: float(values[muscle]) for name, values in figures.items()}

    return Verdict(np.where(fall_hz > limit_hz, NEEDS_REST, FINE), np.isfinite(fall_hz), explain)
