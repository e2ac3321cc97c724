"""The causal band-pass and mains notches."""

import numpy as np
from scipy import signal

from dsp.kernel import kernel
from dsp.lanes import WIDTH, aligned_zeros, load, narrow, repeat, store, widen

NOTCH_WIDTH_HZ = 1.5
HARMONICS = 10
_PATCH_ROWS, _PATCH_WIDTH = 32, 2 * WIDTH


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
def _cascade(
    samples: np.ndarray, sections: np.ndarray, state: np.ndarray, out: np.ndarray, hum: np.ndarray, work: np.ndarray
) -> None:
    """Transposed direct form II in float64. `state` is patch × section × delay × channel."""
    channels, count = samples.shape[1], len(sections)
    # One patch of samples goes through all the sections while it is in the first-level cache.
    patch, unnotched = work[:_PATCH_ROWS], work[_PATCH_ROWS:]
    # Tiny constants keep a silent channel from decaying into denormal numbers, which are a hundred times slower.
    drip, floor, span = repeat(1e-30), 1e-15, _PATCH_WIDTH
    for top in range(0, len(samples), _PATCH_ROWS):
        rows = min(_PATCH_ROWS, len(samples) - top)
        for left in range(0, channels, span):
            width = min(span, channels - left)
            for t in range(rows):
                if width == span:
                    for lane in range(0, span, WIDTH):
                        store(patch, t * span + lane, widen(load(samples, (top + t) * channels + left + lane)))
                else:
                    for c in range(span):
                        patch[t, c] = samples[top + t, left + c] if c < width else 0.0
            for s in range(count):
                b0, b1, b2 = repeat(sections[s, 0]), repeat(sections[s, 1]), repeat(sections[s, 2])
                a1, a2 = repeat(sections[s, 4]), repeat(sections[s, 5])
                # Two groups at once, because each step must wait for the one before.
                at = (left // span * count + s) * 2 * span
                p1, q1 = load(state, at), load(state, at + WIDTH)
                p2, q2 = load(state, at + span), load(state, at + span + WIDTH)
                for i in range(0, rows * span, span):
                    p, q = load(patch, i), load(patch, i + WIDTH)
                    yp, yq = b0 * p + p1, b0 * q + q1
                    p1, q1 = b1 * p + p2 - a1 * yp, b1 * q + q2 - a1 * yq
                    p2, q2 = b2 * p + drip - a2 * yp, b2 * q + drip - a2 * yq
                    store(patch, i, yp)
                    store(patch, i + WIDTH, yq)
                    if s == 1:
                        store(unnotched, i, yp)
                        store(unnotched, i + WIDTH, yq)
                store(state, at, p1)
                store(state, at + WIDTH, q1)
                store(state, at + span, p2)
                store(state, at + span + WIDTH, q2)
            for lane in range(0, span, WIDTH):
                total = load(hum, left + lane)
                for t in range(rows):
                    y = load(patch, t * span + lane)
                    removed = load(unnotched, t * span + lane) - y
                    total = total + removed * removed
                    if width == span:
                        store(out, (top + t) * channels + left + lane, narrow(y + repeat(floor) - repeat(floor)))
                store(hum, left + lane, total)
            if width < span:
                for t in range(rows):
                    for c in range(width):
                        out[top + t, left + c] = patch[t, c] + floor - floor


class CausalFilter:
    """Band-pass and notches over many channels, with the state carried from block to block.

    `hum` sums the squares of what the notches took out of each channel.
    """

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], lines_hz: np.ndarray, channels: int) -> None:
        self.rate_hz = rate_hz
        self.lines_hz = lines_hz
        self.sections = np.vstack([band_pass(band_hz, rate_hz), notches(lines_hz, rate_hz)])
        patches, count = -(-channels // _PATCH_WIDTH), len(self.sections)
        self._state = aligned_zeros(patches, count * 2 * _PATCH_WIDTH, np.float64)
        self._work = aligned_zeros(2 * _PATCH_ROWS, _PATCH_WIDTH, np.float64)
        self._hum = aligned_zeros(1, patches * _PATCH_WIDTH, np.float64)
        self.hum = self._hum[0, :channels]

    def apply(self, samples: np.ndarray, out: np.ndarray) -> None:
        """Both arrays are C-ordered float32."""
        if not samples.shape == out.shape == (len(out), len(self.hum)):
            raise ValueError("the arrays do not fit this filter")
        _cascade(samples, self.sections, self._state, out, self._hum, self._work)

    def settle_on(self, samples: np.ndarray) -> None:
        """Take the state that the filter would have if the offset and hum at the start of `samples` had always been.

        Otherwise both would ring through the first second, often far above the EMG.
        """
        amplitudes = line_amplitudes(samples, self.rate_hz, self.lines_hz)
        into = np.vstack([samples[0] - amplitudes.real.sum(axis=0), amplitudes])
        delay = np.exp(-2j * np.pi * np.concatenate([[0], self.lines_hz]) / self.rate_hz)[:, None]
        state = np.zeros((len(self.sections), 2, self._hum.size))
        for s, (b0, b1, b2, _, a1, a2) in enumerate(self.sections):
            out = into * (b0 + b1 * delay + b2 * delay**2) / (1 + a1 * delay + a2 * delay**2)
            state[s, 0, : len(self.hum)] = (out - b0 * into).real.sum(axis=0)
            state[s, 1, : len(self.hum)] = ((b2 * into - a2 * out) * delay).real.sum(axis=0)
            into = out
        by_patch = state.reshape(-1, len(self._state), _PATCH_WIDTH).swapaxes(0, 1)
        self._state[:] = by_patch.reshape(self._state.shape)
        self.hum[:] = 0
