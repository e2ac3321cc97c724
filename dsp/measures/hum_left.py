"""Mains hum that is still in the signal after cleaning, as when the wrong mains frequency was given."""

from typing import NamedTuple

import numpy as np

from dsp.conditioning.mains import MAINS_HZ
from dsp.epoch_builder import EpochBuilder
from dsp.measures.recording_totals import RecordingTotals
from dsp.measures.spectra import band_of

# A real muscle's own peaks reached 4.2 times the spectrum beside them in 3 s, and less in longer stretches.
_LEAST_PROMINENCE, _LEAST_S = 6, 3
# Hum with this share of the power raises RMS by 5 %.
_LEAST_SHARE = 0.1


class HumLeft(NamedTuple):
    mains_hz: int
    share: float


def find_hum_left(builder: EpochBuilder, totals: RecordingTotals) -> dict[int, HumLeft]:
    """For each muscle that has any, over the recording so far."""
    # While the search goes on it has seen no hum.
    if builder.conditioner.seeks_mains:
        return {}
    hz, spectra, found = builder.frequencies_hz, np.nan_to_num(totals.spectra(builder.reader)), {}
    in_band = spectra[:, band_of(hz, *builder.conditioner.band_hz)].sum(axis=1)
    for mains_hz in MAINS_HZ:
        away_hz = np.abs(hz - mains_hz)
        line, beside = spectra[:, away_hz < 1.5], spectra[:, (away_hz > 2.5) & (away_hz < 7.5)]
        if abs((builder.conditioner.mains_hz or 0) - mains_hz) < 5 or not (line.size and beside.size):
            continue
        level = np.median(beside, axis=1)
        power = line.sum(axis=1) - level * line.shape[1]
        stands_out = (line.mean(axis=1) > _LEAST_PROMINENCE * level) & (power > _LEAST_SHARE * in_band)
        for n in np.flatnonzero(stands_out & (in_band > 0) & (totals.measured_s >= _LEAST_S)).tolist():
            found[n] = HumLeft(mains_hz, min(1.0, float(power[n] / in_band[n])))
    return found
