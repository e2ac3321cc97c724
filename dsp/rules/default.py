"""The default rule: a gradual fall in frequency at equal effort, too large for the muscle's own scatter."""

import numpy as np

from dsp.fatigue.status import GAUGE_WATCH
from dsp.fatigue.work_log import EFFORT_SLOPE, WorkLog
from dsp.rules import fall_fit as fit
from dsp.rules.rule import FINE, NEEDS_REST, WATCH, Context, Verdict, fall_words

# In seconds of work. Each is fitted again when a twentieth of it is new.
WINDOWS = np.array([24, 28, 32, 40, 48, 56, 64, 80, 96, 120, 152, 208, 260, 320, 400, 480, 600, 720, 1080, 1600])
# The SD of a fitted fall in a muscle whose frequency only wanders.
WANDER = 0.012
# Nothing smaller is warned about, however sure, and it grows with ln(tries). Every fall here is in ln frequency.
LEAST_FALL, LEAST_GROWTH = np.interp(WINDOWS, (24, 120), (0.11, 0.085)), 0.015
# The allowance for a rise in effort may be no more than this share of the fall.
MOST_ALLOWANCE = 0.4
# Work is steady, and so probably one movement, while ln effort keeps this close to a straight line.
STEADY_SCATTER = 0.11
# Easing off may lower frequency by more than is allowed for: this is its SD for each unit of drop in ln effort.
EASING_SD = 0.14
# The SDs that a fall must reach in the first window of steady work, and how fast their square grows with ln(tries).
STEADY_SD, SD_GROWTH = 2.75, 24
# Windows this long hold enough movements to show their scatter, so their work may vary. They begin with these SDs.
VARIED_FROM_S, VARIED_SD = 200, 5.7
# Some step always fits scattered seconds well. It must beat the line by this many of the line's SDs to count.
STEP_SD = 2
# A muscle in which no window could show a fall of a quarter is not being judged.
JUDGED_FALL = -np.log(0.75)
# A factor on every bar.
SENSITIVITY = {"low": 1.2, "normal": 1.0, "high": 0.8}
# Time left is told from here on the gauge, for a fall of so many SDs.
FORECAST_FROM, FORECAST_SD = 0.6, 2.5

_EVERY = np.maximum(WINDOWS // 20, 1)
# A window begins once the one before it is full, and grows, so that the gauge does not leap when it fills.
_BEGINS = np.append(WINDOWS[0], WINDOWS[:-1] + 1)
_GAUGE_SECONDS = 3
_JUDGED_FOR_SECONDS = 15
# In a steady fall the share of the bar grows with the time to the 3/2: the fall lengthens, and its error shrinks.
_FORECAST_POWER = 2 / 3


class DefaultRule:
    """A test of every window against its own bar. The gauge is the largest share of a bar that any has reached."""

    learning = "Learning: about half a minute of work is needed"
    fine = "No sign of fatigue"

    def __init__(self, muscles: int) -> None:
        self._fits = np.full((muscles, len(WINDOWS), len(fit.FIGURES)), np.nan)
        self._steady_variance, self._steady_fits = np.zeros((2, muscles, len(WINDOWS)))
        self._count, self._first, self._judged_until = np.full((3, muscles), -1)
        self._gauge = np.zeros(muscles)
        self._watching = np.zeros(muscles, bool)

    def judge(self, context: Context, log: WorkLog) -> Verdict:
        worked = log.count != self._count
        self._gauge[log.first != self._first] = 0
        self._refit(log)
        bars, errors, reached, could_show = self._test(
            log, np.array([SENSITIVITY[one.sensitivity] for one in context.alerting])
        )
        chosen = np.arange(len(bars)), reached.argmax(axis=1)
        best, bar, error, share = self._fits[chosen], bars[chosen], errors[chosen], reached[chosen]
        self._gauge += np.where(worked, (np.minimum(share, 1) - self._gauge) / _GAUGE_SECONDS, 0)
        self._watching = self._gauge >= np.where(self._watching, GAUGE_WATCH - 0.1, GAUGE_WATCH)
        np.copyto(self._judged_until, log.count + _JUDGED_FOR_SECONDS, where=could_show)
        fall, too_varied = best[:, fit.FALL], log.count > self._judged_until
        foreseen = (np.minimum(self._gauge, share) >= FORECAST_FROM) & (fall >= FORECAST_SD * error) & (share < 1)
        return Verdict(
            levels=np.where(share >= 1, NEEDS_REST, np.where(self._watching, WATCH, FINE)),
            # The first windows hold the start of the work, which is seldom steady.
            ready=log.count - log.first >= WINDOWS[0] + _JUDGED_FOR_SECONDS * too_varied,
            explain=lambda muscle: _explain(best[muscle], bar[muscle], error[muscle]),
            fell_from=best[:, fit.BEFORE],
            fell_by=fall,
            gauge=np.where(share >= 1, share, self._gauge),
            fall_window_s=best[:, fit.SPAN_S],
            time_left_s=np.where(
                foreseen, best[:, fit.SPAN_S] * (np.maximum(share, 0.1) ** -_FORECAST_POWER - 1), np.nan
            ),
            too_varied=too_varied,
        )

    def _test(self, log: WorkLog, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each muscle and window the bar, the fall's error and the share reached; and who can be judged."""
        fits, worked = self._fits, (log.count - log.first)[:, None]
        block_error = fits[:, :, fit.BLOCK_ERROR]
        # Eight blocks can lie on a line by luck, so each error rests on more than them.
        usual_variance = self._steady_variance / np.maximum(self._steady_fits, 1)
        easing_error = EASING_SD * np.minimum(fits[:, :, fit.EFFORT_CHANGE], 0)
        steady_error = np.sqrt(WANDER**2 + easing_error**2 + (2 * block_error**2 + usual_variance) / 3)
        varied_error = np.hypot(WANDER, np.maximum(block_error, fits[:, :, fit.SECOND_ERROR]))
        # A window that has slid over its own length many times has had as many chances of a false warning.
        log_tries = np.log(np.maximum(worked / WINDOWS, 1))
        steady_bar = np.sqrt(STEADY_SD**2 + SD_GROWTH * log_tries) * steady_error
        varied_bar = np.sqrt(VARIED_SD**2 + SD_GROWTH * log_tries) * varied_error
        varied_bar = np.where(np.minimum(WINDOWS, worked) >= VARIED_FROM_S, varied_bar, np.inf)
        allowance = EFFORT_SLOPE * fits[:, :, fit.EFFORT_CHANGE]
        least = np.maximum(LEAST_FALL + LEAST_GROWTH * log_tries, allowance / MOST_ALLOWANCE)
        steady_bar, varied_bar = (factors[:, None] * np.maximum(bar, least) for bar in (steady_bar, varied_bar))

        steadiness, gradual, fall = _steadiness(fits), _gradualness(fits), fits[:, :, fit.FALL]
        as_steady = _share(fall / steady_bar, np.minimum(steadiness, gradual))
        as_varied = _share(fall / varied_bar, gradual)
        could_show = ((steady_bar <= JUDGED_FALL) & (steadiness >= 1)) | (varied_bar <= JUDGED_FALL)
        steady = (as_steady > as_varied) | np.isinf(varied_bar)
        bars, errors = np.where(steady, steady_bar, varied_bar), np.where(steady, steady_error, varied_error)
        return bars, errors, np.maximum(as_steady, as_varied), could_show.any(axis=1)

    def _refit(self, log: WorkLog) -> None:
        count, first, restarted = log.count[:, None], log.first[:, None], (log.first != self._first)[:, None]
        starts = np.where(count - _BEGINS >= first, np.maximum(count - WINDOWS, first), count)
        just_filled = (count - WINDOWS >= first) & (self._count[:, None] - WINDOWS < first)
        due = (count // _EVERY != self._count[:, None] // _EVERY) | restarted | just_filled
        fit.fit_falls(log.entries, starts, log.count, due, self._fits)
        steady = due & (_steadiness(self._fits) >= 1)
        self._steady_variance += np.where(steady, self._fits[:, :, fit.BLOCK_ERROR] ** 2, 0)
        self._steady_fits += steady
        self._count, self._first = log.count.copy(), log.first.copy()


def _steadiness(fits: np.ndarray) -> np.ndarray:
    """At least 1 where a window's work is steady."""
    return np.asarray(1 / np.maximum(fits[:, :, fit.EFFORT_SCATTER] / STEADY_SCATTER, 0.5))


def _gradualness(fits: np.ndarray) -> np.ndarray:
    """At least 1 unless a step fits a window clearly better than a line does."""
    doubt = STEP_SD * fits[:, :, fit.SECOND_ERROR] / np.maximum(fits[:, :, fit.FALL], 1e-3)
    return np.asarray(fits[:, :, fit.GRADUAL] * (1 + doubt**2))


def _share(of_bar: np.ndarray, condition: np.ndarray) -> np.ndarray:
    """The share of a bar, held under 1 unless `condition` reaches 1. It fades, so that the gauge does not jump."""
    return np.asarray(np.fmax(np.where(condition >= 1, of_bar, np.minimum(of_bar, 1) * condition**4), 0))


def _explain(figures: np.ndarray, bar: float, error: float) -> tuple[str, dict[str, float]]:
    evidence = {
        "fall_percent": -100 * np.expm1(-figures[fit.FALL]),
        "error_percent": 100 * error * np.exp(-figures[fit.FALL]),
        "needed_percent": -100 * np.expm1(-bar),
        "window_s": figures[fit.SPAN_S],
        "work_s": figures[fit.SECONDS],
        "amplitude_change_percent": 100 * np.expm1(figures[fit.EFFORT_CHANGE]),
    }
    change = evidence["amplitude_change_percent"]
    effort = " at steady effort" if figures[fit.EFFORT_SCATTER] <= STEADY_SCATTER else " of varied work"
    if abs(change) >= 20:
        effort = f", allowing for a {abs(change):.0f} % {'rise' if change > 0 else 'drop'} in amplitude"
    reason = fall_words(evidence["fall_percent"], evidence["window_s"]) + effort
    return reason, {name: float(value) for name, value in evidence.items()}
