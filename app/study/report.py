"""The report on a study."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from app import __version__
from app.errors import UserError
from app.report.document import DISCLAIMER, Block, Document, Facts, Heading, Plot, Table, Text
from app.report.map_plot import MapPanel, map_plots
from app.report.saving import Progress, save_document
from app.study.comparisons import COMPARISONS
from app.study.measures import is_per_session
from app.study.phrases import number
from app.study.question import Answer, Question, Sample, sample_of
from app.study.table import SUBJECT, StudyTable, label_of, levels_of
from app.wording import listed
from dsp.measures.regions import find_region
from dsp.measures.trends import mean_present

_MOST_MAPS = 24
_ADJUSTMENT = (
    "The more tests are made, the likelier it is that one stands out by chance. The adjusted p allows for all the "
    "tests of one kind, by Holm's method. The intervals are not adjusted."
)


def write_study_report(
    table: StudyTable,
    answers: Sequence[Answer],
    out: Path,
    progress: Progress = lambda share: None,
    figures: Path | None = None,
    unanswered: Sequence[str] = (),
) -> None:
    """PDF or HTML, by the suffix of `out`. `unanswered` says why other comparisons could not be made."""
    blocks = list(_blocks(table, answers, unanswered))
    save_document(
        Document("Study report", table.origin.absolute().name, blocks, table.simulated), out, progress, figures
    )


def _blocks(table: StudyTable, answers: Sequence[Answer], unanswered: Sequence[str]) -> Iterator[Block]:
    if table.simulated:
        yield Text("Simulated signal: this study holds recordings made by a simulator.", "banner")
    counts = {"Subjects": table.subjects, "Sessions": "session" in table.frame and table.frame["session"].nunique()}
    counts |= {"Rows": len(table.frame), "Comparisons": len(answers)}
    yield Facts([(name, str(count)) for name, count in counts.items() if count])
    several_tests = any(found.tests > 1 for found in answers)
    yield Heading("What was found")
    for found in answers:
        yield from (Heading(found.title, 2), Text(found.design, "note"), Text(found.conclusion))
    yield from (Text(words, "bullet") for words in (*unanswered, *table.notes))
    yield Text(f"{_ADJUSTMENT} {DISCLAIMER}" if several_tests else DISCLAIMER, "note")
    for found in answers:
        yield Heading(found.title)
        yield Plot(found.title, found.draw, found.height_in)
        yield found.adjusted_table
        if found.notes:
            yield Text(" ".join(found.notes), "note")
    # Each way of dividing the data is described once, however many comparisons used it.
    asked = [
        found.question
        for found in answers
        if found.question.factors and not COMPARISONS[found.question.comparison].rows
    ]
    divisions = dict.fromkeys(
        Question("anova", one.measure, one.factors[:1], one.levels, where=one.where, rows=one.rows) for one in asked
    )
    samples, groups = [], []
    for question in divisions:
        # The parts of a --by may be unfit to pool, and are described one by one.
        with suppress(UserError):
            groups += list(_describe(sample := sample_of(table, question)))
            samples.append(sample)
    if samples:
        yield Heading("The groups")
        yield Table(
            ["Measure", "Group", "n", "Mean", "SD", "Median", "Lowest", "Highest"],
            groups,
        )
        yield Text("Over each subject's mean, where there are several subjects; otherwise over the rows.", "note")
    by_factor = {(one.question.factors, one.question.where): one for one in samples if _has_maps(one)}
    if maps := [plot for sample in by_factor.values() for plot in _group_maps(table, sample)]:
        yield Heading("Group maps")
        yield from maps
    yield Heading("Methods")
    signal = [f"Surface EMG was {'; or was '.join(table.methods)}."] if table.methods else []
    ending = f"The analysis was made with myowatch {__version__}, using SciPy and statsmodels."
    methods = list(dict.fromkeys(found.method for found in answers))
    if several_tests:
        methods.append("p was adjusted by Holm's method within each kind of test.")
    yield Text(" ".join([*signal, *methods, ending]))


def _describe(sample: Sample) -> Iterator[list[str]]:
    factor = sample.question.factors[0]
    cells, _ = sample.cell_means(factor)
    for level in sample.levels[factor]:
        values = cells.loc[cells[factor] == level, sample.measure]
        group = ", ".join(f"{name} {value}" for name, value in (*_narrowing(sample), (factor, level)))
        yield [sample.label, group, str(len(values)), *map(number, values.agg(["mean", "std", "median", "min", "max"]))]


def _narrowing(sample: Sample) -> list[tuple[str, str]]:
    """The conditions that every row of the sample meets."""
    rows = sample.rows
    return [(name, value) for name, value in sample.question.where if name not in rows or rows[name].nunique() == 1]


def _has_maps(sample: Sample) -> bool:
    """Maps belong to trials. A stimulated muscle's says nothing."""
    return not sample.question.rows and not is_per_session(sample.measure) and "accepted" not in sample.rows


def _group_maps(table: StudyTable, sample: Sample) -> Iterator[Plot]:
    rows, factor = sample.rows[sample.rows.index.isin(list(table.maps))], sample.question.factors[0]
    if rows.empty or len(levels_of(rows["unit"])) > 1:
        return
    places = [name for name in ("side", "muscle") if name in rows and name != factor]
    # Grids of different sizes cannot be averaged, so each size has its own map.
    shapes = pd.Series([str(table.maps[n].shape) for n in rows.index], rows.index)
    panels, named = [], "" if factor == "condition" else f"{factor} "
    for (*place, _), alike in rows.groupby([*(rows[name] for name in places), shapes], sort=False):
        for level in sample.levels[factor]:
            people = alike[alike[factor] == level].groupby(SUBJECT).groups.values()
            if each := [mean_present(np.array([table.maps[n] for n in own])) for own in people]:
                mean = mean_present(np.array(each))
                region = find_region(mean, quiet_below=0)
                title, subtitle = " ".join(place).strip(), f"{named}{level}, n = {len(each)}"
                panels.append(MapPanel(title, mean, subtitle, *((region.mask, region.centroid) if region else ())))
    only = listed([f"{name} {value}" for name, value in _narrowing(sample)])
    caption = (
        f"The mean RMS map by {factor}{only and f', for {only}'}, on one scale; each of the n subjects counts once. "
        "The white line bounds the mean map's region of activity, found by watershed, and + is its centroid."
    )
    if len(panels) > _MOST_MAPS:
        caption += f" Only the first {_MOST_MAPS} of {len(panels)} maps are shown."
    yield from map_plots(f"group maps by {factor}", panels[:_MOST_MAPS], label_of("rms", rows), caption)
