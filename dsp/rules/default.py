"""The default rule: a gradual fall in frequency at equal effort, too large for the muscle's own scatter."""

import numpy as np

from dsp.fatigue.status import GAUGE_WATCH
from dsp.fatigue.work_log import EFFORT_SLOPE, WorkLog
from dsp.kernels.compiler import kernel, step
from dsp.rules.fall_fit import (
    BEFORE,
    BLOCK_ERROR,
    EFFORT_CHANGE,
    EFFORT_SCATTER,
    FALL,
    FIGURES,
    GRADUAL,
    SECOND_ERROR,
    SECONDS,
    SPAN_S,
    fit_falls,
)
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
        self._fits = np.full((muscles, len(WINDOWS), len(FIGURES)), np.nan)
        self._steady_variance, self._steady_fits = np.zeros((2, muscles, len(WINDOWS)))
        self._count, self._first, self._judged_until = np.full((3, muscles), -1)
        self._gauge = np.zeros(muscles)
        self._watching = np.zeros(muscles, bool)

    def judge(self, context: Context, log: WorkLog) -> Verdict:
        worked = log.count != self._count
        self._gauge[log.first != self._first] = 0
        self._refit(log)
        factors = np.array([SENSITIVITY[one.sensitivity] for one in context.alerting])
        best, found = np.empty((len(factors), len(FIGURES))), np.zeros((4, len(factors)))
        _test(self._fits, self._steady_variance, self._steady_fits, log.count - log.first, factors, best, found)
        bar, error, share, could_show = found
        levels, gauge, time_left_s = np.empty(len(factors), np.int64), *np.empty((2, len(factors)))
        _move_gauges(best, error, share, worked, self._gauge, self._watching, levels, gauge, time_left_s)
        np.copyto(self._judged_until, log.count + _JUDGED_FOR_SECONDS, where=could_show > 0)
        too_varied = log.count > self._judged_until
        return Verdict(
            levels=levels,
            # The first windows hold the start of the work, which is seldom steady.
            ready=log.count - log.first >= WINDOWS[0] + _JUDGED_FOR_SECONDS * too_varied,
            explain=lambda muscle: _explain(best[muscle], bar[muscle], error[muscle]),
            fell_from=best[:, BEFORE],
            fell_by=best[:, FALL],
            gauge=gauge,
            fall_window_s=best[:, SPAN_S],
            time_left_s=time_left_s,
            too_varied=too_varied,
        )

    def _refit(self, log: WorkLog) -> None:
        starts, due = np.empty(self._steady_fits.shape, np.int64), np.empty(self._steady_fits.shape, bool)
        _place_windows(log.count, log.first, self._count, self._first, starts, due)
        fit_falls(log.entries, starts, log.count, due, self._fits)
        _add_steady_fits(self._fits, due, self._steady_variance, self._steady_fits)
        self._count, self._first = log.count.copy(), log.first.copy()


@kernel
def _place_windows(
    counts: np.ndarray,
    firsts: np.ndarray,
    last_counts: np.ndarray,
    last_firsts: np.ndarray,
    starts: np.ndarray,
    due: np.ndarray,
) -> None:
    """Fill muscle × window with the second of the log at which each starts, and whether it is to be fitted again."""
    for muscle in range(len(counts)):
        count, first, last_count = counts[muscle], firsts[muscle], last_counts[muscle]
        for n in range(len(WINDOWS)):
            starts[muscle, n] = max(count - WINDOWS[n], first) if count - _BEGINS[n] >= first else count
            just_filled = last_count - WINDOWS[n] < first <= count - WINDOWS[n]
            due[muscle, n] = (
                count // _EVERY[n] != last_count // _EVERY[n] or first != last_firsts[muscle] or just_filled
            )


@kernel
def _add_steady_fits(fits: np.ndarray, due: np.ndarray, variances: np.ndarray, counts: np.ndarray) -> None:
    for muscle in range(len(fits)):
        for n in range(len(WINDOWS)):
            if due[muscle, n] and _steadiness(fits[muscle, n]) >= 1:
                variances[muscle, n] += fits[muscle, n, BLOCK_ERROR] ** 2
                counts[muscle, n] += 1


@kernel
def _test(
    fits: np.ndarray,
    steady_variance: np.ndarray,
    steady_fits: np.ndarray,
    worked: np.ndarray,
    factors: np.ndarray,
    best: np.ndarray,
    found: np.ndarray,
) -> None:
    """Copy to `best` the fit of each muscle's window that has reached the most of its bar.

    The rows of `found` get that bar, the fall's error, the share reached, and 1 if any window could show a fall.
    """
    for muscle in range(len(fits)):
        chosen = 0
        for n in range(len(WINDOWS)):
            usual_variance = steady_variance[muscle, n] / max(steady_fits[muscle, n], 1)
            bar, error, share, could_show = _test_window(
                fits[muscle, n], n, worked[muscle], usual_variance, factors[muscle]
            )
            if n == 0 or share > found[2, muscle]:
                chosen, found[0, muscle], found[1, muscle], found[2, muscle] = n, bar, error, share
            if could_show:
                found[3, muscle] = 1
        for figure in range(best.shape[1]):
            best[muscle, figure] = fits[muscle, chosen, figure]


@step
def _test_window(
    fit: np.ndarray, n: int, worked: int, usual_variance: float, factor: float
) -> tuple[float, float, float, bool]:
    """The nth window's bar, its fall's error, the share of the bar reached, and whether it could show a fall."""
    if np.isnan(fit[FALL]):
        return np.nan, np.nan, 0.0, False
    # Eight blocks can lie on a line by luck, so each error rests on more than them.
    easing_error = EASING_SD * min(fit[EFFORT_CHANGE], 0.0)
    steady_error = np.sqrt(WANDER**2 + easing_error**2 + (2 * fit[BLOCK_ERROR] ** 2 + usual_variance) / 3)
    varied_error = np.hypot(WANDER, np.maximum(fit[BLOCK_ERROR], fit[SECOND_ERROR]))
    # A window that has slid over its own length many times has had as many chances of a false warning.
    log_tries = np.log(max(worked / WINDOWS[n], 1.0))
    allowance = EFFORT_SLOPE * fit[EFFORT_CHANGE]
    least = np.maximum(LEAST_FALL[n] + LEAST_GROWTH * log_tries, allowance / MOST_ALLOWANCE)
    steady_bar = factor * np.maximum(np.sqrt(STEADY_SD**2 + SD_GROWTH * log_tries) * steady_error, least)
    varied_bar = np.inf
    if min(WINDOWS[n], worked) >= VARIED_FROM_S:
        varied_bar = factor * np.maximum(np.sqrt(VARIED_SD**2 + SD_GROWTH * log_tries) * varied_error, least)

    steadiness, gradual = _steadiness(fit), _gradualness(fit)
    as_steady = _share(fit[FALL] / steady_bar, np.minimum(steadiness, gradual))
    as_varied = _share(fit[FALL] / varied_bar, gradual)
    could_show = (steady_bar <= JUDGED_FALL and steadiness >= 1) or varied_bar <= JUDGED_FALL
    if as_steady > as_varied or varied_bar == np.inf:
        return steady_bar, steady_error, as_steady, could_show
    return varied_bar, varied_error, as_varied, could_show


@step
def _steadiness(fit: np.ndarray) -> float:
    """At least 1 where a window's work is steady."""
    return float(1 / np.maximum(fit[EFFORT_SCATTER] / STEADY_SCATTER, 0.5))


@step
def _gradualness(fit: np.ndarray) -> float:
    """At least 1 unless a step fits a window clearly better than a line does."""
    doubt = STEP_SD * fit[SECOND_ERROR] / max(fit[FALL], 1e-3)
    return float(fit[GRADUAL] * (1 + doubt**2))


@step
def _share(of_bar: float, condition: float) -> float:
    """The share of a bar, held under 1 unless `condition` reaches 1. It fades, so that the gauge does not jump."""
    return float(np.fmax(of_bar if condition >= 1 else np.minimum(of_bar, 1.0) * condition**4, 0.0))


@kernel
def _move_gauges(
    best: np.ndarray,
    errors: np.ndarray,
    shares: np.ndarray,
    worked: np.ndarray,
    gauges: np.ndarray,
    watching: np.ndarray,
    levels: np.ndarray,
    shown: np.ndarray,
    time_left_s: np.ndarray,
) -> None:
    """Move `gauges` and `watching` on, and fill the last three."""
    for n in range(len(best)):
        share = shares[n]
        if worked[n]:
            gauges[n] += (min(share, 1.0) - gauges[n]) / _GAUGE_SECONDS
        watching[n] = gauges[n] >= (GAUGE_WATCH - 0.1 if watching[n] else GAUGE_WATCH)
        time_left_s[n] = np.nan
        if share >= 1:
            levels[n], shown[n] = NEEDS_REST, share
            continue
        levels[n], shown[n] = WATCH if watching[n] else FINE, gauges[n]
        if min(gauges[n], share) >= FORECAST_FROM and best[n, FALL] >= FORECAST_SD * errors[n]:
            time_left_s[n] = best[n, SPAN_S] * (share**-_FORECAST_POWER - 1)


def _explain(figures: np.ndarray, bar: float, error: float) -> tuple[str, dict[str, float]]:
    evidence = {
        "fall_percent": -100 * np.expm1(-figures[FALL]),
        "error_percent": 100 * error * np.exp(-figures[FALL]),
        "needed_percent": -100 * np.expm1(-bar),
        "window_s": figures[SPAN_S],
        "work_s": figures[SECONDS],
        "amplitude_change_percent": 100 * np.expm1(figures[EFFORT_CHANGE]),
    }
    change = evidence["amplitude_change_percent"]
    effort = " at steady effort" if figures[EFFORT_SCATTER] <= STEADY_SCATTER else " of varied work"
    if abs(change) >= 20:
        effort = f", allowing for a {abs(change):.0f} % {'rise' if change > 0 else 'drop'} in amplitude"
    reason = fall_words(evidence["fall_percent"], evidence["window_s"]) + effort
    return reason, {name: float(value) for name, value in evidence.items()}
