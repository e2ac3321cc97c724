"""Each contraction's onset, offset, amplitude and spectrum."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from dsp.epoch import TENTHS, Epoch
from dsp.epoch_builder import EpochBuilder
from dsp.judgement import Judgement
from dsp.layout import Wiring
from dsp.measures.spectra import mean_frequency, median_frequency

# The loud level comes from so many epochs before and after the one being judged.
EPOCHS_BEFORE, EPOCHS_AFTER = 20, 3
# The quiet level is the lowest so far, raised by this factor each second so that an old one is slowly forgotten.
QUIET_RISE = 1.002
LEAST_CONTRAST = 3
LEAST_SHARE_OF_LOUD = 0.12
OFFSET_SHARE_OF_ONSET = 0.8
LEAST_TENTHS = 3
# A contraction that has lasted this long goes on through a knock. In a shorter one, the knock could hide a pause.
HOLD_S = 5
# A grid's spectrum is pooled over this many of its pixels, evenly spread.
MOST_PIXELS = 8


@dataclass(frozen=True)
class Contraction:
    """One contraction. Its figures come from its sound seconds alone. An envelope's frequencies are NaN.

    `dimitrov_index` is FInsm5: the spectral moment of order -1 over that of order 5.
    """

    onset_s: float
    offset_s: float
    rms: float
    mnf_hz: float
    mdf_hz: float
    dimitrov_index: float


@dataclass(frozen=True)
class _Second:
    """An epoch that waits for those after it."""

    start_s: float
    envelope: np.ndarray  # tenth × muscle; NaN in a gap and during calibration
    judgement: np.ndarray
    knocked: np.ndarray
    signal: np.ndarray | None  # chosen pixel × time


class ContractionFinder:
    """Follows each muscle's RMS in tenths of a second, a few seconds behind the signal.

    A contraction begins with two tenths above a threshold, midway between the quiet and the loud level on a log
    scale. It ends with two tenths under a slightly lower one. `left_out` counts those that are not in `found`: too
    brief for a spectrum, hidden by flaws, or without a recorded onset or offset.
    """

    def __init__(self, builder: EpochBuilder) -> None:
        wiring, rate_hz, length, band_hz = builder.wiring, builder.rate_hz, builder.length, builder.conditioner.band_hz
        muscles = len(wiring.muscles)
        self.found: list[list[Contraction]] = [[] for _ in range(muscles)]
        self.left_out = np.zeros(muscles, int)
        self._tenth_s, self._has_spectra = length / rate_hz / TENTHS, builder.has_spectra
        self._pixels = np.concatenate([_chosen_pixels(wiring, muscle) for muscle in range(muscles)])
        self._pixel_muscle = wiring.pixel_muscle[self._pixels]
        # A frame is two tenths long, and one begins at each tenth.
        self._frame_starts = np.arange(TENTHS) * length // TENTHS
        self._window = np.hanning(2 * (length // TENTHS) + 2)[1:-1].astype(np.float32)
        self._transform_length = fft.next_fast_len(len(self._window), real=True)
        self._frequencies_hz = fft.rfftfreq(self._transform_length, 1 / rate_hz)
        # A bin that straddles an edge of the band counts for its part inside.
        inside_hz = np.minimum(self._frequencies_hz - band_hz[0], band_hz[1] - self._frequencies_hz)
        self._in_band = np.clip(inside_hz / self._frequencies_hz[1] + 0.5, 0, 1) * (self._frequencies_hz > 0)
        self._waiting: deque[_Second] = deque()
        self._loudest = np.full((EPOCHS_BEFORE + 1 + EPOCHS_AFTER, muscles), np.nan)
        self._quiet = np.full(muscles, np.nan)
        self._epochs = 0
        self._open, self._was_known, self._onset_seen, self._worked = np.zeros((4, muscles), bool)
        self._onset_s, self._squares, self._tenths = np.zeros((3, muscles))
        self._power = np.zeros((muscles, len(self._frequencies_hz)))

    def add(self, epoch: Epoch, pixels: np.ndarray | None, judgement: np.ndarray) -> None:
        """Take a whole epoch, its signal as time × pixel, and each muscle's Judgement of it."""
        envelope = np.where(judgement == Judgement.CALIBRATING, np.nan, epoch.tenths_rms)
        signal = None if pixels is None else pixels.T[self._pixels]
        self._waiting.append(_Second(epoch.end_s - epoch.duration_s, envelope, judgement, epoch.knocked, signal))
        smooth = np.where(judgement == Judgement.FLAWED, np.nan, (envelope[:-2] + envelope[1:-1] + envelope[2:]) / 3)
        self._loudest[self._epochs % len(self._loudest)] = smooth.max(axis=0)
        # A long hold must not become its own quiet level.
        self._quiet = np.fmin(np.where(self._open, self._quiet, QUIET_RISE * self._quiet), smooth.min(axis=0))
        self._epochs += 1
        if len(self._waiting) > EPOCHS_AFTER:
            self._follow(self._waiting.popleft())

    def finish(self) -> None:
        while self._waiting:
            self._follow(self._waiting.popleft())
        self.left_out += self._open & self._worked
        self._open[:] = False

    def _follow(self, second: _Second) -> None:
        quiet, loud = self._quiet, np.fmax.reduce(self._loudest)
        stands_out = loud > LEAST_CONTRAST * quiet
        if not (stands_out | self._open).any():
            self._was_known = np.isfinite(second.envelope[-1])
            return
        threshold = np.maximum(np.sqrt(quiet * loud), LEAST_SHARE_OF_LOUD * loud)
        following = self._waiting[0] if self._waiting else None
        ahead = following.envelope[0] if following else np.full(len(quiet), np.nan)
        envelope = np.vstack([second.envelope, ahead])
        above, not_under = envelope > threshold, envelope >= OFFSET_SHARE_OF_ONSET * threshold
        begins = stands_out & above[:-1] & above[1:]
        known = np.isfinite(second.envelope)
        goes_on = known & (not_under[:-1] | not_under[1:])
        goes_on |= second.knocked & (second.start_s - self._onset_s >= HOLD_S)
        active = np.vstack([self._open, begins])
        for tenth in range(TENTHS):
            np.copyto(active[tenth + 1], goes_on[tenth], where=active[tenth])
        if active.any():
            self._measure(second, following, active, not_under[1:])
        self._open, self._was_known = active[-1], known[-1]

    def _measure(
        self, second: _Second, following: _Second | None, active: np.ndarray, next_is_loud: np.ndarray
    ) -> None:
        """`active` has a row for the tenth before the epoch, and then one for each of its own."""
        sound = second.judgement != Judgement.FLAWED
        counted = active[1:] & sound
        framed = counted & next_is_loud & self._has_spectra
        framed[-1] &= following is not None and following.judgement != Judgement.FLAWED
        power = self._frame_power(second, following, framed)
        squares = np.where(counted, second.envelope, 0.0) ** 2
        changes = active[1:] != active[:-1]
        worked = active[1:] & (second.judgement != Judgement.REST)
        # The tenths are summed in runs, between those at which any muscle begins or ends.
        starts = sorted({0, *np.flatnonzero(changes.any(axis=1)).tolist()})
        for start, stop in pairwise([*starts, TENTHS]):
            if changes[start].any():
                time_s = second.start_s + start * self._tenth_s
                seen = np.isfinite(second.envelope[start]) & (self._was_known | (start > 0))
                self._end(changes[start] & active[start], time_s, seen)
                self._begin(changes[start] & ~active[start], time_s, seen)
            self._power += power[start:stop].sum(axis=0, dtype=np.float64)
            self._squares += squares[start:stop].sum(axis=0)
            self._tenths += counted[start:stop].sum(axis=0)
            self._worked |= worked[start:stop].any(axis=0)

    def _frame_power(self, second: _Second, following: _Second | None, wanted: np.ndarray) -> np.ndarray:
        """The spectra of the wanted frames, tenth × muscle × frequency, and zeros for the others."""
        power = np.zeros((TENTHS, *self._power.shape), np.float32)
        tenths, columns = np.nonzero(wanted[:, self._pixel_muscle])
        if second.signal is None or len(tenths) == 0:
            return power
        after = second.signal if following is None or following.signal is None else following.signal
        signal = np.hstack([second.signal, after[:, : len(self._window)]])
        frames = np.lib.stride_tricks.sliding_window_view(signal, len(self._window), axis=1)
        spectra = fft.rfft(frames[columns, self._frame_starts[tenths]] * self._window, self._transform_length)
        # A pixel that could not be mended is NaN.
        each = np.fmax(spectra.real**2 + spectra.imag**2, 0)
        places = tenths * len(self._power) + self._pixel_muscle[columns]
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        pooled = each if len(firsts) == len(each) else np.add.reduceat(each, firsts)
        power.reshape(-1, power.shape[2])[places[firsts]] = pooled
        return power

    def _begin(self, beginning: np.ndarray, time_s: float, seen: np.ndarray) -> None:
        self._onset_s[beginning], self._onset_seen[beginning], self._worked[beginning] = time_s, seen[beginning], False
        self._power[beginning] = self._squares[beginning] = self._tenths[beginning] = 0

    def _end(self, ending: np.ndarray, time_s: float, seen: np.ndarray) -> None:
        whole = seen & self._onset_seen & (self._tenths >= LEAST_TENTHS)
        self.left_out += ending & self._worked & ~whole
        if len(muscles := np.flatnonzero(ending & self._worked & whole)) == 0:
            return
        hz, power = self._frequencies_hz, self._power[muscles] * self._in_band
        rms = np.sqrt(self._squares[muscles] / self._tenths[muscles])
        figures = [rms, mean_frequency(hz, power), median_frequency(hz, power), dimitrov_index(hz[1:], power[:, 1:])]
        for muscle, own in zip(muscles.tolist(), np.transpose(figures).tolist(), strict=True):
            self.found[muscle].append(Contraction(round(float(self._onset_s[muscle]), 6), round(time_s, 6), *own))


def dimitrov_index(frequencies_hz: np.ndarray, power: np.ndarray) -> np.ndarray:
    """FInsm5 of Dimitrov et al. 2006. It rises as the spectrum shifts down, and depends strongly on the band."""
    with np.errstate(invalid="ignore"):
        return np.asarray(power @ frequencies_hz**-1.0 / (power @ frequencies_hz**5))


def _chosen_pixels(wiring: Wiring, muscle: int) -> np.ndarray:
    present = np.flatnonzero(wiring.pixel_present & (wiring.pixel_muscle == muscle))
    count = min(len(present), MOST_PIXELS)
    return present[((np.arange(count) + 0.5) * len(present) / count).astype(int)]
