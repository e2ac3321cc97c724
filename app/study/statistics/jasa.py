"""Dufaug et al. 2020 over a study: the best length of window, and each slope's p against time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from app.report.document import GOOD, Table, p_text, shortened, signed
from app.study.answers import Answer
from app.study.design import codes_of
from app.study.sample import Sample
from app.study.table import SUBJECT
from app.wording import figure as figure_text
from app.wording import plural
from dsp.measures.jasa import SIGNIFICANT_P

_SHARE = "significant_percent_"
_DRAWN, _LOWEST_P = 2, 1e-4
_SLOPES = {"rms": "C1", "mdf": "C0"}
_FORMS = {"evolutionary": "Growing", "sequential": "Sliding"}


def jasa(sample: Sample) -> Answer:
    rows = sample.rows
    keys = [name for name in ("session", "side", "muscle") if name in rows]
    shown = [name for name in (SUBJECT, "condition", "day") if name in rows and rows[name].nunique() > 1] + keys[1:]
    series = [own for _, own in rows.groupby(codes_of(rows, keys)) if (own["form"] == "original").any()]
    names = [
        " ".join(f"day {own[key].iloc[0]:g}" if key == "day" else own[key].iloc[0] for key in shown) for own in series
    ]
    found = [_findings(name, own) for name, own in zip(names, series, strict=True)]
    columns = [name for name in rows if name.startswith(_SHARE)]
    shares = rows.loc[rows["form"] == "original", columns].rename(columns=lambda name: int(name.removeprefix(_SHARE)))
    best_min = int(shares.mean().idxmax()) if (shares.to_numpy() > 0).any() else None
    tired = sum(one["pattern"] == "fatigue" for one in found)
    summary = (
        f"Over the whole task, {tired} of {plural(len(found), 'muscle')} showed the pattern of fatigue at p < 0.1."
    )
    if best_min:
        summary += f" A sliding window of {best_min} min gave the largest share of significant points."
    notes = ["These p take the seconds to be independent, as the paper does. Real ones are not, so p is too small."]
    if len(series) > _DRAWN:
        notes.append(f"p over time is drawn for the first {_DRAWN} muscles. Keep one subject to see theirs.")
    return Answer(
        summary,
        len(found),
        {"muscles": found, "best_window_min": best_min, "significant_percent_by_window_min": shares.mean().to_dict()},
        Table(
            ["Muscle", "Whole task", "RMS (%/min)", "MDF (Hz/min)", "p", "First window in fatigue (min)"],
            list(map(_row, found)),
        ),
        partial(_draw, dict(zip(names[:_DRAWN], series, strict=False)), shares.sort_index(axis=1)),
        "JASA regressed RMS over 10 s and MDF over 5 s on time, in the whole task and in growing and sliding windows; "
        "a point's p is the worse of its two slopes' (Dufaug et al. 2020).",
        notes,
        height_in=3.2,
    )


def _findings(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    whole = rows[rows["form"] == "original"].iloc[0]
    tired = rows[(rows["form"] == "sequential") & (rows["pattern"] == "fatigue") & (rows["jasa_p"] < SIGNIFICANT_P)]
    return {
        "name": name,
        "pattern": whole["pattern"] if whole["jasa_p"] < SIGNIFICANT_P else "no clear pattern",
        **{key: whole[key] for key in ("rms_slope", "mdf_slope", "jasa_p")},
        "first_fatigue_min": tired["time_min"].min(),
    }


def _row(found: dict[str, Any]) -> list[str]:
    slopes = signed(found["rms_slope"], 2), signed(found["mdf_slope"], 2)
    return [found["name"], found["pattern"], *slopes, p_text(found["jasa_p"]), figure_text(found["first_fatigue_min"])]


def _draw(series: dict[str, pd.DataFrame], shares: pd.DataFrame, figure: Figure) -> None:
    grid = figure.add_gridspec(len(_FORMS), 1 + len(series))
    lengths = figure.add_subplot(grid[:, 0])
    lengths.plot(shares.columns, shares.to_numpy().T, color="C2", lw=0.6, alpha=0.6)
    lengths.plot(shares.columns, shares.mean(), "o-", color="C0", ms=3.5)
    lengths.set(xlabel="Sliding window (min)", ylabel="Significant points (%)", ylim=(-3, 103), title="Best window")
    lengths.grid()
    for column, (name, rows) in enumerate(series.items(), 1):
        panels = [figure.add_subplot(grid[n, column]) for n in range(len(_FORMS))]
        for axes, (form, words) in zip(panels, _FORMS.items(), strict=True):
            _draw_p(axes, rows[rows["form"] == form])
            axes.set(xlim=(0, 1.04 * rows["time_min"].max()), ylabel=f"{words}: p" if column == 1 else "")
        panels[0].set_title(shortened(name, 28))
        panels[-1].set_xlabel("End of the window (min)")
    keys: list[Any] = [Line2D([], [], color=colour, label=f"{of.upper()} slope") for of, colour in _SLOPES.items()]
    keys += [
        Line2D([], [], color="C2", marker=mark, ls="", label=word) for mark, word in (("^", "rises"), ("v", "falls"))
    ]
    keys.append(Patch(color=GOOD, alpha=0.2, lw=0, label="both p < 0.1"))
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys))


def _draw_p(axes: Axes, rows: pd.DataFrame) -> None:
    times_min = rows["time_min"].to_numpy()
    for of, colour in _SLOPES.items():
        p, rises = rows[f"{of}_p"].clip(lower=_LOWEST_P).to_numpy(), rows[f"{of}_slope"].to_numpy() > 0
        axes.plot(times_min, p, color=colour, lw=0.9)
        for mark, chosen in (("^", rises), ("v", ~rises)):
            clear = chosen & (p < SIGNIFICANT_P)
            axes.plot(times_min[clear], p[clear], mark, color=colour, ms=4, mew=0)
    if rows.empty:
        axes.text(0.5, 0.4, "The task is too short", transform=axes.transAxes, ha="center", color="C2")
    step_min = np.diff(times_min).min() if len(rows) > 1 else 0.5
    for time_min in times_min[rows["jasa_p"] < SIGNIFICANT_P]:
        axes.axvspan(time_min - step_min / 2, time_min + step_min / 2, color=GOOD, alpha=0.2, lw=0)
    axes.axhline(SIGNIFICANT_P, color="C2", lw=0.7, ls="--")
    axes.set(yscale="log", ylim=(_LOWEST_P / 2, 1.5))
    axes.set_yticks([1, 0.1, 0.01, _LOWEST_P], ["1", "0.1", "0.01", "≤ 0.0001"])
    axes.minorticks_off()
