"""The measures of each trial, and their means by condition."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from app.report.document import Block, Heading, Plot, Table, Text, in_groups, shortened
from app.report.findings import MOST_PLOTTED, Findings, MuscleFindings, note_on_plotted, plotted
from app.review.comparison import HEADINGS, METHOD
from app.wording import clock, figure
from dsp.measures.trends import mean_present

Trials = list[dict[str, Any]]


def blocks(findings: Findings) -> Iterator[Block]:
    trials, muscles = findings.results["trials"], findings.muscles
    if not trials:
        return
    yield Heading("Trials")
    if len(trials) >= 3:
        yield from note_on_plotted(muscles)
        yield Plot("trials", partial(_draw, trials, plotted(muscles)), 2.1, "Each trial's amplitude.")
    names = list(dict.fromkeys(name for trial in trials for name in trial["conditions"]))
    yield from _by_condition(trials, names, muscles)
    for comparison in findings.comparisons:
        a, b = comparison.conditions
        yield Heading(f"A is “{a.name}”, and B is “{b.name}”", 2)
        yield Table(HEADINGS, [one.row() for one in comparison.muscles])
    if findings.comparisons:
        yield Text(METHOD, "note")
    yield Heading("The trials in order", 2)
    rows = [
        [str(n), clock(trial["start_s"]), f"{trial['end_s'] - trial['start_s']:.0f} s", trial["label"]]
        + [str(trial["conditions"].get(name, "")) for name in names]
        for n, trial in enumerate(trials, 1)
    ]
    yield Table(["Trial", "Start", "Length", "Name", *names], rows)
    if len(muscles) <= MOST_PLOTTED:
        for muscle in muscles:
            yield Heading(f"Each trial: {muscle.name}", 2)
            yield _muscle_table(trials, muscle)
        return
    for key, title in (("rms", "RMS"), ("mdf_hz", "MDF (Hz)")):
        yield Heading(f"Each trial: {title}", 2)
        for group in in_groups(muscles, 10):
            columns = [_values(trials, muscle, key) for muscle in group]
            rows = [[str(n), *map(figure, values)] for n, values in enumerate(zip(*columns, strict=True), 1)]
            yield Table(["Trial", *(f"{one.name} ({one.unit})" if key == "rms" else one.name for one in group)], rows)


def _described(trial: dict[str, Any]) -> str:
    return ", ".join(map(str, trial["conditions"].values())) or str(trial["label"])


def _values(trials: Trials, muscle: MuscleFindings, key: str) -> np.ndarray:
    return np.array([trial["muscles"][muscle.number][key] for trial in trials], float)


def _by_condition(trials: Trials, names: list[str], muscles: list[MuscleFindings]) -> Iterator[Block]:
    groups: dict[str, Trials] = {}
    for name in names:
        levels = dict.fromkeys(trial["conditions"][name] for trial in trials if name in trial["conditions"])
        if 1 < len(levels) < len(trials):
            groups |= {f"{name}: {one}": [t for t in trials if t["conditions"].get(name) == one] for one in levels}
    if not groups:
        return
    yield Heading("Mean RMS by condition", 2)
    for some in in_groups(muscles, MOST_PLOTTED):
        rows = [
            [level, str(len(group)), *(figure(float(mean_present(_values(group, one, "rms")))) for one in some)]
            for level, group in groups.items()
        ]
        yield Table(["Condition", "Trials", *(f"{muscle.name} ({muscle.unit})" for muscle in some)], rows)
    yield Text("These are plain means. Review compares any two conditions, and a study compares people.", "note")


def _muscle_table(trials: Trials, muscle: MuscleFindings) -> Table:
    columns = {
        "rms": f"RMS ({muscle.unit})",
        "percent_of_reference": "% of reference",
        "mnf_hz": "MNF (Hz)",
        "mdf_hz": "MDF (Hz)",
        "roa_mean_rms": f"Region RMS ({muscle.unit})",
        "force": "Force",
    }
    rows = []
    for n, trial in enumerate(trials, 1):
        found = trial["muscles"][muscle.number]
        row, column = found["centroid_row"], found["centroid_column"]
        values = [*(found[key] for key in columns), *found["regions"].values()]
        rows.append(
            [
                str(n),
                _described(trial),
                *map(figure, values),
                "–" if row is None else f"{row + 1:.1f}, {column + 1:.1f}",
                f"{found['left_out_s']:.0f} s" if found["left_out_s"] else "–",
            ]
        )
    parts = [f"RMS of {name}" for name in muscle["regions"]]
    return Table(
        ["Trial", "What", *columns.values(), *parts, "Centroid row, column", "Left out"], rows
    ).without_empty_columns()


def _draw(trials: Trials, muscles: list[MuscleFindings], page: Figure) -> None:
    axes = page.subplots()
    lines = [axes.plot(range(1, len(trials) + 1), _values(trials, one, "rms"), ".-", lw=0.6)[0] for one in muscles]
    axes.set(xlabel="Trial", ylabel=f"RMS ({' or '.join(sorted({muscle.unit for muscle in muscles}))})")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlim(0.5, len(trials) + 0.5)
    axes.grid(axis="y")
    page.legend(lines, [" " + shortened(muscle.name, 28) for muscle in muscles], loc="outside right upper")
