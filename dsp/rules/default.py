"""The default rule: a gradual fall in frequency at equal effort, too large for wander and too sure for chance."""

import numpy as np

from dsp.fatigue.work_log import WorkLog
from dsp.rules import fall_fit as fit
from dsp.rules.rule import NEEDS_REST, WATCH, Context, Verdict, duration_words

# In seconds of work. Each is fitted again when a fortieth of it is new.
WINDOWS = np.array([45, 65, 95, 140, 210, 320, 480, 720, 1080, 1600])
# One more window, the opening, grows from the start of an unbroken contraction that follows a rest.
OPENING_SECONDS = (25, 120)
UNBROKEN_SHARE = 0.9
# The SD of a fitted fall in a muscle whose frequency only wanders.
WANDER = 0.02
# The SDs that a fall must reach in a sliding window of 12 min; and the fall and the SDs for the first opening.
BARS = {"low": (5.0, 0.15, 3.6), "normal": (4.6, 0.12, 2.8), "high": (3.4, 0.10, 2.4)}
WATCH_SHARE = 0.8

# A window half as long is tried twice as often, so it must halve its chance of a false warning each time.
_MORE_TRIES = 2 * np.log(720 / WINDOWS)
# A step is a change of posture or a shifted electrode, not fatigue.
_LEAST_GRADUAL = np.append(np.full(len(WINDOWS), 1.05), 0.8)
_EVERY = np.append(np.maximum(WINDOWS // 40, 1), 1)
_SHORTER = np.append(0, WINDOWS[:-1])


class DefaultRule:
    learning = f"Learning: the first {fit.FEWEST_SECONDS} s of work are needed"
    fine = "No sign of fatigue"

    def __init__(self, muscles: int) -> None:
        self._fits = np.full((muscles, len(WINDOWS) + 1, len(fit.FIGURES)), np.nan)
        self._count, self._first, self._opened = np.full((3, muscles), -1)
        self._openings = np.zeros(muscles)
        self._watching = np.zeros(muscles, bool)

    def judge(self, context: Context, log: WorkLog) -> Verdict:
        self._refit(log)
        fits = self._fits
        bars = self._bars(context)
        shares = np.where(fits[:, :, fit.GRADUAL] >= _LEAST_GRADUAL, fits[:, :, fit.FALL] / bars, 0)
        muscles, windows = np.arange(len(fits)), shares.argmax(axis=1)
        share, best = shares[muscles, windows], fits[muscles, windows]
        self._watching = share >= WATCH_SHARE - 0.15 * self._watching
        return Verdict(
            levels=np.where(share >= 1, NEEDS_REST, WATCH * self._watching),
            ready=log.count - log.first >= fit.FEWEST_SECONDS,
            explain=lambda muscle: _explain(best[muscle], bars[muscle, windows[muscle]]),
            fell_from=best[:, fit.BEFORE],
            fell_by=best[:, fit.FALL],
            gauge=np.maximum(share, 0),
        )

    def _bars(self, context: Context) -> np.ndarray:
        """The fall that each muscle must show in each window."""
        sliding_sd, opening_fall, opening_sd = np.array([BARS[one.sensitivity] for one in context.alerting]).T
        errors, opening = self._fits[:, :, fit.ERROR], self._fits[:, -1]
        bars = np.empty(errors.shape)
        bars[:, :-1] = np.sqrt(sliding_sd[:, None] ** 2 + _MORE_TRIES) * np.hypot(WANDER, errors[:, :-1])
        # Sliding windows are tried thousands of times and an opening once, so it needs less proof. The kth opening
        # gets 1/k of the first one's chance of a false warning.
        repeated = np.sqrt(1 + 2 * np.log(np.maximum(self._openings, 1)) / opening_sd**2)
        unbroken = opening[:, fit.SECONDS] >= np.maximum(OPENING_SECONDS[0], UNBROKEN_SHARE * opening[:, fit.SPAN_S])
        bars[:, -1] = np.where(unbroken, repeated * np.maximum(opening_fall, opening_sd * errors[:, -1]), np.inf)
        return bars

    def _refit(self, log: WorkLog) -> None:
        count, first = log.count[:, None], log.first[:, None]
        starts = np.empty(self._fits.shape[:2], np.int64)
        # A window that holds no more than the one before it is left empty.
        starts[:, :-1] = np.where(count - first > _SHORTER, np.maximum(count - WINDOWS, first), count)
        opening = (log.count - log.fresh <= OPENING_SECONDS[1]) & (log.fresh >= log.first)
        starts[:, -1] = np.where(opening, log.fresh, log.count)
        due = (count // _EVERY != self._count[:, None] // _EVERY) | (log.first != self._first)[:, None]
        due[:, -1] = True
        fit.fit_falls(log.entries, starts, log.count, due, self._fits)
        opened = np.isfinite(self._fits[:, -1, fit.FALL]) & (log.fresh != self._opened)
        self._openings += opened
        np.copyto(self._opened, log.fresh, where=opened)
        self._count, self._first = log.count.copy(), log.first.copy()


def _explain(figures: np.ndarray, bar: float) -> tuple[str, dict[str, float]]:
    evidence = {
        "fall_percent": -100 * np.expm1(-figures[fit.FALL]),
        "error_percent": 100 * figures[fit.ERROR] * np.exp(-figures[fit.FALL]),
        "needed_percent": -100 * np.expm1(-bar),
        "window_s": figures[fit.SPAN_S],
        "work_s": figures[fit.SECONDS],
        "amplitude_change_percent": 100 * np.expm1(figures[fit.EFFORT_CHANGE]),
    }
    change = evidence["amplitude_change_percent"]
    effort = " at steady effort"
    if abs(change) >= 20:
        effort = f", allowing for a {abs(change):.0f} % {'rise' if change > 0 else 'drop'} in amplitude"
    reason = f"Frequency fell {evidence['fall_percent']:.0f} % in {duration_words(evidence['window_s'])}{effort}"
    return reason, {name: float(value) for name, value in evidence.items()}
