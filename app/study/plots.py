"""The plots of the comparisons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.report.document import shortened
from app.study.question import Sample


def _name_levels(axes: Axes, levels: Sequence[str], factor: str, room: int = 44) -> None:
    shown = range(0, len(levels), -(-len(levels) // 12))
    axes.set_xticks(shown, [shortened(levels[n], max(4, room // len(shown))) for n in shown])
    axes.set(xlim=(-0.4, len(levels) - 0.6), xlabel=shortened(factor, 40))
    axes.grid(axis="y")


def _swarm(axes: Axes, at: float, values: np.ndarray, colour: str) -> None:
    """Neighbouring values are set apart sideways."""
    sideways = np.resize([0, 0.05, -0.05, 0.1, -0.1], len(values))
    axes.plot(at + sideways, np.sort(values), "o", color=colour, ms=4, alpha=0.75, mew=0)


def paired(
    sample: Sample, values: pd.DataFrame, changes: np.ndarray, label: str, centre: Sequence[float], figure: Figure
) -> None:
    """A line for each subject; beside it their changes, with `centre` as an estimate and its two bounds."""
    lines, spread = figure.subplots(1, 2, width_ratios=(3, 2))
    _lines(lines, sample, values)
    _swarm(spread, 0, changes, "C0")
    spread.plot([0.35, 0.35], centre[1:], "C1", lw=1.6)
    spread.plot(0.35, centre[0], "D", color="C1", ms=5)
    spread.axhline(0, color="C2", lw=0.7)
    spread.set_xticks([0, 0.35], ["each", "estimate,\n95 % interval" if np.isfinite(centre[1]) else "estimate"])
    spread.set(xlim=(-0.25, 0.6), ylabel=shortened(label, 40))
    spread.grid(axis="y")


def _lines(axes: Axes, sample: Sample, values: pd.DataFrame) -> None:
    axes.plot(values.to_numpy().T, "o-", color="C0", alpha=0.55, lw=0.9, ms=3.5, mew=0)
    axes.plot(values.mean().to_numpy(), "D-", color="C1", lw=2, ms=5, label="mean")
    axes.set_ylabel(shortened(sample.label, 40))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    _name_levels(axes, list(values), sample.question.factors[0])


def repeats(sample: Sample, values: pd.DataFrame, figure: Figure) -> None:
    lines, scatter = figure.subplots(1, 2)
    _lines(lines, sample, values)
    first, second, factor = values.iloc[:, 0], values.iloc[:, 1], sample.question.factors[0]
    scatter.plot(first, second, "o", color="C0", ms=4)
    scatter.axline((first.mean(), first.mean()), slope=1, color="C2", lw=0.7, label="perfect agreement")
    scatter.set(xlabel=shortened(f"{factor} {first.name}", 40), ylabel=shortened(f"{factor} {second.name}", 40))
    scatter.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)


def groups(sample: Sample, values: Sequence[np.ndarray], figure: Figure) -> None:
    axes, factor = figure.subplots(), sample.question.factors[0]
    for n, group in enumerate(values):
        _swarm(axes, n, group, "C0")
        axes.hlines(group.mean(), n - 0.18, n + 0.18, color="C1", lw=2, label="" if n else "mean")
    axes.set_ylabel(shortened(sample.label, 40))
    _name_levels(axes, sample.levels[factor], factor, 70)
    figure.legend(loc="outside right upper")


def line_fit(sample: Sample, x: np.ndarray, y: np.ndarray, band: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    axes.fill_between(band.index, band["mean_ci_lower"], band["mean_ci_upper"], color="C1", alpha=0.15, lw=0)
    axes.plot(band.index, band["mean"], "C1", label="line, with its 95 % interval")
    axes.plot(x, y, "o", color="C0", ms=4)
    axes.set(xlabel=shortened(sample.question.covariate, 60), ylabel=shortened(sample.label, 40))
    axes.grid()
    figure.legend(loc="outside upper right")


def interaction(sample: Sample, cells: pd.DataFrame, figure: Figure) -> None:
    """Means with standard errors: the first factor across, a line for each of the second, a panel for the third."""
    across, *others = sample.question.factors
    line_levels, panel_levels = [*(sample.levels[name] for name in others), [""], [""]][:2]
    panels = figure.subplots(1, min(len(panel_levels), 6), sharey=True, squeeze=False)[0]
    for axes, panel in zip(panels, panel_levels, strict=False):
        for n, line in enumerate(line_levels):
            chosen = cells[(cells[others] == [line, panel][: len(others)]).all(axis=1)]
            found = chosen.groupby(across)[sample.measure].agg(["mean", "sem"]).reindex(sample.levels[across])
            places = np.arange(len(found)) + 0.15 * ((n + 0.5) / len(line_levels) - 0.5)
            axes.errorbar(places, found["mean"], found["sem"], marker="o", ms=4, label=" " + shortened(line, 24))
        axes.set_title(shortened(f"{others[1]} {panel}", 70 // len(panels)) if panel else "")
        _name_levels(axes, sample.levels[across], across, 64 // len(panels))
    panels[0].set_ylabel(f"{shortened(sample.label, 30)}, mean ± SE")
    if others:
        figure.legend(*panels[0].get_legend_handles_labels(), title=shortened(others[0], 24), loc="outside right upper")


def forest(sample: Sample, contrasts: list[dict], figure: Figure) -> None:
    axes, shown = figure.subplots(), contrasts[:16]
    for n, contrast in enumerate(shown):
        low, high = contrast["interval"]
        colour = "C1" if low > 0 or high < 0 else "C0"
        axes.plot([low, high], [n, n], colour, lw=1.6)
        axes.plot(contrast["estimate"], n, "D", color=colour, ms=4.5)
    axes.axvline(0, color="C2", lw=0.7)
    axes.set_yticks(range(len(shown)), [shortened(contrast["name"], 36) for contrast in shown])
    axes.set(
        ylim=(len(shown) - 0.5, -0.5), xlabel=f"Difference in {shortened(sample.label, 30)}, with its 95 % interval"
    )
    axes.set_title(f"The first {len(shown)} of {len(contrasts)} contrasts" if contrasts[len(shown) :] else "")
    axes.grid(axis="x")
