"""From each tenth of a second's own fit of the hum, the best estimate of it.

Amplitudes are arrays of tenth × line × 2 × electrode: the real and the imaginary part. `noise` is the power per hertz
of fit that was left over, and `density` turns it into the variance of each line's amplitude. A grid's electrodes share
one set of weights, so that hum and error that are common to them still cancel in a differential.
"""

from itertools import pairwise

import numpy as np

from dsp.kernels.compiler import kernel, step

UNKNOWN = 1e30
# A line is subtracted from a lone channel once its square is this many times its variance: by chance, once in 3000.
_SIGNIFICANT = 8.0
# A line tells of the frequency once its tenths hold this many times the power that chance gives one.
_CLEAR = 30.0
# Without any evidence of change, the estimate averages about the square root of this many epochs.
_STEADINESS = 1000.0
# How far the mains' phase wanders in a second beyond what its frequency explains, in radians.
_PHASE_WANDER = 0.05


@kernel
def turn(amplitudes: np.ndarray, phases: np.ndarray) -> None:
    """Advance each tenth by its phase of the fundamental, in place."""
    for tenth in range(len(amplitudes)):
        for line in range(amplitudes.shape[1]):
            angle = (line + 1) * phases[tenth]
            cosine, sine = np.float32(np.cos(angle)), np.float32(np.sin(angle))
            real, imaginary = amplitudes[tenth, line, 0], amplitudes[tenth, line, 1]
            for n in range(len(real)):
                real[n], imaginary[n] = real[n] * cosine - imaginary[n] * sine, real[n] * sine + imaginary[n] * cosine


def pool_noise(noise: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each muscle's median noise, muscle × tenth, and a weight for each electrode that is lower the noisier it is."""
    level = np.array(noise.T.take(edges[:-1], axis=0), np.float64)
    for muscle, (first, stop) in enumerate(pairwise(edges.tolist())):
        if stop - first > 1:
            level[muscle] = np.sort(noise[:, first:stop])[:, (stop - first) // 2]
    return level, _electrode_weights(noise, level, edges)


@kernel
def _electrode_weights(noise: np.ndarray, level: np.ndarray, edges: np.ndarray) -> np.ndarray:
    weight = np.zeros(edges[-1])
    for muscle in range(len(level)):
        for n in range(edges[muscle], edges[muscle + 1]):
            ratios = 0.0
            for tenth in range(len(noise)):
                ratios += noise[tenth, n] / level[muscle, tenth]
            weight[n] = 1 / max(ratios / len(noise), 1.0)
    return weight


@step
def _coherence(
    series: np.ndarray, precision: np.ndarray, line: int, turns: np.ndarray, known: complex, doubt: float
) -> float:
    """The log likelihood that one line stands still once it is turned back, with or without a jump from `known`."""
    total, precise = 0j, 0.0
    for tenth in range(len(turns)):
        total += series[line, tenth] * precision[line, tenth] * turns[tenth]
        precise += precision[line, tenth]
    joined = total + known * (1 / doubt)
    alone = (total.real**2 + total.imag**2) / precise + (known.real**2 + known.imag**2) / doubt - 10
    return max(alone, (joined.real**2 + joined.imag**2) / (precise + 1 / doubt))


@step
def _turned_back(frequency_hz: float, time_s: float) -> complex:
    angle = -2 * np.pi * frequency_hz * time_s
    return complex(np.cos(angle), np.sin(angle))


@kernel
def frequency_shift(
    fits: np.ndarray,
    noise: np.ndarray,
    density: np.ndarray,
    times_s: np.ndarray,
    known: np.ndarray,
    doubt: np.ndarray,
    usual_hz: float,
) -> tuple[float, float]:
    """How far the mains is from the frequency that `fits` are turned by, and the evidence for it; 0, 0 without hum.

    Each line is read on the electrode where it is clearest. `doubt` is the variance of `known`, line × electrode.
    """
    tenths, lines, _, width = fits.shape
    clearest, evidence, last_clear = np.zeros(lines, np.int64), 0.0, 0
    clarity, scores = np.zeros((lines, width), np.float32), np.empty(doubt.shape[1])
    for tenth in range(tenths):
        for line in range(lines):
            for n in range(width):
                clarity[line, n] += (fits[tenth, line, 0, n] ** 2 + fits[tenth, line, 1, n] ** 2) / noise[tenth, n]
    for line in range(lines):
        for n in range(len(scores)):
            before = (known[line, 0, n] ** 2 + known[line, 1, n] ** 2) / doubt[line, n]
            scores[n] = clarity[line, n] / density[line] + before
        best, clearest[line] = _CLEAR, -1
        for n in range(len(scores)):
            if scores[n] > best:
                best, clearest[line] = scores[n], n
        if clearest[line] >= 0:
            evidence, last_clear = evidence + clarity[line, clearest[line]] / density[line], line
    if evidence == 0:
        return 0.0, 0.0
    series, precision = np.zeros((lines, tenths), np.complex128), np.zeros((lines, tenths))
    for line in range(lines):
        for tenth in range(tenths if clearest[line] >= 0 else 0):
            n = clearest[line]
            series[line, tenth] = complex(fits[tenth, line, 0, n], fits[tenth, line, 1, n])
            precision[line, tenth] = 1 / (noise[tenth, n] * density[line])
    shift_hz, best = 0.0, -np.inf
    turning = np.zeros((3, tenths), np.complex128)
    base, onwards, turns = turning[0], turning[1], turning[2]
    for step_hz, steps in ((0.025, 40), (0.005, 4), (0.001, 4), (0.0002, 4)):
        around_hz = shift_hz
        for tenth in range(tenths):
            base[tenth] = _turned_back(around_hz - (steps + 1) * step_hz, times_s[tenth])
            onwards[tenth] = _turned_back(step_hz, times_s[tenth])
        for offset in range(-steps, steps + 1):
            tried_hz = around_hz + offset * step_hz
            # A prior with heavy tails: the frequency creeps, but clear evidence of a leap is believed.
            score = -2 * np.log1p((tried_hz / usual_hz) ** 2)
            for tenth in range(tenths):
                base[tenth], turns[tenth] = base[tenth] * onwards[tenth], 1
            for line in range(last_clear + 1):
                n = clearest[line]
                for tenth in range(tenths):
                    turns[tenth] *= base[tenth]
                if n >= 0:
                    before = complex(known[line, 0, n], known[line, 1, n])
                    score += _coherence(series, precision, line, turns, before, doubt[line, n])
            if score > best:
                shift_hz, best = tried_hz, score
    return shift_hz, evidence


@step
def _change(
    fits: np.ndarray,
    known: np.ndarray,
    line: int,
    electrodes: np.ndarray,
    weight: np.ndarray,
    variance: np.ndarray,
    error: float,
    scratch: np.ndarray,
) -> tuple[float, float, float]:
    """The mean squares of a line's size, of its jump since the last epoch, and of its scatter within this one."""
    first, count = electrodes[0], np.uint64(electrodes[1] - electrodes[0])
    size = jump = scatter = 0.0
    for part in range(2):
        mean, spread = scratch[0], scratch[1]
        for n in range(count):
            mean[n] = spread[n] = 0
        for tenth in range(len(fits)):
            row, share = fits[tenth, line, part, first:], error / variance[tenth]
            for n in range(count):
                mean[n] += share * row[n]
        for tenth in range(len(fits)):
            row, share = fits[tenth, line, part, first:], error / variance[tenth]
            for n in range(count):
                spread[n] += share * (row[n] - mean[n]) ** 2
        before, weights = known[line, part, first:], weight[first:]
        for n in range(count):
            size += weights[n] * (mean[n] ** 2 + before[n] ** 2)
            jump += weights[n] * (mean[n] - before[n]) ** 2
            scatter += weights[n] * spread[n]
    return size / count / 2, jump / count, scatter / count


@step
def _smooth(
    fits: np.ndarray,
    known: np.ndarray,
    line: int,
    electrodes: np.ndarray,
    variance: np.ndarray,
    doubt: float,
    drift: float,
    doubts: np.ndarray,
) -> None:
    """A Kalman filter forwards and its smoother backwards, on `fits` in place. `doubts` gets the filter's variances."""
    first, count = electrodes[0], np.uint64(electrodes[1] - electrodes[0])
    for tenth in range(len(fits)):
        gain = (doubt + drift) / (doubt + drift + variance[tenth])
        doubts[tenth] = doubt = gain * variance[tenth]
        for part in range(2):
            row, estimate = fits[tenth, line, part, first:], known[line, part, first:]
            for n in range(count):
                estimate[n] += np.float32(gain) * (row[n] - estimate[n])
                row[n] = estimate[n]
    for tenth in range(len(fits) - 2, -1, -1):
        pull = np.float32(doubts[tenth] / (doubts[tenth] + drift))
        for part in range(2):
            row, later = fits[tenth, line, part, first:], fits[tenth + 1, line, part, first:]
            for n in range(count):
                row[n] += pull * (later[n] - row[n])


@kernel
def follow(
    fits: np.ndarray,
    level: np.ndarray,
    weight: np.ndarray,
    density: np.ndarray,
    edges: np.ndarray,
    known: np.ndarray,
    doubt: np.ndarray,
    unrest: np.ndarray,
) -> np.ndarray:
    """Turn `fits` into estimates, and move `known` and its variance `doubt` on. Gives which lines each muscle has.

    `unrest` remembers how much each line has been changing, and its last change: 2 × line × muscle.
    """
    present, variance = np.zeros(doubt.shape, np.bool_), np.zeros(len(fits))
    doubts, scratch = np.zeros(len(fits)), np.zeros((2, fits.shape[3]))
    for muscle in range(len(edges) - 1):
        electrodes = edges[muscle : muscle + 2]
        for line in range(fits.shape[1]):
            precision = 0.0
            for tenth in range(len(fits)):
                variance[tenth] = level[muscle, tenth] * density[line]
                precision += 1 / variance[tenth]
            error = 1 / precision
            size, jump, scatter = _change(fits, known, line, electrodes, weight, variance, error, scratch)
            # Only what chance cannot explain counts as change, and hum changes by no more than its own size.
            change = max(0.0, jump - 4 * (doubt[line, muscle] + error)) + max(0.0, scatter - 2.5 * len(fits) * error)
            change = min(change, 8 * size)
            # One jump is forgotten at once. Change that goes on is expected to go on.
            unrest[0, line, muscle] = 0.8 * unrest[0, line, muscle] + 0.2 * min(change, unrest[1, line, muscle])
            unrest[1, line, muscle] = change
            wander = min(size * (_PHASE_WANDER * (line + 1)) ** 2, error) + error / _STEADINESS
            drift = (change + unrest[0, line, muscle] + wander) / len(fits)
            _smooth(fits, known, line, electrodes, variance, doubt[line, muscle], drift, doubts)
            doubt[line, muscle] = doubts[-1]
            # Hum too faint to show in a grid's electrodes can still matter in their differences.
            present[line, muscle] = electrodes[1] - electrodes[0] > 1
            for tenth in range(len(fits)):
                square = fits[tenth, line, 0, electrodes[0]] ** 2 + fits[tenth, line, 1, electrodes[0]] ** 2
                present[line, muscle] |= square > _SIGNIFICANT * doubts[tenth]
    return present


@kernel
def keep_shown(fits: np.ndarray, present: np.ndarray, muscle: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Mark in `shown` where an electrode's muscle has a line, and clear the other `fits`. Gives the rest's RMS."""
    tenths, lines, _, width = fits.shape
    squares = np.zeros(width, np.float32)
    for line in range(lines):
        for n in range(len(muscle)):
            shown[line, 0, n] = present[line, muscle[n]]
        for tenth in range(tenths):
            for part in range(2):
                for n in range(width):
                    fits[tenth, line, part, n] *= shown[line, 0, n]
                    squares[n] += fits[tenth, line, part, n] ** 2
    for n in range(width):
        squares[n] = np.sqrt(squares[n] / (2 * tenths))
    return squares[: len(muscle)]
