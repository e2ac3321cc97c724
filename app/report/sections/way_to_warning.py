"""Each muscle's way to a warning over time, and how much of its work could be judged."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from app.report.document import CAUTION, DANGER, MUTED, Block, Heading, Plot, Table, Text, in_groups, shortened
from app.report.drawing import clock_axis, time_label
from app.report.findings import Findings, MuscleFindings, note_on_plotted, plotted
from app.wording import clock
from dsp.fatigue.status import GAUGE_WARNING, GAUGE_WATCH

_TOP = 1.5 * GAUGE_WARNING


def blocks(findings: Findings) -> Iterator[Block]:
    muscles = [muscle for muscle in findings.muscles if findings.summaries[muscle.number].time.working_s]
    if not muscles:
        return
    yield Heading("The way to a warning")
    gauged = [muscle for muscle in muscles if np.isfinite(findings.summaries[muscle.number].peak_gauge)]
    yield from note_on_plotted(gauged)
    caption = (
        "The gauge grows with the evidence of fatigue, or with the time used of a limit. The warning comes at 100 %. "
        "There is no line where the muscle was not judged."
    )
    groups = list(in_groups(plotted(gauged), 4))
    for group in groups:
        height_in = 0.6 + (0.85 if len(group) > 1 else 1.3) * len(group)
        yield Plot(
            "way to a warning", partial(_draw, findings, group), height_in, caption if group is groups[-1] else ""
        )
    headings = ["Muscle", "Work", "Judged", "Too varied", "Too light", "Rest", "Calibration", "Flawed", "Heartbeat"]
    yield Table(headings, [_row(findings, muscle) for muscle in findings.muscles]).without_empty_columns()
    yield Text(
        "Times are minutes and seconds. Judged is the share of the work in which a fall in frequency could have been "
        "seen. Where it is small, silence says little: rely on a work or load limit.",
        "note",
    )


def _row(findings: Findings, muscle: MuscleFindings) -> list[str]:
    spent = findings.summaries[muscle.number].time
    others_s = spent.too_varied_s, spent.too_light_s, spent.rest_s, spent.calibrating_s, spent.flawed_s
    return [
        muscle.name,
        clock(spent.working_s),
        f"{100 * spent.judged_share:.0f} %" if spent.working_s else "–",
        *(clock(time_s) if time_s else "–" for time_s in (*others_s, spent.heartbeat_s)),
    ]


def _draw(findings: Findings, muscles: Sequence[MuscleFindings], figure: Figure) -> None:
    column = figure.subplots(len(muscles), 1, sharex=True, squeeze=False)[:, 0]
    for axes, muscle in zip(column, muscles, strict=True):
        series, n = muscle.tracked.series, muscle.tracked.index
        axes.plot(series.end_s, 100 * np.minimum(series["gauge"][:, n], _TOP), "C0", label="Gauge")
        axes.axhline(100 * GAUGE_WATCH, color=CAUTION, lw=0.7, ls=":", label="Watch")
        axes.axhline(100 * GAUGE_WARNING, color=DANGER, lw=0.8, label="Warning")
        if (unjudged := series["cannot_judge"][:, n] > 0).any():
            axes.fill_between(
                series.end_s, 0, 105 * _TOP, where=unjudged, step="pre", color=MUTED, alpha=0.15, lw=0,
                label="Cannot judge",
            )  # fmt: skip
        axes.set(title=shortened(muscle.name, 50), ylim=(0, 105 * _TOP), yticks=(0, 50, 100), ylabel="%")
    clock_axis(column[-1], findings.duration_s, 9)
    column[-1].set_xlabel(time_label(findings.duration_s))
    keys = {label: one for axes in column for one, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys.keys(), loc="outside upper right", ncols=4, handlelength=1.4)
