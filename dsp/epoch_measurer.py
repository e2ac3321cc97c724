"""From an epoch's clean electrodes to its figures: differentials, mended maps, knocks and spectra."""

import numpy as np

from dsp.conditioning.conditioner import Conditioner
from dsp.conditioning.electrodes import MAINS_RATIO, Condition
from dsp.conditioning.inspection import Inspection
from dsp.conditioning.knocks import KnockDetector
from dsp.conditioning.mains import MainsDetector
from dsp.conditioning.mending import PixelMender
from dsp.conditioning.montage import Differential
from dsp.epoch import SPECTRA_FROM_HZ, STEPS_PER_EPOCH, TENTH_BITS, TENTHS, Epoch, EpochSamples
from dsp.kernels.periodogram import Periodogram
from dsp.kernels.products import RunSums
from dsp.kernels.vectors import aligned_zeros, padded
from dsp.layout import Wiring
from dsp.measures.spectra import BRIDGED_HUM_RATIO, SpectrumReader
from dsp.muscle_means import electrode_means, levels_of, pixel_means
from dsp.settings import Processing

# A flat channel's filtered values are rounding error, far below this in any unit.
_SILENT_RMS = 1e-13
# Up to this many times the EMG, hum on a lone channel is worth mending, but what is left of it spoils no measure.
_MOST_HUM_RATIO = 15
# A resting muscle has no EMG to set against the hum. That is still no sign of a loose electrode while it stays under so
# many times the hum that came with EMG, or that was there from the start and under so many µV.
_HUM_GROWTH, _ORDINARY_HUM_UV = 2, 100
# Hum that is larger than the EMG has to come with it for this long, which the jolt of a lead coming off does not.
_USUAL_HUM_EPOCHS = 5
# The bins that are bridged follow the mains once it has moved this far.
_MAINS_MOVED_HZ = 0.05


class EpochMeasurer:
    """The measuring half of the EpochBuilder. It reads each complete epoch from the conditioner."""

    def __init__(self, wiring: Wiring, conditioner: Conditioner, settings: Processing) -> None:
        self._wiring, self._conditioner, self._mends = wiring, conditioner, settings.replace_bad_channels
        self._length, self._half = len(conditioner.filtered), len(conditioner.filtered) // 2
        rate_hz, fast_enough = conditioner.rate_hz, conditioner.rate_hz >= SPECTRA_FROM_HZ
        self.has_spectra = fast_enough & wiring.raw_emg
        self.differential = Differential(wiring)
        self.mender = PixelMender(wiring)
        self._knocks = KnockDetector(wiring, rate_hz, self._length, settings) if fast_enough else None
        self._periodogram = Periodogram(self._length, rate_hz, conditioner.band_hz[1])
        self.frequencies_hz = self._periodogram.frequencies_hz
        self.reader = SpectrumReader(self.frequencies_hz, conditioner.band_hz, np.empty(0))
        self._bridged_hz = 0.0
        self._faint_mains = MainsDetector(self.frequencies_hz)
        steps = STEPS_PER_EPOCH if fast_enough else TENTHS
        self._step_edges = np.linspace(0, self._length, steps + 1).round().astype(np.int64)
        # The first of Welch's two windows begins in the middle of the epoch before.
        self._pixels, self._before = (aligned_zeros(self._length, padded(wiring.pixels)) for _ in range(2))
        self._power = aligned_zeros(len(self.frequencies_hz), padded(wiring.pixels))
        self._by_muscle = RunSums.between(wiring.pixel_edges)
        self._follows_valid = np.zeros(len(wiring.muscles), bool)
        self._had_hum = conditioner.hum is not None
        in_microvolts = np.array([muscle.in_microvolts for muscle in wiring.muscles])
        self._first_hum_under = np.where(in_microvolts, _ORDINARY_HUM_UV, 0.0)[wiring.electrode_muscle]
        self._harmless_hum, self._with_emg_for = np.zeros((2, len(wiring.columns)))
        self._has_lone_channels = bool(wiring.alone.any())

    def measure(
        self, end_s: float, conditions: np.ndarray, seen: Inspection, heartbeat_rms: np.ndarray
    ) -> tuple[Epoch, EpochSamples]:
        wiring, conditioner = self._wiring, self._conditioner
        count, stillness = conditioner.filled, conditioner.stillness
        self._follow_mains()
        edges = np.minimum(self._step_edges, count)
        squares, magnitude = self._derive_pixels(wiring.has_column & (conditions != Condition.GOOD.value), edges)
        levels = levels_of(squares, magnitude, edges)
        valid = ~wiring.most_electrodes(conditioner.missing)
        knocked = np.zeros(len(valid), bool)
        if self._knocks:
            earlier, measurable = self._before[self._half :], valid & self.has_spectra
            knocked = self._knocks.look(earlier, self._pixels, levels.step_power, measurable, heartbeat_rms)
            valid &= ~knocked
        windows, has_window = self._add_periodograms(count)

        means = pixel_means(wiring, levels, self.mender.missing, valid)
        excused = np.zeros(len(conditions), bool)
        if self._has_lone_channels:
            excused = wiring.alone & (conditions == Condition.MAINS.value) & self._hum_is_harmless(seen.rms, valid)
        faults = electrode_means(wiring, conditions, conditioner.hum_rms, seen.clipped, excused)
        spectral = self.has_spectra & (means.rms > _SILENT_RMS) & has_window
        pooled = self._by_muscle.of(self._power)
        pooled /= np.where(spectral, means.pixels * max(windows, 1), np.nan)[:, None]
        humming = faults.hum_rms > BRIDGED_HUM_RATIO * means.rms
        spectrum = self.reader.mend(pooled, humming)
        mnf_hz, mdf_hz = self.reader.mnf_and_mdf(spectrum)
        pixel_rms = np.where(valid[wiring.pixel_muscle] & ~self.mender.missing, levels.rms, np.nan)
        # A pixel without a signal has the FFT's rounding error for a spectrum.
        sounding = spectral[wiring.pixel_muscle] & (pixel_rms > _SILENT_RMS)
        epoch = Epoch(
            end_s=end_s,
            duration_s=count / conditioner.rate_hz,
            valid=valid,
            rms=means.rms,
            rectified_mean=means.rectified_mean,
            tenths_rms=means.tenths_rms,
            mnf_hz=mnf_hz,
            mdf_hz=mdf_hz,
            frequencies_hz=self.frequencies_hz,
            spectrum=spectrum,
            clipped_share=faults.clipped_share,
            bad_share=faults.bad_share,
            pixel_rms=pixel_rms,
            pixel_mnf_hz=self.reader.mnf_of_pixels(self._power, humming[wiring.pixel_muscle], sounding),
            conditions=conditions,
            knocked=knocked,
            hum_rms=faults.hum_rms,
            slow_tenths=TENTH_BITS @ self._knocks.slow_tenths if self._knocks else np.zeros(len(valid), int),
            still=wiring.most_electrodes(stillness.still),
            gated=wiring.most_electrodes(stillness.still & stillness.gated),
        )
        self._seek_faint_mains(spectrum)
        self._follows_valid = valid
        if np.count_nonzero(valid) < len(valid):
            levels.step_power[:, ~valid[wiring.pixel_muscle]] = np.nan
        electrodes, pixels = conditioner.filtered[:count, : len(conditions)], self._pixels[:count, : wiring.pixels]
        return epoch, EpochSamples(electrodes, pixels, levels.step_power, self._power[:, : wiring.pixels], windows)

    def blank(self, end_s: float, conditions: np.ndarray) -> Epoch:
        """An epoch that a gap touched."""
        muscles, pixels = len(self._wiring.muscles), np.full(self._wiring.pixels, np.nan)
        nothing = np.full(muscles, np.nan)
        self._follows_valid = np.zeros(muscles, bool)
        return Epoch(
            end_s=end_s,
            duration_s=self._length / self._conditioner.rate_hz,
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
            conditions=conditions,
            knocked=np.zeros(muscles, bool),
            hum_rms=nothing,
            slow_tenths=np.zeros(muscles, int),
        )

    def _hum_is_harmless(self, rms: np.ndarray, valid: np.ndarray) -> np.ndarray:
        hum_rms = self._conditioner.hum_rms
        sound = valid[self._wiring.electrode_muscle]
        self._with_emg_for = np.where(sound & (hum_rms < MAINS_RATIO * rms), self._with_emg_for + 1, 0)
        usual = sound & (hum_rms < np.maximum(rms, self._first_hum_under)) | (self._with_emg_for >= _USUAL_HUM_EPOCHS)
        self._first_hum_under[sound] = 0
        self._harmless_hum = np.maximum(self._harmless_hum, np.where(usual, _HUM_GROWTH * hum_rms, 0))
        return np.asarray((hum_rms < _MOST_HUM_RATIO * rms) | (hum_rms < self._harmless_hum))

    def _derive_pixels(self, bad_electrodes: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take the differentials and mend them. Gives their sums of squares by step, and their sums of magnitudes."""
        count, half = self._conditioner.filled, self._half
        self._pixels, self._before = self._before, self._pixels
        for muscle in (~self._follows_valid).nonzero()[0].tolist():
            self._before[half:, self._wiring.pixels_of(muscle)] = 0
        self._pixels[count:] = 0
        pixels = self._pixels[:count]
        squares, magnitude = self.differential.apply(self._conditioner.filtered[:count], edges, pixels)
        if self._mends and self._wiring.grids:
            self.mender.plan(bad_electrodes, np.sqrt(squares.sum(axis=0)))
            self.mender.apply(pixels)
            self.mender.apply(squares, exponent=2)
            self.mender.apply(magnitude[None])
        return squares, magnitude

    def _add_periodograms(self, count: int) -> tuple[int, np.ndarray]:
        """Gives how many windows were summed, and which muscles have any."""
        following, whole = np.count_nonzero(self._follows_valid), count == self._length
        halves = [self._before[self._half :], self._pixels[: self._half], self._pixels[self._half :]]
        if whole and following == len(self._follows_valid):
            self._periodogram.add_overlapping(halves, self._power, afresh=True)
            return 2, self._follows_valid
        self._power[:], straddles = 0, following > 0 and count >= self._half
        if straddles:
            self._periodogram.add_overlapping(halves[:2], self._power)
        # Where the epoch before was spoilt, this one's own window counts twice.
        lacking = (straddles & ~self._follows_valid)[self._wiring.pixel_muscle].nonzero()[0]
        if len(lacking):
            self._power[:, lacking] = 0
        if whole:
            self._periodogram.add_overlapping(halves[1:], self._power)
            if len(lacking):
                self._power[:, lacking] *= 2
        return int(straddles) + int(whole), whole | (straddles & self._follows_valid)

    def _follow_mains(self) -> None:
        if (hum := self._conditioner.hum) is None:
            return
        if not self._had_hum:
            # The half epoch before still holds the hum.
            self._follows_valid, self._had_hum = np.zeros_like(self._follows_valid), True
        if abs(hum.frequency_hz - self._bridged_hz) > _MAINS_MOVED_HZ:
            self._bridged_hz = hum.frequency_hz
            self.reader = SpectrumReader(self.frequencies_hz, self._conditioner.band_hz, hum.lines_hz)

    def _seek_faint_mains(self, spectrum: np.ndarray) -> None:
        """A differential can bring out hum that was too faint to see in the electrodes."""
        grids = self._wiring.grids
        if not (self._conditioner.seeks_mains and grids):
            return
        if mains_hz := self._faint_mains.look(np.nan_to_num(spectrum[grids])):
            self._conditioner.set_mains(mains_hz)
