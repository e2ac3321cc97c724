"""A heartbeat, as electrodes on the trunk pick it up."""

import numpy as np

# The P, Q, R, S and T waves: each one's time from the R wave in s, its width in s, and its height.
_WAVES = ((-0.16, 0.025, 0.1), (-0.025, 0.008, -0.1), (0.0, 0.011, 1.0), (0.03, 0.012, -0.25), (0.24, 0.045, 0.25))
_BREATH_HZ = 0.23


def heartbeat(times_s: np.ndarray, beats_per_min: float = 70) -> np.ndarray:
    """The ECG at these times, with an R wave of about 1. Breathing moves the rate by 5 % and the height by 8 %."""
    interval_s = 60 / beats_per_min
    nearest = np.round(times_s / interval_s)
    ecg = np.zeros(len(times_s))
    for beat in (nearest - 1, nearest, nearest + 1):
        breath = np.sin(2 * np.pi * _BREATH_HZ * beat * interval_s)
        since_s = times_s - beat * interval_s - 0.05 / (2 * np.pi * _BREATH_HZ) * breath
        for at_s, width_s, height in _WAVES:
            near = np.abs(since_s - at_s) < 5 * width_s
            ecg[near] += (1 + 0.08 * breath[near]) * height * np.exp(-(((since_s[near] - at_s) / width_s) ** 2) / 2)
    return ecg
