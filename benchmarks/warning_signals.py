"""Signals to score the warning rules on: simulated work with every disturbance, and holds rebuilt from spectra."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from drivers.simulator.heart import heartbeat

RATE_HZ = 1000
HOLD_RATE_HZ = 2000
_STEPS_PER_S = 50  # of the effort's envelope
_HOP = RATE_HZ // 2


@dataclass(frozen=True)
class Work:
    """What is simulated. Each muscle draws its own value from every range, evenly in the logarithm.

    Amplitudes are relative to the muscle's usual effort.
    """

    wander: float = 0.02
    wander_s: tuple[float, float] = (20, 900)
    rise_per_doubling: float = 0.04
    efforts: tuple[float, float] = (0.4, 2.5)
    noise: tuple[float, float] = (0.02, 0.2)
    pink_noise: bool = False
    spectrum: str = "shwedyk"
    fatigue_from_s: float = np.inf  # from then, frequency falls 1 %/min and amplitude rises 2 %/min
    movement_s: tuple[float, float] | None = None  # how long one movement usually lasts, if they change
    heartbeat: tuple[float, float] | None = None  # the height of the R wave


def _draw(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _shaped_noise(random: np.random.Generator, gain: np.ndarray) -> np.ndarray:
    """Overlap-add one frame of noise for each row of `gain`, frame × frequency. Frames overlap by half."""
    hop = gain.shape[1] - 1
    bins = random.standard_normal((*gain.shape, 2), np.float32).view(np.complex64)[..., 0] * gain.astype(np.float32)
    frames = fft.irfft(bins) * np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    return np.asarray((frames[:-1, hop:] + frames[1:, :hop]).ravel())


def _wander(random: np.random.Generator, count: int, steps: float) -> np.ndarray:
    """An Ornstein-Uhlenbeck process with an SD of 1 and a time constant of `steps`."""
    keep = np.exp(-1 / steps)
    kicks = random.standard_normal(count) * np.sqrt(1 - keep**2)
    return np.asarray(signal.lfilter([1], [1, -keep], kicks, zi=[keep * random.standard_normal()])[0])


def _spells(random: np.random.Generator, seconds: int, every_s: float, *length_s: float) -> Iterator[slice]:
    for start_s in random.uniform(0, seconds, random.poisson(seconds / every_s)):
        yield slice(int(start_s * RATE_HZ), int(min(seconds, start_s + _draw(random, *length_s)) * RATE_HZ))


def _effort(random: np.random.Generator, work: Work, seconds: int) -> tuple[np.ndarray, np.ndarray]:
    """The effort, in steps and ramps, and the gate that rests and bursts put on it."""
    efforts, gates, level = [], [], 1.0
    usual_s, left = _draw(random, 30, 240), seconds * _STEPS_PER_S + 1
    while left > 0:
        count, before = int(usual_s * _draw(random, 0.4, 2.5) * _STEPS_PER_S), level
        level = _draw(random, *work.efforts)
        efforts.append(np.geomspace(before if random.random() < 0.3 else level, level, count))
        gate = np.ones(count)
        if random.random() < 0.3:
            cycles = np.cumsum(_draw(random, 0.2, 3) * random.uniform(0.5, 1.5, count)) / _STEPS_PER_S
            gate[cycles % 1 > random.uniform(0.35, 0.7)] = random.choice([0, 0.15])
        if random.random() < 0.35:
            gate[count - min(count // 2, int(_draw(random, 5, 90) * _STEPS_PER_S)) :] = 0
        gates.append(gate)
        left -= count
    return np.concatenate(efforts)[: left or None], np.concatenate(gates)[: left or None]


def _movements(random: np.random.Generator, work: Work, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Factors on frequency and amplitude at each step, from ten movements that differ as real gestures do."""
    if work.movement_s is None:
        return np.ones(steps), np.ones(steps)
    lengths = _draw(random, *work.movement_s) * _STEPS_PER_S * np.exp(random.uniform(-0.7, 0.7, steps // 50))
    movement = random.integers(10, size=len(lengths))[np.searchsorted(np.cumsum(lengths), np.arange(steps))]
    return np.exp(random.normal(0, 0.12, 10))[movement], np.exp(random.normal(0, 0.5, 10))[movement]


def _power(work: Work, relative: np.ndarray) -> np.ndarray:
    squared = relative**2
    if work.spectrum == "shwedyk":
        return np.asarray(squared / ((squared + 0.36) * (squared + 1.69) ** 2))
    return np.asarray(squared * np.exp(-2.8 * relative))


def _disturb(random: np.random.Generator, samples: np.ndarray, seconds: int, mains_hz: float) -> None:
    def hum(count: int) -> np.ndarray:
        phase = 2 * np.pi * (mains_hz + random.normal(0, 0.05)) / RATE_HZ * np.arange(count)
        return np.asarray(np.sin(phase) + 0.15 * np.sin(2 * phase) + 0.3 * np.sin(3 * phase + 1))

    for spell in _spells(random, seconds, 600, 10, 300):
        samples[spell] += _draw(random, 0.2, 5) * hum(len(samples[spell]))
    for spell in _spells(random, seconds, 60, 0.1, 1):
        decay = np.linspace(0, 5, len(samples[spell]))
        ringing = np.cos(2 * np.pi * random.uniform(0, 30) / RATE_HZ * np.arange(len(decay)))
        samples[spell] += _draw(random, 3, 50) * np.exp(-decay) * ringing
    for spell in _spells(random, seconds, 900, 5, 120):  # a loose electrode: less EMG, more of all else
        count = len(samples[spell])
        rumble = signal.sosfilt(
            signal.butter(random.integers(1, 3), _draw(random, 2, 25), fs=RATE_HZ, output="sos"),
            random.standard_normal(count + 500),
        )
        samples[spell] *= random.choice([0, 0.3, 1])
        if random.random() < 0.85:
            samples[spell] += _draw(random, 0.5, 10) * rumble[500:] / rumble.std()
            samples[spell] += _draw(random, 0.1, 20) * hum(count) + _draw(random, 0.02, 1) * random.normal(size=count)
    for spell in _spells(random, seconds, 900, 5, 120):
        limit = samples[spell].std() * _draw(random, 0.5, 2.5)
        samples[spell] = samples[spell].clip(-limit, limit)


def simulated_muscle(work: Work, seconds: int, seed: int, mains_hz: float = 50) -> np.ndarray:
    """One channel at RATE_HZ, in an arbitrary unit."""
    random = np.random.default_rng(seed)
    effort, gate = _effort(random, work, seconds)
    tired_min = np.maximum(np.arange(len(effort)) / _STEPS_PER_S - work.fatigue_from_s, 0) / 60
    frames = slice(None, None, _STEPS_PER_S // 2)
    wander_s = _draw(random, *work.wander_s)
    centre_hz = _draw(random, 65, 125) * (1 + work.rise_per_doubling) ** np.log2(effort[frames])
    centre_hz *= (1 - 0.01 * tired_min[frames]) * np.exp(work.wander * _wander(random, len(centre_hz), 2 * wander_s))
    pitch, strength = _movements(random, work, len(effort))
    centre_hz *= pitch[frames]
    frequencies_hz = np.arange(_HOP + 1, dtype=np.float32)
    power = _power(work, frequencies_hz / centre_hz[:, None].astype(np.float32))
    samples = _shaped_noise(random, np.sqrt(power / power.mean(axis=1, keepdims=True) * _HOP))
    envelope = effort * gate * strength * (1 + 0.02 * tired_min)
    envelope *= np.exp(0.1 * _wander(random, len(effort), wander_s * _STEPS_PER_S))
    between = np.linspace(0, 1, RATE_HZ // _STEPS_PER_S, endpoint=False)
    samples *= (envelope[:-1, None] + np.diff(envelope)[:, None] * between).ravel()
    noise = random.standard_normal(len(samples), np.float32)
    if work.pink_noise:
        noise = signal.lfilter([1, -0.5], [1, -0.9], noise)
    samples += _draw(random, *work.noise) * noise
    if work.heartbeat:
        samples += _draw(random, *work.heartbeat) * heartbeat(np.arange(len(samples)) / RATE_HZ, _draw(random, 55, 100))
    _disturb(random, samples, seconds, mains_hz)
    return np.asarray(samples * np.float32(_draw(random, 1e-4, 1e3)))


def idle_muscle(seconds: int, seed: int) -> np.ndarray:
    """A background of 5–20 units of coloured noise and hum, with a single motor unit and light work now and then."""
    random, times_s = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ

    def emg(centre_hz: float) -> np.ndarray:
        power = _power(Work(), np.arange(_HOP + 1) / centre_hz)
        samples = _shaped_noise(random, np.sqrt(np.tile(power, (2 * seconds + 1, 1))))
        return np.asarray(samples / samples.std())

    pink = signal.lfilter([1], [1, -0.85], random.standard_normal(len(times_s)))
    samples = pink / pink.std() + _draw(random, 0.1, 1) * np.sin(2 * np.pi * 50 * times_s)
    potential = np.diff(signal.windows.gaussian(25, 2.5), 2)
    for spell in _spells(random, seconds, 40, 2, 30):
        firing = np.diff(np.floor(np.cumsum(random.normal(9, 15, len(samples[spell]) + 1)) / RATE_HZ)) > 0
        samples[spell] += _draw(random, 10, 40) * signal.lfilter(potential, 1, firing)
    work = emg(_draw(random, 65, 125))
    for spell in _spells(random, seconds, 30, 2, 40):
        samples[spell] += _draw(random, 0.5, 6) * signal.windows.tukey(len(work[spell]), random.random()) * work[spell]
    return np.asarray(_draw(random, 5, 20) * samples)


def lossy_blocks(samples: np.ndarray, seed: int) -> Iterator[tuple[np.ndarray, int]]:
    """Blocks of a second at most, each with the count lost before it: from 2 ms to 20 s, once in two minutes."""
    kept = np.ones(len(samples), bool)
    for spell in _spells(np.random.default_rng(seed), len(samples) // RATE_HZ, 120, 0.002, 20):
        kept[spell] = False
    at = 0
    for start, stop in np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2).tolist():
        for first in range(start, stop, RATE_HZ):
            yield samples[first : min(stop, first + RATE_HZ)], first - at
            at = min(stop, first + RATE_HZ)


def rebuilt_hold(decibels: np.ndarray, frequencies_hz: np.ndarray, seed: int) -> np.ndarray:
    """Noise at HOLD_RATE_HZ, in µV, that follows a spectrogram with a row every 0.5 s."""
    bins_hz = np.arange(HOLD_RATE_HZ // 2 + 1)
    density = np.array(
        [np.interp(bins_hz, frequencies_hz, 10 ** (row / 10), right=0) for row in decibels.astype(float)]
    )
    return _shaped_noise(np.random.default_rng(seed), np.sqrt(density) * HOLD_RATE_HZ / 2)
