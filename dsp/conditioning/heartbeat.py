"""Subtracting the heartbeat from the muscles that carry one."""

import numpy as np
from scipy import signal

from dsp.conditioning.heartbeat_search import (
    QRS_REACH_S,
    SHORTEST_INTERVAL_S,
    are_alike,
    fill_signals,
    has_spikes,
    slow_band,
    steady_spikes,
)
from dsp.kernels.products import RunSums
from dsp.layout import MuscleLayout, Wiring

SEARCH_EPOCHS = 6
# A heartbeat with less of the signal's power moves the frequency by under 2 %.
MATTERS_FROM_SHARE = 0.02
_BEFORE_S, _AFTER_S = 0.1, 0.3
_MEMORY_BEATS = 40
# A beat cannot be placed in EMG that makes its fitted size more uncertain than this.
_MOST_SIZE_ERROR = 0.35
# Breathing changes the size of the beats by about this much.
_SIZE_SD = 0.15
_LOST_AFTER_EPOCHS = 5


class HeartbeatCanceller:
    """The mean beat on one muscle's electrodes, which is subtracted wherever its shape comes again.

    Signals are time × column: the muscle's signal, its slow band, then for a grid each electrode.
    """

    def __init__(self, rate_hz: float, recent: np.ndarray, beats: np.ndarray, electrodes: int) -> None:
        self._before, self._reach = round(_BEFORE_S * rate_hz), round(QRS_REACH_S * rate_hz)
        self._length = self._before + round(_AFTER_S * rate_hz)
        self._interval = round(SHORTEST_INTERVAL_S * rate_hz)
        self._taper = signal.windows.tukey(self._length, 0.2)[:, None]
        columns = 2 if electrodes == 1 else 2 + electrodes
        self._beat, self._weights = np.zeros((self._length, columns)), np.zeros(columns)
        self._tail = np.pad(recent[-self._length :], ((0, 0), (0, columns - 2)))
        self.missed_epochs = 0
        for start in beats - self._before:
            if 0 <= start <= len(recent) - self._length:
                self._learn(recent[start : start + self._length])

    def estimate(self, epoch: np.ndarray) -> np.ndarray:
        """The heartbeat's part of the next epoch. A beat across two epochs is found in both."""
        signals = np.vstack([self._tail, epoch])
        self._tail = signals[-self._length :]
        heartbeat = np.zeros((len(signals) + 2 * self._length, signals.shape[1]))
        beats = self._locate(signals[:, 0], signals[:, 1])
        for start, size in beats:
            heartbeat[start + self._length :][: self._length] += size * self._taper * self._beat
        for start, _ in beats:
            if 0 < start <= len(signals) - self._length:
                self._learn(signals[start : start + self._length])
        return heartbeat[2 * self._length :][: len(epoch)]

    def _locate(self, samples: np.ndarray, slow: np.ndarray) -> list[tuple[int, float]]:
        """Where each beat begins, and its size against the mean beat."""
        first = self._before - self._reach
        shape = self._beat[first : self._before + self._reach, 1]
        sizes = signal.correlate(slow, shape, "valid") / (shape @ shape)
        error = 1.48 * np.median(np.abs(sizes))
        if error > _MOST_SIZE_ERROR:
            return []
        beats = []
        for at in signal.find_peaks(sizes, (0.5, 2), distance=self._interval)[0].tolist():
            piece = slow[at : at + len(shape)]
            if sizes[at] ** 2 * (shape @ shape) > 0.5 * (piece @ piece):
                beats.append((at - first, 1 + (sizes[at] - 1) * _SIZE_SD**2 / (_SIZE_SD**2 + error**2)))
        self.missed_epochs = 0 if beats else self.missed_epochs + 1
        cut = self._cut_beat(samples)
        if cut is not None and (not beats or cut - beats[-1][0] >= self._interval):
            beats.append((cut, 1.0))
        return beats

    def _cut_beat(self, samples: np.ndarray) -> int | None:
        """Where a beat begins that the epoch's end cuts short. The slow band lags, so the whole band is matched."""
        shape = self._beat[: self._before + self._reach + 2, 0]
        energy = np.cumsum(shape**2)
        match = signal.correlate(samples[-len(shape) :], shape)[: -len(shape) - 1 : -1]
        explained = 2 * match - energy
        seen = int(explained.argmax())
        present = np.sum(samples[-seen - 1 :] ** 2)
        return len(samples) - seen - 1 if explained[seen] > max(0.3 * present, 0.05 * energy[-1]) else None

    def _learn(self, beat: np.ndarray) -> None:
        """Beats count by how quiet the muscle was around them."""
        columns, around = slice(beat.shape[1]), beat[self._before + self._reach :, 0]
        weight = 1 / (np.mean(around**2) + 1e-4 * np.mean(beat[:, 0] ** 2))
        self._weights[columns] = self._weights[columns] * (1 - 1 / _MEMORY_BEATS) + weight
        self._beat[:, columns] += (beat - self._beat[:, columns]) * weight / self._weights[columns]


class Heartbeats:
    """Every muscle's search for a heartbeat, and its canceller once one is found.

    `rms` is the size of each muscle's heartbeat in the last epoch. With `however_faint` it is always subtracted.
    """

    def __init__(self, wiring: Wiring, rate_hz: float, has_spectra: np.ndarray, however_faint: bool = False) -> None:
        self._wiring, self._rate_hz, self._has_spectra = wiring, rate_hz, has_spectra
        self._least_share = 0.0 if however_faint else MATTERS_FROM_SHARE
        self._mean_pixels = _mean_pixels(wiring)
        self._cancellers: dict[int, HeartbeatCanceller] = {}
        self._columns = np.where([muscle.is_grid for muscle in wiring.muscles], -1, wiring.electrode_edges[:-1])
        self._section = slow_band(rate_hz) if has_spectra.any() else np.empty(0)
        self._epochs, self._missing = 0, np.zeros(len(wiring.columns), bool)
        self.found = np.zeros(len(has_spectra), bool)
        self.skip()

    def skip(self) -> None:
        """Pass over an epoch that a gap touched."""
        self.rms = np.zeros(len(self.found))
        self._recent: list[np.ndarray] = []  # each is muscle × (signal, slow band) × time
        self._filter_state = np.zeros((len(self.found), 2))

    def subtract(self, electrodes: np.ndarray, missing: np.ndarray) -> None:
        """Clean one epoch of all the electrodes, time × electrode, in place. `missing` marks those that lack values."""
        if not self._has_spectra.any():
            return
        self._epochs += 1
        if self._epochs <= 2 * SEARCH_EPOCHS or self._epochs % 3 == 0:
            self._search()
        self._recent = [*self._recent[1 - SEARCH_EPOCHS :], self._signals(electrodes)]
        self.rms, self._missing = np.zeros(len(self.found)), missing
        for muscle, canceller in list(self._cancellers.items()):
            own, signals = electrodes[:, self._wiring.electrodes_of(muscle)], self._recent[-1][muscle].T
            is_grid = self._wiring.muscles[muscle].is_grid
            heartbeat = canceller.estimate(np.hstack([signals, own]) if is_grid else signals)
            power = np.mean(heartbeat[:, 0] ** 2)
            if power > self._least_share * np.mean(signals[:, 0] ** 2):
                own -= heartbeat[:, 2:] if is_grid else heartbeat[:, :1]
                self.rms[muscle] = np.sqrt(power)
            if canceller.missed_epochs >= _LOST_AFTER_EPOCHS:
                del self._cancellers[muscle]
                self.found[muscle] = False

    def _signals(self, electrodes: np.ndarray) -> np.ndarray:
        # The oldest epoch's array is used again, since fresh memory for many muscles costs more than filling it.
        spare = len(self._recent) == SEARCH_EPOCHS and self._recent[0].shape[2] == len(electrodes)
        signals = self._recent[0] if spare else np.empty((len(self.found), 2, len(electrodes)))
        if self._wiring.grids:
            signals[self._wiring.grids, 0] = self._mean_pixels.of(electrodes)
        fill_signals(electrodes, self._columns, self._section, self._filter_state, signals)
        return signals

    def _search(self) -> None:
        if len(self._recent) < 3:
            return
        step = max(1, int(self._rate_hz // 125))
        spiky = has_spikes(np.concatenate([epoch[:, 1, ::step] for epoch in self._recent], axis=1))
        # A channel without values is filtered afresh each second, and the rounding error of that has a pulse's pace.
        sought = self._has_spectra & ~self.found & ~self._wiring.most_electrodes(self._missing)
        for muscle in np.flatnonzero(spiky & sought).tolist():
            slow = np.concatenate([epoch[muscle, 1] for epoch in self._recent])
            if (beats := steady_spikes(slow, self._rate_hz)) is None:
                continue
            recent = np.concatenate([epoch[muscle] for epoch in self._recent], axis=1).T
            if are_alike(recent[:, 0], beats, self._rate_hz):
                electrodes = self._wiring.muscles[muscle].columns.size
                self._cancellers[muscle] = HeartbeatCanceller(self._rate_hz, recent, beats, electrodes)
                self.found[muscle] = True


def _mean_pixel_weights(grid: MuscleLayout) -> np.ndarray:
    """Weights on a grid's electrodes that give its mean pixel. A differential has lost most of a heartbeat already."""
    if grid.montage == "monopolar":
        weights = grid.present(0) / grid.present(0).sum()
    else:
        weights = -np.diff(np.pad(grid.present(1) / grid.present(1).sum(), ((1, 1), (0, 0))), axis=0)
    return weights.astype(np.float32)


def _mean_pixels(wiring: Wiring) -> RunSums:
    """Of each grid. A differential's weights cancel but for the two ends, so only the rows with any are summed."""
    weights, runs = np.zeros(len(wiring.columns), np.float32), []
    for place, n in enumerate(wiring.grids):
        own, electrodes = _mean_pixel_weights(wiring.muscles[n]), wiring.electrodes_of(n)
        weights[electrodes] = own.ravel()
        ends = np.flatnonzero(np.diff(own.any(axis=1), prepend=False, append=False)) * own.shape[1] + electrodes.start
        runs += [(place, start, stop) for start, stop in ends.reshape(-1, 2).tolist()]
    return RunSums(weights, runs, len(wiring.grids))
