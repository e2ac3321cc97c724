"""When the stimuli of a train came, to a fraction of a sample."""

import numpy as np
from scipy import optimize

# The true rate may be this far from the stated one.
_RATE_TOLERANCE = 0.03
_LEAST_REGULARITY = 0.35
# A train ends where more than so many periods pass without a stimulus.
_LONGEST_LULL = 8.5
_ARTEFACT_S = (0.001, 0.005)


def trigger_times(level: np.ndarray) -> np.ndarray:
    """The sample numbers at which a trigger rises through half its range."""
    middle = (np.fmax.reduce(level) + np.fmin.reduce(level)) / 2
    return np.flatnonzero((level[1:] > middle) & (level[:-1] <= middle)) + 0.5


def artefact_times(signals: np.ndarray, period: float) -> np.ndarray:
    """The sample numbers of the sharpest event in each period: the artefact, or else the M-wave's steepest part."""
    from scipy import signal

    bends = np.abs(np.diff(signals, 2, axis=0))
    sharpness, known = np.nansum(bends, axis=1), np.isfinite(bends).any(axis=1)
    peaks = signal.find_peaks(sharpness, distance=max(1, int(0.7 * period)))[0]
    if len(peaks) < 3:
        return np.empty(0)
    peaks = peaks[sharpness[peaks] > 6 * np.median(sharpness[known])]
    if len(peaks) == 0:
        return np.empty(0)
    # Each train is measured against itself, so that a strong one does not hide a weak one.
    runs = _runs(peaks, period)
    peaks = np.concatenate([run[sharpness[run] > 0.15 * np.percentile(sharpness[run], 90)] for run in runs])
    # The second difference spreads a jump over three samples; its onset is the first that stands out.
    onsets = [p - int(np.argmax(sharpness[max(0, p - 2) : p + 1][::-1] < 0.3 * sharpness[p]) or 3) + 1 for p in peaks]
    return np.array(onsets, float) + 1.5


def _runs(times: np.ndarray, period: float) -> list[np.ndarray]:
    return np.split(times, np.flatnonzero(np.diff(times) > _LONGEST_LULL * period) + 1)


def regular_trains(times: np.ndarray, period: float, known: np.ndarray) -> list[np.ndarray]:
    """Every train among `times`, in order. One that keeps its beat across samples that are not `known` stays one."""
    trains: list[np.ndarray] = []
    for run in _runs(times, period):
        if len(train := regular_train(run, period)) == 0:
            continue
        if trains and known[int(trains[-1][-1]) : int(train[0])].sum() < _LONGEST_LULL * period:
            before = trains[-1]
            beats = (train[0] - before[-1]) / (before[1] - before[0])
            if abs(beats - round(beats)) < 0.1:
                trains[-1] = np.linspace(before[0], train[-1], len(before) + round(beats) + len(train) - 1)
                continue
        trains.append(train)
    return trains


def regular_train(times: np.ndarray, period: float) -> np.ndarray:
    """The evenly spaced times that fit the longest train among `times`; empty if there is none near `period`.

    A stimulator keeps time far better than one sample, so the fit is more exact than any single detection.
    """
    if len(times) < 8:
        return np.empty(0)
    times = max(_runs(times, period), key=len)
    steps = np.diff(times)
    if len(times) < 8 or np.mean(np.abs(steps / period - 1) < _RATE_TOLERANCE + 2 / period) < _LEAST_REGULARITY:
        return np.empty(0)
    period = float(np.mean(steps[np.abs(steps / period - 1) < _RATE_TOLERANCE + 2 / period]))
    numbers = np.concatenate([[0], np.cumsum(np.rint(steps / period))])
    start = [np.median(times - numbers * period), period]
    first, period = optimize.least_squares(lambda p: p[0] + p[1] * numbers - times, start, loss="cauchy").x
    on_beat = numbers[np.abs(first + period * numbers - times) < max(2, 0.15 * period)]
    return first + period * np.arange(on_beat[0], on_beat[-1] + 1) if len(on_beat) >= 8 else np.empty(0)


def _profile(signals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The typical distance from the baseline at each sample after `times`, over one period."""
    length = int(times[1] - times[0])
    starts = np.ceil(times).astype(int)
    starts = starts[(starts >= 0) & (starts + length <= len(signals))]
    sweeps = signals[starts[:, None] + np.arange(length)]
    sweeps = np.nan_to_num(sweeps - np.median(sweeps, axis=1, keepdims=True))
    return np.asarray(np.abs(sweeps).mean(axis=0).sum(axis=1))


def before_the_wave(signals: np.ndarray, times: np.ndarray, rate_hz: float) -> np.ndarray:
    """`times` as they are if they mark an artefact, which leaps out of a quiet baseline.

    Where an amplifier has blanked the artefact they mark the M-wave itself, and are moved back ahead of it.
    """
    profile = _profile(signals, times)
    backwards = (profile - profile.min())[::-1] / max(np.ptp(profile), 1e-300)
    if backwards[1 : 2 + round(0.001 * rate_hz)].max() < 0.1:
        return times
    span = round(0.002 * rate_hz)
    quiet = np.flatnonzero(np.convolve(backwards < 0.03, np.ones(span), "valid") == span)
    moved = times - min(quiet[0] + _ARTEFACT_S[1] * rate_hz if len(quiet) else np.inf, 0.45 * len(profile))
    return np.asarray(moved[moved >= 0])


def artefact_samples(signals: np.ndarray, times: np.ndarray, rate_hz: float) -> int:
    """How many samples the artefact lasts: up to the quietest point between it and the M-wave."""
    profile = _profile(signals, times)
    shortest, longest = (max(1, min(round(seconds * rate_hz), len(profile) // 3)) for seconds in _ARTEFACT_S)
    # Taken in pairs, a zero crossing does not pass for quiet.
    return shortest + int(np.maximum(profile[:-1], profile[1:])[shortest : longest + 1].argmin())
