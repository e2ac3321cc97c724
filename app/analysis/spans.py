"""A muscle's measures over any span, from its epochs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from dsp.history import Series
from dsp.measures.recording_totals import pooled_rms
from dsp.measures.regions import Region
from dsp.measures.trends import mean_present


@dataclass(frozen=True)
class SpanMeasures:
    """The figures of the seconds that count. Frequencies are means over those of work, weighted by their power."""

    measured_s: float
    rms: float
    percent_of_reference: float
    mnf_hz: float
    mdf_hz: float
    rms_map: np.ndarray
    region: Region | None
    region_mnf_hz: float
    force: float = np.nan
    left_out_s: float = 0.0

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
            "force": self.force,
            "left_out_s": self.left_out_s,
        }


def measure_span(muscle: AnalysedMuscle, *spans: Series) -> SpanMeasures:
    """Over all the given runs of epochs together, such as every trial of one condition."""
    return measure_seconds(*(CountedSeconds(muscle, span) for span in spans))


def measure_seconds(*parts: CountedSeconds, with_region: bool = True) -> SpanMeasures:
    """The same over seconds that have been chosen already. They must all be one muscle's. A region is slow to find."""
    muscle = parts[0].muscle
    pipeline, n = muscle.pipeline, muscle.index
    pixels = pipeline.wiring.pixels_of(n)
    maps = np.concatenate([part.series.maps[:, pixels][part.counted] for part in parts]).astype(np.float64)
    levels = np.concatenate([part.column("rms")[part.counted] for part in parts])[:, None] ** 2
    squares, seen_power = np.nansum(maps**2, axis=0), np.where(np.isfinite(maps), levels, 0).sum(axis=0)
    pixel_rms = np.full(pipeline.wiring.pixels, np.nan)
    pixel_rms[pixels] = pooled_rms(squares, seen_power, levels.sum(), np.array(len(maps)))
    rms_map = pipeline.wiring.as_map(n, pixel_rms)

    def column(name: str) -> np.ndarray:
        return np.concatenate([part.column(name) for part in parts])

    def by_power(name: str) -> float:
        values = column(name)
        power = np.where(np.isfinite(values), column("rms") ** 2, np.nan)
        with np.errstate(invalid="ignore"):
            return float(mean_present(values * power) / mean_present(power))

    rms = float(mean_present(rms_map.ravel()))
    has_region = with_region and muscle.layout.is_grid and np.isfinite(rms)
    return SpanMeasures(
        sum(part.measured_s for part in parts),
        rms,
        float(muscle.calibration.percent(rms)),
        by_power("mnf_hz"),
        by_power("mdf_hz"),
        rms_map,
        pipeline.region_of(n, pixel_rms, np.full(len(pixel_rms), np.nan)) if has_region else None,
        by_power("roa_mnf_hz"),
        float(mean_present(np.concatenate([part.force() for part in parts]))),
        sum(part.left_out_s for part in parts),
    )
