"""A muscle's measures over any span, from its epochs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from dsp.history import Series
from dsp.measures.regions import Region
from dsp.measures.trends import mean_present


@dataclass(frozen=True)
class SpanMeasures:
    """Frequencies are means over the epochs, weighted by their power."""

    measured_s: float
    rms: float
    percent_of_reference: float
    mnf_hz: float
    mdf_hz: float
    rms_map: np.ndarray
    region: Region | None
    region_mnf_hz: float

    def figures(self) -> dict[str, Any]:
        region = self.region
        row, column = region.centroid if region else (np.nan, np.nan)
        return {
            "measured_s": self.measured_s,
            "rms": self.rms,
            "percent_of_reference": self.percent_of_reference,
            "mnf_hz": self.mnf_hz,
            "mdf_hz": self.mdf_hz,
            "roa_mean_rms": region.mean_rms if region else np.nan,
            "roa_mnf_hz": self.region_mnf_hz,
            "roa_pixels": int(region.mask.sum()) if region else np.nan,
            "centroid_row": row,
            "centroid_column": column,
        }


def measure_span(muscle: AnalysedMuscle, *spans: Series) -> SpanMeasures:
    """Over all the given runs of epochs together, such as every trial of one condition."""
    pipeline, n = muscle.pipeline, muscle.index
    pixel_rms = np.sqrt(mean_present(np.concatenate([span.maps for span in spans]).astype(np.float64) ** 2))
    rms_map = pipeline.wiring.as_map(n, pixel_rms)

    def column(name: str) -> np.ndarray:
        return np.concatenate([span[name][:, n] for span in spans]).astype(np.float64)

    def by_power(name: str) -> float:
        values = column(name)
        power = np.where(np.isfinite(values), column("rms") ** 2, np.nan)
        with np.errstate(invalid="ignore"):
            return float(mean_present(values * power) / mean_present(power))

    rms = float(mean_present(rms_map.ravel()))
    return SpanMeasures(
        float(np.isfinite(column("rms")).sum() * pipeline.epoch_builder.epoch_s),
        rms,
        float(muscle.calibration.percent(rms)),
        by_power("mnf_hz"),
        by_power("mdf_hz"),
        rms_map,
        pipeline.region_of(n, pixel_rms, np.full(len(pixel_rms), np.nan)) if muscle.layout.is_grid else None,
        by_power("roa_mnf_hz"),
    )
