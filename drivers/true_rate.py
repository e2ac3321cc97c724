"""Finding the rate of a slow recording that was interpolated to a higher one."""

from typing import NamedTuple

import numpy as np

from drivers.quantiles import quantile

_LOUDEST_PIECES = 6
_LOWEST_HZ, _HIGHEST_HZ = 90, 800
_LOWEST_LOW_PASS_HZ = 170
_STEP_HZ = 10
_EVEN_OVER_S = 0.05
_TONE_BINS, _TONE_SHARE = 10, 0.999


class OldRate(NamedTuple):
    hz: float
    may_be_a_filter: bool  # a steep low-pass at half of this rate would leave the same


def rate_before_interpolation(pieces: np.ndarray, rate_hz: float) -> OldRate | None:
    """None if the values were sampled at `rate_hz`, or fast enough for the whole EMG band. `pieces` is piece × time."""
    if pieces.shape[1] < rate_hz / 2 or rate_hz < 3 * _LOWEST_HZ:
        return None
    steps = np.diff(pieces)
    if len(steps) > _LOUDEST_PIECES:
        steps = steps[np.argsort(quantile(abs(steps), 0.75))[-_LOUDEST_PIECES:]]
    frequencies_hz = np.fft.rfftfreq(pieces.shape[1], 1 / rate_hz)[1:]
    frequencies_hz = frequencies_hz[frequencies_hz <= 1.5 * _HIGHEST_HZ]

    taper = np.hanning(steps.shape[1])

    def spectra_of(values: np.ndarray) -> np.ndarray:
        return np.fft.rfft(values * taper, pieces.shape[1])[:, 1 : len(frequencies_hz) + 1]

    # Steps keep an offset from leaking into the spectrum. The sine undoes their tilt.
    powers = abs(spectra_of(steps)) ** 2 / np.sin(np.pi * frequencies_hz / rate_hz) ** 2
    if _is_test_tone(powers):
        return None
    power = powers.mean(axis=0)
    old_hz = _mirrored_rate(spectra_of(_evened(steps, round(_EVEN_OVER_S * rate_hz))), frequencies_hz)
    if old_hz and _has_hole_at(old_hz, power, frequencies_hz):
        return OldRate(old_hz, False)
    old_hz = _rate_by_cliff(power, frequencies_hz)
    # Every recorder has a steep filter just under half of its rate.
    return OldRate(old_hz, old_hz > 2 * _LOWEST_LOW_PASS_HZ) if old_hz and old_hz < 0.7 * rate_hz else None


def _is_test_tone(powers: np.ndarray) -> bool:
    """A sine or two have nothing above them either. Even under strong hum, a muscle leaves more between the lines."""
    in_lines = np.sort(powers)[:, -_TONE_BINS:].sum(axis=1)
    return bool(np.mean(in_lines > _TONE_SHARE * powers.sum(axis=1)) > 0.5)


def _evened(steps: np.ndarray, rows: int) -> np.ndarray:
    """At one loudness throughout, since the phases of a lone burst agree at any rate."""
    sums = np.cumsum(np.pad(steps**2, ((0, 0), (rows + 1, rows)), "reflect"), axis=1)
    squares = sums[:, 2 * rows + 1 :] - sums[:, : -2 * rows - 1]
    return np.asarray(steps / np.sqrt(np.where(squares > 0, squares, 1)))


def _mirrored_rate(spectra: np.ndarray, frequencies_hz: np.ndarray) -> float | None:
    """Lines or curves between the old samples mirror the spectrum about half of the old rate, phase for phase."""
    highest_hz = min(_HIGHEST_HZ, 1.5 * frequencies_hz[-1])
    # No frequency above a rate is part of a pair that adds up to it.
    spectra = spectra[:, : np.searchsorted(frequencies_hz, highest_hz, "right")]
    sizes, count = abs(spectra), spectra.shape[1]
    phases = np.divide(spectra, sizes, out=np.ones_like(spectra), where=sizes > 0).astype(np.complex64)
    # The phases of every pair of frequencies with the same sum, added up. Those of true samples cancel.
    sums = np.fft.ifft(np.fft.fft(phases, 2 * count) ** 2)[:, :-1]
    pairs = count - abs(np.arange(2 * count - 1) - (count - 1))
    rates_hz = frequencies_hz[0] * np.arange(2, 2 * count + 1)
    possible = (rates_hz >= _LOWEST_HZ) & (rates_hz < highest_hz)
    agreement = quantile(abs(sums[:, possible]).T, 0.5) / pairs[possible]
    # Few frequencies agree more easily by chance.
    least = 0.35 + 3 / np.sqrt(len(spectra) * pairs[possible])
    found = np.flatnonzero(agreement > np.maximum(least, max(0.6 * agreement.max(), 3 * quantile(agreement, 0.5))))
    if not len(found):
        return None
    return float(rates_hz[possible][found[0] + agreement[found[0] :][:4].argmax()])


def _has_hole_at(old_hz: float, power: np.ndarray, frequencies_hz: np.ndarray) -> bool:
    """Interpolation leaves no power at the old rate. Stimuli, and a radio's packets, have orderly phases and do."""
    if old_hz > frequencies_hz[-1]:
        return True
    there, halfway = _levels(power, frequencies_hz, np.array([old_hz, old_hz / 2]))
    return bool(there < 0.05 * halfway)


def _rate_by_cliff(power: np.ndarray, frequencies_hz: np.ndarray) -> float | None:
    """Proper resampling leaves nothing above half of the old rate. No muscle's spectrum ends so abruptly."""
    centres_hz = np.arange(_LOWEST_HZ / 3, min(frequencies_hz[-1], _HIGHEST_HZ), _STEP_HZ)
    levels = _levels(power, frequencies_hz, centres_hz)
    beyond = np.maximum.accumulate(levels[::-1])[::-1]
    after = np.searchsorted(centres_hz, 1.17 * centres_hz + _STEP_HZ / 2)
    cliffs = (levels > 0.01 * levels.max(initial=0)) & (np.append(beyond, np.inf)[after] < 2e-3 * levels)
    if not cliffs.any():
        return None
    edge_hz = centres_hz[np.flatnonzero(beyond < 0.05 * levels[cliffs][0])[0]] - _STEP_HZ
    return float(2 * edge_hz) if 0.8 * _LOWEST_HZ <= 2 * edge_hz < _HIGHEST_HZ else None


def _levels(power: np.ndarray, frequencies_hz: np.ndarray, centres_hz: np.ndarray) -> np.ndarray:
    """Medians, which pass over mains hum and the notches that remove it."""
    reach_hz = _STEP_HZ / 2 + 0.02 * centres_hz
    firsts, stops = np.searchsorted(frequencies_hz, [centres_hz - reach_hz, centres_hz + reach_hz])
    bins = firsts[:, None] + np.arange((stops - firsts).max(initial=0))
    ordered = np.sort(np.where(bins < stops[:, None], power.take(bins, mode="clip"), np.inf))
    return np.asarray(ordered[np.arange(len(bins)), (stops - firsts) // 2])
