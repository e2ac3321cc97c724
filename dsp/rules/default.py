"""The default rule: a gradual fall in frequency at equal effort, too large for wander and too sure for chance."""

import numpy as np

from dsp.rules import fall_fit as fit
from dsp.rules.rule import REST, WATCH, Context, Verdict, duration_words
from dsp.work_log import WorkLog

# In seconds of work. Each is fitted again when a fortieth of it is new.
WINDOWS = np.array([30, 45, 65, 95, 140, 210, 320, 480, 720, 1080, 1600])
# One more window runs from the start of work after a rest, for this long.
OPENING_SECONDS = 120
# The least fall in ln frequency, and the standard errors on top of it: in sliding windows, and in the first opening.
BARS = {"low": (0.11, 5.2, 3.6), "normal": (0.09, 4.6, 2.6), "high": (0.075, 3.8, 2.0)}
WATCH_SHARE = 0.8
LEAST_GRADUAL = 0.85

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
        least, errors, opening_errors = np.array([BARS[one.sensitivity] for one in context.alerting]).T
        # Sliding windows are tried thousands of times, an opening once, so it needs less proof. The kth opening gets
        # about 1/k² of the first one's chance of a false warning, which bounds their sum.
        opening_errors = np.minimum(np.sqrt(opening_errors**2 + 6 * np.log(np.maximum(self._openings, 1))), errors)
        margins = fits[:, :, fit.ERROR] * errors[:, None]
        margins[:, -1] *= opening_errors / errors
        bars = np.hypot(least[:, None], margins)
        shares = np.where(fits[:, :, fit.GRADUAL] >= LEAST_GRADUAL, fits[:, :, fit.FALL] / bars, 0)
        muscles, windows = np.arange(len(fits)), shares.argmax(axis=1)
        share, best = shares[muscles, windows], fits[muscles, windows]
        self._watching = share >= WATCH_SHARE - 0.15 * self._watching
        return Verdict(
            levels=np.where(share >= 1, REST, WATCH * self._watching),
            ready=log.count - log.first >= fit.FEWEST_SECONDS,
            explain=lambda muscle: _explain(best[muscle], bars[muscle, windows[muscle]]),
            fell_from=best[:, fit.BEFORE],
            fell_by=best[:, fit.FALL],
        )

    def _refit(self, log: WorkLog) -> None:
        count, first = log.count[:, None], log.first[:, None]
        starts = np.empty(self._fits.shape[:2], np.int64)
        # A window that holds no more than the one before it is left empty.
        starts[:, :-1] = np.where(count - first > _SHORTER, np.maximum(count - WINDOWS, first), count)
        opening = (log.count - log.fresh <= OPENING_SECONDS) & (log.fresh >= log.first)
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
