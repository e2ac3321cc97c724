"""The causal band-pass and mains notches."""

import numpy as np
from scipy import signal

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import WIDTH, aligned_zeros, load, narrow, repeat, store, widen

NOTCH_WIDTH_HZ = 1.5
HARMONICS = 10
_PATCH_ROWS, _PATCH_WIDTH = 8, 2 * WIDTH


def band_pass(band_hz: tuple[float, float], rate_hz: float) -> np.ndarray:
    """A second-order Butterworth band-pass, as two sections."""
    return np.asarray(signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"))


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
def _section(patch: np.ndarray, rows: int, coefficients: np.ndarray, state: np.ndarray, at: int) -> None:
    """Direct form II with the numerator (1, b, 1), which all our sections have once their gain is taken out."""
    b, a1, a2 = repeat(coefficients[0]), repeat(coefficients[1]), repeat(coefficients[2])
    # Two groups of lanes at once, because each step must wait for the one before.
    p1, q1 = load(state, at), load(state, at + WIDTH)
    p2, q2 = load(state, at + _PATCH_WIDTH), load(state, at + _PATCH_WIDTH + WIDTH)
    for i in range(0, rows * _PATCH_WIDTH, _PATCH_WIDTH):
        p, q = load(patch, i) - a2 * p2 - a1 * p1, load(patch, i + WIDTH) - a2 * q2 - a1 * q1
        store(patch, i, p + p2 + b * p1)
        store(patch, i + WIDTH, q + q2 + b * q1)
        p1, p2, q1, q2 = p, p1, q, q1
    # This rounds a dying state to zero before it decays into denormal numbers, which are a hundred times slower.
    tiny = repeat(1e-30)
    store(state, at, p1 + tiny - tiny)
    store(state, at + WIDTH, q1 + tiny - tiny)
    store(state, at + _PATCH_WIDTH, p2 + tiny - tiny)
    store(state, at + _PATCH_WIDTH + WIDTH, q2 + tiny - tiny)


@kernel
def _cascade(
    samples: np.ndarray, sections: np.ndarray, state: np.ndarray, out: np.ndarray, hum: np.ndarray, work: np.ndarray
) -> None:
    """In float64, a patch of samples at a time. `sections` has rows of (b, a1, a2, the gain so far)."""
    channels, count, span = samples.shape[1], len(sections), _PATCH_WIDTH
    patch, unnotched = work[:_PATCH_ROWS], work[_PATCH_ROWS:]
    band_gain, gain, tiny = repeat(sections[1, 3]), repeat(sections[-1, 3]), repeat(1e-15)
    for top in range(0, len(samples), _PATCH_ROWS):
        rows = min(_PATCH_ROWS, len(samples) - top)
        for left in range(0, channels, span):
            width, corner = min(span, channels - left), top * channels + left
            for t in range(rows):
                if width == span:
                    for lane in (0, WIDTH):
                        store(patch, t * span + lane, widen(load(samples, corner + t * channels + lane)))
                else:
                    for c in range(span):
                        patch[t, c] = samples[top + t, left + c] if c < width else 0.0
            for s in range(count):
                _section(patch, rows, sections[s], state, (left // span * count + s) * 2 * span)
                if s == 1:
                    for i in range(0, rows * span, WIDTH):
                        store(unnotched, i, load(patch, i) * band_gain)
            for lane in (0, WIDTH):
                total = load(hum, left + lane)
                for t in range(rows):
                    y = load(patch, t * span + lane) * gain + tiny - tiny
                    removed = load(unnotched, t * span + lane) - y
                    total = total + removed * removed
                    if width == span:
                        store(out, corner + t * channels + lane, narrow(y))
                    else:
                        store(patch, t * span + lane, y)
                store(hum, left + lane, total)
            for t in range(rows if width < span else 0):
                for c in range(width):
                    out[top + t, left + c] = patch[t, c]


class CausalFilter:
    """Band-pass and notches over many channels, with the state carried from block to block.

    `hum` sums the squares of what the notches took out of each channel.
    """

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], lines_hz: np.ndarray, channels: int) -> None:
        self.rate_hz = rate_hz
        self.lines_hz = lines_hz
        self.sections = np.vstack([band_pass(band_hz, rate_hz), notches(lines_hz, rate_hz)])
        b0, b1, _, _, a1, a2 = self.sections.T
        self._coefficients = np.column_stack([b1 / b0, a1, a2, np.cumprod(b0)])
        patches, count = -(-channels // _PATCH_WIDTH), len(self.sections)
        self._state = aligned_zeros(patches, count * 2 * _PATCH_WIDTH, np.float64)
        self._work = aligned_zeros(2 * _PATCH_ROWS, _PATCH_WIDTH, np.float64)
        self._hum = aligned_zeros(1, patches * _PATCH_WIDTH, np.float64)
        self.hum = self._hum[0, :channels]

    def apply(self, samples: np.ndarray, out: np.ndarray) -> None:
        """Both arrays are C-ordered float32."""
        fitting = samples.shape == out.shape == (len(out), len(self.hum))
        if not (fitting and samples.flags.c_contiguous and out.flags.c_contiguous):
            raise ValueError("the arrays do not fit this filter")
        _cascade(samples, self._coefficients, self._state, out, self._hum, self._work)

    def settle_on(self, samples: np.ndarray) -> None:
        """Take the state that the filter would have if the offset and hum at the start of `samples` had always been.

        Otherwise both would ring through the first second, often far above the EMG.
        """
        amplitudes = line_amplitudes(samples, self.rate_hz, self.lines_hz)
        into = np.vstack([samples[0] - amplitudes.real.sum(axis=0), amplitudes])
        delay = np.exp(-2j * np.pi * np.concatenate([[0], self.lines_hz]) / self.rate_hz)[:, None]
        state = np.zeros((len(self.sections), 2, self._hum.size))
        for s, (b, a1, a2, _) in enumerate(self._coefficients):
            inner = into / (1 + a1 * delay + a2 * delay**2)
            state[s, :, : len(self.hum)] = (inner * delay).real.sum(axis=0), (inner * delay**2).real.sum(axis=0)
            into = inner * (1 + b * delay + delay**2)
        by_patch = state.reshape(-1, len(self._state), _PATCH_WIDTH).swapaxes(0, 1)
        self._state[:] = by_patch.reshape(self._state.shape)
        self.hum[:] = 0
