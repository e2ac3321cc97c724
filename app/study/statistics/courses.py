"""Measures against time: Russo's count of trends over a session's trials, and Liu's mean course over people."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from app.errors import UserError
from app.report.document import Table, shortened
from app.study.answers import SIGNIFICANT_P, Answer
from app.study.cell_means import means_by
from app.study.design import codes_of
from app.study.phrases import number
from app.study.sample import Sample
from app.study.table import SUBJECT, is_number
from app.wording import listed, plural
from dsp.measures.trends import fit_lines

TIME = "time_min"
_KINDS = {"rose": "C1", "fell": "C0", "no clear trend": "C2"}
_MOST_GROUPS = 6


def _timed_rows(sample: Sample) -> tuple[pd.DataFrame, list[str]]:
    """The rows with a column "group" for the factor's level, if there is a factor; and the groups in order."""
    sample.need_subjects(1)
    if TIME not in sample.rows or not is_number(sample.rows[TIME]):
        raise UserError(f"This needs the time of each row, in a column headed {TIME}.")
    rows, factors = sample.rows.dropna(subset=TIME), sample.question.factors
    groups = sample.levels[factors[0]] if factors else ["all"]
    if len(groups) > _MOST_GROUPS:
        raise UserError(
            f"{factors[0]} has over {_MOST_GROUPS} levels, too many to draw. "
            "Choose a factor with fewer under 'By', or use --levels."
        )
    return rows.assign(group=rows[factors[0]] if factors else "all"), groups


def trends(sample: Sample) -> Answer:
    rows, groups = _timed_rows(sample)
    keys = [SUBJECT, "group", *(name for name in ("session", "day") if name in rows), *sample.design.sites]
    found = []
    for _, own in rows.groupby(codes_of(rows, keys)):
        hours = (own[TIME] - own[TIME].min()).to_numpy() / 60
        line = fit_lines(hours, own[[sample.measure]].to_numpy())
        if np.isfinite(slope := line.slope[0]):
            kind = "no clear trend" if line.p[0] >= SIGNIFICANT_P else "rose" if slope > 0 else "fell"
            about = {name: own[name].iloc[0] for name in keys}
            found.append(about | {"per_h": slope, "p": line.p[0], "trend": kind})
    if not found:
        raise UserError("A trend needs three or more trials of one muscle in one session, and there are none.")
    lines = pd.DataFrame(found)
    counts = pd.crosstab(lines["group"], lines["trend"]).reindex(index=groups, columns=list(_KINDS), fill_value=0)
    slopes, (rose, fell, _) = lines.groupby("group")["per_h"].mean().reindex(groups), counts.sum()
    table_rows = [[group, *map(str, counts.loc[group]), number(slopes[group])] for group in groups]
    return Answer(
        f"Of {plural(len(lines), 'line')} fitted over time, {sample.name} rose clearly in {rose} and fell clearly in "
        f"{fell}. With no trend at all, chance would give about {SIGNIFICANT_P * len(lines):.1f} such lines.",
        sample.subjects,
        {"counts": counts.to_dict("index"), "lines": found},
        Table(["Group", "Rose", "Fell", "No clear trend", "Mean slope per hour"], table_rows),
        partial(_draw_trends, sample, lines, groups),
        "A least-squares line was fitted over the trials of each muscle in each session, and its slope was tested at "
        "p < 0.05 (Russo et al. 2019).",
        ["To ask whether people change on average, give the slope's column to the one-sample test."],
    )


def _draw_trends(sample: Sample, lines: pd.DataFrame, groups: list[str], figure: Figure) -> None:
    axes = figure.subplots()
    places = lines["group"].map(groups.index) + np.resize(np.linspace(-0.18, 0.18, 7), len(lines))
    for kind, colour in _KINDS.items():
        own = lines["trend"] == kind
        fill = "none" if kind == "no clear trend" else colour
        axes.plot(places[own], lines.loc[own, "per_h"], "o", color=colour, mfc=fill, ms=4, label=kind)
    axes.axhline(0, color="C2", lw=0.7)
    axes.set_xticks(range(len(groups)), [shortened(group, 70 // len(groups)) for group in groups])
    axes.set(xlim=(-0.5, len(groups) - 0.5), ylabel=f"{shortened(sample.label, 30)} per hour")
    figure.legend(loc="outside right upper")


def course(sample: Sample) -> Answer:
    """Each person counts once in each minute. Their sides are averaged, as in Liu's paper."""
    rows, groups = _timed_rows(sample)
    keys = [SUBJECT, "group", TIME]
    sites = means_by(rows, [*keys, *sample.design.sites], sample.measure)
    # A minute in which a person lacks one of their muscles would show as a step, so it is left out.
    present = sites.groupby(keys)[TIME].transform("size")
    whole = present == present.groupby([sites[SUBJECT], sites["group"]]).transform("max")
    courses = means_by(sites[whole], keys, sample.measure).groupby(["group", TIME])[sample.measure]
    means = courses.agg(["mean", "sem", "size"])
    ends = {group: means.loc[group].iloc[[0, -1]] for group in groups}
    changes = [
        f"from {sample.amount(own['mean'].iloc[0])} to {sample.amount(own['mean'].iloc[1])}"
        + (f" in {group}" if len(groups) > 1 else "")
        for group, own in ends.items()
    ]
    table_rows = [
        [group, f"{time_min:g}", number(point["mean"]), number(point["sem"]), f"{point['size']:g}"]
        for group, own in ends.items()
        for time_min, point in own.iterrows()
    ]
    dropped = means.groupby("group")["size"].nunique().max() > 1
    return Answer(
        f"From the first minute to the last, the mean of {sample.name} went {listed(changes)}.",
        sample.subjects,
        {"course": means.reset_index().to_dict("records")},
        Table(["Group", "Minute", "Mean", "SE", "n"], table_rows).without_empty_columns(),
        partial(_draw_course, sample, means, groups),
        "The course over time is the mean over subjects in each minute, with its standard error.",
        ["Not everyone has every minute, which can itself bend the mean. Use the regression on time."]
        if dropped
        else [],
    )


def _draw_course(sample: Sample, means: pd.DataFrame, groups: list[str], figure: Figure) -> None:
    axes = figure.subplots()
    for group in groups:
        own = means.loc[group]
        (line,) = axes.plot(own.index, own["mean"], label=" " + shortened(group, 28))
        low, high = own["mean"] - own["sem"], own["mean"] + own["sem"]
        axes.fill_between(own.index, low, high, color=line.get_color(), alpha=0.18, lw=0)
    axes.set(xlabel="Time (min); the band is ± 1 SE", ylabel=shortened(sample.label, 40))
    axes.grid()
    if len(groups) > 1:
        figure.legend(loc="outside upper right", ncols=3)
