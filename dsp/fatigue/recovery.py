"""How far each warned muscle has come back. At rest this can only be timed; in work it can be measured."""

import numpy as np

from dsp.fatigue.activity import Activity
from dsp.fatigue.work_log import WorkLog
from dsp.rules.rule import FINE, Verdict

REST_S = 120
# A rule that measures no fall to come back from withdraws its warning after finding nothing for this long.
CALM_S = 300
RECOVERED = 0.8
# Seconds of work that give a first figure, and that give one sure enough to end a warning.
FIRST_SECONDS, SURE_SECONDS = 10, 30


class Recovery:
    """`progress` runs from 0 to 1 for each `warned` muscle. It is `measured`, or else counts rest towards REST_S.

    The warning was for `fell_by` in ln frequency, and a measured muscle is now `short_by` under where that fall began.
    """

    def __init__(self, muscles: int) -> None:
        self.warned, self.measured, self.improving = np.zeros((3, muscles), bool)
        self.progress, self._fell_from, self.fell_by, self.short_by, self._calm_s = np.zeros((5, muscles))
        self._since = np.zeros(muscles, np.int64)

    def begin(self, muscle: int, verdict: Verdict, log: WorkLog) -> None:
        if verdict.fell_from is None or verdict.fell_by is None:
            self.fell_by[muscle] = np.nan
        elif self.warned[muscle] and np.isfinite(self.fell_by[muscle]):
            lowest = verdict.fell_from[muscle] - verdict.fell_by[muscle]
            self.fell_by[muscle] = max(self.fell_by[muscle], self._fell_from[muscle] - lowest)
        else:
            self._fell_from[muscle], self.fell_by[muscle] = verdict.fell_from[muscle], verdict.fell_by[muscle]
        self.warned[muscle], self.measured[muscle], self.improving[muscle] = True, False, False
        self.progress[muscle], self._calm_s[muscle], self._since[muscle] = 0, 0, log.count[muscle]

    def forget_fall(self, muscle: int) -> None:
        """Time this muscle's recovery from now on, because its frequencies no longer compare."""
        self.fell_by[muscle], self.measured[muscle], self._since[muscle] = np.nan, False, 0

    def follow(self, duration_s: float, activity: Activity, levels: np.ndarray, log: WorkLog) -> np.ndarray:
        """Take an epoch, and say which muscles have just recovered."""
        resting = activity.resting & activity.relaxed
        np.copyto(self._since, log.count, where=resting)
        self.progress += np.where(resting, 1, -0.5 * (activity.working & ~self.measured)) * duration_s / REST_S
        self._calm_s[activity.poor == 0] += duration_s
        self._calm_s[levels != FINE] = 0
        seconds = np.minimum(log.count - self._since, SURE_SECONDS)
        self.measured = self.warned & (seconds >= FIRST_SECONDS) & np.isfinite(self.fell_by)
        if len(muscles := np.flatnonzero(self.measured)):
            self.short_by[muscles] = self._fell_from[muscles] - log.latest_frequency(muscles, seconds[muscles])
            self.progress[muscles] = 1 - self.short_by[muscles] / self.fell_by[muscles]
        self.progress = self.progress.clip(0, 1)
        # The latest frequency lags, so a muscle in which the rule sees a new fall is not getting better.
        steady = self.measured & (levels == FINE)
        self.improving = activity.resting | (steady & (self.progress >= np.where(self.improving, 0.35, 0.6)))
        recovered = self.warned & (
            (resting & (self.progress >= 1 - 1e-9))
            | (steady & (seconds == SURE_SECONDS) & (self.progress >= RECOVERED))
            | (np.isnan(self.fell_by) & (self._calm_s >= CALM_S))
        )
        self.warned &= ~recovered
        return np.asarray(recovered)
