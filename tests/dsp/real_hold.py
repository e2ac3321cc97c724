"""The steady part of the public vastus lateralis recording, to which the tests add pauses, hum and faults."""

from functools import cache

import numpy as np
from scipy.io import loadmat

from dsp.layout import MuscleLayout
from tests.signals import RATE, scipy_filtered

SECONDS = 18
TIMES = np.arange(SECONDS * RATE) / RATE
# GR08MM1305, with channels counted from 1 and the missing corner as 0.
CHANNELS = np.array([[row, 25 - row, 26 + row, 51 - row, 52 + row] for row in range(13)])
GRID = MuscleLayout("vastus", CHANNELS - 1, "single")


@cache
def _hold(recordings):
    samples = loadmat(recordings / "otb" / "otb_testfile.mat")["Data"][0, 0][7 * RATE : 25 * RATE, :64].astype(float)
    return samples - samples.mean(axis=0)


def hold(recordings):
    return _hold(recordings).copy()


def pair(recordings, rms):
    """Channel 31 less channel 33, scaled to a filtered RMS."""
    samples = _hold(recordings)[:, [30]] - _hold(recordings)[:, [32]]
    return samples * rms / scipy_filtered(samples).std()
