"""The plain limits: time above a share of MVC, and time without a break. They need no spectrum."""

import numpy as np

from dsp.epoch import Epoch
from dsp.fatigue.activity import Activity
from dsp.measures.exposure import Calibration
from dsp.rules.rule import duration_words
from dsp.settings import Alerting

NAMES = LOAD, WORK = "load limit", "work limit"


class LimitSettings:
    """What each muscle is allowed. `allowed_s` is muscle × limit, and infinite for a limit that is off."""

    def __init__(self, alerting: list[Alerting], calibrations: list[Calibration]) -> None:
        self.percent = np.array([one.load_limit_percent_mvc or np.nan for one in alerting])
        self.load_rms = np.array([one.rms_at_percent_mvc(p) for one, p in zip(calibrations, self.percent, strict=True)])
        self.allowed_s = np.array([(one.load_limit_s, one.work_limit_s or np.inf) for one in alerting], float)
        self.allowed_s[np.isnan(self.load_rms), 0] = np.inf
        self.break_s = np.array([one.break_s for one in alerting])
        self.lacks_mvc = np.isfinite(self.percent) & np.isnan(self.load_rms)


class Limits:
    """The clocks, muscle × limit. Only a whole break sets one back; in a gap or a calibration none runs.

    For the load limit, a break is time under that load. For the work limit it is time relaxed, and shorter pauses
    count as work.
    """

    def __init__(self, muscles: int) -> None:
        self.exceeded = np.zeros((muscles, len(NAMES)), bool)
        self.used_s, self.eased_s = np.zeros((2, muscles, len(NAMES)))
        self.configure([Alerting()] * muscles, [Calibration()] * muscles)

    def configure(self, alerting: list[Alerting], calibrations: list[Calibration]) -> None:
        self.settings = LimitSettings(alerting, calibrations)

    def add(self, epoch: Epoch, activity: Activity) -> np.ndarray:
        """Take an epoch, and say which limits are being overstepped in it."""
        settings, counted = self.settings, activity.working | activity.relaxed
        loaded = np.array([activity.working & (epoch.rms > settings.load_rms), activity.working]).T
        eased = np.array([counted & (epoch.rms <= settings.load_rms), activity.relaxed]).T
        self.eased_s[eased] += epoch.duration_s
        self.eased_s[loaded] = 0
        self.used_s[loaded] += epoch.duration_s
        self.used_s[activity.relaxed & (self.used_s[:, 1] > 0), 1] += epoch.duration_s
        self.used_s[:, 1] = np.fmin(self.used_s[:, 1], activity.worked_only_s)
        self.used_s[np.isnan(settings.load_rms), 0] = 0
        self.used_s[self.eased_s >= settings.break_s[:, None]] = 0
        self.exceeded = (self.used_s >= settings.allowed_s) & (self.exceeded | loaded)
        return np.asarray(self.exceeded & loaded)

    def explain(self, limit: int, muscle: int) -> tuple[str, dict[str, float]]:
        used_s = float(self.used_s[muscle, limit])
        evidence = {"duration_s": used_s, "limit_s": float(self.settings.allowed_s[muscle, limit])}
        if NAMES[limit] == WORK:
            return f"Worked for {duration_words(used_s)} without a break", evidence
        evidence["limit_percent_mvc"] = percent = float(self.settings.percent[muscle])
        return f"Above {percent:g} % of MVC for {duration_words(used_s)} without a break", evidence
