"""Finding the seconds in which a knock, or a movement of the electrodes, hides the EMG.

Both are slow beside EMG, even after the high-pass. A knock is a brief slow wave that stands far above those of the last
seconds, which tells it from a heartbeat. Movement is a second that is mostly slow waves.
"""

import math

import numpy as np
from scipy import signal

from dsp.conditioning.filters import band_pass
from dsp.epoch import STEPS_PER_EPOCH, TENTHS
from dsp.kernels.compiler import kernel
from dsp.kernels.products import RunSums
from dsp.kernels.vectors import ROWS_AHEAD, WIDTH, larger, load, padded, prefetch, repeat, store
from dsp.layout import Wiring
from dsp.settings import Processing

SLOW_HZ, SWAY_HZ = 24, 13
# A knock is judged on the tenth of a second with the most slow power. That share of the power around it must be slow;
# less will do if the knock is sudden, and less again for a sharp tap that stands out very far.
LEAST_SLOW_SHARE, SUDDEN_SLOW_SHARE = 0.35, 0.14
TAP_SLOW_SHARE, TAP_STANDS_OUT = 0.07, 50
STANDS_OUT = 8
LEAST_SHARE_OF_SECOND = 0.25
LEAST_KNOCK_UV = 50
# Over a whole second, real EMG stays under these shares of power below SWAY_HZ and SLOW_HZ.
MOST_SWAY_SHARE, MOST_SLOW_SHARE = 0.3, 0.7
LEAST_MOVEMENT_UV = 8
# A tenth of a second with this share of its power under SLOW_HZ is hardly ever EMG, however small it is.
SLOW_TENTH_SHARE = 0.35
# Where the unit is unknown, these multiples of the quietest recent RMS stand in for the least knock and movement.
LEAST_KNOCK_RATIO, LEAST_MOVEMENT_RATIO = 5, 1.5

_STEPS = 2 * STEPS_PER_EPOCH
_BEFORE = _STEPS // 2
_WINDOW = _STEPS // TENTHS
_SUDDEN_STEPS = 4
_LAST_STEPS = 2
_MEMORY_EPOCHS = 8
# From the quietest up.
_QUIET_TENTH = 3
# An epoch's whole, slow and swaying power, its most slow power in a tenth, its loudest step and that of its last ones.
_FIGURES = _TOTAL, _SLOW, _SWAYING, _PEAK, _LOUDEST, _LOUDEST_LAST = range(6)


def _slow_filters(rate_hz: float, settings: Processing) -> np.ndarray:
    """The responses, by lag, that take step means to their slow and their swaying part. Negative lags come last.

    They also turn the chosen high-pass into the usual one, so that the limits above hold for any band.
    """
    size = 4 * _STEPS
    hz = np.fft.rfftfreq(size, 1 / _STEPS)
    chosen, usual = (
        np.abs(signal.sosfreqz(band_pass(one.band_hz(rate_hz), rate_hz), hz, fs=rate_hz)[1])
        for one in (settings, Processing())
    )
    evening = np.minimum(usual / np.maximum(chosen ** (2 if settings.zero_lag else 1), 1e-9), 3)
    return np.array([np.fft.irfft(evening / np.sqrt(1 + (hz / top_hz) ** 12), size) for top_hz in (SLOW_HZ, SWAY_HZ)])


class KnockDetector:
    """Says for each muscle whether an epoch was knocked. A grid is read on the pixel with the highest peak."""

    def __init__(self, wiring: Wiring, rate_hz: float, length: int, settings: Processing) -> None:
        muscles = len(wiring.muscles)
        self._wiring, self._by_muscle = wiring, RunSums.between(wiring.pixel_edges, 1 / wiring.pixel_counts)
        self._filters = _slow_filters(rate_hz, settings)
        self._edges = np.linspace(0, 3 * length // 2, _BEFORE + _STEPS + 1).round().astype(np.int64)
        self._in_microvolts = np.array([muscle.in_microvolts for muscle in wiring.muscles])
        # Of each of the last epochs, by muscle.
        self._memory = np.full((3, _MEMORY_EPOCHS, muscles), np.nan)
        self._slow_peaks, self._loudest_steps, self._quiet_levels = self._memory
        self._knocked = np.zeros(muscles, bool)
        self._heartbeat_power = np.zeros(muscles)
        self._epochs = 0
        self.slow_tenths = np.zeros((TENTHS, muscles), bool)  # of the last epoch

    def look(
        self,
        earlier: np.ndarray,
        pixels: np.ndarray,
        step_power: np.ndarray,
        measurable: np.ndarray,
        heartbeat_rms: np.ndarray,
    ) -> np.ndarray:
        """`earlier` is the half second before the epoch's `pixels`. Both have zeros where there was no signal."""
        means, power = np.zeros((2, _BEFORE + _STEPS, padded(len(measurable))))
        _step_means(earlier, pixels, self._probes(step_power), self._edges, means, power)
        running, beyond, figures = (np.zeros((rows, means.shape[1])) for rows in (_STEPS + 1, TENTHS, len(_FIGURES)))
        _add_up(self._filters, means, power, running, beyond, figures)
        self.slow_tenths = (beyond[:, : len(measurable)] > 0) & measurable
        steps, ordered = self._by_muscle.of(step_power), np.empty((TENTHS, len(measurable)))
        least, found, doubtful = np.empty(len(steps)), np.empty(len(steps), bool), np.empty(len(steps), bool)
        _order_tenths(steps, ordered)
        _screen(ordered, figures, self._quiet_levels, self._in_microvolts, least, found, doubtful)
        for n in (measurable & doubtful).nonzero()[0].tolist():
            usual, loudest = _ranked(self._slow_peaks[:, n], 0.35), _ranked(self._loudest_steps[:, n], 0.75)
            slow_runs, pooled = running[_WINDOW:, n] - running[:-_WINDOW, n], steps[n].repeat(2)
            if _is_knock(slow_runs, power[:, n], pooled, usual, least[n]):
                # Or knocks that keep coming, as from footfalls, would soon pass for usual.
                found[n], figures[_PEAK, n] = True, usual
            elif figures[_LOUDEST_LAST, n] == figures[_LOUDEST, n]:
                found[n] |= _ends_on_a_leap(means[:, n], power[_BEFORE:, n], pooled, loudest, least[n])
        _correct(steps, ordered, heartbeat_rms, self._heartbeat_power, self._knocked, found)

        place, self._epochs = self._epochs % _MEMORY_EPOCHS, self._epochs + 1
        newest = figures[_PEAK, : len(steps)], figures[_LOUDEST, : len(steps)], ordered[_QUIET_TENTH]
        self._memory[:, place] = np.where(measurable, newest, np.nan)
        self._knocked = found & measurable
        return self._knocked

    def _probes(self, step_power: np.ndarray) -> np.ndarray:
        probes = self._wiring.pixel_edges[:-1].copy()
        peaks = step_power.max(axis=0)
        for muscle in self._wiring.grids:
            probes[muscle] += peaks[self._wiring.pixels_of(muscle)].argmax()
        return probes


@kernel
def _tenth_of(steps: np.ndarray, tenth: int) -> float:
    count, total = len(steps) // TENTHS, 0.0
    for n in range(tenth * count, (tenth + 1) * count):
        total += steps[n]
    return total / count


@kernel
def _order_tenths(steps: np.ndarray, ordered: np.ndarray) -> None:
    """From the power of muscle × step, fill in that of each muscle's tenths, from the quietest up."""
    for n in range(len(steps)):
        for tenth in range(TENTHS):
            power, place = _tenth_of(steps[n], tenth), tenth
            while place and ordered[place - 1, n] > power:
                ordered[place, n], place = ordered[place - 1, n], place - 1
            ordered[place, n] = power


@kernel
def _mean(tenths: np.ndarray, muscle: int) -> float:
    total = 0.0
    for tenth in range(TENTHS):
        total += tenths[tenth, muscle]
    return total / TENTHS


@kernel
def _screen(
    ordered: np.ndarray,
    figures: np.ndarray,
    quiet_levels: np.ndarray,
    in_microvolts: np.ndarray,
    least: np.ndarray,
    moves: np.ndarray,
    doubtful: np.ndarray,
) -> None:
    """From the power of the tenths in order, fill in the `least` knock, who `moves`, and who may have been knocked."""
    for n in range(len(least)):
        total, slow, swaying = figures[_TOTAL, n], figures[_SLOW, n], figures[_SWAYING, n]
        peak, leaping = figures[_PEAK, n], figures[_LOUDEST, n] == figures[_LOUDEST_LAST, n]
        mean, quietest = _mean(ordered, n), ordered[_QUIET_TENTH, n]
        for epoch in range(len(quiet_levels)):
            quietest = np.fmin(quietest, quiet_levels[epoch, n])
        if in_microvolts[n]:
            least[n], large = LEAST_KNOCK_UV**2, mean > LEAST_MOVEMENT_UV**2
        else:
            least[n] = LEAST_KNOCK_RATIO**2 * quietest
            large = mean > LEAST_MOVEMENT_RATIO**2 * quietest or swaying > 2 * MOST_SWAY_SHARE * total
        moves[n] = large and (swaying > MOST_SWAY_SHARE * total or slow > MOST_SLOW_SHARE * total)
        # Only a second with one loud stretch can hold a knock, which spares most muscles the closer look.
        uneven = ordered[-1, n] + ordered[-2, n] > np.maximum(least[n], LEAST_SHARE_OF_SECOND * TENTHS * mean)
        doubtful[n] = uneven and (leaping or peak > TAP_SLOW_SHARE * LEAST_SHARE_OF_SECOND / 2 * total)


@kernel
def _correct(
    steps: np.ndarray,
    ordered: np.ndarray,
    heartbeat_rms: np.ndarray,
    heartbeat_power: np.ndarray,
    was_knocked: np.ndarray,
    found: np.ndarray,
) -> None:
    """Change `found` for what earlier seconds tell."""
    for n in range(len(found)):
        first, middle = _tenth_of(steps[n], 0), ordered[TENTHS // 2, n]
        # A beat that the canceller misses stands out too, but adds no more power than beats do.
        heartbeat_power[n] = np.maximum(0.9 * heartbeat_power[n], heartbeat_rms[n] ** 2)
        found[n] &= np.maximum(_mean(ordered, n) - middle, 0.0) >= 3 * heartbeat_power[n]
        # A knock that is still dying away spoils this second too.
        found[n] |= was_knocked[n] and first > 3 * middle and first == ordered[-1, n]


@kernel
def _step_means(
    earlier: np.ndarray, pixels: np.ndarray, probes: np.ndarray, edges: np.ndarray, means: np.ndarray, power: np.ndarray
) -> None:
    """Add up the mean and the mean square of each probe in each step."""
    for step in range(len(means)):
        share = 1 / (edges[step + 1] - edges[step])
        samples, first = (earlier, 0) if step < _BEFORE else (pixels, len(earlier))
        for n in range(len(probes)):
            total = squares = 0.0
            for t in range(edges[step] - first, edges[step + 1] - first):
                prefetch(samples, (t + ROWS_AHEAD) * samples.shape[1] + probes[n])
                value = samples[np.uint64(t), np.uint64(probes[n])]
                total, squares = total + value * share, squares + value * value * share
            means[step, n], power[step, n] = total, squares


@kernel
def _add_up(
    filters: np.ndarray,
    means: np.ndarray,
    power: np.ndarray,
    running: np.ndarray,
    beyond: np.ndarray,
    figures: np.ndarray,
) -> None:
    """Of the epoch itself: the `running` sum of slow power, how far each tenth is `beyond` slow, and the _FIGURES."""
    width = means.shape[1]
    for left in range(0, width, WIDTH):
        total = slow_total = sway_total = peak = loudest = loudest_last = repeat(0.0)
        for step in range(_STEPS):
            now, slow, sway = step + _BEFORE, repeat(0.0), repeat(0.0)
            # Only the steps within two windows matter.
            for other in range(now - 2 * _WINDOW, min(now + 2 * _WINDOW, len(means))):
                mean = load(means, other * width + left)
                slow, sway = slow + mean * filters[0, now - other], sway + mean * filters[1, now - other]
            own, tenth = load(power, now * width + left), step // _WINDOW * width + left
            total, slow_total, sway_total = total + own, slow_total + slow * slow, sway_total + sway * sway
            loudest = larger(loudest, own)
            if step >= _STEPS - _LAST_STEPS:
                loudest_last = larger(loudest_last, own)
            store(running, (step + 1) * width + left, slow_total)
            if step >= _WINDOW - 1:
                peak = larger(peak, slow_total - load(running, (step + 1 - _WINDOW) * width + left))
            store(beyond, tenth, load(beyond, tenth) + (slow * slow - own * SLOW_TENTH_SHARE))
        for row, figure in enumerate((total, slow_total, sway_total, peak, loudest, loudest_last)):
            store(figures, row * width + left, figure)


def _run_sums(values: np.ndarray, count: int) -> np.ndarray:
    """The sum of each `count` rows in a row."""
    running = np.cumsum(values, axis=0)
    return np.concatenate([running[count - 1 : count], running[count:] - running[:-count]])


def _ranked(values: np.ndarray, share: float) -> float:
    """The value that `share` of the known ones lie under; NaN if none is known."""
    known = sorted(value for value in values.tolist() if not math.isnan(value))
    return known[int(share * (len(known) - 1) + 0.5)] if known else np.nan


def _is_knock(slow_runs: np.ndarray, power: np.ndarray, pooled: np.ndarray, usual: float, least: float) -> bool:
    """`usual` is the slow peak of the last seconds. `least` is a power of the knock's tenth of a second."""
    start = int(slow_runs.argmax())
    own, peak, size = power[_BEFORE:], slow_runs[start], pooled[start : start + _WINDOW].sum() / _WINDOW
    if peak < STANDS_OUT * usual or size <= least or size * _WINDOW < LEAST_SHARE_OF_SECOND * pooled.sum():
        return False
    # The last swing of a twitch looks slow, unless what came just before is counted.
    around = power[_BEFORE + start - _WINDOW // 2 : _BEFORE + start + 3 * _WINDOW // 2]
    slow_share, in_a_row = peak / around.sum(), _run_sums(around, _SUDDEN_STEPS).max() / around.sum()
    # So does its first, if the epoch ends on it.
    cut_short = own[-_LAST_STEPS:].max() > 0.5 * own[-_WINDOW:-_LAST_STEPS].max() and start + 2 * _WINDOW > _STEPS
    if cut_short and (slow_share < LEAST_SLOW_SHARE or own[-_LAST_STEPS:].sum() > 0.7 * around.sum()):
        return False
    # These steps need not be in a row, since a press and its release are two leaps.
    in_loudest = np.sort(around)[-_SUDDEN_STEPS - 1 :].sum() / around.sum()
    sudden = slow_share > SUDDEN_SLOW_SHARE and (in_loudest > 0.8 or in_a_row > 0.55)
    tap = slow_share > TAP_SLOW_SHARE and in_loudest > 0.8
    if np.isnan(usual):
        # With no earlier seconds, only the rest of this one can be compared, and it may hold a lone heartbeat.
        rest = np.median(pooled)
        plain = ((tap and in_loudest > 0.9) or slow_share > MOST_SLOW_SHARE) and size > 20 * rest
        return bool(size > 4 * least and (plain or (sudden and size > 400 * rest)))
    return bool(sudden or slow_share > LEAST_SLOW_SHARE or (tap and peak > TAP_STANDS_OUT * usual))


def _ends_on_a_leap(means: np.ndarray, own: np.ndarray, pooled: np.ndarray, loudest: float, least: float) -> bool:
    """A knock in the last steps shows only as a one-sided leap far above the `loudest` steps of the last seconds."""
    last, before = own[-_LAST_STEPS:], np.fmax(own[:-_LAST_STEPS].max(), loudest)
    if last.max() <= 16 * before or pooled[-_LAST_STEPS:].sum() <= _WINDOW * least:
        return False
    one_sided = (means[-_LAST_STEPS:] ** 2).sum() > 0.25 * last.sum()
    # A twitch swells over some hundredths of a second.
    return bool(one_sided and own[-3 * _LAST_STEPS : -_LAST_STEPS].max() < 20 * np.median(own))
