"""Amplitude and frequency against time, with warnings, gaps and markers."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.report.document import (
    CAUTION,
    DANGER,
    MUTED,
    Block,
    Heading,
    Plot,
    Table,
    Text,
    in_groups,
    p_text,
    shortened,
    signed,
)
from app.report.drawing import clock_axis, time_label
from app.report.findings import MOST_PLOTTED, Findings, MuscleFindings, name_rows, note_on_plotted, plotted
from app.wording import slope_unit
from dsp.measures.trends import block_means, mean_present

_MOST_POINTS = 400


def blocks(findings: Findings) -> Iterator[Block]:
    muscles = [muscle for muscle in findings.muscles if np.isfinite(_course(muscle, "rms")[1]).sum() >= 2]
    if not muscles:
        return
    yield Heading("Trends")
    if findings.analysis.setup.stimulation_hz:
        yield Text("Under stimulation MDF moves in steps of the stimulation rate here. Rely on the M-waves.", "note")
    if len(muscles) > MOST_PLOTTED:
        caption = "Every muscle, as a change from its own median."
        yield Plot("all trends", partial(_draw_overview, findings, muscles), 2.9, caption)
    yield from note_on_plotted(muscles)
    groups = list(in_groups(plotted(muscles), 3 if len(muscles) in (5, 6) else 4))
    epochs = _epochs_per_point(muscles[0])
    caption = f"Each point is the mean of {epochs} s." if epochs > 1 else "One point each second."
    caption += f" {rests_sentence(findings)}"
    for group in groups:
        height_in = 0.55 + (1.15 if len(group) > 1 else 1.6) * len(group)
        yield Plot("trends", partial(_draw, findings, group), height_in, caption if group is groups[-1] else "")
    if sloped := [muscle for muscle in muscles if muscle["trends"]]:
        unit, hours = slope_unit(findings.duration_s)
        headings = [text for name in ("RMS", "MNF", "MDF", "Region RMS") for text in (f"{name} ({unit})", "p")]
        yield Table(["Muscle", *headings], [_slopes(muscle, hours) for muscle in sloped]).without_empty_columns()
        yield Text(
            f"The slope of a straight line through the {sloped[0]['trends']['basis']}, over its starting value. "
            "Neighbouring points are not independent, so p tends to be too small.",
            "note",
        )


def rests_sentence(findings: Findings) -> str:
    if findings.analysis.setup.processing.keep_rests:
        return "Rests are kept, as in the papers, so a resting muscle has the frequency of its noise."
    return "Frequencies and slopes are those of the work alone: rests, calibration and flawed seconds are left out."


def _slopes(muscle: MuscleFindings, hours: float) -> list[str]:
    cells = [muscle.name]
    for name in ("rms", "mnf_hz", "mdf_hz", "roa_mean_rms"):
        line = muscle["trends"][name]
        cells += [signed(hours * line["percent_per_h"]), p_text(line["p"])] if line else ["–", "–"]
    return cells


def _epochs_per_point(muscle: MuscleFindings) -> int:
    return max(1, -(-len(muscle.tracked.series) // _MOST_POINTS))


def _course(muscle: MuscleFindings, name: str) -> tuple[np.ndarray, np.ndarray]:
    series, length = muscle.tracked.series, _epochs_per_point(muscle)
    values = np.where(series.counted, series[name], np.nan)[:, muscle.tracked.index]
    return block_means(series.end_s, length) - 0.5, block_means(values, length)


def _draw(findings: Findings, muscles: Sequence[MuscleFindings], figure: Figure) -> None:
    spectral = any(muscle["mdf_hz"] for muscle in muscles)
    grid = figure.subplots(len(muscles), 1 + spectral, sharex=True, squeeze=False)
    dots = "." if findings.duration_s < 40 else ""
    for row, muscle in zip(grid, muscles, strict=True):
        times_s, rms = _course(muscle, "rms")
        row[0].plot(times_s, rms, "C0", marker=dots, label="RMS")
        row[0].set(
            title=shortened(muscle.name, 50), ylabel=f"RMS ({muscle.unit})", ylim=(0, 1.15 * np.nanmax(rms) or 1)
        )
        if spectral:
            row[1].plot(*_course(muscle, "mnf_hz"), "C3", marker=dots, label="MNF")
            row[1].plot(*_course(muscle, "mdf_hz"), "C1", marker=dots, label="MDF")
            row[1].set_ylabel("Frequency (Hz)")
            # A narrow axis would make noise look like a change.
            low, high = row[1].get_ylim()
            row[1].set_ylim(min(low, 0.4 * (low + high)), max(high, 0.6 * (low + high)))
        for axes in row:
            axes.grid(axis="y")
            _mark_events(axes, findings, muscle)
    for axes in grid[-1]:
        clock_axis(axes, findings.duration_s, 5)
        axes.set_xlabel(time_label(findings.duration_s))
    figure.align_ylabels()
    keys = {label: one for axes in grid.flat for one, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys.keys(), loc="outside upper right", ncols=8, handlelength=1.4, columnspacing=1.2)


def _mark_events(axes: Axes, findings: Findings, muscle: MuscleFindings) -> None:
    results, full_height = findings.results, axes.get_xaxis_transform()
    gaps = next(source["gaps"] for source in results["sources"] if source["name"] == muscle["source"])
    for label, spans, height, colour, alpha in (
        ("Trial", [(one["start_s"], one["end_s"]) for one in results["trials"]], 0.04, MUTED, 0.6),
        ("Left out", [(one["time_s"], one["end_s"]) for one in findings.events("exclusion")], 1, MUTED, 0.18),
        ("Gap", [(one["time_s"], one["time_s"] + one["duration_s"]) for one in gaps], 1, CAUTION, 0.25),
    ):
        if spans:
            bars = [(start_s, end_s - start_s) for start_s, end_s in spans]
            axes.broken_barh(bars, (0, height), transform=full_height, color=colour, alpha=alpha, lw=0.5, label=label)
    if muscle.warnings_s:
        axes.vlines(muscle.warnings_s, 0, 1, color=DANGER, transform=full_height, lw=1, label="Warning")
    if marks_s := [event["time_s"] for event in findings.events("marker", "note")]:
        axes.plot(marks_s, [0.97] * len(marks_s), "v", color=MUTED, ms=3, transform=full_height, label="Marker or note")


def _draw_overview(findings: Findings, muscles: list[MuscleFindings], figure: Figure) -> None:
    across_s = np.linspace(0, findings.duration_s, _MOST_POINTS)
    pair = figure.subplots(1, 2, sharey=True)
    for axes, name, title, reach in zip(pair, ("rms", "mdf_hz"), ("RMS", "MDF"), (100, 25), strict=True):
        rows = []
        for muscle in muscles:
            times_s, values = _course(muscle, name)
            usual = np.nanmedian(values) if mean_present(values) > 0 else np.nan
            rows.append(np.interp(across_s, times_s, 100 * (values / (usual or np.nan) - 1)))
        extent = (0, findings.duration_s, len(muscles) - 0.5, -0.5)
        image = axes.imshow(
            rows, "RdBu_r", vmin=-reach, vmax=reach, extent=extent, aspect="auto", interpolation="nearest"
        )
        figure.colorbar(image, ax=axes, aspect=30, pad=0.02).ax.spines["outline"].set_visible(False)
        axes.set(title=f"{title} (%)", xlabel=time_label(findings.duration_s))
        clock_axis(axes, findings.duration_s, 3)
    name_rows(pair[0], muscles)
