"""Blocks of any size in, epochs out: filter, electrodes, differential, spectra."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.conditioning.conditioner import Conditioner
from dsp.conditioning.electrodes import Condition, ElectrodeChecker, inspect
from dsp.conditioning.heartbeat import HeartbeatCanceller
from dsp.conditioning.mains import MainsDetector
from dsp.conditioning.montage import Differential
from dsp.epoch import SPECTRA_FROM_HZ, STEPS_PER_EPOCH, TENTHS, Epoch
from dsp.kernels.periodogram import Periodogram
from dsp.kernels.vectors import aligned_zeros
from dsp.layout import Wiring
from dsp.measures.spectra import SpectrumReader
from dsp.settings import Processing

BRIDGE_S = 0.01
# A flat channel's filtered values are rounding error, far below this in any unit.
_SILENT_RMS = 1e-13


@dataclass(frozen=True)
class EpochSamples:
    """The signal behind an epoch. The arrays are the builder's own, and change when it goes on."""

    electrodes: np.ndarray  # time × electrode: filtered, with bad ones replaced
    pixels: np.ndarray  # time × pixel
    step_power: np.ndarray  # step × pixel: the mean square of each short step
    power: np.ndarray  # frequency × pixel: the sum of `windows` periodograms
    windows: int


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
        self._half = max(TENTHS // 2, round(rate_hz / 2))
        self.length = 2 * self._half
        self.steps = 0
        self.lost = 0
        self.has_spectra = (rate_hz >= SPECTRA_FROM_HZ) & ~wiring.envelope
        self.conditioner = Conditioner(wiring, rate_hz, scale, offset, settings, self.length)
        self.electrodes = ElectrodeChecker(wiring)
        self.differential = Differential(wiring)
        self._periodogram = Periodogram(self.length, rate_hz, self.conditioner.band_hz[1])
        self.frequencies_hz = self._periodogram.frequencies_hz
        self._mains = MainsDetector(self.frequencies_hz) if settings.mains == "auto" else None
        self._faint_mains = MainsDetector(self.frequencies_hz)
        self._heartbeats = [
            HeartbeatCanceller(rate_hz) if settings.suppress_heartbeat and spectral else None
            for spectral in self.has_spectra
        ]
        steps = STEPS_PER_EPOCH if rate_hz >= SPECTRA_FROM_HZ else TENTHS
        self._step_edges = np.linspace(0, self.length, steps + 1).round().astype(np.int64)
        width = self._periodogram.width_for(wiring.pixels)
        # The last half of the epoch before, then this one: together they hold both of Welch's windows.
        self._pixels = aligned_zeros(3 * self._half, width)
        self._power = aligned_zeros(len(self.frequencies_hz), width)
        self.reader = self._make_reader()
        self._follows_valid = False
        self._touched = False
        self._last_row: np.ndarray | None = None

    @property
    def time_s(self) -> float:
        return self.start_s + self.steps / self.rate_hz

    @property
    def epoch_s(self) -> float:
        return self.length / self.rate_hz

    def carry_over(self) -> dict[str, Any]:
        """What has been learnt of the signal so far, as JSON values, for a new builder to `resume` from."""
        return {"mains_hz": self.conditioner.mains_hz}

    def resume(self, learnt: Mapping[str, Any]) -> None:
        """Begin with what another builder had learnt. Call it before the first sample."""
        if self.settings.mains == "auto" and learnt.get("mains_hz"):
            self.fix_mains(learnt["mains_hz"])

    def _make_reader(self) -> SpectrumReader:
        conditioner = self.conditioner
        gain = conditioner.notch_gain(self.frequencies_hz)
        return SpectrumReader(self.frequencies_hz, conditioner.band_hz, conditioner.filter.lines_hz, gain)

    def push(
        self, samples: np.ndarray, lost_before: int = 0, cleaned: np.ndarray | None = None
    ) -> Iterator[tuple[Epoch, EpochSamples | None]]:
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
            yield from self._add(samples, cleaned)
            self._last_row = samples[-1].astype(np.float64)

    def finish(self) -> tuple[Epoch, EpochSamples | None] | None:
        """The part of an epoch that is left at the end of a recording."""
        return self._close() if self.conditioner.filled > 1 and not self._touched else None

    def _add(self, samples: np.ndarray, cleaned: np.ndarray | None) -> Iterator[tuple[Epoch, EpochSamples | None]]:
        at = 0
        while at < len(samples):
            rows = slice(at, min(len(samples), at + self.length - self.conditioner.filled))
            self.conditioner.add(samples[rows], None if cleaned is None else cleaned[rows])
            self.steps += rows.stop - at
            at = rows.stop
            if self.conditioner.filled == self.length:
                yield self._close()

    def _skip(self, count: int) -> Iterator[tuple[Epoch, EpochSamples | None]]:
        while count:
            part = min(count, self.length - self.conditioner.filled)
            self.conditioner.skip(part)
            self.steps, count, self._touched = self.steps + part, count - part, True
            if self.conditioner.filled == self.length:
                yield self._close()

    def _close(self) -> tuple[Epoch, EpochSamples | None]:
        result = (self._blank(), None) if self._touched else self._measure()
        self._pixels[: self._half] = self._pixels[self.length :]
        self._follows_valid, self._touched = not self._touched, False
        self.conditioner.next_epoch()
        return result

    def _clean_electrodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Settle the filter, judge the electrodes and mend them. Gives their clipped shares, and which are missing."""
        conditioner, count = self.conditioner, self.conditioner.filled
        if conditioner.unsettled:
            conditioner.settle()
            self.reader = self._make_reader()
        filtered = conditioner.filtered[:count]
        electrode_rms, flat, clipped = inspect(conditioner.raw[:count], filtered)
        missing = conditioner.intake.missing > BRIDGE_S * self.rate_hz
        if mains_hz := self._hum_in_electrodes(filtered, electrode_rms):
            self.fix_mains(mains_hz)
            return self._clean_electrodes()
        if count == self.length or self.steps < self.length:
            self.electrodes.judge(electrode_rms, np.sqrt(conditioner.filter.hum / count), flat | missing, clipped)
            if self.settings.replace_bad_channels:
                self.electrodes.plan_repairs()
        self.electrodes.repair(filtered)
        for muscle, heartbeat in enumerate(self._heartbeats):
            if heartbeat:
                heartbeat.subtract(filtered[:, self.wiring.electrodes_of(muscle)])
        return clipped, missing

    def _measure(self) -> tuple[Epoch, EpochSamples]:
        clipped, missing = self._clean_electrodes()
        wiring, count = self.wiring, self.conditioner.filled
        filtered = self.conditioner.filtered[:count]
        edges = np.minimum(self._step_edges, count)
        pixels = self._pixels[self._half : self._half + count]
        squares, magnitude = self.differential.apply(filtered, edges, pixels)
        pixel_rms = np.sqrt(squares.sum(axis=0, dtype=np.float64) / count)
        step_power = squares / np.maximum(np.diff(edges), 1)[:, None].astype(np.float32)
        windows = self._add_periodograms(count)
        power = self._power[:, : wiring.pixels]

        conditions = self.electrodes.conditions
        present = conditions != Condition.ABSENT
        per_muscle = wiring.electrode_edges[:-1]
        electrodes = np.add.reduceat(present, per_muscle)
        valid = 2 * np.add.reduceat(missing & present, per_muscle) < electrodes
        unless_invalid = np.where(valid, 1.0, np.nan)
        rms = wiring.muscle_mean(pixel_rms) * unless_invalid
        spectral = np.where(self.has_spectra & (rms > _SILENT_RMS) & (windows > 0), 1.0, np.nan)
        spectrum = self.reader.mend(wiring.muscle_mean(power).T / max(windows, 1)) * spectral[:, None]
        mnf_hz, mdf_hz = self.reader.mnf_and_mdf(spectrum)
        in_use = present & ((conditions == Condition.GOOD) | (electrodes == 1)[wiring.electrode_muscle])
        tenths = np.sqrt(step_power.reshape(TENTHS, -1, wiring.pixels).mean(axis=1))
        epoch = Epoch(
            end_s=self.time_s,
            duration_s=count / self.rate_hz,
            valid=valid,
            rms=rms,
            rectified_mean=wiring.muscle_mean(magnitude) / count * unless_invalid,
            tenths_rms=wiring.muscle_mean(tenths) * unless_invalid,
            mnf_hz=mnf_hz,
            mdf_hz=mdf_hz,
            frequencies_hz=self.frequencies_hz,
            spectrum=spectrum,
            clipped_share=np.add.reduceat(clipped * in_use, per_muscle) / electrodes,
            bad_share=np.add.reduceat(present & (conditions != Condition.GOOD), per_muscle) / electrodes,
            pixel_rms=pixel_rms * unless_invalid[wiring.pixel_muscle],
            pixel_mnf_hz=self.reader.mnf_of_columns(self._power)[: wiring.pixels] * spectral[wiring.pixel_muscle],
            conditions=conditions,
            knocked=np.zeros(len(valid), bool),
            hum_rms=np.zeros(len(valid)),
        )
        # A differential can bring out hum that was too faint to see in the electrodes.
        if self._mains and wiring.grids and (mains_hz := self._faint_mains.look(np.nan_to_num(spectrum[wiring.grids]))):
            self.fix_mains(mains_hz)
        return epoch, EpochSamples(filtered, pixels[:, : wiring.pixels], step_power, power, windows)

    def _add_periodograms(self, count: int) -> int:
        starts = [0] * (self._follows_valid and count >= self._half) + [self._half] * (count == self.length)
        self._power[:] = 0
        for start in starts:
            self._periodogram.add(self._pixels[start : start + self.length], self._power)
        return len(starts)

    def _hum_in_electrodes(self, filtered: np.ndarray, electrode_rms: np.ndarray) -> float | None:
        if self._mains is None or len(filtered) < self.length:
            return None
        edges = self.wiring.electrode_edges
        loudest = edges[:-1].copy()
        for muscle in self.wiring.grids:
            loudest[muscle] += electrode_rms[edges[muscle] : edges[muscle + 1]].argmax()
        power = np.zeros((len(self.frequencies_hz), len(loudest)))
        self._periodogram.add(filtered[:, loudest], power)
        return self._mains.look(power.T * ~self.wiring.envelope[:, None])

    def fix_mains(self, mains_hz: float | None) -> None:
        """Remove this mains frequency from now on, and look for no other."""
        self.conditioner.set_mains(mains_hz)
        self._mains, self._follows_valid = None, False

    def _blank(self) -> Epoch:
        muscles, pixels = len(self.wiring.muscles), np.full(self.wiring.pixels, np.nan)
        nothing = np.full(muscles, np.nan)
        return Epoch(
            end_s=self.time_s,
            duration_s=self.epoch_s,
            valid=np.zeros(muscles, bool),
            rms=nothing,
            rectified_mean=nothing,
            tenths_rms=np.full((TENTHS, muscles), np.nan),
            mnf_hz=nothing,
            mdf_hz=nothing,
            frequencies_hz=self.frequencies_hz,
            spectrum=np.full((muscles, len(self.frequencies_hz)), np.nan),
            clipped_share=nothing,
            bad_share=nothing,
            pixel_rms=pixels,
            pixel_mnf_hz=pixels,
            conditions=self.electrodes.conditions,
            knocked=np.zeros(muscles, bool),
            hum_rms=nothing,
        )
