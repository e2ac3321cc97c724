"""The JASA plane of each muscle, with a strip of each axis's p against time."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from app.report.document import (
    DANGER,
    INK,
    LINE,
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
from app.report.drawing import clock_axis
from app.report.findings import Findings, MuscleFindings, note_on_plotted, plotted
from app.report.sections.summary import spoken_duration
from app.report.sections.trends import rests_sentence
from app.wording import listed
from dsp.fatigue.jasa_words import why_pattern_differs
from dsp.fatigue.status import State
from dsp.measures.jasa import SIGNIFICANT_P

_P_LEVELS = (0.01, 0.05, 0.1)
_P_KEYS = {"p < 0.01": "#0b4f66", "p < 0.05": "#3f93b0", "p < 0.1": "#a5d0df", "not significant": "#e9ecef"}
_CORNERS = (("recovery", 0, 1), ("force increase", 1, 1), ("force decrease", 0, 0), ("fatigue", 1, 0))


def blocks(findings: Findings) -> Iterator[Block]:
    muscles = [muscle for muscle in findings.muscles if muscle["jasa"]["original"]]
    if not muscles:
        return
    yield Heading("Amplitude and frequency together (JASA)")
    yield Text(
        "Amplitude that rises while frequency falls is the pattern of fatigue, and the reverse is recovery. "
        "When both move the same way, the force has changed."
    )
    yield from note_on_plotted(muscles)
    window = spoken_duration(findings.analysis.setup.processing.jasa_window_s)
    caption = (
        f"Each dot is a sliding window of {window}, coloured by when it ended; it is hollow where p is 0.1 or more, or "
        "where the window had not filled yet. The line follows a window that grows from the start. The diamond is the "
        "whole recording. Bars are standard errors. The strips give each slope's p for the sliding window."
    )
    across = 2 if len(muscles) in (1, 2, 4) else 3
    groups = list(in_groups(plotted(muscles), across))
    for group in groups:
        yield Plot("jasa", partial(_draw, findings, group, across), 2.9, caption if group is groups[-1] else "")
    headings = ["Muscle", "Whole recording", "RMS slope (%/min)", "MDF slope (Hz/min)", "p", "Windows in fatigue"]
    yield Table([*headings, "Best window (min)", "RMS as % of"], list(map(_row, muscles))).without_empty_columns()
    yield Text("p is the worse of the two slopes'. A pattern is named only where it is under 0.1.", "note")
    yield Text(rests_sentence(findings), "note")
    differing: dict[str, list[str]] = {}
    for muscle in muscles:
        whole, tired = muscle["jasa"]["original"], findings.summaries[muscle.number].verdict == "tired"
        if why := why_pattern_differs(whole["state"], whole["p"], State.REST if tired else State.FINE):
            differing.setdefault(why, []).append(muscle.name)
    for why, names in differing.items():
        yield Text(f"For {listed(names)}, JASA and the warnings seem to disagree. {why}")


def _row(muscle: MuscleFindings) -> list[str]:
    jasa = muscle["jasa"]
    whole, windows, kind = jasa["original"], jasa["sequential"], jasa["reference"]["kind"]
    tired = sum(point["state"] == "fatigue" and point["p"] < SIGNIFICANT_P for point in windows)
    return [
        muscle.name,
        f"{whole['state']} {whole['stars']}" if whole["p"] < SIGNIFICANT_P else "no clear pattern",
        signed(whole["rms_slope"], 2),
        signed(whole["mdf_slope"], 2),
        p_text(whole["p"]),
        f"{tired} of {len(windows)}" if windows else "–",
        str(jasa["best_window_min"] or "–"),
        kind.upper() if len(kind) == 3 else kind,
    ]


def _columns(points: list[dict[str, Any]], *names: str) -> np.ndarray:
    return np.array([[point[name] for point in points] for name in names], float)


def _draw(findings: Findings, muscles: Sequence[MuscleFindings], across: int, figure: Figure) -> None:
    grid = figure.subplots(2, across, height_ratios=(7, 1), squeeze=False)
    minutes = Normalize(0, findings.duration_s / 60)
    for (plane, strip), muscle in zip(grid.T, muscles, strict=False):
        _draw_plane(plane, muscle, minutes)
        _draw_strips(strip, muscle, findings)
    for spare in grid[:, len(muscles) :].flat:
        spare.set_axis_off()
    grid[0, 0].set_ylabel("MDF slope (Hz/min)")
    bar = figure.colorbar(ScalarMappable(minutes, "viridis"), ax=grid[0, len(muscles) - 1], label="Time (min)")
    bar.ax.spines["outline"].set_visible(False)
    keys = [Patch(color=colour, label=label) for label, colour in _P_KEYS.items()]
    figure.legend(handles=keys, loc="outside lower left", ncols=4, handlelength=1)


def _draw_plane(axes: Axes, muscle: MuscleFindings, minutes: Normalize) -> None:
    jasa = muscle["jasa"]
    # Early windows are short and wild, and would dwarf the full ones.
    points, whole = jasa["sequential"] or jasa["provisional"], jasa["original"]
    x, y, x_error, y_error, p, end_s = _columns(
        points, "rms_slope", "mdf_slope", "rms_error", "mdf_error", "p", "end_s"
    )
    colours = ScalarMappable(minutes, "viridis").to_rgba(end_s / 60)
    solid = (p < SIGNIFICANT_P) & bool(jasa["sequential"])
    axes.errorbar(x, y, y_error, x_error, "none", ecolor=LINE, elinewidth=0.6, zorder=1)
    axes.scatter(
        x, y, 13, facecolors=np.where(solid[:, None], colours, 1.0), edgecolors=list(colours), lw=0.7, zorder=2
    )
    axes.plot(*_columns(jasa["evolutionary"], "rms_slope", "mdf_slope"), color=INK, lw=0.7, zorder=3)
    axes.errorbar(
        whole["rms_slope"], whole["mdf_slope"], whole["mdf_error"], whole["rms_error"], "D",
        color=INK, mfc="C1", ms=5, mew=0.7, elinewidth=0.8, zorder=4,
    )  # fmt: skip
    wide, high = (1.25 * max(*np.abs(limits), 0.4) for limits in (axes.get_xlim(), axes.get_ylim()))
    axes.fill_between([0, wide], -high, 0, color=DANGER, alpha=0.06, lw=0, zorder=0)
    axes.axhline(0, color=MUTED, lw=0.5, zorder=0)
    axes.axvline(0, color=MUTED, lw=0.5, zorder=0)
    for word, right, top in _CORNERS:
        axes.text(
            0.02 + 0.96 * right, 0.02 + 0.96 * top, word.replace(" ", "\n"), transform=axes.transAxes, fontsize=6.5,
            color=DANGER if word == "fatigue" else MUTED, ha=("left", "right")[right], va=("bottom", "top")[top],
        )  # fmt: skip
    axes.set(xlim=(-wide, wide), ylim=(-high, high), title=shortened(muscle.name, 28), xlabel="RMS slope (%/min)")


def _draw_strips(axes: Axes, muscle: MuscleFindings, findings: Findings) -> None:
    points = muscle["jasa"]["sequential"] or muscle["jasa"]["provisional"]
    step_s = findings.analysis.setup.processing.jasa_step_s
    end_s, *both = _columns(points, "end_s", "rms_p", "mdf_p")
    colours = ListedColormap(list(_P_KEYS.values()))
    for row, p in enumerate(both):
        bars = [(end - step_s, step_s) for end in end_s]
        axes.broken_barh(bars, (row - 0.42, 0.84), color=colours(np.digitize(p, _P_LEVELS)), lw=0.2)
    axes.set_yticks([0, 1], ["RMS", "MDF"], fontsize=6)
    axes.set_ylim(1.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    clock_axis(axes, findings.duration_s, 3)
