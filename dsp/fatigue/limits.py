"""The plain limits: time above a share of MVC, and time without a break. They need no spectrum."""

import numpy as np

from dsp.epoch import Epoch
from dsp.fatigue.activity import Activity
from dsp.fatigue.status import LOAD_LIMIT, WORK_LIMIT
from dsp.kernels.compiler import kernel
from dsp.measures.exposure import Calibration
from dsp.rules.rule import duration_words
from dsp.settings import Alerting

NAMES = LOAD, WORK = LOAD_LIMIT, WORK_LIMIT
_KEPT_EPOCHS = 3600


class LimitSettings:
    """What each muscle is allowed. `allowed_s` is muscle × limit, and infinite for a limit that is off."""

    def __init__(self, alerting: list[Alerting], calibrations: list[Calibration]) -> None:
        self.percent = np.array([one.load_limit_percent_mvc or np.nan for one in alerting])
        self.load_rms = np.array([one.rms_at_percent_mvc(p) for one, p in zip(calibrations, self.percent, strict=True)])
        self.allowed_s = np.array([(one.load_limit_s, one.work_limit_s or np.inf) for one in alerting], float)
        self.allowed_s[np.isnan(self.load_rms), 0] = np.inf
        self.break_s = np.array([one.break_s for one in alerting])
        self.lacks_mvc = np.isfinite(self.percent) & np.isnan(self.load_rms)


@kernel
def _run_clocks(
    working: np.ndarray,
    relaxed: np.ndarray,
    rms: np.ndarray,
    load_rms: np.ndarray,
    duration_s: float,
    used_s: np.ndarray,
    eased_s: np.ndarray,
    loaded: np.ndarray,
) -> None:
    """The last three are muscle × limit. `loaded` marks the clocks that ran through work."""
    for n in range(len(rms)):
        loaded[n, 0], loaded[n, 1] = working[n] and rms[n] > load_rms[n], working[n]
        eased = (working[n] or relaxed[n]) and rms[n] <= load_rms[n], relaxed[n]
        for limit in range(2):
            if loaded[n, limit]:
                used_s[n, limit], eased_s[n, limit] = used_s[n, limit] + duration_s, 0
            elif eased[limit]:
                eased_s[n, limit] += duration_s
        if relaxed[n] and used_s[n, 1] > 0:
            used_s[n, 1] += duration_s
        if np.isnan(load_rms[n]):
            used_s[n, 0] = 0


@kernel
def _remember(
    working: np.ndarray, relaxed: np.ndarray, rms: np.ndarray, levels: np.ndarray, counted: np.ndarray
) -> None:
    for n in range(len(rms)):
        levels[n, counted[n] % _KEPT_EPOCHS] = rms[n] if working[n] else 0
        counted[n] += working[n] or relaxed[n]


class Limits:
    """The clocks, muscle × limit. Only a whole break sets one back; in a gap or a calibration none runs.

    For the load limit, a break is time under that load. For the work limit it is time relaxed, and shorter pauses
    count as work.
    """

    def __init__(self, muscles: int) -> None:
        self.exceeded = np.zeros((muscles, len(NAMES)), bool)
        self.used_s, self.eased_s = np.zeros((2, muscles, len(NAMES)))
        self._levels = np.zeros((muscles, _KEPT_EPOCHS), np.float32)  # a ring of the counted epochs' RMS; 0 if relaxed
        self._counted = np.zeros(muscles, np.int64)
        self.configure([Alerting()] * muscles, [Calibration()] * muscles)

    def configure(self, alerting: list[Alerting], calibrations: list[Calibration]) -> None:
        self.settings = LimitSettings(alerting, calibrations)

    def add(self, epoch: Epoch, activity: Activity) -> np.ndarray:
        """Take an epoch, and say which limits are being overstepped in it."""
        settings, clocks = self.settings, (self.used_s, self.eased_s)
        loaded = np.zeros(self.used_s.shape, bool)
        _run_clocks(activity.working, activity.relaxed, epoch.rms, settings.load_rms, epoch.duration_s, *clocks, loaded)
        _remember(activity.working, activity.relaxed, epoch.rms, self._levels, self._counted)
        for muscle in activity.found_rest:
            self._count_work_again(muscle, activity.was_rest_under[muscle], epoch.duration_s)
        self.used_s[self.eased_s >= settings.break_s[:, None]] = 0
        self.exceeded = (self.used_s >= settings.allowed_s) & (self.exceeded | loaded)
        return np.asarray(self.exceeded & loaded)

    def _count_work_again(self, muscle: int, rest_under: float, epoch_s: float) -> None:
        """Some of the work has turned out to be rest, so it may have begun later, or have held a whole break."""
        count = min(round(self.used_s[muscle, 1] / epoch_s), _KEPT_EPOCHS - 1)
        newest_first = self._levels[muscle, (self._counted[muscle] - 1 - np.arange(count)) % _KEPT_EPOCHS]
        # How long ago each second of work began, after a 0 for now.
        ages_s = epoch_s * np.append(0, 1 + np.flatnonzero(newest_first >= rest_under))
        before_break = np.diff(ages_s) - epoch_s >= self.settings.break_s[muscle]
        if before_break.any() or count < _KEPT_EPOCHS - 1:
            self.used_s[muscle, 1] = ages_s[np.append(before_break, True).argmax()]

    def explain(self, limit: int, muscle: int) -> tuple[str, dict[str, float]]:
        used_s = float(self.used_s[muscle, limit])
        evidence = {"duration_s": used_s, "limit_s": float(self.settings.allowed_s[muscle, limit])}
        if NAMES[limit] == WORK:
            return f"Worked for {duration_words(used_s)} without a break", evidence
        evidence["limit_percent_mvc"] = percent = float(self.settings.percent[muscle])
        return f"Above {percent:g} % of MVC for {duration_words(used_s)} without a break", evidence
