"""Each contraction's onset, offset, amplitude and spectrum."""

from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft

from dsp.epoch import TENTHS, Epoch
from dsp.epoch_builder import EpochBuilder
from dsp.judgement import Judgement
from dsp.kernels.columns import columns_as_rows
from dsp.kernels.compiler import kernel
from dsp.layout import Wiring
from dsp.measures.spectra import mean_frequency, median_frequency

# The loud level comes from so many epochs before and after the one being judged.
EPOCHS_BEFORE, EPOCHS_AFTER = 20, 3
# The quiet level is the lowest so far, raised by this factor each second so that an old one is slowly forgotten.
QUIET_RISE = 1.002
LEAST_CONTRAST = 3
LEAST_SHARE_OF_LOUD = 0.12
OFFSET_SHARE_OF_ONSET = 0.8
# Steady light work would flicker at the threshold. So a contraction ends only when it has fallen by this factor, or to
# within the second one of the quiet level. Its onset counts only if it rose by the third.
LEAST_FALL, _QUIET_MARGIN, _LEAST_RISE = 2, 1.6, 1.7
LEAST_TENTHS = 3
# A weaker peak this close to a stronger one belongs to the same repetition, as lowering a load does to lifting it.
JOINED_WITHIN_S, JOINED_ENERGY_SHARE, JOINED_RMS_SHARE = 0.7, 0.4, 0.8
_BEFORE_TENTHS = 3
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


@dataclass(frozen=True)
class _Effort:
    """The sums over one peak of activity, or over the peaks of one repetition."""

    onset_s: float
    offset_s: float
    onset_seen: bool
    offset_seen: bool
    worked: bool
    squares: float  # these three are of its sound tenths
    tenths: float
    power: np.ndarray
    energy: float  # this is of all its tenths
    main_energy: float  # and these two of its strongest peak
    main_rms: float

    @property
    def is_whole(self) -> bool:
        # Clipping hides the height of an effort, and what is left would read too weak.
        sound = self.tenths >= LEAST_TENTHS and 2 * self.squares > self.energy
        return self.onset_seen and self.offset_seen and sound

    def belongs_with(self, later: "_Effort") -> bool:
        weak, strong = sorted((self, later), key=lambda one: one.main_energy)
        return (
            later.onset_s - self.offset_s < JOINED_WITHIN_S + 1e-3
            and weak.main_energy < JOINED_ENERGY_SHARE * strong.main_energy
            and weak.main_rms < JOINED_RMS_SHARE * strong.main_rms
        )

    def joined(self, later: "_Effort") -> "_Effort":
        return replace(
            max(self, later, key=lambda one: one.main_energy),
            onset_s=self.onset_s,
            offset_s=later.offset_s,
            onset_seen=self.onset_seen,
            offset_seen=later.offset_seen,
            worked=self.worked or later.worked,
            **{name: getattr(self, name) + getattr(later, name) for name in ("squares", "tenths", "power", "energy")},
        )


@kernel
def _follow_levels(
    envelope: np.ndarray, judgement: np.ndarray, is_open: np.ndarray, quiet: np.ndarray, loudest: np.ndarray
) -> None:
    """Move `quiet` on, and fill in the epoch's `loudest`. A level is the mean of three tenths."""
    for n in range(len(quiet)):
        low, high = (np.nan, np.nan) if judgement[n] == Judgement.FLAWED.value else (np.inf, -np.inf)
        for tenth in range(2, len(envelope)):
            level = (envelope[tenth - 2, n] + envelope[tenth - 1, n] + envelope[tenth, n]) / 3
            low, high = np.minimum(low, level), np.maximum(high, level)
        # A long hold must not become its own quiet level.
        quiet[n], loudest[n] = np.fmin(quiet[n] if is_open[n] else QUIET_RISE * quiet[n], low), high


class ContractionFinder:
    """Follows each muscle's RMS in tenths of a second, a few seconds behind the signal.

    A contraction begins with two tenths above a threshold, midway between the quiet and the loud level on a log
    scale. It ends with two tenths under a lower one. `left_out` counts those that are not in `found`: too
    brief for a spectrum, hidden by flaws, or without a recorded onset or offset.
    """

    def __init__(self, builder: EpochBuilder) -> None:
        wiring, rate_hz, length, band_hz = builder.wiring, builder.rate_hz, builder.length, builder.conditioner.band_hz
        muscles = len(wiring.muscles)
        self.found: list[list[Contraction]] = [[] for _ in range(muscles)]
        self.left_out_at_s: list[list[float]] = [[] for _ in range(muscles)]  # the middle of each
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
        self._epochs, self._end_s = 0, 0.0
        self._open, self._was_known, self._onset_seen, self._worked = np.zeros((4, muscles), bool)
        self._onset_s, self._squares, self._tenths, self._energy, self._before = np.zeros((5, muscles))
        self._level_sum, self._level_tenths = np.zeros((2, muscles))  # of each open contraction
        self._recent = np.full((_BEFORE_TENTHS, muscles), np.nan)
        self._last: list[_Effort | None] = [None] * muscles
        self._power = np.zeros((muscles, len(self._frequencies_hz)))

    @property
    def left_out(self) -> np.ndarray:
        return np.array([len(times_s) for times_s in self.left_out_at_s])

    def add(self, epoch: Epoch, pixels: np.ndarray | None, judgement: np.ndarray) -> None:
        """Take a whole epoch, its signal as time × pixel, and each muscle's Judgement of it."""
        envelope = np.where(judgement == Judgement.CALIBRATING.value, np.nan, epoch.tenths_rms)
        signal = None if pixels is None else columns_as_rows(pixels, self._pixels)
        self._waiting.append(_Second(epoch.end_s - epoch.duration_s, envelope, judgement, epoch.knocked, signal))
        _follow_levels(envelope, judgement, self._open, self._quiet, self._loudest[self._epochs % len(self._loudest)])
        self._epochs, self._end_s = self._epochs + 1, epoch.end_s
        if len(self._waiting) > EPOCHS_AFTER:
            self._follow(self._waiting.popleft())

    def finish(self) -> None:
        while self._waiting:
            self._follow(self._waiting.popleft())
        self._end(self._open, self._end_s, np.zeros(len(self._open), bool))
        self._open[:] = False

    def _follow(self, second: _Second) -> None:
        quiet, loud = self._quiet, np.fmax.reduce(self._loudest)
        stands_out = loud > LEAST_CONTRAST * quiet
        if np.count_nonzero(stands_out | self._open):
            threshold = np.maximum(np.sqrt(quiet * loud), LEAST_SHARE_OF_LOUD * loud)
            following = self._waiting[0] if self._waiting else None
            active, next_is_loud = self._active_tenths(
                second, following, np.where(stands_out, threshold, np.inf), threshold
            )
            if active.any():
                self._measure(second, following, active, next_is_loud)
            self._open = active[-1]
        self._recent, self._was_known = second.envelope[-_BEFORE_TENTHS:], np.isfinite(second.envelope[-1])

    def _active_tenths(
        self, second: _Second, following: _Second | None, onset_from: np.ndarray, threshold: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which tenths lie in a contraction, from the last of the epoch before; and after which of them it goes on."""
        ahead = following.envelope[0] if following else np.full(len(threshold), np.nan)
        envelope = np.vstack([second.envelope, ahead])
        above, known = envelope > onset_from, np.isfinite(second.envelope)
        louder, levels = np.where(known, np.fmax(envelope[:-1], envelope[1:]), np.nan), np.nan_to_num(second.envelope)
        held = second.knocked & (second.start_s - self._onset_s >= HOLD_S)
        lowest, highest = _QUIET_MARGIN * self._quiet, OFFSET_SHARE_OF_ONSET * threshold
        active, offset_under = np.vstack([self._open, above[:-1] & above[1:]]), np.empty(second.envelope.shape)
        for tenth in range(TENTHS):
            own_level = self._level_sum / np.maximum(self._level_tenths, 1)
            offset_under[tenth] = np.minimum(np.maximum(own_level / LEAST_FALL, lowest), highest)
            np.copyto(active[tenth + 1], held | (louder[tenth] >= offset_under[tenth]), where=active[tenth])
            self._level_sum = np.where(active[tenth + 1], self._level_sum + levels[tenth], 0)
            self._level_tenths = np.where(active[tenth + 1], self._level_tenths + known[tenth], 0)
        return active, envelope[1:] >= offset_under

    def _measure(
        self, second: _Second, following: _Second | None, active: np.ndarray, next_is_loud: np.ndarray
    ) -> None:
        """`active` has a row for the tenth before the epoch, and then one for each of its own."""
        sound = second.judgement != Judgement.FLAWED.value
        counted = active[1:] & sound
        framed = counted & next_is_loud & self._has_spectra
        framed[-1] &= following is not None and following.judgement != Judgement.FLAWED.value
        power = self._frame_power(second, following, framed)
        squares = np.where(counted, second.envelope, 0.0) ** 2
        energy = np.where(active[1:], np.fmax(second.envelope, 0), 0.0) ** 2
        with_earlier = np.vstack([self._recent, second.envelope])
        changes = active[1:] != active[:-1]
        worked = active[1:] & (second.judgement != Judgement.REST.value)
        # The tenths are summed in runs, between those at which any muscle begins or ends.
        starts = sorted({0, *np.flatnonzero(changes.any(axis=1)).tolist()})
        for start, stop in pairwise([*starts, TENTHS]):
            if changes[start].any():
                time_s = second.start_s + start * self._tenth_s
                seen = np.isfinite(second.envelope[start]) & (self._was_known | (start > 0))
                self._end(changes[start] & active[start], time_s, seen)
                self._begin(changes[start] & ~active[start], time_s, seen, with_earlier[start : start + _BEFORE_TENTHS])
            self._power += power[start:stop].sum(axis=0, dtype=np.float64)
            self._squares += squares[start:stop].sum(axis=0)
            self._energy += energy[start:stop].sum(axis=0)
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

    def _begin(self, beginning: np.ndarray, time_s: float, seen: np.ndarray, before: np.ndarray) -> None:
        self._onset_s[beginning], self._onset_seen[beginning], self._worked[beginning] = time_s, seen[beginning], False
        self._before[beginning] = np.fmin.reduce(before)[beginning]
        self._power[beginning] = self._squares[beginning] = self._tenths[beginning] = self._energy[beginning] = 0

    def _end(self, ending: np.ndarray, time_s: float, seen: np.ndarray) -> None:
        for n in np.flatnonzero(ending).tolist():
            onset_s, energy = float(self._onset_s[n]), self._energy[n]
            rms = np.sqrt(energy * self._tenth_s / (time_s - onset_s))
            # The threshold moves, and may pass through work that has not changed.
            rose = self._onset_seen[n] and _LEAST_RISE * self._before[n] < rms
            sums = self._squares[n], self._tenths[n], self._power[n] * self._in_band
            self._list(n, _Effort(onset_s, time_s, rose, seen[n], self._worked[n], *sums, energy, energy, rms))

    def _list(self, muscle: int, effort: _Effort) -> None:
        last = self._last[muscle]
        if last and last.belongs_with(effort):
            if last.worked and last.is_whole:
                self.found[muscle].pop()
            elif last.worked:
                self.left_out_at_s[muscle].pop()
            effort = last.joined(effort)
        self._last[muscle] = effort
        if effort.worked and effort.is_whole:
            hz, power = self._frequencies_hz, effort.power
            spectral = mean_frequency(hz, power), median_frequency(hz, power), dimitrov_index(hz[1:], power[1:])
            figures = map(float, (np.sqrt(effort.squares / effort.tenths), *spectral))
            self.found[muscle].append(Contraction(round(effort.onset_s, 6), round(effort.offset_s, 6), *figures))
        elif effort.worked:
            self.left_out_at_s[muscle].append((effort.onset_s + effort.offset_s) / 2)


def dimitrov_index(frequencies_hz: np.ndarray, power: np.ndarray) -> np.ndarray:
    """FInsm5 of Dimitrov et al. 2006. It rises as the spectrum shifts down, and depends strongly on the band."""
    with np.errstate(invalid="ignore"):
        return np.asarray(power @ frequencies_hz**-1.0 / (power @ frequencies_hz**5))


def _chosen_pixels(wiring: Wiring, muscle: int) -> np.ndarray:
    present = np.flatnonzero(wiring.pixel_present & (wiring.pixel_muscle == muscle))
    count = min(len(present), MOST_PIXELS)
    return present[((np.arange(count) + 0.5) * len(present) / count).astype(int)]
