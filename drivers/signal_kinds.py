"""What a channel's values are, whatever its name says: raw EMG, an envelope, a flag and so on.

Taking raw EMG for anything else would silence the fatigue warnings, so every other verdict needs evidence of its own,
and a doubtful signal stays raw.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.true_rate import rate_before_interpolation

SignalKind = Literal[
    "raw", "envelope", "rectified", "held", "interpolated", "narrow", "flag", "counter", "constant", "slow", "shifted"
]

NO_SIGNALS = ("flag", "counter", "constant")

PIECE_S = 2.0
LOWEST_RAW_RATE_HZ = 20
_FEWEST_SAMPLES = 100
MOST_FLAG_LEVELS = 16
_MOST_FLAG_CHANGES_HZ = 5
# Values that change this often carry the whole EMG band, however many rows repeat each.
_FULL_BAND_RATE_HZ = 900
_SPECTRA_FROM_HZ = 500
# Under this rate, the bands below shrink in proportion.
_BANDS_FIT_HZ = 400
_EFFORT_HZ, _QRS_HZ, _EMG_HZ = (1, 6), (12, 30), (60, 160)
# A tap stands this far above the usual swing, and is over sooner than a contraction.
_TAP_OVER_USUAL, _LONGEST_TAP_S = 10, 0.2


@dataclass(frozen=True)
class Verdict:
    """The kind of one channel, whose values each fill `held_rows` rows.

    "slow" is smooth, yet no envelope. "shifted" is rectified, but has lost its zero and so its true amplitude.
    "interpolated" was sampled too slowly for a spectrum. "narrow" has lost only the top of its band.
    """

    kind: SignalKind = "raw"
    held_rows: float = 1.0

    @property
    def gives_amplitude_only(self) -> bool:
        return self.kind in ("envelope", "rectified", "held", "interpolated")


def piece_length(rate_hz: float) -> int:
    return max(256, round(PIECE_S * rate_hz))


def judge(pieces: np.ndarray, rate_hz: float) -> Verdict:
    """`pieces` is piece × time: stretches of one channel, in its own unit, from anywhere in the signal."""
    pieces = _bridged(pieces)
    if pieces.size < _FEWEST_SAMPLES:
        return Verdict()
    if pieces.min() == pieces.max():
        return Verdict("constant")
    steps = np.diff(pieces)
    if _is_flag(pieces, steps, rate_hz):
        return Verdict("flag")
    if _is_counter(steps):
        return Verdict("counter")
    held_rows = _held_rows(steps)
    if held_rows > 1 and rate_hz / held_rows < _FULL_BAND_RATE_HZ:
        kind = _kind_by_shape(pieces[:, :: round(held_rows)], rate_hz / round(held_rows))
        return Verdict("held" if kind in ("raw", "slow", "shifted") else kind, held_rows)
    return Verdict(_kind_by_shape(pieces, rate_hz))


def is_plainly_raw(values: np.ndarray) -> bool:
    """Whether a glance settles it: the values change in most rows, and swing to both sides of zero."""
    values = values[np.isfinite(values)]
    if len(values) < 32 or np.mean(np.diff(values) != 0) < 0.6:
        return False
    low, high = np.percentile(values, [5, 95])
    return bool(low < -0.2 * high)


def is_often_negative(values: np.ndarray) -> bool:
    """As raw EMG without an offset is, however large a knock on it may be."""
    return bool(values.size and np.mean(values < 0) > 0.1)


def with_true_rate(verdict: Verdict, pieces: np.ndarray, rate_hz: float) -> Verdict:
    """The verdict after a search for interpolation, which costs more than all the rest."""
    pieces = _bridged(pieces)
    if verdict.kind not in ("raw", "slow") or not pieces.size:
        return verdict
    if (found := rate_before_interpolation(pieces, rate_hz)) is None:
        return verdict
    old = pieces[:, :: round(rate_hz / found.hz)]
    if verdict.kind == "slow" and np.diff(old).std() < 0.5 * old.std(axis=1).mean():
        return verdict  # smooth at its own rate too
    has_spectrum = found.may_be_a_filter or found.hz >= 0.98 * _SPECTRA_FROM_HZ
    return Verdict("narrow" if has_spectrum else "interpolated", rate_hz / found.hz)


def shows_emg(pieces: np.ndarray, rate_hz: float) -> bool:
    """Whether a muscle's own spectrum shows, and not only noise. No envelope has that."""
    pieces = _bridged(pieces)
    return pieces.size >= _FEWEST_SAMPLES and _Bands(pieces, rate_hz).show_emg


def _bridged(pieces: np.ndarray) -> np.ndarray:
    """Without the pieces that are mostly missing, and with a straight line across the holes of the others."""
    present = np.isfinite(pieces)
    if present.all():
        return pieces
    at = np.arange(pieces.shape[1])
    kept = [np.interp(at, at[own], one[own]) for one, own in zip(pieces, present, strict=True) if own.mean() > 0.5]
    return np.array(kept).reshape(-1, len(at))


def _is_flag(pieces: np.ndarray, steps: np.ndarray, rate_hz: float) -> bool:
    changing = np.mean(steps != 0)
    if changing > 0.1:
        return False
    levels = len(np.unique(pieces))
    return levels == 2 or (levels <= MOST_FLAG_LEVELS and changing * rate_hz < _MOST_FLAG_CHANGES_HZ)


def _is_counter(steps: np.ndarray) -> bool:
    """It rises in like steps, and falls only to wrap round."""
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if len(rises) < max(10, 2.5 * len(falls)):
        return False
    usual = np.median(rises)
    return bool(np.mean(abs(rises - usual) < 0.2 * usual) > 0.9 and (falls > 2 * usual).all())


def _held_rows(steps: np.ndarray) -> float:
    """A coarse converter repeats values too, but not straight after a large step."""
    sizes = abs(steps[steps != 0])
    if not 20 <= len(sizes) <= 0.55 * steps.size:
        return 1.0
    large = abs(steps[:, :-1]) >= max(np.percentile(sizes, 50), 2.5 * sizes.min())
    if large.sum() < 10 or np.mean(steps[:, 1:][large] != 0) > 0.1:
        return 1.0
    runs = np.diff(np.flatnonzero(steps))
    return float(runs[runs <= 1.6 * np.median(runs)].mean())


def _kind_by_shape(pieces: np.ndarray, rate_hz: float) -> SignalKind:
    if pieces.shape[1] < 32:
        return "raw"
    size = min(pieces.shape[1] // 4, max(16, round(rate_hz / 4)))
    blocks = pieces[:, : pieces.shape[1] // size * size].reshape(-1, size)
    if pieces.min() >= 0 and _is_rectified(blocks):
        return "rectified"
    if rate_hz < LOWEST_RAW_RATE_HZ and pieces.min() >= 0 and _swing_above_zero(pieces, blocks) > 0.2:
        return "raw" if _is_clipped_both_ways(pieces) else "envelope"
    bands = _Bands(pieces, rate_hz)
    if _beats(pieces, bands):
        return "raw"
    if bands.show_emg:
        return "shifted" if pieces.min() < 0 and _is_rectified(blocks - pieces.min()) else "raw"
    effort, qrs, emg = bands.effort.mean(), bands.qrs.mean(), bands.emg.mean()
    # A level that only rises or only falls is a drift, unless it ripples as a ramp of effort does.
    swing = _swing_above_zero(pieces, blocks, may_ramp=qrs > 5 * emg)
    if effort < 3e3 * emg and _is_clipped_both_ways(pieces):
        swing = 0.0
    # Over a noise floor, the drift of raw EMG has an envelope's spectrum. But that stays near its offset.
    is_envelope = swing >= 0.1 and effort > 30 * emg and (qrs > 5 * emg or effort > 3e3 * emg or swing > 0.5)
    if not (is_envelope or effort > 3e3 * emg):
        return "raw"
    # One tap on a resting muscle outweighs all else in the spectrum, so the other pieces must bear the verdict out.
    untapped = pieces[~_tapped(pieces, rate_hz)]
    if 0 < len(untapped) < len(pieces) and not _stands_on_zero(untapped):
        return _kind_by_shape(untapped, rate_hz)
    if not len(untapped) and is_often_negative(pieces):
        return "raw"
    return "envelope" if is_envelope else "slow"


def _stands_on_zero(pieces: np.ndarray) -> bool:
    """Raw EMG at rest swings about zero, or stays near its offset. It is never quite still either."""
    return bool(np.ptp(pieces) == 0 or 0 <= pieces.min() <= 0.2 * np.median(pieces))


def _tapped(pieces: np.ndarray, rate_hz: float) -> np.ndarray:
    """Which pieces leave their level far, but only for a moment."""
    away = abs(pieces - np.median(pieces, axis=1, keepdims=True))
    peaks = away.max(axis=1)
    away_s = (away > 0.2 * peaks[:, None]).sum(axis=1) / rate_hz
    return np.asarray((peaks > _TAP_OVER_USUAL * np.median(away, axis=1)) & (away_s < _LONGEST_TAP_S))


class _Bands:
    """Each piece's power density where effort, the heart's QRS complex and EMG have theirs."""

    def __init__(self, pieces: np.ndarray, rate_hz: float) -> None:
        # Differences keep an offset and a drift from leaking into the bands.
        steps = np.diff(pieces)
        frequencies_hz = np.fft.rfftfreq(steps.shape[1], 1 / rate_hz)[1:]
        power = abs(np.fft.rfft(steps * np.hanning(steps.shape[1]))[:, 1:]) ** 2
        power /= np.sin(np.pi * frequencies_hz / rate_hz) ** 2

        def band(edges_hz: tuple[int, int]) -> np.ndarray:
            first, last = np.searchsorted(frequencies_hz, min(1.0, rate_hz / _BANDS_FIT_HZ) * np.array(edges_hz))
            return np.asarray(power[:, first : max(last, first + 1)])

        self.effort = band(_EFFORT_HZ).mean(axis=1)
        # A median passes over the lines of mains hum.
        self.qrs, self.emg = np.median(band(_QRS_HZ), axis=1), np.median(band(_EMG_HZ), axis=1)
        floor = np.median(power[:, -max(1, power.shape[1] // 5) :], axis=1)
        # The stairs that rounding makes of a slow signal are no EMG. This is their density within 200 Hz.
        rounding = abs(steps[steps != 0]).min(initial=np.inf) ** 2 * steps.shape[1] / 8 * max(1, rate_hz / 400)
        self.show_emg = bool(((self.emg > 0.5 * self.qrs) & (self.emg > 5 * np.maximum(floor, rounding))).any())


def _swing_above_zero(pieces: np.ndarray, blocks: np.ndarray, may_ramp: bool = False) -> float:
    """By what share of its top the level varies. 0 for a signal that goes well below zero, or only drifts."""
    least, most = np.percentile(pieces, [0.5, 99.9])
    levels = np.median(blocks, axis=1)
    low, high = np.percentile(levels, [2, 99.5])
    # A smoothing filter may undershoot zero a little.
    if least < -0.1 * most or high <= 0 or (abs(np.sign(np.diff(levels)).mean()) == 1 and not may_ramp):
        return 0.0
    return float((high - low) / high)


def _is_clipped_both_ways(pieces: np.ndarray) -> bool:
    """On both sides of a baseline in the middle."""
    least, most = pieces.min(), pieces.max()
    at_rails = min(np.mean(pieces == least), np.mean(pieces == most))
    return bool(at_rails > 0.01 and abs(np.median(pieces) - (least + most) / 2) < (most - least) / 5)


def _is_rectified(blocks: np.ndarray) -> bool:
    """Rough values that keep coming back to zero, in quiet blocks as in loud ones."""
    blocks = blocks[np.ptp(blocks, axis=1) > 0]
    if not len(blocks):
        return False
    mean, spread = blocks.mean(axis=1), blocks.std(axis=1)
    folded = (spread > 0.45 * mean) & (np.median(blocks, axis=1) < mean) & (blocks.min(axis=1) < 0.2 * mean)
    loud = blocks[mean >= np.percentile(mean, 90)]
    # Raw EMG on a low offset is cut off at zero too, but for less than the half of its time that a diode cuts off.
    at_zero, at_top = np.mean(loud == 0), np.mean(loud == loud.max())
    is_clipped = 0.1 < at_zero < 0.44 or min(at_zero, at_top) > 0.03
    return bool(folded.mean() > 0.75 and not is_clipped and _turns(loud) > 0.02)


def _turns(blocks: np.ndarray) -> float:
    """The share of the steps at which the values turn round."""
    return float(np.mean(np.diff(np.sign(np.diff(blocks))) != 0))


def _beats(pieces: np.ndarray, bands: _Bands) -> bool:
    """Whether the heart is what shows: sharp spikes in most pieces."""
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    is_spiky = (centred**4).mean(axis=1) > 5 * (centred**2).mean(axis=1) ** 2
    return bool(np.mean(is_spiky & (bands.qrs > 0.05 * bands.effort)) > 0.5)
