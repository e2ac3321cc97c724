"""The causal band-pass, and the frequencies of mains hum."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from dsp.kernels.compiler import kernel, step
from dsp.kernels.vectors import (
    TILE,
    WIDTH,
    aligned_zeros,
    load,
    load_tile,
    narrow,
    padded,
    prefetch,
    repeat,
    repeat_tile,
    store,
    widen,
)

NOTCH_WIDTH_HZ = 1.5
HARMONICS = 10
# So many rows of one group of channels stay in the first-level cache, whatever the array's width.
PATCH_ROWS = 24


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
    real, imaginary = np.array([probes.real, probes.imag]) @ (samples - samples.mean(axis=0))
    return np.asarray(real + 1j * imaginary)


@step
def _swing(push: Any, place: Any, speed: Any, kept: float, pull: float) -> tuple[Any, Any]:
    """One step of a pair of poles, as a mass on a spring.

    Its change is kept apart from its place, so float32 loses nothing to poles near 1, as it would in a direct form.
    """
    speed = push + speed * kept + place * pull
    return place + speed, speed


class BandPass(NamedTuple):
    springs: np.ndarray  # (kept, pull) for both sections
    gain: np.float32
    state: np.ndarray  # for each channel: the last sample, and then each section's place and speed


@kernel
def pass_band(samples: np.ndarray, band: BandPass, out: np.ndarray) -> None:
    """Both arrays are C-ordered float32 of `padded` width.

    Each section has the numerator (1, 0, -1). The first takes differences and adds two places in a row, and the second
    adds two speeds in a row. So an offset never gets into the state.
    """
    width, (springs, gain, state) = samples.shape[1], band
    # Adding and taking away these rounds a dying value to zero, before it becomes a denormal a hundred times slower.
    tiny, tiny_out = repeat_tile(np.float32(1e-20)), repeat_tile(np.float32(1e-9))
    first, second = (springs[0, 0], springs[0, 1]), (springs[1, 0], springs[1, 1])
    for top in range(0, len(samples), PATCH_ROWS):
        ahead = stop = min(top + PATCH_ROWS, len(samples)) * width
        for left in range(0, width, TILE):
            last, p, u = load_tile(state, left), load_tile(state, width + left), load_tile(state, 2 * width + left)
            q, v = load_tile(state, 3 * width + left), load_tile(state, 4 * width + left)
            at = top * width + left
            while at < stop:
                prefetch(samples, ahead)
                prefetch(out, ahead)
                sample, p_before, v_before = load_tile(samples, at), p, v
                p, u = _swing(sample - last, p, u, first[0], first[1])
                q, v = _swing(p + p_before, q, v, second[0], second[1])
                store(out, at, (v + v_before) * gain + tiny_out - tiny_out)
                last, at, ahead = sample, at + width, ahead + TILE
            store(state, left, last)
            for row, value in enumerate((p, u, q, v)):
                store(state, (row + 1) * width + left, value + tiny - tiny)


@kernel
def _notch(values: np.ndarray, sections: np.ndarray, state: np.ndarray) -> None:
    """Direct form II in place, in float64 because a notch is narrow. `sections` has rows of (b, a1, a2).

    The numerator is (1, b, 1). `state` has the last and the last but one inner value of each section.
    """
    width, tiny = values.shape[1], repeat(1e-20)
    for top in range(0, len(values), PATCH_ROWS):
        stop = min(top + PATCH_ROWS, len(values)) * width
        for s in range(len(sections)):
            b, a1, a2 = sections[s, 0], sections[s, 1], sections[s, 2]
            for left in range(0, width, WIDTH):
                p1, p2 = load(state, 2 * s * width + left), load(state, (2 * s + 1) * width + left)
                for at in range(top * width + left, stop, width):
                    p = widen(load(values, at)) - p2 * a2 - p1 * a1
                    store(values, at, narrow(p + p2 + p1 * b))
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
        springs = np.column_stack([a2, -(1 + a1 + a2)])[:2].astype(np.float32)
        # The band-pass is given the gain of all sections.
        self.band = BandPass(springs, np.float32(b0.prod()), aligned_zeros(5, padded(channels)))
        self._notches, self._channels = np.column_stack([b1 / b0, a1, a2])[2:], channels
        self._notch_state = aligned_zeros(2 * len(self._notches), padded(channels), np.float64)

    def apply(self, samples: np.ndarray, out: np.ndarray) -> None:
        """Both arrays are C-ordered float32. A `padded` number of channels is fastest."""
        fitting = samples.shape == out.shape == (len(out), self._channels)
        if not (fitting and samples.flags.c_contiguous and out.flags.c_contiguous):
            raise ValueError("the arrays do not fit this filter")
        if spare := self.band.state.shape[1] - self._channels:
            wide = np.pad(samples, ((0, 0), (0, spare)))
            self._apply_padded(wide, wide)
            out[:] = wide[:, : self._channels]
        else:
            self._apply_padded(samples, out)

    def _apply_padded(self, samples: np.ndarray, out: np.ndarray) -> None:
        pass_band(samples, self.band, out)
        if len(self._notches):
            _notch(out, self._notches, self._notch_state)

    def settle_on(self, samples: np.ndarray, hum_hz: np.ndarray | None = None) -> None:
        """Take the state that the filter would have if the offset and hum at the start of `samples` had always been.

        Otherwise both would ring at the start, often far above the EMG. The hum is at the notches, or at `hum_hz`.
        """
        hum_hz = self.lines_hz if hum_hz is None else hum_hz
        amplitudes = line_amplitudes(samples, self.rate_hz, hum_hz)
        # From here on, each signal is its complex amplitudes, as (offset, then each line) × channel.
        sample = np.vstack([samples[0] - amplitudes.real.sum(axis=0), amplitudes])
        delay = np.exp(-2j * np.pi * np.concatenate([[0], hum_hz]) / self.rate_hz)[:, None]
        change = 1 - delay
        first, second = (change * (1 - kept * delay) - pull * delay for kept, pull in self.band.springs.tolist())
        p = sample * change / first
        q = p * (1 + delay) / second
        held = np.array([sample, p, p * change, q, q * change])
        self.band.state[:, : self._channels] = (held * delay).real.sum(axis=1)
        into = q * change * (1 + delay) * self.band.gain
        for s, (b, a1, a2) in enumerate(self._notches):
            inner = into / (1 + a1 * delay + a2 * delay**2)
            self._notch_state[2 * s : 2 * s + 2, : self._channels] = (inner * [delay, delay**2]).real.sum(axis=1)
            into = inner * (1 + b * delay + delay**2)
