"""The epoch being gathered: its raw and its filtered samples."""

import numpy as np

from dsp.conditioning.filters import PATCH_ROWS, BandPass, CausalFilter, mains_lines, pass_band
from dsp.conditioning.frozen import Stillness
from dsp.conditioning.hum import HumSubtractor
from dsp.conditioning.inspection import Inspection, Inspector, saturated_share, widen_extremes
from dsp.conditioning.intake import Intake, Scaling, convert_rows
from dsp.conditioning.mains import HumScout, MainsDetector
from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import aligned_zeros, padded
from dsp.layout import Wiring
from dsp.settings import Processing

BRIDGE_S = 0.01
# Steps between samples are taken this far apart at any rate, so that their size tells of the same frequencies.
STEP_S = 0.0005
# The hum's phase at the start is read from so short a stretch that its exact frequency does not matter.
_SETTLE_ON_S = 0.15
_NO_LINES = np.empty(0)


@kernel
def _take_in(
    stored: np.ndarray,
    scaling: Scaling,
    first: int,
    raw: np.ndarray,
    extremes: tuple[np.ndarray, np.ndarray],
    band: BandPass,
    filtered: np.ndarray,
) -> None:
    """Scale, follow and filter a block into the rows from the `first`, a few at a time while they are in the cache."""
    for done in range(0, len(stored), PATCH_ROWS):
        piece = stored[done : done + PATCH_ROWS]
        start, stop = first + done, first + done + len(piece)
        convert_rows(piece, scaling, raw[start:stop])
        widen_extremes(raw, start, stop, extremes[0], extremes[1])
        pass_band(raw[start:stop], band, filtered[start:stop])


class Conditioner:
    """Band-passes samples as they come, and subtracts the hum once their epoch is complete.

    The raw samples are kept, so that a channel's first epoch, and its first after a gap, can be filtered again from a
    settled state. `raw` and `filtered` are `padded` beyond the last electrode.
    """

    def __init__(
        self, wiring: Wiring, rate_hz: float, scale: np.ndarray, offset: np.ndarray, settings: Processing, length: int
    ) -> None:
        self.rate_hz = rate_hz
        self.band_hz = settings.band_hz(rate_hz)
        self.step_lag = max(1, round(STEP_S * rate_hz))
        self._wiring, self._electrodes = wiring, len(wiring.columns)
        self.intake = Intake(wiring.columns, scale, offset)
        self.raw = aligned_zeros(length, padded(self._electrodes))
        self.filtered = aligned_zeros(length, padded(self._electrodes))
        self.filled = 0
        self.filter = CausalFilter(rate_hz, self.band_hz, _NO_LINES, self.raw.shape[1])
        self._inspector = Inspector(self.raw, self.filtered, self.step_lag)
        self.hum: HumSubtractor | None = None
        self.missing = np.zeros(self._electrodes, bool)  # in the last complete epoch, for too long to bridge, or frozen
        self._scale = np.where(wiring.columns >= 0, scale[wiring.columns], 0.0)
        self._envelopes = np.flatnonzero(wiring.envelope[wiring.electrode_muscle])
        self._repeating = np.flatnonzero(~wiring.raw_emg[wiring.electrode_muscle] | (wiring.columns < 0))
        self.stillness = Stillness(wiring, rate_hz, settings.noise_gate)
        self._cleaned_outside = False
        self._restart = self._opening = True
        self._unsettled = np.ones(self._electrodes, bool)
        self._dropping_out = self.missing
        self._stated_hz = settings.mains if isinstance(settings.mains, int) else None
        frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        self._detector: MainsDetector | None = MainsDetector(frequencies_hz[frequencies_hz <= self.band_hz[1]])
        self._scout = HumScout(wiring, rate_hz, length)
        if settings.mains != "auto":
            self.set_mains(self._stated_hz)

    @property
    def mains_hz(self) -> float | None:
        """The mains frequency as it was stated, or as it has been found."""
        return self._stated_hz or (self.hum.mean_hz if self.hum else None)

    @property
    def hum_rms(self) -> np.ndarray:
        """Of what was subtracted from each electrode in the last complete epoch."""
        return self.hum.rms if self.hum else np.zeros(self._electrodes, np.float32)

    @property
    def seeks_mains(self) -> bool:
        return self._detector is not None

    def set_mains(self, mains_hz: float | None) -> None:
        """Subtract this mains frequency from now on, and look for no other."""
        self._detector = self.hum = None
        if mains_hz and len(mains_lines(mains_hz, self.band_hz)):
            wiring = self._wiring
            self.hum = HumSubtractor(mains_hz, self.rate_hz, self.band_hz, wiring.electrode_edges, wiring.envelope)

    def add(self, stored: np.ndarray, cleaned: np.ndarray | None) -> None:
        """Append samples that fit in the epoch. `cleaned` holds the same ones, already filtered offline."""
        rows = slice(self.filled, self.filled + len(stored))
        self.filled = rows.stop
        extremes = self._inspector.extremes_before(rows.start)
        _take_in(*self.intake.prepare(stored), rows.start, self.raw, extremes, self.filter.band, self.filtered)
        self._cleaned_outside = cleaned is not None
        if cleaned is not None:
            self.filtered[rows, : self._electrodes] = cleaned[:, self._wiring.columns] * self._scale
        elif self._restart:
            self.filter.settle_on(self.raw[rows][:1])
            self.filter.apply(self.raw[rows], self.filtered[rows])
        self._restart = False
        self._pass_envelopes(rows)

    def skip(self, count: int) -> None:
        self.filtered[self.filled : self.filled + count] = 0
        self.filled += count
        self._restart = self._unsettled[:] = True
        if self.hum:
            self.hum.forget()

    def complete(self) -> Inspection:
        """Finish cleaning the samples so far, and say what they show of each electrode."""
        lacking = self.intake.missing
        if np.count_nonzero(lacking):
            # The end of a long dropout spoils its epoch however short it is, since the signal comes back with a step.
            self.missing = (lacking > BRIDGE_S * self.rate_hz) | (self._dropping_out & (lacking > 0))
            self._dropping_out = self.missing & self.intake.lacks_last()
        else:
            self.missing, self._dropping_out = np.zeros(len(lacking), bool), np.zeros(len(lacking), bool)
        flat, clipped = self._flat_and_clipped()
        self.missing |= self.stillness.dropouts(self.raw[: self.filled], self.missing | flat, self._opening)
        levels = self._levels_without_hum()
        self._unsettled = self.missing.copy()
        rms, step_rms = levels[0, : self._electrodes], levels[1, : self._electrodes]
        self.stillness.learn(rms, flat, self.missing, self._opening)
        self.stillness.fill_gates(self.filtered[: self.filled])
        return Inspection(rms, step_rms, flat & ~self.stillness.gated, clipped)

    def _levels_without_hum(self) -> np.ndarray:
        self._settle()
        if self._detector is not None and self.filled == len(self.filtered):
            levels = self._inspector.levels(self.filled)
            signals = [self._loudest_of_each_muscle(levels[0]), self._scout.differentials(self.filtered)]
            if not (mains_hz := self._detector.look_at_signal(np.hstack(signals))):
                return levels
            self.set_mains(mains_hz)
            self._settle()
        if self.hum:
            self.hum.subtract(self.filtered[: self.filled])
            if np.count_nonzero(self.missing):
                self.hum.forget(self._wiring.most_electrodes(self.missing))
        return self._inspector.levels(self.filled)

    def next_epoch(self) -> None:
        self.filled, self._opening = 0, False
        self.intake.missing.fill(0)

    def _flat_and_clipped(self) -> tuple[np.ndarray, np.ndarray]:
        flat, clipped = self._inspector.flat_and_clipped(self.filled)
        for n in self._repeating[clipped[self._repeating] > 0].tolist():
            clipped[n] = saturated_share(self.raw[: self.filled, n], n in self._envelopes)
        return flat[: self._electrodes], clipped[: self._electrodes]

    def _loudest_of_each_muscle(self, rms: np.ndarray) -> np.ndarray:
        """Its signal. A grid also gives an electrode of middling level, in case the loudest is merely noisy."""
        wiring = self._wiring
        chosen = wiring.electrode_edges[:-1].copy()
        middling = []
        for muscle in wiring.grids:
            order = chosen[muscle] + np.argsort(rms[wiring.electrodes_of(muscle)], kind="stable")
            chosen[muscle] = order[-1]
            middling.append(order[len(order) // 2])
        columns = np.concatenate([chosen, np.array(middling, int)])
        signals = self.filtered[:, columns]
        signals[:, ~wiring.raw_emg[wiring.electrode_muscle[columns]]] = 0
        return signals

    def _settle(self) -> None:
        if self._cleaned_outside or not np.count_nonzero(self._unsettled):
            return
        raw, filtered = self.raw[: self.filled], self.filtered[: self.filled]
        first, hum_hz = raw[: round(_SETTLE_ON_S * self.rate_hz)], self.hum.lines_hz if self.hum else None
        if self._unsettled.all():
            self.filter.settle_on(first, hum_hz)
            self.filter.apply(raw, filtered)
        else:
            columns = np.flatnonzero(self._unsettled)
            again, own = CausalFilter(self.rate_hz, self.band_hz, _NO_LINES, len(columns)), raw.take(columns, axis=1)
            again.settle_on(first.take(columns, axis=1), hum_hz)
            again.apply(own, own)
            filtered[:, columns] = own
            self.filter.band.state[:, columns] = again.band.state[:, : len(columns)]
        self._pass_envelopes(slice(0, self.filled))

    def _pass_envelopes(self, rows: slice) -> None:
        if len(envelopes := self._envelopes):
            self.filtered[rows, envelopes] = self.raw[rows, envelopes] + self.intake.baseline[envelopes]
