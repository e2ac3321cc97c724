"""The causal band-pass, and the frequencies of mains hum."""

from functools import lru_cache

import numpy as np
from scipy import signal

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import WIDTH, aligned_zeros, load, narrow, padded, prefetch, repeat, store, widen

NOTCH_WIDTH_HZ = 1.5
HARMONICS = 10
# So many rows of one group of channels stay in the first-level cache, whatever the array's width.
_PATCH_ROWS = 16


def band_pass(band_hz: tuple[float, float], rate_hz: float) -> np.ndarray:
    """A second-order Butterworth band-pass, as two sections."""
    return _designed(*band_hz, rate_hz).copy()


@lru_cache(maxsize=16)
def _designed(low_hz: float, high_hz: float, rate_hz: float) -> np.ndarray:
    return np.asarray(signal.butter(2, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos"))


def mains_lines(mains_hz: float, band_hz: tuple[float, float]) -> np.ndarray:
    """The mains frequency and its harmonics, as far as the band reaches."""
    lines_hz = mains_hz * np.arange(1, HARMONICS + 1)
    return lines_hz[lines_hz <= 1.02 * band_hz[1]]


def notches(lines_hz: np.ndarray, rate_hz: float) -> np.ndarray:
    sections = [np.concatenate(signal.iirnotch(line, line / NOTCH_WIDTH_HZ, rate_hz)) for line in lines_hz]
    return np.reshape(sections, (-1, 6))


def line_amplitudes(samples: np.ndarray, rate_hz: float, lines_hz: np.ndarray) -> np.ndarray:
    """The complex amplitude of each line in each channel, with its phase at the first sample."""
    taper = signal.windows.hann(len(samples), sym=False)
    probes = np.exp(np.outer(-2j * np.pi * lines_hz / rate_hz, np.arange(len(samples)))) * (2 * taper / taper.sum())
    return np.asarray(probes @ (samples - samples.mean(axis=0)))


@kernel
def _cascade(samples: np.ndarray, sections: np.ndarray, gain: float, state: np.ndarray, out: np.ndarray) -> None:
    """Direct form II in float64. `sections` has rows of (b, a1, a2), for the numerator (1, b, 1) that all ours have.

    `state` has the last and the last but one inner value of each section. The band-pass's two sections run together,
    so that each hides the other's waiting.
    """
    width, narrow_gain = samples.shape[1], np.float32(gain)
    b, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 2]
    d, c1, c2 = sections[1, 0], sections[1, 1], sections[1, 2]
    # Adding and taking away these rounds a dying value to zero, before it becomes a denormal a hundred times slower.
    tiny, tiny_out = repeat(1e-20), repeat(np.float32(1e-9))
    for top in range(0, len(samples), _PATCH_ROWS):
        stop = min(top + _PATCH_ROWS, len(samples)) * width
        for left in range(0, width, WIDTH):
            p1, p2 = load(state, left), load(state, width + left)
            q1, q2 = load(state, 2 * width + left), load(state, 3 * width + left)
            for at in range(top * width + left, stop, width):
                prefetch(samples, at + _PATCH_ROWS * width)
                prefetch(out, at + _PATCH_ROWS * width)
                p = widen(load(samples, at)) - p2 * a2 - p1 * a1
                # The newest value is added last, so that the rest need not wait for it.
                q = p + (p2 + p1 * b - q2 * c2) - q1 * c1
                store(out, at, narrow(q + (q2 + q1 * d)) * narrow_gain + tiny_out - tiny_out)
                p1, p2, q1, q2 = p, p1, q, q1
            store(state, left, p1 + tiny - tiny)
            store(state, width + left, p2 + tiny - tiny)
            store(state, 2 * width + left, q1 + tiny - tiny)
            store(state, 3 * width + left, q2 + tiny - tiny)
        for s in range(2, len(sections)):
            e, e1, e2 = sections[s, 0], sections[s, 1], sections[s, 2]
            for left in range(0, width, WIDTH):
                p1, p2 = load(state, 2 * s * width + left), load(state, (2 * s + 1) * width + left)
                for at in range(top * width + left, stop, width):
                    p = widen(load(out, at)) - p2 * e2 - p1 * e1
                    store(out, at, narrow(p + p2 + p1 * e))
                    p1, p2 = p, p1
                store(state, 2 * s * width + left, p1 + tiny - tiny)
                store(state, (2 * s + 1) * width + left, p2 + tiny - tiny)


class CausalFilter:
    """A band-pass over many channels, with the state carried from block to block, and a notch at each of `lines_hz`.

    The pipeline asks for no notches, because they ring.
    """

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], lines_hz: np.ndarray, channels: int) -> None:
        self.rate_hz = rate_hz
        self.lines_hz = lines_hz
        self.sections = np.vstack([band_pass(band_hz, rate_hz), notches(lines_hz, rate_hz)])
        b0, b1, _, _, a1, a2 = self.sections.T
        self._coefficients, self._gain = np.column_stack([b1 / b0, a1, a2]), float(b0.prod())
        self._channels = channels
        self.state = aligned_zeros(2 * len(self.sections), padded(channels), np.float64)

    def apply(self, samples: np.ndarray, out: np.ndarray) -> None:
        """Both arrays are C-ordered float32. A `padded` number of channels is fastest."""
        fitting = samples.shape == out.shape == (len(out), self._channels)
        if not (fitting and samples.flags.c_contiguous and out.flags.c_contiguous):
            raise ValueError("the arrays do not fit this filter")
        if spare := self.state.shape[1] - self._channels:
            wide = np.pad(samples, ((0, 0), (0, spare)))
            _cascade(wide, self._coefficients, self._gain, self.state, wide)
            out[:] = wide[:, : self._channels]
        else:
            _cascade(samples, self._coefficients, self._gain, self.state, out)

    def settle_on(self, samples: np.ndarray, hum_hz: np.ndarray | None = None) -> None:
        """Take the state that the filter would have if the offset and hum at the start of `samples` had always been.

        Otherwise both would ring at the start, often far above the EMG. The hum is at the notches, or at `hum_hz`.
        """
        hum_hz = self.lines_hz if hum_hz is None else hum_hz
        amplitudes = line_amplitudes(samples, self.rate_hz, hum_hz)
        into = np.vstack([samples[0] - amplitudes.real.sum(axis=0), amplitudes])
        delay = np.exp(-2j * np.pi * np.concatenate([[0], hum_hz]) / self.rate_hz)[:, None]
        state = self.state.reshape(len(self.sections), 2, -1)[:, :, : self._channels]
        for s, (b, a1, a2) in enumerate(self._coefficients):
            inner = into / (1 + a1 * delay + a2 * delay**2)
            state[s] = (inner * delay).real.sum(axis=0), (inner * delay**2).real.sum(axis=0)
            # The kernel gives the band-pass the gain of all sections.
            into = inner * (1 + b * delay + delay**2) * (self._gain if s == 1 else 1)
