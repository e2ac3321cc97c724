"""The epoch being gathered: its raw and its filtered samples."""

import numpy as np
from scipy import signal

from dsp.conditioning.filters import CausalFilter, mains_lines
from dsp.conditioning.intake import Intake
from dsp.kernels.vectors import aligned_zeros
from dsp.layout import Wiring
from dsp.settings import Processing


class Conditioner:
    """Filters samples as they come, and keeps the raw ones so that an epoch can be filtered again.

    That is done for the first epoch, the first after a gap, and the one in which mains is found: each is then
    filtered from a settled state.
    """

    def __init__(
        self, wiring: Wiring, rate_hz: float, scale: np.ndarray, offset: np.ndarray, settings: Processing, length: int
    ) -> None:
        self.rate_hz = rate_hz
        self.band_hz = settings.band_hz(rate_hz)
        self.intake = Intake(wiring.columns, scale, offset)
        self.raw = aligned_zeros(length, len(wiring.columns))
        self.filtered = aligned_zeros(length, len(wiring.columns))
        self.filled = 0
        self._scale = np.where(wiring.columns >= 0, scale[wiring.columns], 0.0)
        self._columns = wiring.columns
        self._envelopes = np.flatnonzero(wiring.envelope[wiring.electrode_muscle])
        self._cleaned_outside = False
        self._interpolating = settings.mains_method == "interpolation"
        self.set_mains(settings.mains if isinstance(settings.mains, int) else None)

    def set_mains(self, mains_hz: float | None) -> None:
        self.mains_hz = mains_hz
        lines_hz = mains_lines(mains_hz, self.band_hz) if mains_hz else np.empty(0)
        self.filter = CausalFilter(self.rate_hz, self.band_hz, lines_hz, self.raw.shape[1])
        self.unsettled = self._restart = True

    def notch_gain(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """The share of the power at each frequency that the notches let through."""
        if len(self.filter.lines_hz) == 0 or (self._cleaned_outside and self._interpolating):
            return np.ones(len(frequencies_hz))
        return np.asarray(np.abs(signal.sosfreqz(self.filter.sections[2:], frequencies_hz, fs=self.rate_hz)[1]) ** 2)

    def add(self, stored: np.ndarray, cleaned: np.ndarray | None) -> None:
        """Append samples that fit in the epoch. `cleaned` holds the same ones, already filtered offline."""
        rows = slice(self.filled, self.filled + len(stored))
        self.filled = rows.stop
        self.intake.convert(stored, self.raw[rows])
        self._cleaned_outside = cleaned is not None
        if cleaned is not None:
            self.filtered[rows] = cleaned[:, self._columns] * self._scale
        else:
            if self._restart:
                self.filter.settle_on(self.raw[rows][:1])
            self.filter.apply(self.raw[rows], self.filtered[rows])
        self._restart = False
        self._pass_envelopes(rows)

    def skip(self, count: int) -> None:
        self.filtered[self.filled : self.filled + count] = 0
        self.filled += count
        self.unsettled = self._restart = True

    def settle(self) -> None:
        if self.unsettled and not self._cleaned_outside:
            rows = slice(0, self.filled)
            self.filter.settle_on(self.raw[rows])
            self.filter.apply(self.raw[rows], self.filtered[rows])
            self._pass_envelopes(rows)
        self.unsettled = self._restart = False

    def next_epoch(self) -> None:
        self.filled = 0
        self.intake.missing[:] = 0
        self.filter.hum[:] = 0

    def _pass_envelopes(self, rows: slice) -> None:
        if len(self._envelopes):
            self.filtered[rows, self._envelopes] = (self.raw[rows] + self.intake.baseline)[:, self._envelopes]
