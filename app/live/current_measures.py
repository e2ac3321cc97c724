"""A muscle's present measures, in words."""

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.time_courses import TREND_EPOCHS
from app.live.snapshot import EpochView
from app.wording import figure, without_side
from dsp.history import Series
from dsp.measures.jasa import significant_share_by_window, stars
from dsp.measures.regions import asymmetry_percent, centroid_path_mm, measure_region
from dsp.measures.trends import block_means, mean_present, percent_per_hour


def describe_measures(muscle: AnalysedMuscle, last: EpochView) -> list[tuple[str, str]]:
    n, epoch, unit, series = muscle.index, last.epoch, muscle.unit, last.series
    rows = [
        ("RMS", figure(epoch.rms[n], unit)),
        ("Mean frequency (MNF)", figure(epoch.mnf_hz[n], "Hz")),
        ("Median frequency (MDF)", figure(epoch.mdf_hz[n], "Hz")),
    ]
    if muscle.layout.is_grid:
        rows += _grid_rows(muscle, last)
    for other, layout in enumerate(muscle.pipeline.wiring.muscles):
        if other != n and muscle.setup.side and without_side(layout.name) == without_side(muscle.name):
            levels = [float(mean_present(series["rms"][-10:, one])) for one in (n, other)]
            percent = asymmetry_percent(*(levels if muscle.setup.side == "left" else levels[::-1]))
            rows.append(("Asymmetry (+ is right higher)", figure(percent, "%", 2)))
    if last.bursts_per_s:
        spans_s = last.burst_spans_s[n] if last.burst_spans_s else np.empty((0, 2))
        length = f", lately {1000 * np.diff(spans_s).mean():.0f} ms long" if len(spans_s) else ""
        rows.append(("Bursts", figure(last.bursts_per_s[n], "per s", 2) + length))
    if last.bow_rms is not None:
        down, up = (figure(value, unit) for value in muscle.pipeline.wiring.muscle_mean(last.bow_rms)[:, n])
        rows.append(("Down-bow, up-bow RMS", f"{down}, {up}"))
    means = np.column_stack([block_means(series[name][:, n], TREND_EPOCHS) for name in ("rms", "mnf_hz", "mdf_hz")])
    lines = percent_per_hour(block_means(series.end_s, TREND_EPOCHS), means)
    for name, slope, p in zip(("RMS", "MNF", "MDF"), lines.slope, lines.p, strict=True):
        text = f"{slope:+.1f} %/h, p = {p:.3f} {stars(p)}" if np.isfinite(slope) else "needs a minute of signal"
        rows.append((f"{name} trend", text))
    rows.append(("Noise floor", figure(last.calibrations[n].noise_floor, unit)))
    rows.append(("Mains", f"{last.mains_hz:.0f} Hz, removed" if last.mains_hz else "none removed"))
    return rows


def _grid_rows(muscle: AnalysedMuscle, last: EpochView) -> list[tuple[str, str]]:
    n, spacing_mm, rows = muscle.index, muscle.layout.spacing_mm or np.nan, []
    if region := last.regions.get(n):
        centroids = np.column_stack([last.series[name][:, n] for name in ("centroid_row", "centroid_column")])
        rows += [
            ("Activity index (region RMS)", figure(region.mean_rms, muscle.unit)),
            ("Region MNF", figure(region.mnf_hz, "Hz")),
            ("Region area", f"{region.mask.sum()} pixels, {figure(region.mask.sum() * spacing_mm**2 / 100, 'cm²', 2)}"),
            ("Centroid", f"row {region.centroid[0] + 1:.1f}, column {region.centroid[1] + 1:.1f}"),
            ("Centroid's path so far", figure(centroid_path_mm(centroids, spacing_mm), "mm")),
        ]
    else:
        rows.append(("Region of activity", "none: the map is quiet"))
    rms_map = muscle.pipeline.wiring.as_map(n, last.epoch.pixel_rms)
    for name, mask in muscle.layout.regions.items():
        part = measure_region(mask, rms_map)
        rows.append((f"RMS of '{name}'", figure(part.mean_rms if part else None, muscle.unit)))
    if velocity := last.velocities.get(n):
        found = f"{velocity.m_s:.2f} m/s (r {velocity.correlation:.2f})"
        rows.append(("Conduction velocity", f"withheld: {velocity.reason}" if velocity.reason else found))
    return rows


def best_window_text(series: Series, n: int) -> str:
    alone = Series(series.end_s, series.table[:, n : n + 1], series.maps, series.tenths_rms)
    shares = {minutes: share[0] for minutes, share in significant_share_by_window(alone).items() if share[0] > 0}
    return f"Best window: {max(shares, key=lambda key: shares[key])} min" if shares else ""
