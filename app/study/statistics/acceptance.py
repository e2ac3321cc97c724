"""Which stimulated contractions kept the shape of their spectrum, as in the appendix of Merletti et al. 1994."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from app.report.document import Table
from app.study.answers import Answer
from app.study.sample import Sample
from app.wording import plural

# Each criterion's column, name, accepted range, and the bins of its histogram.
_CRITERIA = (
    ("agreement_slope", "Slope of normalised MNF on MDF", (0.8, 1.2), np.linspace(0, 2, 41)),
    ("agreement_r", "Their correlation", (0.9, 1.0), np.linspace(0.5, 1, 26)),
)


def acceptance(sample: Sample) -> Answer:
    rows, factors = sample.rows, sample.question.factors
    groups = {level: rows[rows[factors[0]] == level] for level in sample.levels[factors[0]]} if factors else {}
    counts = {name: _counts(own) for name, own in {**groups, "All": rows}.items()}
    whole = counts["All"]
    return Answer(
        f"{whole['accepted']} of {plural(whole['contractions'], 'contraction')} were accepted. They form "
        f"{plural(whole['pairs'], 'pair')} of left and right. Only accepted ones have fatigue indices in the table.",
        len(rows),
        {"counts": counts},
        Table(
            ["Group", "Contractions", "Within the limits", "Accepted", "Pairs"],
            [[name, *map(str, own.values())] for name, own in counts.items()],
        ),
        partial(_draw, rows),
        "A contraction was accepted where normalised MNF against normalised MDF had a slope of 0.8–1.2 and r ≥ 0.9, "
        "unless it was rejected by eye (Merletti et al. 1994).",
    )


def _counts(rows: pd.DataFrame) -> dict[str, int]:
    values = rows.reindex(columns=[name for name, *_ in _CRITERIA])
    within = np.all([values[name].round(9).between(*limits) for name, _, limits, _ in _CRITERIA], axis=0)
    accepted, together = rows[rows["accepted"] == 1], [name for name in ("session", "muscle", "trial") if name in rows]
    pairs = (accepted.groupby(together)["side"].nunique() > 1).sum() if together and "side" in rows else 0
    return {
        "contractions": len(rows),
        "within_limits": int(within.sum()),
        "accepted": len(accepted),
        "pairs": int(pairs),
    }


def _draw(rows: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (name, label, limits, bins) in zip(panels, _CRITERIA, strict=True):
        values = rows.reindex(columns=[name])[name].clip(bins[0], bins[-1])
        both = [values[rows["accepted"] == flag].dropna() for flag in (1, 0)]
        axes.hist(both, bins, stacked=True, color=["C0", "C1"], label=["accepted", "rejected"])
        for limit in limits:
            axes.axvline(limit, color="C2", lw=0.8, ls="--")
        axes.set_xlabel(label)
    panels[0].set_ylabel("Contractions")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
