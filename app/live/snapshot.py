"""What the analysis hands to whoever draws it. Nothing in a snapshot changes afterwards."""

from dataclasses import dataclass

import numpy as np

from app.analysis.analysis import SourceAnalysis
from dsp.epoch import Epoch
from dsp.fatigue.status import Status
from dsp.history import Series
from dsp.measures.exposure import Calibration
from dsp.measures.jasa import JasaPoint
from dsp.measures.regions import Region
from dsp.measures.velocity import Velocity
from dsp.preview import QUICK_WINDOW_S
from dsp.stimulation.m_waves import MWaveTrial


@dataclass(frozen=True)
class EpochView:
    """Renewed once a second."""

    epoch: Epoch
    series: Series
    statuses: tuple[Status, ...]
    calibrations: tuple[Calibration, ...]
    regions: dict[int, Region | None]
    velocities: dict[int, Velocity]
    sequential: tuple[JasaPoint, ...]
    evolutionary: tuple[JasaPoint, ...]
    burst_spans_s: list[np.ndarray] | None
    bursts_per_s: list[float] | None
    shown_spectra: np.ndarray | None
    bow_rms: np.ndarray | None
    mains_hz: float | None
    m_waves: list[MWaveTrial | None] | None


@dataclass(frozen=True)
class SourceView:
    """Renewed at every frame. `arrived_at` is the computer's time when its newest sample came."""

    time_s: float
    arrived_at: float
    pixel_rms: np.ndarray
    traces: np.ndarray
    shown_pixels: np.ndarray
    last: EpochView | None
    quick_rms: np.ndarray | None = None  # of each pixel, over the last tenth of a second

    def shows_a_hole(self, muscle: int) -> bool:
        """Whether the shown pixel is one that could not be mended. Its trace is then zeros, which are no signal."""
        is_zero = len(self.traces) > 0 and self.traces[-1, muscle] == 0
        return bool(is_zero and np.isnan(self.pixel_rms[self.shown_pixels[muscle]]))


def view_of(source_analysis: SourceAnalysis, before: SourceView | None, arrived_at: float) -> SourceView:
    pipeline, preview = source_analysis.pipeline, source_analysis.preview
    assert preview is not None
    last = before.last if before else None
    if pipeline.latest is not None and (last is None or last.epoch is not pipeline.latest):
        bursts, signal, muscles = pipeline.bursts, pipeline.latest_signal, range(len(pipeline.wiring.muscles))
        last = EpochView(
            epoch=pipeline.latest,
            series=pipeline.history.series,
            statuses=pipeline.fatigue_monitor.statuses,
            calibrations=tuple(pipeline.calibrations),
            regions=pipeline.latest_regions,
            velocities=dict(pipeline.latest_velocities),
            sequential=tuple(pipeline.jasa.sequential),
            evolutionary=tuple(pipeline.jasa.evolutionary),
            burst_spans_s=bursts.recent_spans_s() if bursts else None,
            bursts_per_s=[bursts.rate_per_s(n) for n in muscles] if bursts else None,
            shown_spectra=signal.power[:, preview.shown_pixels].T / signal.windows if signal else None,
            bow_rms=pipeline.bows.rms(),
            mains_hz=pipeline.epoch_builder.conditioner.mains_hz,
            m_waves=source_analysis.m_waves.latest_trials() if source_analysis.m_waves else None,
        )
    return SourceView(
        pipeline.epoch_builder.time_s,
        arrived_at,
        preview.pixel_rms(),
        preview.traces(),
        preview.shown_pixels.copy(),
        last,
        preview.pixel_rms(QUICK_WINDOW_S),
    )
