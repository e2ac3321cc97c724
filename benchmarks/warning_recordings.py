"""Real recordings to score the warning rules on. Most are stored as spectra, and rebuilt here as shaped noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
from scipy import signal
from warning_signals import HOLD_RATE_HZ, RATE_HZ, idle_muscle, rebuilt_hold

# The rule was tuned on these, and on simulated seeds under FIRST_SEED.
TUNED_ON = {
    "gestures": ("person01", "person03", "person05", "person07", "person09", "person11"),
    "driving": ("drive01", "drive05", "drive09"),
    "leg_press": ("file03", "file09", "file15", "file20"),
    "repetitions": ("file02", "file21", "file29"),
    "holds": ("person1", "person3", "person5", "person7"),
}
FIRST_SEED = 10_000
WORK_BEFORE_S = 300


@dataclass(frozen=True)
class Recording:
    name: str
    samples: np.ndarray  # time × muscle
    rate_hz: float
    tuned_on: bool


def rebuilt_work(decibels: np.ndarray, frequencies_hz: np.ndarray, seed: int) -> np.ndarray:
    """Noise at RATE_HZ that follows a spectrogram with a row every 0.125 s."""
    transform = signal.ShortTimeFFT(np.sqrt(signal.windows.hann(250, sym=False)), 125, RATE_HZ)
    count = 125 * (len(decibels) - 1)
    white = transform.stft(np.random.default_rng(seed).standard_normal(count))[:, : len(decibels)]
    density = np.array([np.interp(transform.f, frequencies_hz, 10 ** (row / 10)) for row in decibels])
    return transform.istft(white * np.sqrt(density.T * RATE_HZ / 2), k1=count)


def work_recordings(folder: Path, kind: str, seed: int = FIRST_SEED) -> Iterator[Recording]:
    """`kind` is gestures, driving or leg_press."""
    with h5py.File(folder / "work" / "work-spectra.h5") as file:
        frequencies_hz = file["frequency_hz"][:]
        for n, (name, stored) in enumerate(file[kind].items()):
            channels = enumerate(stored[:] + float(stored.attrs["offset_db"]))
            samples = np.column_stack([rebuilt_work(rows, frequencies_hz, seed + 10 * n + c) for c, rows in channels])
            yield Recording(name, samples, RATE_HZ, name.startswith(TUNED_ON[kind]))


def repetitions(folder: Path) -> Iterator[Recording]:
    with h5py.File(folder / "work" / "repetitions-to-exhaustion.h5") as file:
        for name, group in file.items():
            yield Recording(name, group["samples"][:].astype(float), RATE_HZ, name in TUNED_ON["repetitions"])


def holds(folder: Path, after_work: bool = False, seed: int = FIRST_SEED) -> Iterator[Recording]:
    """With `after_work`, each follows five minutes made of its own early seconds in random order."""
    random = np.random.default_rng(seed)
    with h5py.File(folder / "holds" / "biceps-holds-spectra.h5") as file:
        frequencies_hz = file["frequency_hz"][:]
        for n, (name, stored) in enumerate(file["holds"].items()):
            rows = stored[:]
            if after_work:
                power = (10 ** (rows.astype(float) / 10))[:, frequencies_hz > 20].sum(axis=1)
                early = rows[power > np.median(power) / 9][2:22]
                rows = np.vstack([random.choice(early, 2 * WORK_BEFORE_S), rows])
            samples = rebuilt_hold(rows, frequencies_hz, seed + n)[:, None]
            yield Recording(name, samples, HOLD_RATE_HZ, name.startswith(TUNED_ON["holds"]))


def real_heartbeats(folder: Path) -> np.ndarray:
    """The beats of a real ECG at RATE_HZ, as lead × beat × time. Each lead peaks at 1, a quarter of a second in."""
    leads = np.fromfile(folder / "formats" / "wfdb" / "test01_00s.dat", "<i2").reshape(-1, 4).astype(float)
    leads = signal.sosfiltfilt(
        signal.butter(2, 1, "high", fs=RATE_HZ, output="sos"), signal.resample_poly(leads, 2, 1, padtype="line"), axis=0
    )
    size = np.abs(leads).sum(axis=1)
    peaks = signal.find_peaks(size, 0.6 * size.max(), distance=400)[0]
    beats = np.array([leads[peak - 250 : peak + 400] for peak in peaks if 250 <= peak < len(leads) - 400])
    beats = beats.transpose(2, 0, 1) * signal.windows.tukey(650, 0.2)
    return np.asarray(beats / np.abs(beats.mean(axis=1)).max(axis=1)[:, None, None])


def _beating(beats: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
    """Time × lead at RATE_HZ: the beats in random order, at a pulse of 60–85."""
    ecg = np.zeros((length + RATE_HZ, len(beats)))
    starts = np.cumsum(random.uniform(0.7, 1) * random.normal(RATE_HZ, 35, 500)).astype(int)
    for start in starts[starts < length]:
        ecg[start : start + beats.shape[2]] += beats[:, random.integers(beats.shape[1])].T
    return ecg[:length]


def holds_under_heartbeats(folder: Path, seed: int = FIRST_SEED) -> Iterator[Recording]:
    """Each hold under one lead of the real ECG, whose R wave is ten times the hold's RMS."""
    beats, random = real_heartbeats(folder), np.random.default_rng(seed)
    for n, hold in enumerate(holds(folder, seed=seed)):
        ecg = _beating(beats, len(hold.samples) * RATE_HZ // HOLD_RATE_HZ, random)[:, [n % len(beats)]]
        added = 10 * hold.samples.std() * signal.resample_poly(ecg, HOLD_RATE_HZ, RATE_HZ)
        yield replace(hold, samples=hold.samples + added)


def under_real_heartbeats(folder: Path, seed: int = FIRST_SEED, count: int = 12) -> Iterator[Recording]:
    """Five minutes of four simulated idle muscles, each under one lead of the real ECG at 40–350 units."""
    beats, length = real_heartbeats(folder), 300 * RATE_HZ
    for n in range(count):
        random = np.random.default_rng(seed + n)
        ecg = _beating(beats, length, random)
        muscles = np.column_stack([idle_muscle(300, seed + 10 * n + lead) for lead in range(len(beats))])
        heights = np.exp(random.uniform(np.log(40), np.log(350), len(beats)))
        yield Recording(f"heartbeat {n}", muscles + heights * ecg, RATE_HZ, seed < FIRST_SEED)
