"""Finding the seconds in which a knock, or a movement of the electrodes, hides the EMG.

Both are slow beside EMG, even after the high-pass. A knock is a brief slow wave that stands far above those of the last
seconds, which tells it from a heartbeat. Movement is a second that is mostly slow waves.
"""

import numpy as np
from scipy import signal

from dsp.conditioning.filters import band_pass
from dsp.epoch import STEPS_PER_EPOCH, TENTHS
from dsp.kernels.compiler import kernel
from dsp.layout import Wiring
from dsp.settings import Processing

SLOW_HZ, SWAY_HZ = 24, 13
# A knock is judged on the tenth of a second with the most slow power. That share of the power around it must be slow;
# less will do if the knock is sudden, and less again for a sharp tap that stands out very far.
LEAST_SLOW_SHARE, SUDDEN_SLOW_SHARE, CUT_SLOW_SHARE = 0.35, 0.14, 0.35
TAP_SLOW_SHARE, TAP_STANDS_OUT = 0.07, 50
STANDS_OUT = 8
LEAST_SHARE_OF_SECOND = 0.25
LEAST_KNOCK_UV = 50
# Over a whole second, real EMG stays under these shares of power below SWAY_HZ and SLOW_HZ.
MOST_SWAY_SHARE, MOST_SLOW_SHARE = 0.3, 0.7
LEAST_MOVEMENT_UV = 8
# Where the unit is unknown, these multiples of the quietest recent RMS stand in for the least knock and movement.
LEAST_KNOCK_RATIO, LEAST_MOVEMENT_RATIO = 5, 1.5

_STEPS = 2 * STEPS_PER_EPOCH
_BEFORE = _STEPS // 2
_WINDOW = _STEPS // TENTHS
_SUDDEN_STEPS = 4
_LAST_STEPS = 2
_MEMORY_EPOCHS = 8


def _slow_filters(rate_hz: float, settings: Processing) -> np.ndarray:
    """Matrices that take a second and a half of step means to the last second's slow and swaying parts.

    They also turn the chosen high-pass into the usual one, so that the limits above hold for any band.
    """
    size = 4 * _STEPS
    hz = np.fft.rfftfreq(size, 1 / _STEPS)
    chosen, usual = (
        np.abs(signal.sosfreqz(band_pass(one.band_hz(rate_hz), rate_hz), hz, fs=rate_hz)[1])
        for one in (settings, Processing())
    )
    evening = np.minimum(usual / np.maximum(chosen ** (2 if settings.zero_lag else 1), 1e-9), 3)
    lags = np.arange(_BEFORE, _BEFORE + _STEPS)[:, None] - np.arange(_BEFORE + _STEPS)
    responses = [np.fft.irfft(evening / np.sqrt(1 + (hz / top_hz) ** 12), size) for top_hz in (SLOW_HZ, SWAY_HZ)]
    return np.array([response[lags] for response in responses])


class KnockDetector:
    """Says for each muscle whether an epoch was knocked. A grid is read on the pixel with the highest peak."""

    def __init__(self, wiring: Wiring, rate_hz: float, length: int, settings: Processing) -> None:
        self._wiring = wiring
        self._filters = _slow_filters(rate_hz, settings)
        self._edges = np.linspace(0, 3 * length // 2, _BEFORE + _STEPS + 1).round().astype(np.int64)
        self._in_microvolts = np.array([muscle.in_microvolts for muscle in wiring.muscles])
        # For each muscle: the slow peak, the loudest step and the quiet level of each of the last epochs.
        self._recent = np.full((len(wiring.muscles), 3, _MEMORY_EPOCHS), np.nan)
        self._knocked = np.zeros(len(wiring.muscles), bool)
        self._heartbeat_power = np.zeros(len(wiring.muscles))
        self._epochs = 0

    def look(
        self, pixels: np.ndarray, step_power: np.ndarray, measurable: np.ndarray, heartbeat_rms: np.ndarray
    ) -> np.ndarray:
        """`pixels` has half a second before the epoch, then the epoch, with zeros where there was no signal."""
        wiring = self._wiring
        probes = wiring.pixel_edges[:-1].copy()
        peaks = step_power.max(axis=0)
        for muscle in wiring.grids:
            probes[muscle] += peaks[wiring.pixels_of(muscle)].argmax()
        means, power = _step_means(pixels, probes, self._edges)
        pooled = np.repeat(wiring.muscle_mean(step_power), 2, axis=0).astype(np.float64)
        place = self._epochs % _MEMORY_EPOCHS
        found = _judge_each(self._filters, means, power, pooled, self._recent, place, self._in_microvolts)
        self._recent[~measurable, :, place] = np.nan
        self._epochs += 1
        # A beat that the canceller misses stands out too, but adds no more power than beats do.
        self._heartbeat_power = np.maximum(0.9 * self._heartbeat_power, heartbeat_rms**2)
        if found.any() and self._heartbeat_power.any():
            added = np.maximum(pooled.mean(axis=0) - np.median(pooled, axis=0), 0)
            found &= added >= 3 * self._heartbeat_power
        if self._knocked.any():
            # A knock that is still dying away spoils this second too.
            tenths = pooled.reshape(TENTHS, _WINDOW, -1).mean(axis=1)
            found |= self._knocked & (tenths[0] > 3 * np.median(tenths, axis=0)) & (tenths.argmax(axis=0) == 0)
        self._knocked = found & measurable
        return self._knocked


@kernel
def _step_means(pixels: np.ndarray, probes: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the mean square of each probe in each step."""
    means, power = np.zeros((len(edges) - 1, len(probes))), np.zeros((len(edges) - 1, len(probes)))
    for step in range(len(means)):
        share = 1 / (edges[step + 1] - edges[step])
        for t in range(edges[step], edges[step + 1]):
            for n in range(len(probes)):
                value = pixels[t, probes[n]]
                means[step, n] += value * share
                power[step, n] += value * value * share
    return means, power


@kernel
def _slow_power(matrix: np.ndarray, means: np.ndarray) -> np.ndarray:
    slow = np.zeros(len(matrix))
    for step in range(len(matrix)):
        middle = step + _BEFORE
        for other in range(middle - 2 * _WINDOW, min(middle + 2 * _WINDOW, len(means))):
            slow[step] += matrix[step, other] * means[other]
    return slow * slow


@kernel
def _loudest_run(values: np.ndarray, count: int) -> tuple[int, float]:
    """The start and the sum of the `count` values in a row with the largest sum."""
    total = best = values[:count].sum()
    start = 0
    for at in range(count, len(values)):
        total += values[at] - values[at - count]
        if total > best:
            start, best = at - count + 1, total
    return start, best


@kernel
def _ranked(values: np.ndarray, share: float) -> float:
    """The value that `share` of the known ones lie under; NaN if none is known."""
    known = np.sort(values[values == values])
    return known[int(share * (len(known) - 1) + 0.5)] if len(known) else np.nan


@kernel
def _is_knock(slow: np.ndarray, power: np.ndarray, pooled: np.ndarray, usual: float, least: float) -> bool:
    """`usual` is the slow peak of the last seconds. `least` is a power of the knock's tenth of a second."""
    start, peak = _loudest_run(slow, _WINDOW)
    own, size = power[_BEFORE:], pooled[start : start + _WINDOW].mean()
    if size < least or size * _WINDOW < LEAST_SHARE_OF_SECOND * pooled.sum():
        return False
    # The last swing of a twitch looks slow, unless what came just before is counted.
    around = power[_BEFORE + start - _WINDOW // 2 : _BEFORE + start + 3 * _WINDOW // 2]
    slow_share, in_a_row = peak / around.sum(), _loudest_run(around, _SUDDEN_STEPS)[1] / around.sum()
    # So does its first, if the epoch ends on it.
    cut_short = own[-_LAST_STEPS:].max() > 0.5 * own[-_WINDOW:-_LAST_STEPS].max() and start + 2 * _WINDOW > _STEPS
    if cut_short and (slow_share < CUT_SLOW_SHARE or own[-_LAST_STEPS:].sum() > 0.7 * around.sum()):
        return False
    # These steps need not be in a row, since a press and its release are two leaps.
    loudest = np.cumsum(np.sort(around)[::-1]) / around.sum()
    sharp, very_sharp = loudest[_SUDDEN_STEPS] > 0.8, loudest[_SUDDEN_STEPS] > 0.9
    sudden = slow_share > SUDDEN_SLOW_SHARE and (sharp or in_a_row > 0.55)
    tap = slow_share > TAP_SLOW_SHARE and sharp
    if np.isnan(usual):
        # With no earlier seconds, only the rest of this one can be compared, and it may hold a lone heartbeat.
        contrast = size / np.median(pooled)
        plain = ((tap and very_sharp) or slow_share > MOST_SLOW_SHARE) and contrast > 20
        return bool(size > 4 * least and (plain or (sudden and contrast > 400)))
    stands_out = peak / usual
    return bool(
        (tap and stands_out > TAP_STANDS_OUT) or ((sudden or slow_share > LEAST_SLOW_SHARE) and stands_out > STANDS_OUT)
    )


@kernel
def _ends_on_a_leap(means: np.ndarray, own: np.ndarray, pooled: np.ndarray, loudest: float, least: float) -> bool:
    """A knock in the last steps shows only as a one-sided leap far above the `loudest` steps of the last seconds."""
    last, before = own[-_LAST_STEPS:], np.fmax(own[:-_LAST_STEPS].max(), loudest)
    one_sided = (means[-_LAST_STEPS:] ** 2).sum() > 0.25 * last.sum()
    # A twitch swells over some hundredths of a second.
    abrupt = own[-3 * _LAST_STEPS : -_LAST_STEPS].max() < 20 * np.median(own)
    return bool(one_sided and abrupt and last.max() > 16 * before and pooled[-_LAST_STEPS:].sum() > _WINDOW * least)


@kernel
def _judge(
    filters: np.ndarray,
    means: np.ndarray,
    power: np.ndarray,
    pooled: np.ndarray,
    recent: np.ndarray,
    place: int,
    uv: bool,
) -> bool:
    """One muscle. `means` and `power` are its probe's, and `pooled` its whole power. Notes this epoch in `recent`."""
    slow, sway, own = _slow_power(filters[0], means), _slow_power(filters[1], means), power[_BEFORE:]
    quiet = _ranked(pooled.reshape(TENTHS, _WINDOW).sum(axis=1) / _WINDOW, 0.3)
    quietest = np.fmin(quiet, _ranked(recent[2], 0.0))
    least = LEAST_KNOCK_UV**2 if uv else LEAST_KNOCK_RATIO**2 * quietest
    usual = _ranked(recent[0], 0.35)
    knock = _is_knock(slow, power, pooled, usual, least)
    leap = _ends_on_a_leap(means, own, pooled, _ranked(recent[1], 0.75), least)
    sway_share, slow_share = sway.sum() / own.sum(), slow.sum() / own.sum()
    if uv:
        large = pooled.mean() > LEAST_MOVEMENT_UV**2
    else:
        large = pooled.mean() > LEAST_MOVEMENT_RATIO**2 * quietest or sway_share > 2 * MOST_SWAY_SHARE
    recent[0, place], recent[1, place], recent[2, place] = _loudest_run(slow, _WINDOW)[1], own.max(), quiet
    if knock:
        # Or knocks that keep coming, as from footfalls, would soon pass for usual.
        recent[0, place] = usual
    return bool(knock or leap or (large and (sway_share > MOST_SWAY_SHARE or slow_share > MOST_SLOW_SHARE)))


@kernel
def _judge_each(
    filters: np.ndarray,
    means: np.ndarray,
    power: np.ndarray,
    pooled: np.ndarray,
    recent: np.ndarray,
    place: int,
    in_microvolts: np.ndarray,
) -> np.ndarray:
    found = np.zeros(len(in_microvolts), np.bool_)
    for n in range(len(found)):
        own = means[:, n].copy(), power[:, n].copy(), pooled[:, n].copy()
        found[n] = _judge(filters, *own, recent[n], place, in_microvolts[n])
    return found
