"""The plain limits: time above a share of MVC, and time without a break. They need no spectrum."""

import numpy as np

from dsp.epoch import Epoch
from dsp.fatigue.activity import Activity
from dsp.measures.exposure import Calibration
from dsp.rules.rule import duration_words
from dsp.settings import Alerting

NAMES = LOAD, WORK = "load limit", "work limit"


class Limits:
    """Arrays are limit × muscle. Only a whole break sets a clock back; in a gap no clock runs.

    For the load limit, a break is time under that load. For the work limit it is time relaxed, and shorter pauses
    count as work.
    """

    def __init__(self, muscles: int) -> None:
        self.exceeded = np.zeros((len(NAMES), muscles), bool)
        self.used_s, self.eased_s = np.zeros((2, len(NAMES), muscles))
        self.configure([Alerting()] * muscles, [Calibration()] * muscles)

    def configure(self, alerting: list[Alerting], calibrations: list[Calibration]) -> None:
        self._percent = np.array([one.load_limit_percent_mvc or np.nan for one in alerting])
        mvc_rms, rest_rms = np.array([(one.mvc_rms, one.rest_rms) for one in calibrations]).T
        self._load_rms = np.hypot(self._percent / 100 * mvc_rms, np.nan_to_num(rest_rms))
        self._allowed_s = np.array([(one.load_limit_s, one.work_limit_s or np.inf) for one in alerting]).T
        self.break_s = np.array([one.break_s for one in alerting])
        self.lacks_mvc = np.isfinite(self._percent) & np.isnan(mvc_rms)
        self.used_s[0, np.isnan(self._load_rms)] = 0

    def add(self, epoch: Epoch, activity: Activity) -> np.ndarray:
        """Take an epoch, and say which limits are being overstepped in it."""
        loaded = np.array([activity.working & (epoch.rms > self._load_rms), activity.working])
        eased = np.array([epoch.rms <= self._load_rms, activity.relaxed])
        self.eased_s = np.where(loaded, 0, self.eased_s + eased * epoch.duration_s)
        self.used_s += loaded * epoch.duration_s
        self.used_s[1] += (activity.relaxed & (self.used_s[1] > 0)) * epoch.duration_s
        np.minimum(self.used_s[1], 15 * epoch.duration_s, out=self.used_s[1], where=activity.awoke)
        self.used_s[self.eased_s >= self.break_s] = 0
        self.exceeded = (self.used_s >= self._allowed_s) & (self.exceeded | loaded)
        return np.asarray(self.exceeded & loaded)

    def explain(self, limit: int, muscle: int) -> tuple[str, dict[str, float]]:
        used_s = float(self.used_s[limit, muscle])
        evidence = {"duration_s": used_s, "limit_s": float(self._allowed_s[limit, muscle])}
        if NAMES[limit] == WORK:
            return f"Worked for {duration_words(used_s)} without a break", evidence
        evidence["limit_percent_mvc"] = percent = float(self._percent[muscle])
        return f"Above {percent:g} % of MVC for {duration_words(used_s)} without a break", evidence
