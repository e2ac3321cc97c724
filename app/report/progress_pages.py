"""A person's progress and their before-and-after page, as tables and plots that the window and the report share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from app.records.progress import VisitChange, caution_for, measures_of, name_of, number, verdict_words
from app.records.visit_figures import IN_TARGET, LOAD, MDF_CHANGE, RATING, Measure, VisitFigures
from app.report.document import Block, Document, Facts, Heading, Plot, Table, Text, shortened
from app.wording import clock, listed

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LINES = 8
MOST_TICKS = 6
CHANGE_HEADINGS = ("Muscle or scale", "Measure", "Before", "After", "Change")
_PLOTTED = (LOAD, MDF_CHANGE, RATING, IN_TARGET)
_LEAST_FALL = -10.0
_RANGES = {RATING: (0, 10), IN_TARGET: (0, 100)}


def progress_table(visits: Sequence[VisitFigures]) -> Table:
    """A column for each visit, oldest first."""
    rows = []
    for muscle in dict.fromkeys(muscle for visit in visits for muscle in visit.verdicts):
        rows.append([muscle, "Fatigue", *(verdict_words(visit, muscle) for visit in visits)])
    for measure in measures_of(visits):
        values = (number(visit.values[measure], measure) if measure in visit.values else "–" for visit in visits)
        rows.append([measure.of, name_of(measure) + (f" ({measure.unit})" if measure.unit else ""), *values])
    whose = list(dict.fromkeys(row[0] for row in rows))
    headings = [*CHANGE_HEADINGS[:2], *(f"{one.visit.began:%Y-%m-%d}" for one in visits)]
    return Table(headings, sorted(rows, key=lambda row: whose.index(row[0])))


def progress_plot(visits: Sequence[VisitFigures]) -> Plot | None:
    panels = _panels(measures_of(visits))
    return Plot("progress", partial(_draw_progress, visits, panels), 2.6) if panels else None


def change_plot(change: VisitChange) -> Plot | None:
    panels = _panels(change.shared())
    height_in = 0.9 + 0.3 * max(map(len, panels.values()), default=0)
    return (
        Plot("before and after", partial(_draw_change, change, panels), height_in * math.ceil(len(panels) / 2))
        if panels
        else None
    )


def before_and_after(code: str, change: VisitChange) -> Document:
    sides = {"Before": change.before.visit, "After": change.after.visit}
    facts = []
    for side, visit in sides.items():
        recorded = ", ".join(filter(None, (clock(visit.duration_s), listed(visit.conditions))))
        facts += [(side, visit.title), ("Recorded", recorded)]
    blocks: list[Block] = [Facts(facts)]
    blocks += [Text(problem, "banner") for problem in (*change.before.problems, *change.after.problems)]
    blocks += [
        Heading("What changed"),
        *(Text(sentence, "bullet") for sentence in change.sentences()[: 2 * MOST_LINES]),
    ]
    if not change.sentences():
        blocks.append(Text("The two have no figure in common that changed."))
    if plot := change_plot(change):
        blocks.append(plot)
    blocks += [Table(CHANGE_HEADINGS, change.rows()), Text(caution_for([change.before, change.after]), "note")]
    return Document("Before and after", code, blocks, any(visit.simulated for visit in sides.values()))


def _panels(measures: list[Measure]) -> dict[str, list[Measure]]:
    panels: dict[str, list[Measure]] = {}
    for measure in measures:
        if measure.title in _PLOTTED:
            panels.setdefault(f"{measure.title} ({measure.unit})", []).append(measure)
    return panels


def _label(measure: Measure) -> str:
    return shortened(f"{measure.of}, {measure.target}" if measure.target else measure.of, 40)


def _title(title: str, measures: list[Measure]) -> str:
    return f"{title}, first {MOST_LINES} of {len(measures)}" if len(measures) > MOST_LINES else title


def _range(measures: list[Measure], values: list[float]) -> tuple[float, float]:
    """From zero, so that a small change looks small."""
    low, high = min(_LEAST_FALL if measures[0].title == MDF_CHANGE else 0.0, *values), max(0.0, *values)
    margin = 0.14 * (high - low) or 1.0
    return _RANGES.get(measures[0].title, (low - margin if low else 0.0, high + margin))


def _grid(figure: Figure, count: int, across: int) -> list[Axes]:
    across = min(across, count)
    return [figure.add_subplot(math.ceil(count / across), across, n + 1) for n in range(count)]


def _draw_progress(visits: Sequence[VisitFigures], panels: dict[str, list[Measure]], figure: Figure) -> None:
    colours: dict[str, str] = {}
    lines: dict[str, Artist] = {}
    dates = "%d %b" if len({one.visit.began.year for one in visits}) == 1 else "%b %y"
    for axes, (title, measures) in zip(_grid(figure, len(panels), 4), panels.items(), strict=True):
        shown: list[float] = []
        for measure in measures[:MOST_LINES]:
            points = {n: visit.values[measure] for n, visit in enumerate(visits) if measure in visit.values}
            colour = colours.setdefault(_label(measure), f"C{len(colours) % MOST_LINES}")
            axes.plot(
                list(points), list(points.values()), "o-", ms=4, color=colour, label=_label(measure), clip_on=False
            )
            shown += points.values()
        ticks = range(len(visits) - 1, -1, -math.ceil(len(visits) / (MOST_TICKS if len(panels) < 3 else 4)))
        axes.set_xticks(ticks, [f"{visits[n].visit.began:{dates}}" for n in ticks])
        axes.set(title=_title(title, measures), xlim=(-0.4, len(visits) - 0.6), ylim=_range(measures, shown))
        axes.grid(axis="y")
        lines |= {str(line.get_label()): line for line in axes.lines}
    figure.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=5)


def _draw_change(change: VisitChange, panels: dict[str, list[Measure]], figure: Figure) -> None:
    for axes, (title, measures) in zip(_grid(figure, len(panels), 2), panels.items(), strict=True):
        shown, rows = measures[:MOST_LINES], range(min(len(measures), MOST_LINES))
        before, after = ([side.values[measure] for measure in shown] for side in (change.before, change.after))
        bars = [
            axes.barh([row + shift for row in rows], values, 0.36, color=colour, label=name)
            for name, values, shift, colour in (("Before", before, -0.19, "C2"), ("After", after, 0.19, "C0"))
        ]
        for group, values in zip(bars, (before, after), strict=True):
            axes.bar_label(group, [number(value, shown[0]) for value in values], padding=2, fontsize=7)
        axes.set_yticks(rows, [_label(measure) for measure in shown])
        axes.set(title=_title(title, measures), xlim=_range(measures, before + after), ylim=(len(shown) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
    figure.legend(handles=bars, loc="outside lower center", ncols=2)
