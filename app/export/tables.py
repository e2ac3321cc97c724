"""Tidy CSV: a row for each muscle and epoch, and beside it the trials, the timeline and the other measures."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.counted import CountedSeconds
from app.analysis.options import Progress
from app.analysis.spans import measure_span
from app.analysis.timeline import Spans, inside
from app.events import Trial
from app.export.job import EXPORTED_COLUMNS, Entry, Job, timeline_of
from app.export.measure_tables import Row, column_names, measure_tables, who
from app.spreadsheet import safe_cell
from dsp.fatigue.status import CannotJudge, State
from dsp.history import COLUMNS
from dsp.judgement import Judgement

# The columns of the history that hold a code, which a table gives as a word.
_WORDS = {
    column: {float(code): code.name.lower() for code in codes}
    for column, codes in (("state", State), ("judgement", Judgement), ("cannot_judge", CannotJudge))
}
# The first release's columns keep their places, and newer ones follow them.
_FIRST_MEASURES = COLUMNS[: COLUMNS.index("state")]
_EPOCH_COLUMNS = [
    "subject", "muscle", "side", "unit", "start_s", "end_s", "trial", *_FIRST_MEASURES,
    "percent_of_reference", "state", "lost_samples", "marker", "warning",
    "task", "counted", "force", *EXPORTED_COLUMNS[len(_FIRST_MEASURES) + 1 :],
]  # fmt: skip


def write_tables(job: Job) -> None:
    analysis, timeline = job.analysis, job.timeline()
    # Excel takes a file for UTF-8 only after a byte-order mark, which some other readers trip over.
    texts = [analysis.setup.subject.code, analysis.setup.subject.condition, *(one.name for one in analysis.muscles)]
    encoding = "utf-8" if all(text.isascii() for text in texts + [one.text for one in timeline]) else "utf-8-sig"
    _write(job.stage.file(), encoding, *epoch_table(analysis, job.progress))
    tables = {"trials": list(_trial_rows(analysis)), "events": [vars(entry) for entry in timeline]}
    for name, rows in (tables | measure_tables(analysis, analysis.muscles)).items():
        if names := column_names(rows):
            _write(job.stage.file(name), encoding, names, ([row.get(name) for name in names] for row in rows))


def epoch_table(
    analysis: Analysis, progress: Progress = lambda share: None
) -> tuple[list[str], Iterator[Sequence[object]]]:
    """The names of the columns, and a row for each muscle and epoch. A long gap has rows only at its ends."""
    said = [entry for entry in timeline_of(analysis, "") if entry.kind in ("marker", "note", "warning")]

    def rows() -> Iterator[Sequence[object]]:
        for done, muscle in enumerate(analysis.muscles):
            progress(done / len(analysis.muscles))
            if len(muscle.series):
                columns = _epoch_columns(muscle, said)
                yield from zip(*(columns[name] for name in _EPOCH_COLUMNS), strict=True)

    return list(_EPOCH_COLUMNS), rows()


def _write(path: Path, encoding: str, names: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("x", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(safe_cell, names))
        writer.writerows(map(safe_cell, row) for row in rows)


def _epoch_columns(muscle: AnalysedMuscle, said: list[Entry]) -> dict[str, Iterable[object]]:
    analysis, seconds = muscle.analysis, CountedSeconds(muscle)
    series, end_s = seconds.series, seconds.series.end_s
    middles_s = end_s - seconds.epoch_s / 2
    trials: dict[str, Spans] = {}
    for trial in analysis.timeline.trials:
        trials.setdefault(trial.label, []).append((trial.start_s, trial.end_s))
    force = np.full(len(series), np.nan)
    if muscle.force:
        force = muscle.force.at(seconds.tenths_s).reshape(len(series), -1).mean(axis=1)
    own = [entry for entry in said if entry.muscle in ("", muscle.name)]
    return {
        **{name: [value] * len(series) for name, value in who(muscle).items()},
        **{name: series[name][:, 0] for name in COLUMNS},
        **{name: [words.get(code, "") for code in series[name][:, 0].tolist()] for name, words in _WORDS.items()},
        "start_s": (end_s - seconds.epoch_s).round(6).tolist(),
        "end_s": end_s.round(6).tolist(),
        "trial": _names_at(middles_s, trials),
        "task": _names_at(middles_s, analysis.timeline.tasks(analysis.time_s)),
        "percent_of_reference": muscle.calibration.percent(series["rms"][:, 0]).astype(np.float32),
        "lost_samples": _lost_by_epoch(muscle, end_s),
        "counted": seconds.counted.astype(int).tolist(),
        "force": force.astype(np.float32),
        "marker": _texts_by_epoch([entry for entry in own if entry.kind != "warning"], end_s - 1e-6),
        # A warning comes at the end of the epoch that raised it.
        "warning": _texts_by_epoch([entry for entry in own if entry.kind == "warning"], end_s + 1e-6),
    }


def _names_at(times_s: np.ndarray, named: dict[str, Spans]) -> list[str]:
    names = np.full(len(times_s), "", object)
    for name, spans in named.items():
        names[inside(spans, times_s)] = name
    return list(names)


def _texts_by_epoch(entries: list[Entry], until_s: np.ndarray) -> list[str]:
    texts: list[list[str]] = [[] for _ in until_s]
    for entry in entries:
        texts[min(int(np.searchsorted(until_s, entry.time_s)), len(texts) - 1)].append(entry.text)
    return [" | ".join(some) for some in texts]


def _lost_by_epoch(muscle: AnalysedMuscle, end_s: np.ndarray) -> list[int]:
    source, analysis = muscle.source_analysis, muscle.analysis
    edges = np.rint(np.concatenate([[0], end_s - analysis.starts_s[source.name]]) * source.info.rate_hz)
    firsts, counts = np.array(analysis.gaps[source.name] or [(0, 0)]).T
    steps = np.column_stack([firsts, firsts + counts]).ravel()
    lost = np.column_stack([counts.cumsum() - counts, counts.cumsum()]).ravel()
    return list(np.diff(np.rint(np.interp(edges, steps, lost))).astype(int).tolist())


def _trial_rows(analysis: Analysis) -> Iterator[Row]:
    """A recording without trials counts as one."""
    trials = analysis.timeline.trials
    conditions = list(dict.fromkeys(name for trial in trials for name in trial.conditions))
    for trial in trials or [Trial("whole recording", 0.0, analysis.time_s, {})]:
        for muscle in analysis.muscles:
            row = who(muscle) | {"trial": trial.label, "start_s": trial.start_s, "end_s": trial.end_s}
            figures = measure_span(muscle, muscle.series.between(trial.start_s, trial.end_s)).figures()
            for name in conditions:
                row[f"condition_{name}" if name in row or name in figures else name] = trial.conditions.get(name)
            row["condition"] = row.get("condition") or analysis.setup.subject.condition
            yield row | figures
