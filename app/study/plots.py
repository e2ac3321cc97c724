"""The plots of the comparisons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.report.document import in_groups, shortened
from app.study.answers import SIGNIFICANT_P, Effect
from app.study.sample import Sample
from app.study.table import SUBJECT

MOST_INTERVALS = 16


def name_levels(axes: Axes, levels: Sequence[str], factor: str, room: int = 44) -> None:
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
    _spread(spread, changes, label, centre, 0)


def single(sample: Sample, values: np.ndarray, centre: Sequence[float], figure: Figure) -> None:
    _spread(figure.subplots(), values, sample.label, centre, sample.question.against)


def _spread(axes: Axes, values: np.ndarray, label: str, centre: Sequence[float], against: float) -> None:
    _swarm(axes, 0, values, "C0")
    axes.plot([0.35, 0.35], centre[1:], "C1", lw=1.6)
    axes.plot(0.35, centre[0], "D", color="C1", ms=5)
    axes.axhline(against, color="C2", lw=0.7)
    axes.set_xticks([0, 0.35], ["each", "estimate,\n95 % interval" if np.isfinite(centre[1]) else "estimate"])
    axes.set(xlim=(-0.25, 0.6), ylabel=shortened(label, 40))
    axes.grid(axis="y")


def _lines(axes: Axes, sample: Sample, values: pd.DataFrame) -> None:
    axes.plot(values.to_numpy().T, "o-", color="C0", alpha=0.55, lw=0.9, ms=3.5, mew=0)
    axes.plot(values.mean().to_numpy(), "D-", color="C1", lw=2, ms=5, label="mean")
    axes.set_ylabel(shortened(sample.label, 40))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    name_levels(axes, list(values), sample.question.factors[0])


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
    name_levels(axes, sample.levels[factor], factor, 70)
    figure.legend(loc="outside right upper")


def line_fit(sample: Sample, x: np.ndarray, y: np.ndarray, band: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    axes.fill_between(band.index, band["mean_ci_lower"], band["mean_ci_upper"], color="C1", alpha=0.15, lw=0)
    axes.plot(band.index, band["mean"], "C1", label="line, with its 95 % interval")
    axes.plot(x, y, "o", color="C0", ms=4)
    axes.set(xlabel=shortened(sample.question.covariate, 60), ylabel=shortened(sample.label, 40))
    axes.grid()
    figure.legend(loc="outside upper right")


def within_and_between(sample: Sample, x: np.ndarray, y: np.ndarray, slope: float, figure: Figure) -> None:
    """Each person's rows, with the common slope through their mean `x` and `y`."""
    axes, covariate = figure.subplots(), sample.question.covariate
    axes.plot(sample.rows[covariate], sample.rows[sample.measure], ".", color="C0", ms=3, alpha=0.45, mew=0)
    ends = sample.rows.groupby(SUBJECT, sort=False)[covariate].agg(["min", "max"]).to_numpy().T
    axes.plot(ends, y + slope * (ends - x), "C1", lw=0.9)[0].set_label("slope within subjects")
    axes.plot(x, y, "D", color="C2", ms=4, label="each subject's mean")
    axes.set(xlabel=shortened(covariate, 60), ylabel=shortened(sample.label, 40))
    axes.grid()
    figure.legend(loc="outside upper right", ncols=2)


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
        name_levels(axes, sample.levels[across], across, 64 // len(panels))
    panels[0].set_ylabel(f"{shortened(sample.label, 30)}, mean ± SE")
    if others:
        figure.legend(*panels[0].get_legend_handles_labels(), title=shortened(others[0], 24), loc="outside right upper")


def forest(sample: Sample, contrasts: list[dict], figure: Figure) -> None:
    effects = [Effect(one["name"], one["estimate"], one["interval"]) for one in contrasts]
    intervals(effects, f"Difference in {shortened(sample.label, 30)}", figure)


def intervals(effects: Sequence[Effect], label: str, figure: Figure, neutral: float | None = 0) -> None:
    """Estimates with their intervals, in columns. Those that exclude `neutral` are picked out."""
    shown = effects[: 2 * MOST_INTERVALS]
    columns = list(in_groups(shown, len(shown) if len(shown) <= MOST_INTERVALS else -(-len(shown) // 2)))
    panels = figure.subplots(1, len(columns), sharex=True, squeeze=False)[0]
    for axes, own in zip(panels, columns, strict=True):
        for n, effect in enumerate(own):
            low, high = effect.interval
            colour = "C1" if neutral is not None and (low > neutral or high < neutral) else "C0"
            axes.plot([low, high], [n, n], colour, lw=1.6)
            axes.plot(effect.estimate, n, "D", color=colour, ms=4.5)
        if neutral is not None:
            axes.axvline(neutral, color="C2", lw=0.7)
        axes.set_yticks(range(len(own)), [shortened(effect.name, 72 // len(columns)) for effect in own])
        axes.set_ylim(len(columns[0]) - 0.5, -0.5)
        axes.grid(axis="x")
    cut = f"; the first {len(shown)} of {len(effects)}" if len(shown) < len(effects) else ""
    panels[-1].set_xlabel(f"{label}, with its 95 % interval{cut}", loc="right" if len(panels) > 1 else "center")


def p_values(effects: Sequence[Effect], figure: Figure) -> None:
    """For tests that have no one estimate, such as an ANOVA's."""
    axes, shown = figure.subplots(), effects[:MOST_INTERVALS]
    axes.plot([max(one.p, 1e-4) for one in shown], range(len(shown)), "D", color="C0", ms=4.5)
    axes.axvline(SIGNIFICANT_P, color="C2", lw=0.7)
    axes.set_yticks(range(len(shown)), [shortened(one.name, 60) for one in shown])
    axes.set(xscale="log", xlim=(7e-5, 1.3), ylim=(len(shown) - 0.5, -0.5), xlabel="p; the line is at 0.05")
    axes.set_xticks([1e-4, 0.001, 0.01, 0.1, 1], ["≤ 0.0001", "0.001", "0.01", "0.1", "1"])
    axes.grid(axis="x")
