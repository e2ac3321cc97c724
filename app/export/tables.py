"""Tidy CSV: a row for each muscle and epoch, a row for each muscle and trial, and the timeline."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.spans import measure_span
from app.events import Trial, trials_in
from app.export.job import Job, gap_spans
from app.spreadsheet import safe_cell
from dsp.fatigue.status import State
from dsp.history import COLUMNS

_MEASURES = [name for name in COLUMNS if name != "state"]
_WHO = ["subject", "muscle", "side", "unit"]


def write_tables(job: Job) -> None:
    analysis, timeline = job.analysis, job.timeline()
    trials = trials_in(analysis.events)
    # Excel takes a file for UTF-8 only after a byte-order mark, which some other readers trip over.
    texts = [analysis.setup.subject.code, analysis.setup.subject.condition, *(one.name for one in analysis.muscles)]
    encoding = "utf-8" if all(text.isascii() for text in texts + [one.text for one in timeline]) else "utf-8-sig"

    names = [*_WHO, "start_s", "end_s", "trial", *_MEASURES, "percent_of_reference", "state", "lost_samples"]
    _write(job.stage.file(), encoding, [*names, "marker", "warning"], _epoch_rows(job, trials))
    rows = list(_trial_rows(job, trials))
    _write(job.stage.file("trials"), encoding, list(rows[0]), (list(row.values()) for row in rows))
    if timeline:
        _write(job.stage.file("events"), encoding, list(vars(timeline[0])), (vars(one).values() for one in timeline))


def _write(path: Path, encoding: str, names: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("x", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(safe_cell, names))
        writer.writerows(map(safe_cell, row) for row in rows)


def _who(job: Job, muscle: AnalysedMuscle) -> list[object]:
    return [job.analysis.setup.subject.code, muscle.name, muscle.setup.side, muscle.unit]


def _epoch_rows(job: Job, trials: list[Trial]) -> Iterator[list[object]]:
    timeline = [entry for entry in job.timeline("") if entry.kind in ("marker", "note", "warning")]
    lost_by_source = {name: _lost_by_epoch(job, name) for name in job.analysis.source_analyses}
    for done, muscle in enumerate(job.analysis.muscles):
        job.progress(done / len(job.analysis.muscles))
        series, epoch_s, who = muscle.series, muscle.pipeline.epoch_builder.epoch_s, _who(job, muscle)
        said: dict[tuple[int, bool], list[str]] = {}
        for entry in (entry for entry in timeline if entry.muscle in ("", muscle.name)):
            # A warning comes at the end of the epoch that raised it.
            is_warning = entry.kind == "warning"
            epoch = np.searchsorted(series.end_s, entry.time_s + (-1e-6 if is_warning else 1e-6))
            said.setdefault((min(int(epoch), len(series) - 1), is_warning), []).append(entry.text)
        for n, (end_s, figures) in enumerate(zip(series.end_s.tolist(), series.table[:, muscle.index], strict=True)):
            measures = dict(zip(COLUMNS, figures, strict=True))
            trial = next((one.label for one in trials if one.start_s <= end_s - epoch_s / 2 < one.end_s), "")
            yield [
                *who,
                round(end_s - epoch_s, 6),
                round(end_s, 6),
                trial,
                *(measures[name] for name in _MEASURES),
                np.float32(muscle.calibration.percent(measures["rms"])),
                State(int(measures["state"])).name.lower() if np.isfinite(measures["state"]) else "",
                lost_by_source[muscle.source_analysis.name][n],
                *(" | ".join(said.get((n, is_warning), ())) for is_warning in (False, True)),
            ]


def _lost_by_epoch(job: Job, source: str) -> np.ndarray:
    pipeline = job.analysis.source_analyses[source].pipeline
    edges = np.arange(len(pipeline.history.series) + 1) * pipeline.epoch_builder.length
    spans = np.array(gap_spans(next(one for one in job.recording.streams if one.name == source)) or [(0, 0)])
    so_far = np.cumsum(spans[:, 1])
    steps = np.column_stack([spans[:, 0], spans.sum(axis=1)]).ravel()
    lost = np.column_stack([so_far - spans[:, 1], so_far]).ravel()
    return np.diff(np.rint(np.interp(edges, steps, lost))).astype(int)


def _trial_rows(job: Job, trials: list[Trial]) -> Iterator[dict[str, object]]:
    """A recording without trials counts as one."""
    analysis = job.analysis
    conditions = list(dict.fromkeys(name for trial in trials for name in trial.conditions))
    for trial in trials or [Trial("whole recording", 0.0, analysis.time_s, {})]:
        for muscle in analysis.muscles:
            row = dict(zip(_WHO, _who(job, muscle), strict=True))
            row |= {"trial": trial.label, "start_s": trial.start_s, "end_s": trial.end_s}
            figures = measure_span(muscle, muscle.series.between(trial.start_s, trial.end_s)).figures()
            for name in conditions:
                row[f"condition_{name}" if name in row or name in figures else name] = trial.conditions.get(name)
            row["condition"] = row.get("condition") or analysis.setup.subject.condition
            yield row | figures
