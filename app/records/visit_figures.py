"""The figures of a visit that are followed from one visit to the next. They come from the same code as Review's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import BaseModel, ConfigDict

from app.analysis.counted import CountedSeconds
from app.analysis.filter_change import filter_change_note, filter_of
from app.analysis.load import measure_load
from app.analysis.summary import LEAST_JUDGED_SHARE, Verdict, summarise_muscle
from app.biofeedback.exercise import time_in_target
from app.errors import UserError
from app.events import BiofeedbackEvent, RatingEvent, events_of
from app.records.catalogue import keep, recall, state_of
from app.records.visits import Visit
from app.review.recording import analysis_as_shown
from app.wording import listed
from drivers.files import open_recording
from drivers.source import SourceError
from dsp.measures.exposure import JONSSON

Progress = Callable[[float], None]
LOAD, PEAK_LOAD, MDF_CHANGE, TIRED_AFTER = "Typical load", "Peak load", "Change of frequency", "Time until tired"
JUDGED, LIMIT_WARNINGS = "Work judged", "Warnings of a limit"
RATING, IN_TARGET = "Highest rating", "Time in target"


class _MuscleFigures(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    everyday_name: str
    verdict: Verdict
    tired_at_s: float
    mdf_start_hz: float
    mdf_end_hz: float
    limit_warnings: int
    judged_s: float
    working_s: float
    flawed_s: float
    load_unit: str = ""
    load_s: float = 0.0
    load_percentiles: list[float] = []


class RecordingFigures(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    duration_s: float
    filter_hz: tuple[float, float]
    muscles: dict[str, _MuscleFigures]
    ratings: list[RatingEvent]
    exercises: list[BiofeedbackEvent]
    doubt: str


@dataclass(frozen=True)
class Measure:
    """One thing that is followed, such as the typical load `of` a muscle. % MVC and % RVE are different measures."""

    title: str
    of: str
    unit: str
    target: str = ""


@dataclass
class VisitFigures:
    """`problems` says what to distrust: recordings that could not be read, and so are left out, or a changed filter.

    `tired_before` are the muscles that had tired before the first of the recordings began.
    """

    visit: Visit
    values: dict[Measure, float] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    tired_before: set[str] = field(default_factory=set)
    everyday_names: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def limit_warnings(self, muscle: str) -> int:
        return round(self.values.get(Measure(LIMIT_WARNINGS, muscle, ""), 0))

    def judged_percent(self, muscle: str) -> float:
        return self.values.get(Measure(JUDGED, muscle, "%"), math.nan)


def figures_of(visit: Visit, progress: Progress = lambda share: None) -> VisitFigures:
    found, recordings = VisitFigures(visit), []
    for entry in visit.recordings:
        try:
            recordings.append(_recording_figures(entry.path, progress))
        except (UserError, SourceError) as error:
            found.problems.append(f"{entry.path.name} is left out. {error}")
    found.problems += dict.fromkeys(f"Visit {visit.number}: {one.doubt}" for one in recordings if one.doubt)
    for name in dict.fromkeys(name for recording in recordings for name in recording.muscles):
        _add_muscle(found, name, [recording for recording in recordings if name in recording.muscles])
    for rating in (rating for recording in recordings for rating in recording.ratings):
        measure = Measure(RATING, rating.scale, "of 10")
        found.values[measure] = max(rating.value, found.values.get(measure, 0))
    for result in time_in_target(exercise for recording in recordings for exercise in recording.exercises):
        found.values[Measure(IN_TARGET, listed(result.muscles), "%", result.target)] = result.percent
    found.values = {measure: value for measure, value in found.values.items() if math.isfinite(value)}
    return found


def _add_muscle(found: VisitFigures, name: str, recordings: list[RecordingFigures]) -> None:
    parts = [recording.muscles[name] for recording in recordings]
    found.everyday_names[name] = parts[-1].everyday_name
    found.verdicts[name] = _verdict_of_visit(parts)
    if working_s := sum(part.working_s for part in parts):
        found.values[Measure(JUDGED, name, "%")] = 100 * sum(part.judged_s for part in parts) / working_s
    found.values[Measure(LIMIT_WARNINGS, name, "")] = sum(part.limit_warnings for part in parts)
    for unit in dict.fromkeys(part.load_unit for part in parts if part.load_unit):
        alike = [part for part in parts if part.load_unit == unit]
        for title, level in ((LOAD, "median"), (PEAK_LOAD, "peak")):
            found.values[Measure(title, name, unit)] = _pooled_percentile(alike, JONSSON[level][0])
    worked = [
        (recording.filter_hz, part)
        for recording, part in zip(recordings, parts, strict=True)
        if math.isfinite(part.mdf_start_hz) and part.verdict != "cannot judge"
    ]
    # Another filter moves the frequency by more than fatigue does.
    if alike := [part for filter_hz, part in worked if filter_hz == worked[0][0]]:
        found.values[Measure(MDF_CHANGE, name, "%")] = 100 * (alike[-1].mdf_end_hz / alike[0].mdf_start_hz - 1)
    recorded_s = 0.0
    for recording, part in zip(recordings, parts, strict=True):
        if part.verdict == "tired":
            if tired_after_s := recorded_s + part.tired_at_s:
                found.values[Measure(TIRED_AFTER, name, "min")] = tired_after_s / 60
            else:
                found.tired_before.add(name)
            break
        recorded_s += recording.duration_s


def _verdict_of_visit(parts: Sequence[_MuscleFigures]) -> Verdict:
    """The most serious. "No sign" needs as much of the whole visit's work judged as it does of one recording's."""
    verdict = min((part.verdict for part in parts), key=get_args(Verdict).index)
    work_s = sum(part.working_s + part.flawed_s for part in parts)
    unseen = sum(part.judged_s for part in parts) < LEAST_JUDGED_SHARE * work_s
    return "cannot judge" if verdict == "no sign" and unseen else verdict


def _pooled_percentile(parts: Sequence[_MuscleFigures], percentile: float) -> float:
    """Of all the recordings' seconds together, from each one's percentiles 0 to 100."""
    levels = np.unique(np.concatenate([part.load_percentiles for part in parts]))
    below = [np.interp(levels, part.load_percentiles, np.arange(101)) for part in parts]
    pooled = np.average(below, axis=0, weights=[part.load_s for part in parts])
    # A level that many seconds share, as 0 at rest, holds for all the percentiles up to its own.
    return float(np.interp(percentile, pooled, levels))


def _recording_figures(path: Path, progress: Progress) -> RecordingFigures:
    if known := recall(path, RecordingFigures):
        return known
    state = state_of(path)
    with open_recording(path) as recording:
        analysis = analysis_as_shown(recording, progress=progress)
        duration_s = max(stream.start_s + stream.duration_s for stream in recording.streams)
    muscles, names = {}, analysis.setup.everyday_names()
    for muscle in analysis.muscles:
        summary, seconds = summarise_muscle(muscle), CountedSeconds(muscle)
        muscles[muscle.name] = figures = _MuscleFigures(
            everyday_name=names[muscle.name],
            verdict=summary.verdict,
            tired_at_s=summary.tired_at_s,
            mdf_start_hz=summary.mdf_start_hz,
            mdf_end_hz=summary.mdf_end_hz,
            limit_warnings=summary.limit_warnings,
            judged_s=summary.time.judged_s,
            working_s=summary.time.working_s,
            flawed_s=seconds.left_out().flawed_s,
        )
        if load := measure_load(seconds):
            figures.load_unit, figures.load_s = load.unit, load.measured_s
            figures.load_percentiles = load.percentiles.tolist()
    found = RecordingFigures(
        duration_s=duration_s,
        filter_hz=filter_of(analysis.setup.processing),
        doubt=filter_change_note(analysis.events, analysis.setup.processing),
        muscles=muscles,
        ratings=events_of(RatingEvent, analysis.events),
        exercises=events_of(BiofeedbackEvent, analysis.events),
    )
    keep(path, found, state)
    return found
