"""Filters that look ahead, and so work only on recordings: zero-lag band-pass, and spectral interpolation of mains."""

import numpy as np
from scipy import fft, signal

from dsp.conditioning.filters import band_pass, line_amplitudes, mains_lines
from dsp.settings import Processing

# Filter a long recording in pieces with this much extra on either side, and the joins do not show.
MARGIN_S = 3.0
_REACH_HZ = 1.0
_HUM_RATIO, _SKIRT_RATIO = 4.0, 2.5


def interpolate_mains(samples: np.ndarray, rate_hz: float, lines_hz: np.ndarray) -> np.ndarray:
    """Mewett's method: near each line, keep the spectrum's phase but cap its magnitude by that beside the line."""
    count = len(samples)
    # Hum that stops dead at either end would leak far from its line, so it is continued there and faded out.
    span = min(count, round(rate_hz))
    fade = signal.windows.hann(4 * span)[:, None]
    before = _hum(samples[:span], rate_hz, lines_hz, np.arange(-2 * span, 0)) * fade[: 2 * span]
    after = _hum(samples[-span:], rate_hz, lines_hz, np.arange(span, 3 * span)) * fade[2 * span :]
    length = fft.next_fast_len(count + 4 * span, real=True)
    spectrum = fft.rfft(np.vstack([before, samples, after]), length, axis=0)
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    for line_hz in lines_hz:
        distance_hz = np.abs(frequencies_hz - line_hz)
        near, beside = distance_hz <= _REACH_HZ, (distance_hz > _REACH_HZ) & (distance_hz <= 3 * _REACH_HZ)
        if near.any() and beside.any():
            level = np.sqrt(np.mean(np.abs(spectrum[beside]) ** 2, axis=0))
            magnitude = np.abs(spectrum[near])
            # Capping is a filter, and rings into pauses. So it touches only the channels and bins in which hum shows.
            hum = (magnitude > _SKIRT_RATIO * level) & (magnitude.max(axis=0) > _HUM_RATIO * level)
            spectrum[near] *= np.where(hum, level / np.maximum(magnitude, 1e-300), 1)
    return np.asarray(fft.irfft(spectrum, length, axis=0)[2 * span : 2 * span + count])


def _hum(samples: np.ndarray, rate_hz: float, lines_hz: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The sinusoids at `lines_hz` that fit `samples`, continued to the sample numbers `at`."""
    waves = np.exp(np.outer(at, 2j * np.pi * lines_hz / rate_hz))
    return np.asarray((waves @ line_amplitudes(samples, rate_hz, lines_hz)).real)


def clean(samples: np.ndarray, rate_hz: float, settings: Processing, mains_hz: float | None) -> np.ndarray:
    """Band-pass an unbroken stretch, time × channel, as the offline settings say, and interpolate mains if they ask.

    The pipeline subtracts whatever hum is left.
    """
    band_hz = settings.band_hz(rate_hz)
    lines_hz = mains_lines(mains_hz, band_hz) if mains_hz else np.empty(0)
    samples, lead = samples - samples[0], 0
    if len(lines_hz) and settings.mains_method == "interpolation":
        samples = interpolate_mains(signal.detrend(samples, axis=0), rate_hz, lines_hz)
    elif len(lines_hz):
        # Hum that starts or stops dead would make the band-pass ring, so it is continued beyond both ends.
        lead = min(len(samples), round(rate_hz))
        before = _hum(samples[:lead], rate_hz, lines_hz, np.arange(-lead, 1))
        after = _hum(samples[-lead:], rate_hz, lines_hz, np.arange(lead - 1, 2 * lead))
        samples = np.vstack([before[:-1] - before[-1], samples, after[1:] - after[0] + samples[-1]])
    sections = band_pass(band_hz, rate_hz)
    if settings.zero_lag:
        filtered = signal.sosfiltfilt(sections, samples, axis=0, padlen=min(15, len(samples) - 1))
    else:
        filtered = signal.sosfilt(sections, samples - samples[0], axis=0)
    return np.asarray(filtered[lead : len(filtered) - lead])
