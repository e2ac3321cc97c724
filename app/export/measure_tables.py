"""The measures that are not taken each second, as tidy tables: a row is a dict of plain values."""

from collections.abc import Iterator
from typing import Any

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.contractions import measure_contractions
from app.analysis.pairs import named_pairs
from app.analysis.session_measures import contraction_measures, load_measures, session_measures, variation_cells
from app.analysis.signal_verdict import judge_muscle_signal
from app.analysis.summary import summarise_muscle
from app.analysis.tasks import muscle_by_task
from app.analysis.time_courses import exposure_figures

Row = dict[str, Any]


def measure_tables(analysis: Analysis, muscles: list[AnalysedMuscle]) -> dict[str, list[Row]]:
    """Each table's rows for these muscles, by the table's name. A table may be empty."""
    makers = {"summary": _summary, "contractions": _contractions, "tasks": _tasks, "eva": _variation}
    tables = {
        name: [who(muscle) | row for muscle in muscles for row in rows_of(muscle)] for name, rows_of in makers.items()
    }
    names = {muscle.name for muscle in muscles}
    return tables | {"co_contraction": [row for row in _pairs(analysis) if row["first"] in names]}


def column_names(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def who(muscle: AnalysedMuscle) -> Row:
    subject = muscle.analysis.setup.subject.code
    return {"subject": subject, "muscle": muscle.name, "side": muscle.setup.body_side, "unit": muscle.unit}


def _summary(muscle: AnalysedMuscle) -> Iterator[Row]:
    summary = summarise_muscle(muscle)
    words = {"verdict": summary.verdict, "sureness": summary.sureness or "", "load_unit": summary.load_unit or ""}
    yield words | {"signal": judge_muscle_signal(muscle).grade} | session_measures(muscle)


def _contractions(muscle: AnalysedMuscle) -> Iterator[Row]:
    for number, contraction in enumerate(measure_contractions(muscle)[0], 1):
        figures = dict(vars(contraction))
        relative = {f"{name}_percent_of_first": value for name, value in figures.pop("percent_of_first").items()}
        yield {"contraction": number} | figures | relative


def _tasks(muscle: AnalysedMuscle) -> Iterator[Row]:
    names = muscle.analysis.timeline.tasks(muscle.analysis.time_s)
    for name, task in zip(names, muscle_by_task(muscle), strict=True):
        figures = {key: task[key] for key in ("measured_s", "left_out_s", "rms", "mdf_hz", "force")}
        unit = task.exposure.unit if task.exposure else ""
        row = {"task": name, "heaviest": int(task.heaviest), **figures, "load_unit": unit}
        yield row | load_measures(task.exposure) | contraction_measures(task.contraction_summary)


def _variation(muscle: AnalysedMuscle) -> Iterator[Row]:
    if load := exposure_figures(muscle):
        yield from ({"load_unit": load.unit} | cell for cell in variation_cells(load))


def _pairs(analysis: Analysis) -> Iterator[Row]:
    """Over the whole recording, which has no task's name, and over each task."""
    for task, spans in {"": None, **analysis.timeline.tasks(analysis.time_s)}.items():
        for pair in named_pairs(analysis, spans):
            yield {"subject": analysis.setup.subject.code, "task": task, **vars(pair), "reason": pair.reason or ""}
