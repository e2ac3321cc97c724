"""Muscle fibre conduction velocity, from the delay between neighbouring double differentials."""

from dataclasses import dataclass

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.medians import median
from dsp.kernels.vectors import WIDTH, load, store

PLAUSIBLE_M_S = (2.0, 8.0)
LEAST_CORRELATION = 0.7
# The peak is found between lags by a polynomial through this many on either side.
_FLANK = 3
_FINE = np.linspace(-1, 1, 201)
_INTERPOLATE = np.vander(_FINE, 2 * _FLANK + 1) @ np.linalg.inv(np.vander(np.arange(-_FLANK, _FLANK + 1)))


@dataclass(frozen=True)
class Velocity:
    """`m_s` is NaN when withheld, and `reason` then says why. `pair_m_s` is signed, one for each pair of signals."""

    m_s: float
    correlation: float
    pairs_used: int
    pair_m_s: np.ndarray
    reason: str = ""


@kernel
def _correlate(electrodes: np.ndarray, across: int, lags: int, sums: np.ndarray, energy: np.ndarray) -> None:
    """`sums` and `energy` are padded to whole groups of lanes."""
    count, width = len(electrodes), len(energy) + WIDTH
    double = np.zeros((count, width), np.float32)
    step = np.uint64(across)
    for t in range(count):
        for p in range(np.uint64(electrodes.shape[1] - 2 * across)):
            middle = electrodes[t, p + step]
            double[t, p] = electrodes[t, p] + electrodes[t, p + step + step] - middle - middle
    # A stretch of rows serves every lag while it is in the cache.
    for top in range(lags, count - lags, 32):
        stop, last = min(top + 32, count - lags) * width, 2 * lags
        for group in range(0, len(energy), WIDTH):
            total = load(energy, group)
            for at in range(top * width + group, stop, width):
                total = total + load(double, at) * load(double, at)
            store(energy, group, total)
        for group in range(0, sums.shape[1], WIDTH):
            # Four lags at once hide each other's waiting. Where fewer are left, the last is worked out again.
            for a in range(0, last + 1, 4):
                b, c, d, row = min(a + 1, last), min(a + 2, last), min(a + 3, last), sums.shape[1]
                sum_a, sum_b = load(sums, a * row + group), load(sums, b * row + group)
                sum_c, sum_d = load(sums, c * row + group), load(sums, d * row + group)
                for at in range(top * width + group, stop, width):
                    value, next_at = load(double, at), at + across - lags * width
                    sum_a = sum_a + value * load(double, next_at + a * width)
                    sum_b = sum_b + value * load(double, next_at + b * width)
                    sum_c = sum_c + value * load(double, next_at + c * width)
                    sum_d = sum_d + value * load(double, next_at + d * width)
                store(sums, a * row + group, sum_a)
                store(sums, b * row + group, sum_b)
                store(sums, c * row + group, sum_c)
                store(sums, d * row + group, sum_d)


class VelocityEstimator:
    """Pools the cross-correlation of each double differential with the next one along the fibres.

    `present` says which double differentials exist, with the fibres running down it.
    """

    def __init__(self, present: np.ndarray, spacing_mm: float, rate_hz: float) -> None:
        self._present, self._spacing_mm = present, spacing_mm
        # The signal is band-limited, so samples beyond about 2 kHz add work and nothing else.
        self._every = max(1, int(rate_hz // 2000))
        self._rate_hz = rate_hz / self._every
        self._lags = int(np.ceil(spacing_mm / 1000 / PLAUSIBLE_M_S[0] * self._rate_hz)) + _FLANK
        self._sums = np.zeros((2 * self._lags + 1, present[1:].size))
        self._energy = np.zeros(present.size)

    def add(self, electrodes: np.ndarray) -> Velocity:
        """Take filtered monopolar signals, time × electrode with the fibres down the grid. Give their own estimate."""
        pairs, signals = self._sums.shape[1], len(self._energy)
        sums = np.zeros((len(self._sums), pairs + -pairs % WIDTH), np.float32)
        energy = np.zeros(signals + -signals % WIDTH, np.float32)
        _correlate(np.ascontiguousarray(electrodes[:: self._every]), self._present.shape[1], self._lags, sums, energy)
        sums, energy = sums[:, :pairs], energy[:signals]
        self._sums += sums
        self._energy += energy
        return self._estimate(sums, energy.astype(np.float64))

    def pooled(self) -> Velocity:
        return self._estimate(self._sums, self._energy)

    def _estimate(self, sums: np.ndarray, energy: np.ndarray) -> Velocity:
        shape, pairs = self._present[1:].shape, np.arange(sums.shape[1])
        peak = sums[_FLANK:-_FLANK].argmax(axis=0) + _FLANK
        curves = sums[peak[:, None] + np.arange(-_FLANK, _FLANK + 1), pairs[:, None]] @ _INTERPOLATE.T
        tops = curves.argmax(axis=1)
        delay_s = (peak - self._lags + _FINE[tops]) / self._rate_hz
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = (curves[pairs, tops] / np.sqrt(energy[: len(pairs)] * energy[shape[1] :])).reshape(shape)
            signed_m_s = (self._spacing_mm / 1000 / delay_s).reshape(shape)
        exists = self._present[1:] & self._present[:-1] & np.isfinite(correlation)
        if not exists.any():
            return Velocity(np.nan, np.nan, 0, np.full(shape, np.nan), "there is no signal to compare")
        similar = exists & (correlation >= LEAST_CORRELATION)
        plausible = similar & (np.abs(signed_m_s) >= PLAUSIBLE_M_S[0]) & (np.abs(signed_m_s) <= PLAUSIBLE_M_S[1])
        # Over an innervation zone potentials leave in both directions, so neighbouring pairs disagree.
        reverses = similar[1:] & similar[:-1] & (signed_m_s[1:] * signed_m_s[:-1] < 0)
        used = plausible.copy()
        used[1:] &= ~reverses
        used[:-1] &= ~reverses
        pair_m_s = np.where(used, signed_m_s, np.nan)
        if 5 * used.sum() >= exists.sum():
            m_s, typical = median(np.abs(signed_m_s[used])), median(correlation[used])
            return Velocity(float(m_s), min(1.0, float(typical)), int(used.sum()), pair_m_s)
        if 5 * similar.sum() < exists.sum():
            reason = "neighbouring signals are too unlike, as over an innervation zone or across the fibres"
        else:
            reason = "the delays are outside 2–8 m/s, or reverse as over an innervation zone"
        return Velocity(np.nan, min(1.0, float(median(correlation[exists]))), 0, pair_m_s, reason)
