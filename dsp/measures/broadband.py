"""How much of a signal's power is broadband noise, which raises MNF and MDF."""

import numpy as np
from scipy import signal

from dsp.conditioning.filters import band_pass
from dsp.measures.spectra import band_of
from dsp.settings import Processing

# From the first of these bands to the second, surface EMG falls to under a half, and white noise stays level.
_UPPER_HZ, _TOP_HZ = (250, 320), (360, 450)


def noise_weights(frequencies_hz: np.ndarray, rate_hz: float, settings: Processing) -> np.ndarray:
    """Two rows of weights for a spectrum: one gives the power of the white noise in it, and the other all its power.

    What is left of the EMG up there makes the first too low, and below 0 for a clean signal. It is NaN where the band
    ends too low to tell.
    """
    band_hz, weights = settings.band_hz(rate_hz), np.zeros((2, len(frequencies_hz)))
    if band_hz[1] < _TOP_HZ[1] or band_hz[0] > _UPPER_HZ[0] / 2:
        return weights + np.nan
    response = signal.sosfreqz(band_pass(band_hz, rate_hz), frequencies_hz, fs=rate_hz)[1]
    gain, band = np.abs(response) ** (4 if settings.zero_lag else 2), band_of(frequencies_hz, *band_hz)
    for factor, part in ((2, band_of(frequencies_hz, *_TOP_HZ)), (-1, band_of(frequencies_hz, *_UPPER_HZ))):
        weights[0, part] = factor * gain[band].sum() / gain[part].sum()
    weights[1, band] = 1
    return weights
