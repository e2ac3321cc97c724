"""The causal band-pass and mains notches."""

import numpy as np
from scipy import signal

from dsp.kernel import kernel

NOTCH_WIDTH_HZ = 1.5
HARMONICS = 10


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
    samples: np.ndarray, sections: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray, hum: np.ndarray
) -> None:
    # Channels are the inner loop, and each state has an array of its own: both are needed for it to vectorise.
    channels = samples.shape[1]
    row = np.empty(channels)
    unnotched = np.empty(channels)
    for t in range(samples.shape[0]):
        for c in range(channels):
            row[c] = samples[t, c]
        for s in range(sections.shape[0]):
            if s == 2:
                for c in range(channels):
                    unnotched[c] = row[c]
            b0, b1, b2, a1, a2 = sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 4], sections[s, 5]
            for c in range(channels):
                # The tiny constant keeps a silent channel's state from decaying into slow denormal numbers.
                x = row[c] + 1e-30
                y = b0 * x + first[s, c]
                first[s, c] = b1 * x - a1 * y + second[s, c]
                second[s, c] = b2 * x - a2 * y
                row[c] = y
        for c in range(channels):
            out[t, c] = (row[c] + 1e-15) - 1e-15
        if sections.shape[0] > 2:
            for c in range(channels):
                hum[c] += (unnotched[c] - row[c]) ** 2


class CausalFilter:
    """Band-pass and notches over many channels, with the state carried from block to block.

    `hum` sums the squares of what the notches took out of each channel.
    """

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], lines_hz: np.ndarray, channels: int) -> None:
        self.rate_hz = rate_hz
        self.lines_hz = lines_hz
        self.sections = np.vstack([band_pass(band_hz, rate_hz), notches(lines_hz, rate_hz)])
        self.hum = np.zeros(channels)
        self._first = np.zeros((len(self.sections), channels))
        self._second = np.zeros((len(self.sections), channels))

    def apply(self, samples: np.ndarray, out: np.ndarray) -> None:
        _cascade(samples, self.sections, self._first, self._second, out, self.hum)

    def settle_on(self, samples: np.ndarray) -> None:
        """Take the state that the filter would have if the offset and hum at the start of `samples` had always been.

        Otherwise both would ring through the first second, often far above the EMG.
        """
        amplitudes = line_amplitudes(samples, self.rate_hz, self.lines_hz)
        into = np.vstack([samples[0] - amplitudes.real.sum(axis=0), amplitudes])
        delay = np.exp(-2j * np.pi * np.concatenate([[0], self.lines_hz]) / self.rate_hz)[:, None]
        for s, (b0, b1, b2, _, a1, a2) in enumerate(self.sections):
            out = into * (b0 + b1 * delay + b2 * delay**2) / (1 + a1 * delay + a2 * delay**2)
            self._first[s] = (out - b0 * into).real.sum(axis=0)
            self._second[s] = ((b2 * into - a2 * out) * delay).real.sum(axis=0)
            into = out
        self.hum[:] = 0
