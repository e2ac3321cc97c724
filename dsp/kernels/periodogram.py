"""Hann periodograms of many channels at once."""

import numpy as np
from scipy import fft, signal

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import TILE, WIDTH, aligned_zeros, load, padded, repeat, store

__all__ = ["Periodogram", "padded"]


@kernel
def _radix_four(work: np.ndarray, start: int, stop: int, size: int, cosine: np.ndarray, sine: np.ndarray) -> None:
    """Two decimation-in-frequency stages on each run of `size` rows from `start` to `stop`."""
    quarter, stride = size // 4, len(cosine) // size
    for run in range(start, stop, size):
        for j in range(quarter):
            a = (run + j) * TILE
            b, c, d = a + quarter * TILE, a + 2 * quarter * TILE, a + 3 * quarter * TILE
            ar, ai, br, bi = load(work, a), load(work, a + WIDTH), load(work, b), load(work, b + WIDTH)
            cr, ci, dr, di = load(work, c), load(work, c + WIDTH), load(work, d), load(work, d + WIDTH)
            pr, pi, qr, qi = ar + cr, ai + ci, br + dr, bi + di
            mr, mi, nr, ni = ar - cr, ai - ci, br - dr, bi - di
            store(work, a, pr + qr)
            store(work, a + WIDTH, pi + qi)
            xr, xi, wr, wi = pr - qr, pi - qi, repeat(cosine[2 * j * stride]), repeat(sine[2 * j * stride])
            store(work, b, xr * wr + xi * wi)
            store(work, b + WIDTH, xi * wr - xr * wi)
            xr, xi, wr, wi = mr + ni, mi - nr, repeat(cosine[j * stride]), repeat(sine[j * stride])
            store(work, c, xr * wr + xi * wi)
            store(work, c + WIDTH, xi * wr - xr * wi)
            xr, xi, wr, wi = mr - ni, mi + nr, repeat(cosine[3 * j * stride]), repeat(sine[3 * j * stride])
            store(work, d, xr * wr + xi * wi)
            store(work, d + WIDTH, xi * wr - xr * wi)


@kernel
def _transform(work: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> None:
    """An in-place FFT down the rows, left in bit-reversed order."""
    size = length = len(work)
    while size > 128:
        _radix_four(work, 0, length, size, cosine, sine)
        size //= 4
    # The remaining stages finish one stretch at a time, while it is in the first-level cache.
    for start in range(0, length, size):
        run = size
        while run >= 4:
            _radix_four(work, start, start + size, run, cosine, sine)
            run //= 4
        if run == 2:
            for a in range(start * TILE, (start + size) * TILE, 2 * TILE):
                for at in (a, a + WIDTH):
                    x, y = load(work, at), load(work, at + TILE)
                    store(work, at, x + y)
                    store(work, at + TILE, x - y)


@kernel
def _add_power(
    samples: np.ndarray,
    taper: np.ndarray,
    cosine: np.ndarray,
    sine: np.ndarray,
    place: np.ndarray,
    work: np.ndarray,
    power: np.ndarray,
) -> None:
    """The two halves of each tile of real channels go through one complex transform."""
    length, width = samples.shape
    for tile in range(0, width, TILE):
        for t in range(length):
            weight = repeat(taper[t])
            store(work, t * TILE, load(samples, t * width + tile) * weight)
            store(work, t * TILE + WIDTH, load(samples, t * width + tile + WIDTH) * weight)
        _transform(work, cosine, sine)
        for k in range(len(power)):
            up, down, at = place[k] * TILE, place[(length - k) % length] * TILE, k * width + tile
            ur, ui, dr, di = load(work, up), load(work, up + WIDTH), load(work, down), load(work, down + WIDTH)
            store(power, at, load(power, at) + (ur + dr) * (ur + dr) + (ui - di) * (ui - di))
            store(power, at + WIDTH, load(power, at + WIDTH) + (ui + di) * (ui + di) + (ur - dr) * (ur - dr))


class Periodogram:
    """Power density (unit² per Hz) of `length` samples, from 0 Hz to `top_hz`, as bins × channels."""

    def __init__(self, length: int, rate_hz: float, top_hz: float) -> None:
        frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        self.frequencies_hz = frequencies_hz[frequencies_hz <= top_hz + 1e-9]
        taper = signal.windows.hann(length, sym=False)
        self._taper = (taper * np.sqrt(2 / rate_hz / (taper**2).sum())).astype(np.float32)
        self._fast = length >= 4 and length & (length - 1) == 0
        if self._fast:
            angles, bits = 2 * np.pi * np.arange(length) / length, length.bit_length() - 1
            reversed_bits = np.array([int(f"{n:0{bits}b}"[::-1], 2) for n in range(length)])
            cosine, sine = np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)
            self._tables = (self._taper / 2, cosine, sine, reversed_bits, aligned_zeros(length, TILE))

    def add(self, samples: np.ndarray, power: np.ndarray) -> None:
        """Add the periodogram of `samples` to `power`. C-ordered float32 arrays of `padded` width are fastest."""
        if samples.shape != (len(self._taper), power.shape[1]) or len(power) != len(self.frequencies_hz):
            raise ValueError("samples and power do not fit this periodogram")
        plain = all(array.dtype == np.float32 and array.flags.c_contiguous for array in (samples, power))
        if self._fast and plain and samples.shape[1] % TILE == 0:
            _add_power(samples, *self._tables, power)
        else:
            spectrum = fft.rfft(samples * self._taper[:, None], axis=0)[: len(power)]
            power += spectrum.real**2 + spectrum.imag**2
