"""Blocks of any size in, epochs out. This is the clock: it cuts the stream, and accounts for its gaps."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dsp.conditioning.conditioner import BRIDGE_S, Conditioner
from dsp.conditioning.electrodes import ElectrodeChecker, white_step
from dsp.conditioning.heartbeat import Heartbeats
from dsp.epoch import TENTHS, Epoch, EpochSamples
from dsp.epoch_measurer import EpochMeasurer
from dsp.layout import Wiring
from dsp.measures.spectra import SpectrumReader
from dsp.settings import Processing

__all__ = ["BRIDGE_S", "EpochBuilder", "EpochSamples"]

# A gap gets a blank epoch for each of its seconds for as long as any rule looks back. After that, whole minutes of it
# are jumped, so that its length costs nothing and the rows of the history still group into minutes.
MOST_BLANK_EPOCHS = 900
JUMP_EPOCHS = 60

Completed = tuple[Epoch, EpochSamples | None]


class EpochBuilder:
    """Cuts a stream into epochs of about a second by the sample count alone, so block sizes change nothing."""

    def __init__(
        self,
        wiring: Wiring,
        rate_hz: float,
        scale: np.ndarray,
        offset: np.ndarray,
        settings: Processing,
        start_s: float = 0.0,
    ) -> None:
        self.wiring, self.rate_hz, self.settings, self.start_s = wiring, rate_hz, settings, start_s
        self.length = 2 * max(TENTHS // 2, round(rate_hz / 2))
        self.steps = 0
        self.lost = 0
        self.conditioner = conditioner = Conditioner(wiring, rate_hz, scale, offset, settings, self.length)
        self.electrodes = ElectrodeChecker(wiring, white_step(conditioner.band_hz, rate_hz, conditioner.step_lag))
        self.measurer = EpochMeasurer(wiring, conditioner, settings)
        self.differential, self.frequencies_hz = self.measurer.differential, self.measurer.frequencies_hz
        self.has_spectra = self.measurer.has_spectra
        self.heartbeats = Heartbeats(wiring, rate_hz, self.has_spectra, settings.suppress_heartbeat)
        self._touched = False
        self._blank_epochs = 0
        self._last_row: np.ndarray | None = None

    @property
    def time_s(self) -> float:
        return self.start_s + self.steps / self.rate_hz

    @property
    def epoch_s(self) -> float:
        return self.length / self.rate_hz

    @property
    def reader(self) -> SpectrumReader:
        return self.measurer.reader

    def carry_over(self) -> dict[str, Any]:
        """What has been learnt of the signal so far, as JSON values, for a new builder to `resume` from."""
        return {"mains_hz": self.conditioner.mains_hz, "faults": self.electrodes.faults()}

    def resume(self, learnt: Mapping[str, Any]) -> None:
        """Begin with what another builder had learnt. Call it before the first sample."""
        if self.settings.mains == "auto" and learnt.get("mains_hz"):
            self.fix_mains(learnt["mains_hz"])
        self.electrodes.resume(learnt.get("faults", {}))

    def fix_mains(self, mains_hz: float | None) -> None:
        """Remove this mains frequency from now on, and look for no other."""
        self.conditioner.set_mains(mains_hz)

    def push(self, samples: np.ndarray, lost_before: int = 0, cleaned: np.ndarray | None = None) -> Iterator[Completed]:
        """Take stored samples, and yield each epoch that they complete, with its signal unless a gap touched it."""
        self.lost += lost_before
        if lost_before:
            if lost_before <= BRIDGE_S * self.rate_hz and len(samples) and self._last_row is not None:
                with np.errstate(invalid="ignore", over="ignore"):
                    bridge = np.linspace(self._last_row, samples[0].astype(np.float64), lost_before + 2)[1:-1]
                yield from self._add(bridge, None if cleaned is None else np.zeros_like(bridge))
            else:
                yield from self._skip(lost_before)
        if len(samples):
            yield from self._end_gap()
            yield from self._add(samples, cleaned)
            self._last_row = samples[-1].astype(np.float64)

    def finish(self) -> Completed | None:
        """The part of an epoch that is left at the end of a recording."""
        return self._close() if self.conditioner.filled > 1 and not self._touched else None

    def _add(self, samples: np.ndarray, cleaned: np.ndarray | None) -> Iterator[Completed]:
        at = 0
        while at < len(samples):
            rows = slice(at, min(len(samples), at + self.length - self.conditioner.filled))
            self.conditioner.add(samples[rows], None if cleaned is None else cleaned[rows])
            self.steps += rows.stop - at
            at = rows.stop
            if self.conditioner.filled == self.length:
                yield self._close()

    def _skip(self, count: int) -> Iterator[Completed]:
        self._last_row = None
        while count:
            if self._blank_epochs >= MOST_BLANK_EPOCHS:
                epochs, filled = divmod(self.conditioner.filled + count, self.length)
                self.conditioner.next_epoch()
                self.conditioner.skip(filled)
                self.steps, self._touched = self.steps + count, filled > 0
                self._blank_epochs += epochs
                return
            part = min(count, self.length - self.conditioner.filled)
            self.conditioner.skip(part)
            self.steps, count, self._touched = self.steps + part, count - part, True
            if self.conditioner.filled == self.length:
                self._blank_epochs += 1
                yield self._close()

    def _end_gap(self) -> Iterator[Completed]:
        """Yield the seconds of a long gap that do not make up a whole minute."""
        owed, self._blank_epochs = max(0, self._blank_epochs - MOST_BLANK_EPOCHS) % JUMP_EPOCHS, 0
        for before in reversed(range(owed)):
            end_s = self.start_s + (self.steps - self.conditioner.filled - before * self.length) / self.rate_hz
            yield self.measurer.blank(end_s, self.electrodes.conditions), None

    def _close(self) -> Completed:
        completed: Completed
        if self._touched:
            self.heartbeats.skip()
            completed = self.measurer.blank(self.time_s, self.electrodes.conditions), None
        else:
            completed = self._measure()
        self._touched = False
        self.conditioner.next_epoch()
        return completed

    def _measure(self) -> Completed:
        conditioner = self.conditioner
        seen = conditioner.complete()
        filtered = conditioner.filtered[: conditioner.filled]
        if conditioner.filled == self.length or self.steps < self.length:
            self.electrodes.judge(filtered, seen, conditioner.hum_rms, conditioner.missing)
            if self.settings.replace_bad_channels:
                self.electrodes.plan_repairs()
        self.electrodes.repair(filtered)
        self.heartbeats.subtract(filtered, conditioner.missing)
        return self.measurer.measure(self.time_s, self.electrodes.conditions, seen, self.heartbeats.rms)
