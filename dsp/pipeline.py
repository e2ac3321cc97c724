"""The one pipeline, for live, replayed and offline signals alike."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from dsp.conditioning.heartbeat import SEARCH_EPOCHS
from dsp.epoch import SPECTRA_FROM_HZ, STEPS_PER_EPOCH, Epoch
from dsp.epoch_builder import EpochBuilder, EpochSamples
from dsp.fatigue.monitor import FatigueMonitor
from dsp.fatigue.status import RestWarning
from dsp.history import FREQUENCY_COLUMNS, STATUS_COLUMNS, History
from dsp.judgement import Judgement
from dsp.layout import MuscleLayout, Wiring
from dsp.measures.bowing import BowMaps
from dsp.measures.broadband import noise_weights
from dsp.measures.bursts import BurstCounter
from dsp.measures.contractions import ContractionFinder
from dsp.measures.exposure import Calibration
from dsp.measures.hum_left import HumLeft, find_hum_left
from dsp.measures.jasa import MDF_EPOCHS, Jasa
from dsp.measures.liu import LOW_BAND_HZ
from dsp.measures.recording_totals import RecordingTotals
from dsp.measures.regions import Region, find_region
from dsp.measures.spectra import band_of
from dsp.measures.trends import FEWEST_SHARE
from dsp.measures.velocity import Velocity, VelocityEstimator
from dsp.rules import Context
from dsp.settings import Alerting, Processing

VELOCITY_EVERY_EPOCHS = 5
_stored_of = attrgetter(*STATUS_COLUMNS)


class Pipeline:
    """Takes one source's stored samples. `alerting`, `calibrations` and `calibrating` may change between blocks.

    An epoch that ends while `calibrating` is set keeps its RMS in the history, and counts for nothing else.
    One that lies in `abandoned_s` is judged as it was on the day, and is in no total, burst or velocity.
    A sample's physical value is `stored * scale + offset`.
    """

    def __init__(
        self,
        muscles: Sequence[MuscleLayout],
        rate_hz: float,
        scale: np.ndarray,
        offset: np.ndarray,
        settings: Processing,
        start_s: float = 0.0,
        bow_trigger_column: int | None = None,
    ) -> None:
        self.settings = settings
        self.wiring = wiring = Wiring(muscles)
        self.epoch_builder = epoch_builder = EpochBuilder(wiring, rate_hz, scale, offset, settings, start_s)
        self.alerting = [Alerting()] * len(muscles)
        self.calibrations = [Calibration()] * len(muscles)
        self.calibrating = False
        self.abandoned_s: Sequence[tuple[float, float]] = ()
        self.history = History(len(muscles), wiring.pixels, settings.keep_rests)
        self.totals = RecordingTotals(wiring, len(epoch_builder.frequencies_hz))
        self.jasa = Jasa(settings)
        self.fatigue_monitor = FatigueMonitor([muscle.name for muscle in muscles], rate_hz, settings)
        self.warnings: list[RestWarning] = []
        self.bows = BowMaps(wiring.pixels)
        self.contractions = ContractionFinder(epoch_builder)
        self.bursts = (
            BurstCounter(wiring, epoch_builder.epoch_s, start_s, settings.burst_threshold)
            if rate_hz >= SPECTRA_FROM_HZ
            else None
        )
        self.velocities = {
            n: VelocityEstimator(muscle.present(2), muscle.spacing_mm, rate_hz)
            for n, muscle in enumerate(muscles)
            if muscle.spacing_mm and len(muscle.along_fibres) >= 4 and epoch_builder.has_spectra[n]
        }
        self.latest: Epoch | None = None
        self.latest_regions: dict[int, Region | None] = {}
        self.latest_velocities: dict[int, Velocity] = {}
        self.latest_signal: EpochSamples | None = None
        self._bow_trigger_column = bow_trigger_column
        self._trigger = np.zeros(0, bool)  # up to the newest sample
        self._pushed = 0
        self._had_heartbeat = np.zeros(len(muscles), bool)
        self._recent_spectra: list[np.ndarray] = []
        hz = epoch_builder.frequencies_hz
        low_band = np.arange(len(hz)) < band_of(hz, 0, LOW_BAND_HZ).stop
        self._spectrum_weights = np.vstack([noise_weights(hz, rate_hz, settings), low_band, low_band * hz])
        self._velocity_due = np.zeros(len(muscles), int)  # in so many epochs
        self._counted = np.ones(len(muscles), bool)
        self._hum_left: dict[int, HumLeft] | None = None  # until the totals change

    def push(self, samples: np.ndarray, lost_before: int = 0, cleaned: np.ndarray | None = None) -> list[RestWarning]:
        """Take a block, and give the warnings that it raises."""
        if self._bow_trigger_column is not None:
            length, level = self.epoch_builder.length, samples[:, self._bow_trigger_column] != 0
            self._trigger = np.concatenate([self._trigger[-length:], np.zeros(min(lost_before, length), bool), level])
        self._pushed += lost_before + len(samples)
        raised = []
        for epoch, signal in self.epoch_builder.push(samples, lost_before, cleaned):
            raised += self._take(epoch, signal)
        self.warnings += raised
        return raised

    def finish(self) -> None:
        """Count the last part of an epoch in the totals. Nothing may be pushed afterwards."""
        if rest := self.epoch_builder.finish():
            # It is too short to be judged, and so goes with the second before it.
            self._accumulate(*rest, counted=rest[0].valid & self._counted)
        if self.bursts:
            self.bursts.finish()
        self.contractions.finish()

    def hum_left(self) -> dict[int, HumLeft]:
        """By muscle, the mains hum that has stayed in the signal so far."""
        if self._hum_left is None:
            self._hum_left = find_hum_left(self.epoch_builder, self.totals)
        return self._hum_left

    def region_of(self, muscle: int, pixel_rms: np.ndarray, pixel_mnf_hz: np.ndarray) -> Region | None:
        quiet = self.settings.quiet_map_uv if self.wiring.muscles[muscle].in_microvolts else 0.0
        maps = self.wiring.as_map(muscle, pixel_rms), self.wiring.as_map(muscle, pixel_mnf_hz)
        return find_region(maps[0], self.settings.region_method, quiet, maps[1])

    def _take(self, epoch: Epoch, signal: EpochSamples | None) -> list[RestWarning]:
        """Judge the epoch once, measure it as that judgement allows, and ask the rules."""
        heartbeats, monitor = self.epoch_builder.heartbeats, self.fatigue_monitor
        heartbeat_rms = np.where(heartbeats.found, heartbeats.rms, np.nan)
        activity = monitor.look(epoch, self.calibrations, self.calibrating, heartbeat_rms)
        counted = activity.judgement <= Judgement.REST.value
        has_frequency = counted if self.settings.keep_rests else activity.judgement == Judgement.WORKING.value
        were_flawed = self._before_heartbeat_was_found(heartbeats.found)
        self._accumulate(epoch, signal, counted)
        self._counted = counted
        self.contractions.add(epoch, signal.pixels if signal else None, activity.judgement)
        self.latest, self.latest_signal = self._with_frequencies_of(has_frequency, epoch), signal
        judged = {
            "judgement": activity.judgement,
            "was_rest_under": activity.was_rest_under,
            "were_flawed": were_flawed,
        }
        figures = self._figures(self.latest, signal, has_frequency) | judged
        self.history.append(epoch.end_s, figures, epoch.pixel_rms, epoch.tenths_rms)
        series = self.history.series
        self.jasa.update(series, np.array([calibration.reference_rms for calibration in self.calibrations]))
        raised = monitor.judge(Context(epoch, series, self.jasa, self.alerting, self.calibrations))
        states = np.array([_stored_of(status) for status in monitor.statuses], float)
        self.history.complete(dict(zip(STATUS_COLUMNS, states.T, strict=True)))
        return raised

    def _before_heartbeat_was_found(self, found: np.ndarray) -> np.ndarray:
        """How many of each muscle's last epochs a heartbeat spoilt that has only now been found; mostly NaN."""
        new, self._had_heartbeat = found & ~self._had_heartbeat, found.copy()
        for muscle in new.nonzero()[0].tolist():
            self._recent_spectra = [np.where(new[:, None], np.nan, spectrum) for spectrum in self._recent_spectra]
            if len(self.history.series) <= SEARCH_EPOCHS:
                self.totals.forget(muscle)
        return np.where(new, SEARCH_EPOCHS, np.nan)

    def _accumulate(self, epoch: Epoch, signal: EpochSamples | None, counted: np.ndarray) -> None:
        self._hum_left = None
        start_s = epoch.end_s - epoch.duration_s
        if self.calibrating:
            signal = None
        measured = None if self._is_abandoned(epoch) else signal
        if self.bursts:
            steps = int(STEPS_PER_EPOCH * epoch.duration_s / self.epoch_builder.epoch_s + 1e-9)
            if steps:
                self.bursts.add(measured.step_power[:steps] if measured else None, start_s, counted)
        if measured:
            self.totals.add(epoch, measured, counted)
        if signal:
            stop = len(self._trigger) - (self._pushed - self.epoch_builder.steps)
            trigger = None if self._bow_trigger_column is None else self._trigger[stop - len(signal.pixels) : stop]
            self.bows.add(
                signal.pixels, start_s, self.epoch_builder.rate_hz, trigger, counted[self.wiring.pixel_muscle]
            )

    def _is_abandoned(self, epoch: Epoch) -> bool:
        return any(start_s <= epoch.end_s - epoch.duration_s / 2 < end_s for start_s, end_s in self.abandoned_s)

    def _figures(self, epoch: Epoch, signal: EpochSamples | None, has_frequency: np.ndarray) -> dict[str, np.ndarray]:
        noise, power, low_power, low_moment = self._spectrum_weights @ epoch.spectrum.T
        figures = {
            "rms": epoch.rms,
            "rectified_mean": epoch.rectified_mean,
            "mnf_hz": epoch.mnf_hz,
            "mdf_hz": epoch.mdf_hz,
            "mdf_5s_hz": self._five_second_mdf(np.where(has_frequency[:, None], epoch.spectrum, np.nan)),
            "low_band_power": low_power,
            "low_band_moment": low_moment,
            "clipped_share": epoch.clipped_share,
            "bad_share": epoch.bad_share,
            "knocked": epoch.knocked,
            "slow_tenths": epoch.slow_tenths,
            "still": np.asarray(epoch.still),
            "gated": np.asarray(epoch.gated),
            "noise_share": noise / np.where(power > 0, power, np.nan),
            **self._grid_figures(epoch, signal),
        }
        if np.count_nonzero(has_frequency) == len(has_frequency):
            return figures
        frequencies = np.where(has_frequency, [figures[name] for name in FREQUENCY_COLUMNS], np.nan)
        return figures | dict(zip(FREQUENCY_COLUMNS, frequencies, strict=True))

    def _with_frequencies_of(self, muscles: np.ndarray, epoch: Epoch) -> Epoch:
        if np.count_nonzero(muscles) == len(muscles):
            return epoch
        return replace(
            epoch,
            mnf_hz=np.where(muscles, epoch.mnf_hz, np.nan),
            mdf_hz=np.where(muscles, epoch.mdf_hz, np.nan),
            pixel_mnf_hz=np.where(muscles[self.wiring.pixel_muscle], epoch.pixel_mnf_hz, np.nan),
        )

    def _five_second_mdf(self, spectrum: np.ndarray) -> np.ndarray:
        self._recent_spectra.append(spectrum)
        if len(self._recent_spectra) < MDF_EPOCHS:
            return np.full(len(spectrum), np.nan)
        spectra, self._recent_spectra = np.array(self._recent_spectra), []
        enough = np.isfinite(spectra[:, :, 0]).sum(axis=0) >= FEWEST_SHARE * MDF_EPOCHS
        return np.where(enough, self.epoch_builder.reader.mnf_and_mdf(np.nansum(spectra, axis=0))[1], np.nan)

    def _grid_figures(self, epoch: Epoch, signal: EpochSamples | None) -> dict[str, np.ndarray]:
        names = ("roa_mean_rms", "roa_mnf_hz", "roa_pixels", "centroid_row", "centroid_column", "velocity_m_s")
        figures = np.full((len(names), len(epoch.rms)), np.nan)
        self.latest_regions = {n: self.region_of(n, epoch.pixel_rms, epoch.pixel_mnf_hz) for n in self.wiring.grids}
        for muscle, region in self.latest_regions.items():
            if region:
                figures[:5, muscle] = region.mean_rms, region.mnf_hz, np.count_nonzero(region.mask), *region.centroid
        self._velocity_due -= 1
        for muscle, estimator in self.velocities.items():
            if signal and self._velocity_due[muscle] <= 0 and self._counted[muscle] and not self._is_abandoned(epoch):
                velocity = estimator.add(signal.electrodes, self.wiring.electrodes_of(muscle).start)
                self.latest_velocities[muscle], figures[5, muscle] = velocity, velocity.m_s
                self._velocity_due[muscle] = VELOCITY_EVERY_EPOCHS
        return dict(zip(names, figures, strict=True))
