"""Liu's measures, minute by minute."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from app.analysis.time_courses import reference_kind
from app.report.document import DANGER, MUTED, Block, Heading, Plot, shortened
from app.report.drawing import clock_axis, time_label
from app.report.findings import Findings, note_on_plotted, plotted
from app.wording import without_side
from dsp.measures.liu import JUMP, LOW_BAND_HZ

LEAST_MINUTES = 3


def is_shown(findings: Findings) -> bool:
    liu = findings.results["liu"]
    return bool(liu) and sum(value is not None for value in liu["all_muscles"]["iemg"]) >= LEAST_MINUTES


def blocks(findings: Findings) -> Iterator[Block]:
    if not is_shown(findings):
        return
    liu, time_courses = findings.results["liu"], {}
    kinds = {muscle.name: reference_kind(muscle.tracked) for muscle in findings.muscles}
    for muscle in plotted(findings.muscles):
        name, kind = without_side(muscle.name), kinds[muscle.name]
        alike = all(other == kind for side, other in kinds.items() if without_side(side) == name)
        pair = liu["left_and_right"].get(name) if alike else None
        title = shortened(f"{name}, both sides" if pair else muscle.name, 32)
        if len(set(kinds.values())) > 1:
            title += f" (over its {kind.upper() if kind in ('mvc', 'rve') else kind})"
        time_courses[title] = pair or muscle["liu"]
    yield Heading("Minute by minute (Liu)")
    yield from note_on_plotted(findings.muscles)
    caption = (
        f"Above: integrated EMG of each minute, over the reference RMS; a ring marks a jump of {100 * JUMP:.0f} % over "
        f"the three minutes before. Below: mean power frequency (MPF) up to {LOW_BAND_HZ} Hz, averaged over all "
        "muscles, and its change over 5 min. A steady muscle's change is negative about half the time."
    )
    if len(set(kinds.values())) > 1:
        caption += " The references differ, so a higher line does not mean harder work."
    yield Plot("liu", partial(_draw, time_courses, liu["all_muscles"], findings.duration_s), 3.5, caption)


def _draw(time_courses: dict[str, Any], overall: dict[str, Any], duration_s: float, figure: Figure) -> None:
    grid = figure.subplot_mosaic("aa;bc", height_ratios=(5, 4))
    lines = []
    for course in time_courses.values():
        end_s, iemg = np.array(course["end_s"]), np.array(course["iemg"], float)
        lines += grid["a"].plot(end_s, iemg, marker="." if len(end_s) < 30 else "")
        jumps = np.isin(end_s, course["jumps_s"])
        grid["a"].plot(end_s[jumps], iemg[jumps], "o", mfc="none", color=lines[-1].get_color())
    figure.legend(lines, [" " + name for name in time_courses], loc="outside upper right", ncols=2)
    grid["a"].set(ylabel="iEMG (reference × s)", ylim=(0, 1.1 * grid["a"].get_ylim()[1]))
    grid["b"].plot(overall["end_s"], np.array(overall["mpf_hz"], float), "C0", marker=".", ms=3)
    grid["b"].set(ylabel="MPF (Hz)", xlabel=time_label(duration_s))
    change_hz = np.nan_to_num(np.array(overall["summed_derivative_hz"], float))
    grid["c"].bar(np.subtract(overall["end_s"], 30), change_hz, 50, color=np.where(change_hz < 0, DANGER, MUTED))
    grid["c"].set(ylabel="Change in 5 min (Hz)", xlabel=time_label(duration_s))
    if not change_hz.any():
        grid["c"].text(0.5, 0.6, "needs six minutes of spectra", ha="center", transform=grid["c"].transAxes)
    for name, axes in grid.items():
        axes.grid(axis="y")
        clock_axis(axes, duration_s, 9 if name == "a" else 4)
