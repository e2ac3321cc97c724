"""What is known of one second of signal."""

from dataclasses import dataclass, field

import numpy as np

SPECTRA_FROM_HZ = 500
STEPS_PER_EPOCH = 70
TENTHS = 10
TENTH_BITS = 1 << np.arange(TENTHS)


def _none() -> np.ndarray:
    return np.zeros(1, bool)


@dataclass(frozen=True)
class Epoch:
    """Arrays have one value for each muscle unless they say otherwise. Figures are NaN where `valid` is False.

    An epoch is not valid where it touches a gap, where a muscle's values are missing, or where it is `knocked`.
    Frequencies are also NaN for an envelope, a flat channel, or a rate under SPECTRA_FROM_HZ.
    """

    end_s: float
    duration_s: float
    valid: np.ndarray
    rms: np.ndarray  # the mean of the muscle's RMS map
    rectified_mean: np.ndarray
    tenths_rms: np.ndarray  # TENTHS × muscle
    mnf_hz: np.ndarray
    mdf_hz: np.ndarray
    frequencies_hz: np.ndarray  # from 0 Hz to the top of the band
    spectrum: np.ndarray  # muscle × frequency: two half-overlapping Hann windows, pooled over pixels, mains bridged
    clipped_share: np.ndarray  # of the samples, on the electrodes in use
    bad_share: np.ndarray  # of the electrodes; 1 for a single channel that is flat, clipping or all hum
    pixel_rms: np.ndarray  # one for each pixel of the Wiring; NaN where its electrodes could not be mended
    pixel_mnf_hz: np.ndarray
    conditions: np.ndarray  # a Condition for each electrode of the Wiring
    # The rest have defaults, because a rule's own tests may make an epoch as they did for 0.1.0.
    knocked: np.ndarray = field(default_factory=_none)  # a knock or a movement of the electrodes hid the EMG
    hum_rms: np.ndarray = field(default_factory=_none)  # the subtracted hum, as the mean over the muscle's electrodes
    slow_tenths: np.ndarray = field(default_factory=_none)  # a bit for each tenth (first lowest) too slow for EMG
    still: np.ndarray | bool = False  # its raw values stood quite still, from a dropout, a dead lead or a noise gate
    gated: np.ndarray | bool = False  # and it was a noise gate


@dataclass(frozen=True)
class EpochSamples:
    """The signal behind an epoch. The arrays are the builder's own, and change when it goes on."""

    electrodes: np.ndarray  # time × electrode: filtered, with bad ones replaced
    pixels: np.ndarray  # time × pixel
    step_power: np.ndarray  # step × pixel: the mean square of each short step; NaN for a muscle that is not valid
    power: np.ndarray  # frequency × pixel: the sum of `windows` periodograms
    windows: int
