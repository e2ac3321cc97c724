"""Stimulated contractions, after Merletti, De Luca and Sathyan 1994: averaged M-waves and their spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from dsp.layout import MuscleLayout
from dsp.measures.spectra import mean_frequency, median_frequency
from dsp.measures.velocity import Velocity, VelocityEstimator
from dsp.stimulation.fatigue_curve import FatigueCurve, fit_fatigue_curve
from dsp.stimulation.stimuli import artefact_samples, artefact_times, before_the_wave, regular_trains, trigger_times

DROPPED_SECONDS = 2
PADDED_S = 0.5
TOP_HZ = 500
ACCEPTED_SLOPE = (0.8, 1.2)
ACCEPTED_R = 0.9
LONGEST_TRIAL_S = 120
# Shares of a wave's height within which it is at rest, and of its area on one side beyond which it does not travel.
_AT_REST, _ONE_SIDED = 0.015, 0.75
# The artefact may clip, and is over by then.
_ARTEFACT_S = 0.005


@dataclass(frozen=True)
class MWaveTrial:
    """One channel's train. Rows are the seconds of stimulation, the dropped ones included.

    The fits are None, and `reason` says why, where they cannot be made.
    """

    start_s: float
    stimulation_hz: float
    rate_hz: float
    waves: np.ndarray
    frequencies_hz: np.ndarray
    spectra: np.ndarray
    mnf_hz: np.ndarray
    mdf_hz: np.ndarray
    peak_to_peak: np.ndarray
    mnf: FatigueCurve | None
    mdf: FatigueCurve | None
    agreement_slope: float
    agreement_r: float
    velocity: Velocity | None = None
    clipped: bool = False

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.waves) * max(1, round(self.stimulation_hz)) / self.stimulation_hz

    @property
    def accepted(self) -> bool:
        agree = ACCEPTED_SLOPE[0] <= self.agreement_slope <= ACCEPTED_SLOPE[1] and self.agreement_r >= ACCEPTED_R
        return bool(agree and not self.clipped)

    @property
    def reason(self) -> str:
        if self.mnf is None or self.mdf is None:
            return f"fewer than {DROPPED_SECONDS + 4} seconds of M-waves were found"
        if self.clipped:
            return "the waves clip, which changes their spectrum; lower the gain"
        if self.accepted:
            return ""
        return (
            f"MNF and MDF did not change together (slope {self.agreement_slope:.2f}, r {self.agreement_r:.2f}; "
            f"needed {ACCEPTED_SLOPE[0]}–{ACCEPTED_SLOPE[1]} and {ACCEPTED_R})"
        )


def find_trains(
    signals: np.ndarray, rate_hz: float, stimulation_hz: float, trigger: np.ndarray | None
) -> list[np.ndarray]:
    """Each train's true stimulus times in samples: from the trigger if it holds any, otherwise from the artefact."""
    period, known = rate_hz / stimulation_hz, np.isfinite(signals).any(axis=1)
    if trigger is not None and (trains := regular_trains(trigger_times(trigger), period, known)):
        return trains
    return [
        before_the_wave(signals, train, rate_hz)
        for train in regular_trains(artefact_times(signals, period), period, known)
    ]


def find_stimuli(signals: np.ndarray, rate_hz: float, stimulation_hz: float, trigger: np.ndarray | None) -> np.ndarray:
    """The times of the longest train; empty if there is none."""
    return max(find_trains(signals, rate_hz, stimulation_hz, trigger), key=len, default=np.empty(0))


def average_waves(signals: np.ndarray, stimuli: np.ndarray, rate_hz: float, blank_s: float | None = None) -> np.ndarray:
    """Each second's mean response, second × time × channel, blanked and on a zero baseline."""
    period = float(stimuli[1] - stimuli[0])
    length, per_second = int(period) - 1, max(1, round(rate_hz / period))
    blank = min(round(blank_s * rate_hz), length // 2) if blank_s else artefact_samples(signals, stimuli, rate_hz)
    stimuli = stimuli[(stimuli >= 0) & (stimuli + length <= len(signals))]
    stimuli = stimuli[: len(stimuli) // per_second * per_second]
    # The artefact goes before the signal is resampled, or interpolation would smear it into the wave.
    blanked = np.zeros(len(signals) + blank + 2, bool)
    blanked[np.maximum(np.floor(stimuli).astype(int)[:, None] + np.arange(-1, blank + 1), 0)] = True
    keep, steps = ~blanked[: len(signals)], np.arange(len(signals))
    positions = (stimuli[:, None] + np.arange(length)).ravel()
    waves = np.empty((len(stimuli) // per_second, length, signals.shape[1]))
    for channel, values in enumerate(signals.T):
        known = keep & np.isfinite(values)
        bridged = np.interp(steps, steps[known], values[known]) if known.any() else np.zeros(len(values))
        sweeps = ndimage.map_coordinates(bridged, [positions], order=5, mode="nearest").reshape(-1, per_second, length)
        whole = np.isfinite(values[positions.astype(int)]).reshape(sweeps.shape).all(axis=2, keepdims=True)
        whole &= ~_knocked(sweeps)
        with np.errstate(invalid="ignore"):
            waves[:, :, channel] = (sweeps * whole).sum(axis=1) / whole.sum(axis=1)
    return np.asarray(waves - _baselines(waves, blank))


def _knocked(sweeps: np.ndarray) -> np.ndarray:
    """Which of second × stimulus × time lie far further from their second's median wave than sweeps usually do."""
    median = np.median(sweeps, axis=1, keepdims=True)
    distance = (sweeps - median).std(axis=2, keepdims=True)
    return np.asarray(distance > np.maximum(5 * np.median(distance), 0.25 * median.std(axis=2, keepdims=True)))


def _waves_clip(values: np.ndarray, stimuli: np.ndarray, skip: int) -> bool:
    """Whether over a tenth of one channel's sweeps stay on the train's extreme, later than `skip` samples."""
    length, starts = int(stimuli[1] - stimuli[0]) - 2, np.ceil(stimuli).astype(int)
    starts = starts[(starts >= 0) & (starts + length <= len(values))]
    sweeps = values[starts[:, None] + np.arange(min(skip, length // 2), length)]
    sweeps = sweeps[np.isfinite(sweeps).all(axis=1)]
    if sweeps.size == 0:
        return False
    # A wave with one phase has its baseline for one of its extremes.
    rails = [one for one in (sweeps.min(), sweeps.max()) if abs(one - np.median(sweeps)) > 0.2 * np.ptp(sweeps)]
    on_rail = np.isin(sweeps, rails)
    return bool((on_rail[:, :-2] & on_rail[:, 1:-1] & on_rail[:, 2:]).any(axis=1).mean() > 0.1)


def _baselines(waves: np.ndarray, blank: int) -> np.ndarray:
    """The level at the end of the period if the waves have died away by then, and otherwise their mean.

    A wave that travels past an electrode has next to no net area, so its mean is the baseline even where its tail runs
    on into the next period. One way serves the whole train, since a change of way would look like fatigue.
    """
    length, means = waves.shape[1], waves.mean(axis=1, keepdims=True)
    ends = np.median(waves[:, -max(2, length // 8) :], axis=1, keepdims=True)
    edges = np.concatenate([waves[:, blank : blank + 1], waves[:, -max(2, length // 4) :]], axis=1)
    still_moving = np.ptp(edges, axis=1) > _AT_REST * np.ptp(waves, axis=1)
    one_sided = np.abs(means - ends)[:, 0] > _ONE_SIDED * np.abs(waves - ends).mean(axis=1)
    seconds = np.isfinite(means[:, 0]).sum(axis=0)
    by_ends = (still_moving.sum(axis=0) <= 0.1 * seconds) | (one_sided.sum(axis=0) > 0.9 * seconds)
    return np.where(by_ends, ends, means)


def measure_trial(
    waves: np.ndarray, stimuli: np.ndarray, rate_hz: float, velocity: Velocity | None = None
) -> MWaveTrial:
    """From one channel's averaged waves, second × time."""
    padded = max(round(PADDED_S * rate_hz), waves.shape[1])
    frequencies_hz = np.fft.rfftfreq(padded, 1 / rate_hz)
    frequencies_hz = frequencies_hz[frequencies_hz <= TOP_HZ]
    spectra = np.abs(np.fft.rfft(waves, padded, axis=1)[:, : len(frequencies_hz)]) ** 2
    mnf_hz, mdf_hz = mean_frequency(frequencies_hz, spectra), median_frequency(frequencies_hz, spectra)
    true_hz = rate_hz / float(stimuli[1] - stimuli[0])
    times_s = (np.arange(len(waves)) - DROPPED_SECONDS + 0.5) * max(1, round(true_hz)) / true_hz
    used = (times_s > 0) & np.isfinite(mnf_hz)
    mnf, mdf = fit_fatigue_curve(times_s[used], mnf_hz[used]), fit_fatigue_curve(times_s[used], mdf_hz[used])
    slope = r = np.nan
    if mnf and mdf and np.ptp(mdf_hz[used]) and np.ptp(mnf_hz[used]):
        across, up = mdf_hz[used] / mdf.initial, mnf_hz[used] / mnf.initial
        slope, r = np.polyfit(across, up, 1)[0], np.corrcoef(across, up)[0, 1]
    return MWaveTrial(
        float(stimuli[0] / rate_hz), true_hz, rate_hz, waves, frequencies_hz, spectra,
        mnf_hz, mdf_hz, np.ptp(waves, axis=1), mnf, mdf, float(slope), float(r), velocity,
    )  # fmt: skip


class MWaveCollector:
    """Keeps the last `keep_s` of unfiltered signal, and remembers every stimulus train of each muscle.

    A muscle with several electrodes along the fibres gives its middle single differential, and a conduction velocity.
    """

    def __init__(
        self,
        muscles: Sequence[MuscleLayout],
        rate_hz: float,
        scale: np.ndarray,
        stimulation_hz: float,
        trigger_column: int | None = None,
        keep_s: float = LONGEST_TRIAL_S,
        blank_s: float | None = None,
    ) -> None:
        self._muscles, self._rate_hz, self._stimulation_hz = muscles, rate_hz, stimulation_hz
        lines = [muscle.along_fibres[:, muscle.along_fibres.shape[1] // 2] for muscle in muscles]
        self._edges = np.cumsum([0, *(int((line >= 0).sum()) for line in lines)])
        self._triggered = trigger_column is not None
        self._columns = np.concatenate([*(line[line >= 0] for line in lines), [trigger_column or 0]])
        self._scale = scale[self._columns]
        self._most = keep_s * rate_hz
        self._pieces: list[np.ndarray] = []
        self._kept = self._dropped = self._unexamined = 0
        self._blank_s = blank_s
        self._trains: list[list[MWaveTrial]] = [[] for _ in muscles]

    def push(self, samples: np.ndarray, lost_before: int = 0) -> None:
        missing = np.full((int(min(lost_before, self._most)), len(self._columns)), np.nan)
        self._pieces.append(np.vstack([missing, samples[:, self._columns] * self._scale]))
        self._kept += len(self._pieces[-1])
        self._dropped += lost_before - len(missing)
        self._unexamined += len(self._pieces[-1])
        if self._unexamined >= self._most / 2:
            self._examine()
        while self._kept - len(self._pieces[0]) >= self._most:
            self._dropped += len(self._pieces[0])
            self._kept -= len(self._pieces.pop(0))

    def trains(self) -> list[list[MWaveTrial]]:
        """All of each muscle's trains so far, in order."""
        self._examine()
        return [list(trains) for trains in self._trains]

    def trials(self) -> list[MWaveTrial | None]:
        """Each muscle's longest train so far; None where none was found."""
        return [max(trains, key=lambda trial: len(trial.waves), default=None) for trains in self.trains()]

    def latest_trials(self, until_s: float = np.inf) -> list[MWaveTrial | None]:
        """Each muscle's last train that had begun by `until_s`, or failing that its first."""
        return [
            next((trial for trial in reversed(trains) if trial.start_s <= until_s), trains[0]) if trains else None
            for trains in self.trains()
        ]

    def _examine(self) -> None:
        if self._unexamined == 0 or self._kept < self._rate_hz:
            return
        self._unexamined = 0
        signals = np.vstack(self._pieces)
        signals[~np.isfinite(signals)] = np.nan
        trigger = signals[:, -1] if self._triggered else None
        for n, (muscle, trains) in enumerate(zip(self._muscles, self._trains, strict=True)):
            electrodes = signals[:, self._edges[n] : self._edges[n + 1]]
            for stimuli in find_trains(electrodes, self._rate_hz, self._stimulation_hz, trigger):
                if len(stimuli) < max(2, self._stimulation_hz + 1):
                    continue
                start_s, end_s = (stimuli[[0, -1]] + self._dropped) / self._rate_hz
                same = [trial for trial in trains if trial.start_s < end_s and start_s < trial.end_s]
                # What is known stands if the kept signal has lost the train's start, or shows no further second of it.
                if same and (start_s > same[0].start_s + 0.5 or end_s < same[-1].end_s + 0.5):
                    continue
                others = [trial for trial in trains if not any(trial is one for one in same)]
                found = self._trial(muscle, electrodes, stimuli)
                trains[:] = sorted([*others, found], key=lambda trial: trial.start_s)

    def _trial(self, muscle: MuscleLayout, electrodes: np.ndarray, stimuli: np.ndarray) -> MWaveTrial:
        waves, count = average_waves(electrodes, stimuli, self._rate_hz, self._blank_s), electrodes.shape[1]
        velocity = None
        if count >= 4 and muscle.spacing_mm and len(waves):
            estimator = VelocityEstimator(np.ones((count - 2, 1), bool), muscle.spacing_mm, self._rate_hz)
            early = np.nan_to_num(waves[min(DROPPED_SECONDS, len(waves) - 1)])
            velocity = estimator.add(np.pad(early, ((len(early), len(early)), (0, 0))).astype(np.float32))
        wave = waves[:, :, count // 2] - waves[:, :, count // 2 - 1] if count > 1 else waves[:, :, 0]
        skip = round(max(_ARTEFACT_S, self._blank_s or 0) * self._rate_hz)
        measured_on = electrodes.T[max(0, count // 2 - 1) : count // 2 + 1]
        clipped = any(_waves_clip(values, stimuli, skip) for values in measured_on)
        return replace(measure_trial(wave, stimuli + self._dropped, self._rate_hz, velocity), clipped=clipped)
