"""Mains hum that is still in the signal after cleaning, as when the wrong mains frequency was given."""

from typing import NamedTuple

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis, SourceAnalysis
from dsp.conditioning.mains import MAINS_HZ

# A real muscle's own peaks reached 4.2 times the spectrum beside them in 3 s, and less in longer stretches.
_LEAST_PROMINENCE, _LEAST_S = 6, 3
# Hum with this share of the power raises RMS by 5 %.
_LEAST_SHARE = 0.1


class HumLeft(NamedTuple):
    mains_hz: int
    share: float


def hum_left_in(muscle: AnalysedMuscle) -> HumLeft | None:
    return _by_muscle(muscle.source_analysis).get(muscle.index)


def hum_notes(analysis: Analysis) -> list[str]:
    """The cure, once for all muscles."""
    found = {hum.mains_hz for source in analysis.source_analyses.values() for hum in _by_muscle(source).values()}
    return [
        f"Mains hum at {mains_hz} Hz is still in the signal, and distorts amplitudes and frequencies. "
        f"Set Mains to {mains_hz} in the setup or under Reanalyse, or with --mains {mains_hz}."
        for mains_hz in sorted(found)
    ]


def _by_muscle(source: SourceAnalysis) -> dict[int, HumLeft]:
    builder, totals = source.pipeline.epoch_builder, source.pipeline.totals
    # While the search goes on it has seen no hum. A stimulator's harmonics are lines too.
    if builder.conditioner.seeks_mains or source.m_waves:
        return {}
    hz, (low_hz, high_hz) = builder.frequencies_hz, builder.conditioner.band_hz
    spectra, found = np.nan_to_num(totals.spectra(builder.reader)), {}
    in_band = spectra[:, (hz >= low_hz) & (hz <= high_hz)].sum(axis=1)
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
