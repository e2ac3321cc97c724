"""Muscle fibre conduction velocity, from the delay between neighbouring double differentials."""

from dataclasses import dataclass

import numpy as np

from dsp.kernels.columns import RUNS_AHEAD, prefetch_run
from dsp.kernels.compiler import kernel, step
from dsp.kernels.medians import median
from dsp.kernels.vectors import TILE, aligned_zeros, load_tile, padded, store

PLAUSIBLE_M_S = (2.0, 8.0)
LEAST_CORRELATION = 0.7
# The peak is found between lags by a polynomial through this many on either side.
_FLANK = 3
# A stretch stays in the second-level cache, and a patch of it serves every lag from the first-level one.
_STRETCH_ROWS, _PATCH_ROWS = 128, 128
_LAGS_AT_ONCE = 4
_FINE = np.linspace(-1, 1, 201)
_INTERPOLATE = (np.vander(_FINE, 2 * _FLANK + 1) @ np.linalg.inv(np.vander(np.arange(-_FLANK, _FLANK + 1)))).T.copy()


@dataclass(frozen=True)
class Velocity:
    """`m_s` is NaN when withheld, and `reason` then says why. `pair_m_s` is signed, one for each pair of signals."""

    m_s: float
    correlation: float
    pairs_used: int
    pair_m_s: np.ndarray
    reason: str = ""


@step
def _add_products(double: np.ndarray, count: int, across: int, lags: int, sums: np.ndarray, energy: np.ndarray) -> None:
    """Of `count` rows of `double`, which has room for every lag of `sums`, from the longest before them onwards."""
    width, row = double.shape[1], sums.shape[1]
    start = lags * width
    for tile in range(0, len(energy), TILE):
        total = load_tile(energy, tile)
        for at in range(start + tile, start + count * width, width):
            total = total + load_tile(double, at) * load_tile(double, at)
        store(energy, tile, total)
    for tile in range(0, row, TILE):
        # Four lags at once hide each other's waiting, and each hands its row on to the one before.
        for a in range(0, len(sums), _LAGS_AT_ONCE):
            b, c, d, beside = a + 1, a + 2, a + 3, tile + across
            sum_a, sum_b = load_tile(sums, a * row + tile), load_tile(sums, b * row + tile)
            sum_c, sum_d = load_tile(sums, c * row + tile), load_tile(sums, d * row + tile)
            at_a, at_b = load_tile(double, a * width + beside), load_tile(double, b * width + beside)
            at_c = load_tile(double, c * width + beside)
            for at in range(0, count * width, width):
                value, at_d = load_tile(double, start + at + tile), load_tile(double, at + d * width + beside)
                sum_a, sum_b = sum_a + value * at_a, sum_b + value * at_b
                sum_c, sum_d = sum_c + value * at_c, sum_d + value * at_d
                at_a, at_b, at_c = at_b, at_c, at_d
            store(sums, a * row + tile, sum_a)
            store(sums, b * row + tile, sum_b)
            store(sums, c * row + tile, sum_c)
            store(sums, d * row + tile, sum_d)


@kernel
def _correlate(
    electrodes: np.ndarray,
    first: int,
    shape: tuple[int, int],
    lags: int,
    double: np.ndarray,
    sums: np.ndarray,
    energy: np.ndarray,
) -> None:
    """The double differentials have this `shape`, and are taken a stretch at a time. The arrays are `padded`.

    The rows of `sums` beyond the longest lag get nothing of use.
    """
    across = shape[1]
    upper, middle, lower = np.uint64(first), np.uint64(first + across), np.uint64(first + 2 * across)
    for top in range(0, len(electrodes) - 2 * lags, _STRETCH_ROWS):
        count = min(_STRETCH_ROWS + 2 * lags, len(electrodes) - top)
        for t in range(count):
            prefetch_run(electrodes, top + t + RUNS_AHEAD, first, (shape[0] + 2) * across)
            row = electrodes[top + t]
            for p in range(np.uint64(shape[0] * across)):
                double[t, p] = row[upper + p] + row[lower + p] - row[middle + p] - row[middle + p]
        for done in range(0, count - 2 * lags, _PATCH_ROWS):
            _add_products(double[done:], min(_PATCH_ROWS, count - 2 * lags - done), across, lags, sums, energy)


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
        self._summed_lags = -(-len(self._sums) // _LAGS_AT_ONCE) * _LAGS_AT_ONCE
        # An odd number of tiles spreads a column over the whole cache.
        self._double = aligned_zeros(_STRETCH_ROWS + self._summed_lags, (padded(present.size) + TILE) | TILE)

    def add(self, electrodes: np.ndarray, first: int = 0) -> Velocity:
        """Take filtered monopolar signals, time × electrode with the fibres down the grid. Give their own estimate.

        The grid's electrodes begin at column `first`.
        """
        pairs, signals = self._sums.shape[1], len(self._energy)
        if electrodes.shape[1] < (last := first + signals + 2 * self._present.shape[1]):
            raise ValueError("the signals do not hold this grid")
        sums, energy = np.zeros((self._summed_lags, padded(pairs)), np.float32), np.zeros(padded(signals), np.float32)
        samples = electrodes[:: self._every]
        if not samples.flags.c_contiguous:
            samples, first = samples[:, first:last].copy(), 0
        _correlate(samples, first, self._present.shape, self._lags, self._double, sums, energy)
        sums, energy = sums[: len(self._sums), :pairs], energy[:signals]
        self._sums += sums
        self._energy += energy
        return self._estimate(sums, energy.astype(np.float64))

    def pooled(self) -> Velocity:
        return self._estimate(self._sums, self._energy)

    def _estimate(self, sums: np.ndarray, energy: np.ndarray) -> Velocity:
        shape, pairs = self._present[1:].shape, np.arange(sums.shape[1])
        peak = sums[_FLANK:-_FLANK].argmax(axis=0) + _FLANK
        curves = sums[peak[:, None] + np.arange(-_FLANK, _FLANK + 1), pairs[:, None]] @ _INTERPOLATE
        tops = curves.argmax(axis=1)
        delay_s = (peak - self._lags + _FINE[tops]) / self._rate_hz
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = (curves[pairs, tops] / np.sqrt(energy[: len(pairs)] * energy[shape[1] :])).reshape(shape)
            signed_m_s = (self._spacing_mm / 1000 / delay_s).reshape(shape)
        exists = self._present[1:] & self._present[:-1] & np.isfinite(correlation)
        if not (existing := np.count_nonzero(exists)):
            return Velocity(np.nan, np.nan, 0, np.full(shape, np.nan), "there is no signal to compare")
        similar = exists & (correlation >= LEAST_CORRELATION)
        speeds_m_s = np.abs(signed_m_s)
        used = similar & (speeds_m_s >= PLAUSIBLE_M_S[0]) & (speeds_m_s <= PLAUSIBLE_M_S[1])
        # Over an innervation zone potentials leave in both directions, so neighbouring pairs disagree.
        agree = ~(similar[1:] & similar[:-1] & (signed_m_s[1:] * signed_m_s[:-1] < 0))
        used[1:] &= agree
        used[:-1] &= agree
        pair_m_s = np.where(used, signed_m_s, np.nan)
        if 5 * (count := np.count_nonzero(used)) >= existing:
            m_s, typical = median(np.array([speeds_m_s[used], correlation[used]])).tolist()
            return Velocity(m_s, min(1.0, typical), int(count), pair_m_s)
        if 5 * np.count_nonzero(similar) < existing:
            reason = "neighbouring signals are too unlike, as over an innervation zone or across the fibres"
        else:
            reason = "the delays are outside 2–8 m/s, or reverse as over an innervation zone"
        return Velocity(np.nan, min(1.0, float(median(correlation[exists]))), 0, pair_m_s, reason)
