"""A muscle's present measures, in words."""

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from app.analysis.pairs import left_and_right, measure_asymmetry
from app.analysis.time_courses import trend_figures
from app.live.snapshot import EpochView
from app.wording import figure, slope_unit
from dsp.history import Series
from dsp.measures.jasa import significant_share_by_window, stars
from dsp.measures.regions import measure_region


def describe_measures(muscle: AnalysedMuscle, last: EpochView) -> list[tuple[str, str]]:
    n, epoch, unit, series = muscle.index, last.epoch, muscle.unit, last.series
    rows = [
        ("RMS", figure(epoch.rms[n], unit)),
        ("Mean frequency (MNF)", figure(epoch.mnf_hz[n], "Hz")),
        ("Median frequency (MDF)", figure(epoch.mdf_hz[n], "Hz")),
    ]
    if muscle.layout.is_grid:
        rows += _grid_rows(muscle, last)
    for pair in left_and_right(muscle.analysis):
        if muscle.name in (one.name for one in pair):
            rows.append(("Asymmetry so far (+ is right higher)", _asymmetry_text(pair, epoch.end_s)))
    if last.bursts_per_s:
        spans_s = last.burst_spans_s[n] if last.burst_spans_s else np.empty((0, 2))
        length = f", lately {1000 * np.diff(spans_s).mean():.0f} ms long" if len(spans_s) else ""
        rows.append(("Bursts", figure(last.bursts_per_s[n], "per s", 2) + length))
    if last.bow_rms is not None:
        down, up = (figure(value, unit) for value in muscle.pipeline.wiring.muscle_mean(last.bow_rms)[:, n])
        rows.append(("Down-bow, up-bow RMS", f"{down}, {up}"))
    trials = [trial for trial in muscle.analysis.timeline.trials if trial.end_s <= epoch.end_s + 0.5]
    trends = trend_figures(muscle, trials, series, with_region=False)
    per_time, hours = slope_unit(epoch.end_s)
    for name, key in (("RMS", "rms"), ("MNF", "mnf_hz"), ("MDF", "mdf_hz")):
        trend = trends and trends[key]
        text = ""
        if trend:
            p = "p < 0.001" if trend.p < 0.001 else f"p = {trend.p:.3f}"
            text = f"{hours * trend.percent_per_h:+.1f} {per_time}, {p} {stars(trend.p)}".replace("-", "−")
        rows.append((f"{name} trend", text or "needs a minute of work"))
    rows.append(("Noise floor", figure(last.calibrations[n].noise_floor, unit)))
    rows.append(("Mains", f"{last.mains_hz:.0f} Hz, removed" if last.mains_hz else "none removed"))
    return rows


def _asymmetry_text(pair: tuple[AnalysedMuscle, AnalysedMuscle], until_s: float) -> str:
    asymmetry = measure_asymmetry(*pair, [(-np.inf, until_s)])
    return asymmetry.reason or figure(asymmetry.percent, "%", 2)


def _grid_rows(muscle: AnalysedMuscle, last: EpochView) -> list[tuple[str, str]]:
    n, spacing_mm, rows = muscle.index, muscle.layout.spacing_mm or np.nan, []
    if region := last.regions.get(n):
        area = f", {figure(region.mask.sum() * spacing_mm**2 / 100, 'cm²', 2)}" if muscle.layout.spacing_mm else ""
        rows += [
            ("Activity index (region RMS)", figure(region.mean_rms, muscle.unit)),
            ("Region MNF", figure(region.mnf_hz, "Hz")),
            ("Region area", f"{region.mask.sum()} pixels{area}"),
            ("Centroid", f"row {region.centroid[0] + 1:.1f}, column {region.centroid[1] + 1:.1f}"),
            ("Centroid's path so far", figure(CountedSeconds(muscle, last.series).centroid_path_mm(), "mm")),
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
    alone = Series(series.end_s, series.table[:, n : n + 1], series.maps, series.tenths_rms, series.keep_rests)
    shares = {minutes: share[0] for minutes, share in significant_share_by_window(alone).items() if share[0] > 0}
    return f"Best window: {max(shares, key=lambda key: shares[key])} min" if shares else ""
