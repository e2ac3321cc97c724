"""Hann periodograms of many channels at once."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, signal

from dsp.kernels.compiler import kernel, step
from dsp.kernels.vectors import TILE, WIDTH, aligned_zeros, load, padded, prefetch, repeat, store

__all__ = ["Periodogram", "padded"]

# A stretch of so many rows goes through its remaining stages while it is in the first-level cache.
_CACHED_ROWS = 256
# A length may be a power of two times at most this, as 5120 and 10240 are. Beyond it, SciPy's FFT is the faster.
_MOST_PHASES = 7


@step
def _row(values: np.ndarray, at: int) -> tuple[Any, Any]:
    """A tile as complex numbers: its first half is their real parts."""
    return load(values, at), load(values, at + WIDTH)


@step
def _tapered_row(samples: np.ndarray, at: int, ahead: int, weight: float) -> tuple[Any, Any]:
    prefetch(samples, at + ahead)
    return load(samples, at) * weight, load(samples, at + WIDTH) * weight


@step
def _store_turned(work: np.ndarray, at: int, real: Any, imaginary: Any, turn: tuple[float, float]) -> None:
    cosine, sine = turn
    store(work, at, real * cosine + imaginary * sine)
    store(work, at + WIDTH, imaginary * cosine - real * sine)


@step
def _three_turns(turns: np.ndarray, angle: int) -> Any:
    """The cosine and sine of once, twice and three times the angle."""
    # Unsigned indices need no check for negative ones.
    one, two, three = np.uint64(angle), np.uint64(2 * angle), np.uint64(3 * angle)
    return (turns[one, 0], turns[one, 1]), (turns[two, 0], turns[two, 1]), (turns[three, 0], turns[three, 1])


@step
def _butterfly(rows: Any, turned: Any, work: np.ndarray, at: int, apart: int) -> None:
    """Two decimation-in-frequency stages on four rows, which are stored `apart` in `work`."""
    (ar, ai), (br, bi), (cr, ci), (dr, di) = rows
    pr, pi, qr, qi = ar + cr, ai + ci, br + dr, bi + di
    mr, mi, nr, ni = ar - cr, ai - ci, br - dr, bi - di
    store(work, at, pr + qr)
    store(work, at + WIDTH, pi + qi)
    _store_turned(work, at + apart, pr - qr, pi - qi, turned[1])
    _store_turned(work, at + 2 * apart, mr + ni, mi - nr, turned[0])
    _store_turned(work, at + 3 * apart, mr - ni, mi + nr, turned[2])


@step
def _radix_four(work: np.ndarray, start: int, stop: int, size: int, turns: np.ndarray, coming: Any, asked: int) -> int:
    """The butterflies of each run of `size` rows from `start` to `stop`.

    Memory would lie idle meanwhile, so a tile that is needed next is fetched: `coming` is its half and how far apart
    its rows lie, and `asked` is how far that has got. Gives its new value.
    """
    half, row = coming
    apart, stride = size // 4 * TILE, len(turns) // size
    for top in range(start * TILE, stop * TILE, size * TILE):
        at, angle = top, 0
        while at < top + apart:
            rows = _row(work, at), _row(work, at + apart), _row(work, at + 2 * apart), _row(work, at + 3 * apart)
            _butterfly(rows, _three_turns(turns, angle), work, at, apart)
            prefetch(half, asked)
            at, angle, asked = at + TILE, angle + stride, asked + row
    return asked


@step
def _first_stages(
    earlier: np.ndarray,
    later: np.ndarray,
    first: int,
    apart: int,
    taper: np.ndarray,
    turns: np.ndarray,
    work: np.ndarray,
) -> None:
    """Begin an FFT down the rows of `work`, of tiles that lie so far `apart` in the two halves."""
    quarter, ahead = len(taper) // 4, 8 * apart
    for t in range(quarter):
        at, further = first + t * apart, first + (t + quarter) * apart
        a, b = _tapered_row(earlier, at, ahead, taper[t]), _tapered_row(earlier, further, ahead, taper[t + quarter])
        c = _tapered_row(later, at, ahead, taper[t + 2 * quarter])
        d = _tapered_row(later, further, ahead, taper[t + 3 * quarter])
        _butterfly((a, b, c, d), _three_turns(turns, t), work, t * TILE, quarter * TILE)


@step
def _middle_stages(work: np.ndarray, top: int, bottom: int, turns: np.ndarray, coming: Any, asked: int) -> None:
    """Go on to all but the last stage, in the rows from `top` to `bottom`."""
    for start in range(top, bottom, _CACHED_ROWS):
        size = len(turns) // 4
        while size >= 4:
            if start % size == 0:
                stop = min(bottom, start + max(size, _CACHED_ROWS))
                asked = _radix_four(work, start, stop, size, turns, coming, asked)
            size //= 4


@step
def _joined(sums: np.ndarray, at: int, phase: int, value: Any, cosine: float, sine: float) -> tuple[Any, Any]:
    """Turn one phase's `value` back by its delay, and add it to those of the phases before."""
    real, imaginary = value[0] * cosine + value[1] * sine, value[1] * cosine - value[0] * sine
    if phase:
        real, imaginary = real + load(sums, at), imaginary + load(sums, at + WIDTH)
    store(sums, at, real)
    store(sums, at + WIDTH, imaginary)
    return real, imaginary


class _Tables(NamedTuple):
    """A phase is every so-manyth sample. It has a power of two of them, and a transform of its own."""

    tapers: np.ndarray  # phase × sample
    turns: np.ndarray
    places: np.ndarray  # a bin is the row at its place, plus its sign × the next
    signs: np.ndarray
    delays: np.ndarray  # phase × bin × (cosine, sine)
    work: np.ndarray
    sums: np.ndarray


@kernel
def _add_power(halves: tuple[np.ndarray, ...], windows: int, tables: _Tables, power: np.ndarray, afresh: bool) -> None:
    """Each window is a half and the next. They are taken tile by tile, so that what they share is still in the cache.

    The two halves of each tile of real channels go through one complex FFT. Its last stage is taken only for the bins
    that are wanted, and for their mirror images.
    """
    tapers, turns, _, _, _, work, _ = tables
    phases, width, middle = len(tapers), power.shape[1], len(turns) // 2
    for tile in range(0, width, TILE):
        for window in range(windows):
            # After the last window come the first two halves of the next tile, and before it this tile's third.
            coming, onwards = ((halves[0], halves[1]), TILE) if window == windows - 1 else ((halves[2], halves[2]), 0)
            for phase in range(phases):
                first, apart = phase * width + tile, phases * width
                _first_stages(halves[window], halves[window + 1], first, apart, tapers[phase], turns, work)
                for n in range(2):
                    _middle_stages(work, n * middle, (n + 1) * middle, turns, (coming[n], apart), first + onwards)
                _add_bins(tables, phase, tile, power, afresh and window == 0)


@step
def _add_bins(tables: _Tables, phase: int, tile: int, power: np.ndarray, afresh: bool) -> None:
    tapers, _, places, signs, delays, work, sums = tables
    phases, width, nothing = len(tapers), power.shape[1], repeat(np.float32(0))
    for k in range(len(power)):
        ur, ui = _last_stage(work, places[k, 0] * TILE, signs[k, 0])
        dr, di = _last_stage(work, places[k, 1] * TILE, signs[k, 1])
        if phases > 1:
            cosine, sine = delays[phase, k, 0], delays[phase, k, 1]
            ur, ui = _joined(sums, 2 * k * TILE, phase, (ur, ui), cosine, sine)
            dr, di = _joined(sums, (2 * k + 1) * TILE, phase, (dr, di), cosine, -sine)
        if phase == phases - 1:
            at = k * width + tile
            prefetch(power, at + TILE)
            left, right = (nothing, nothing) if afresh else _row(power, at)
            store(power, at, left + (ur + dr) * (ur + dr) + (ui - di) * (ui - di))
            store(power, at + WIDTH, right + (ui + di) * (ui + di) + (ur - dr) * (ur - dr))


@step
def _last_stage(work: np.ndarray, at: int, sign: float) -> tuple[Any, Any]:
    (real, imaginary), (next_real, next_imaginary) = _row(work, at), _row(work, at + TILE)
    return real + next_real * sign, imaginary + next_imaginary * sign


def _places_and_signs(length: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """For each bin and its mirror image. Where the length is a power of four, no stage is left and the signs are 0."""
    bits, wanted = length.bit_length() - 1, np.outer(np.arange(bins), [1, -1]) % length
    bit_reversed = np.sum([(wanted >> bit & 1) << (bits - 1 - bit) for bit in range(bits)], axis=0)
    if bits % 2 == 0:
        return bit_reversed, np.zeros(wanted.shape, np.float32)
    return bit_reversed & ~1, np.where(bit_reversed & 1, -1, 1).astype(np.float32)


def _cosines_and_sines(cycles: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)], axis=-1).astype(np.float32)


def _tables_for(taper: np.ndarray, bins: int) -> _Tables | None:
    """None for a length that the kernel does not take."""
    size = math.gcd(len(taper), 2**30)
    if size < 4 or (phases := len(taper) // size) > _MOST_PHASES:
        return None
    return _Tables(
        (taper / 2).reshape(size, phases).T.copy(),
        _cosines_and_sines(np.arange(size) / size),
        *_places_and_signs(size, bins),
        delays=_cosines_and_sines(np.outer(np.arange(phases), np.arange(bins)) / len(taper)),
        work=aligned_zeros(size + 1, TILE),
        sums=aligned_zeros(2 * bins, TILE),
    )


class Periodogram:
    """Power density (unit² per Hz) of `length` samples, from 0 Hz to `top_hz`, as bins × channels."""

    def __init__(self, length: int, rate_hz: float, top_hz: float) -> None:
        frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        self.frequencies_hz = frequencies_hz[frequencies_hz <= top_hz + 1e-9]
        taper = signal.windows.hann(length, sym=False)
        self._taper = (taper * np.sqrt(2 / rate_hz / (taper**2).sum())).astype(np.float32)
        self._tables = _tables_for(self._taper, len(self.frequencies_hz))

    def add(self, samples: np.ndarray, power: np.ndarray) -> None:
        """Add the periodogram of `samples` to `power`. C-ordered float32 arrays of `padded` width are fastest."""
        self.add_joined(samples[: len(samples) // 2], samples[len(samples) // 2 :], power)

    def add_joined(self, earlier: np.ndarray, later: np.ndarray, power: np.ndarray) -> None:
        """The same for samples whose two halves lie apart."""
        self.add_overlapping([earlier, later], power)

    def add_overlapping(self, halves: list[np.ndarray], power: np.ndarray, afresh: bool = False) -> None:
        """Add the periodogram of each half joined to the next. There are two or three. `afresh` adds them to 0."""
        length, width = len(self._taper), power.shape[1]
        fitting = (length // 2, width), (length - length // 2, width), len(self.frequencies_hz)
        if any((earlier.shape, later.shape, len(power)) != fitting for earlier, later in pairwise(halves)):
            raise ValueError("samples and power do not fit this periodogram")
        plain = all(array.dtype == np.float32 and array.flags.c_contiguous for array in (*halves, power))
        if self._tables and plain and width % TILE == 0:
            # Always three, so that the kernel is compiled once.
            _add_power((halves[0], halves[1], halves[-1]), len(halves) - 1, self._tables, power, afresh)
            return
        if afresh:
            power[:] = 0
        for window in pairwise(halves):
            tapered = np.concatenate(window, dtype=np.result_type(window[0], self._taper))
            tapered *= self._taper[:, None]
            spectrum = fft.rfft(tapered, axis=0)[: len(power)]
            power += spectrum.real**2 + spectrum.imag**2
