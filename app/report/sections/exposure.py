"""The load on each calibrated muscle, against Jonsson's limits."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from app.report.document import CAUTION, Block, Heading, Plot, Table, Text, shortened
from app.report.findings import Findings, MuscleFindings, note_on_plotted, plotted
from app.wording import figure
from dsp.measures.exposure import JONSSON


def blocks(findings: Findings) -> Iterator[Block]:
    muscles = [muscle for muscle in findings.muscles if muscle["exposure"]]
    if not muscles:
        return
    yield Heading("Exposure")
    yield from note_on_plotted(muscles)
    caption = "The share of the time spent at or under each load. A curve further to the right is heavier work."
    yield Plot("exposure", partial(_draw, plotted(muscles)), 2.5, caption)
    headings = ["Muscle", "Reference", "Static (%)", "Median (%)", "Peak (%)", "Gaps per min", "Rest (% of time)"]
    yield Table(headings, list(map(_row, muscles)))
    limits = "; ".join(f"{name} {should} and {must}" for name, (_, should, must) in JONSSON.items())
    yield Text(
        "Static, median and peak load are the 10th, 50th and 90th percentiles, in % of the reference. Jonsson's "
        f"advised and upper limits, in % MVC, are for work of over an hour: {limits}. They do not apply to a "
        "submaximal reference effort (RVE).",
        "note",
    )


def _row(muscle: MuscleFindings) -> list[str]:
    exposure = muscle["exposure"]
    levels = [
        f"{level['percent']:.1f}" + (f", {level['jonsson']}" if level["jonsson"] else "")
        for level in exposure["apdf"].values()
    ]
    reference = f"{exposure['reference_kind'].upper()} {figure(exposure['reference_rms'], muscle['unit'])}"
    return [muscle.name, reference, *levels, figure(exposure["gaps_per_min"]), figure(exposure["rest_percent"])]


def _draw(muscles: list[MuscleFindings], page: Figure) -> None:
    axes = page.subplots()
    curves = [np.maximum(muscle["exposure"]["percentiles"], 0.1) for muscle in muscles]
    lines: list[Artist] = [axes.plot(curve, np.arange(101))[0] for curve in curves]
    names = [" " + shortened(muscle.name, 28) for muscle in muscles]
    kinds = {muscle["exposure"]["reference_kind"] for muscle in muscles}
    if "mvc" in kinds:
        percentile, should, must = np.transpose(list(JONSSON.values()))
        lines.append(axes.hlines(percentile, should, must, color=CAUTION, lw=5, alpha=0.5))
        names.append(" Jonsson's limits")
    axes.set(xscale="log", xlim=(0.1, max(100, np.max(curves))), ylim=(0, 100), ylabel="Share of the time (%)")
    axes.set_xlabel("Load (% MVC)" if kinds == {"mvc"} else "Load (% of the reference)")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.grid()
    page.legend(lines, names, loc="outside right upper")
